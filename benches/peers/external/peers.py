"""The Python peers: `peers.py FUNCTION FOLDER`. ../measure.rs describes the files and the timing.

Each function returns the work to time, which returns its answer and its number of products.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin

FOLDER = Path(sys.argv[2])


def read(name):
    return np.fromfile(FOLDER / name)


def read_sparse(kind):
    indices, starts = (read(name).astype(np.int32) for name in ("indices", "starts"))
    return kind((read("values"), indices, starts), shape=tuple(read("shape").astype(int)))


def product(a):
    a, v = (a, read("v")) if (FOLDER / "v").exists() else (a.T, read("u"))
    return lambda: (a @ v, 1)


def dense():
    return product(read("values").reshape(read("shape").astype(int), order="F"))


def sparse():
    from scipy.sparse import csr_array

    return product(read_sparse(csr_array))


def nist_model(name):
    """The model of a set, or of the family that its name begins with."""
    def wave(a, b, period, x):
        angle = 2 * pi / period * x
        return a * cos(angle) + b * sin(angle)

    def peak(a, centre, width, x):
        return a * exp(-(((x - centre) / width) ** 2))

    def cubics(b, x):
        return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))

    models = {
        "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
        "BoxBOD": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
        "Chwirut": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
        "DanWood": lambda b, x: b[0] * x ** b[1],
        "ENSO": lambda b, x: (
            b[0] + wave(b[1], b[2], 12, x) + wave(b[4], b[5], b[3], x) + wave(b[7], b[8], b[6], x)
        ),
        "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
        "Gauss": lambda b, x: b[0] * exp(-b[1] * x) + peak(*b[2:5], x) + peak(*b[5:], x),
        "Hahn1": cubics,
        "Kirby2": lambda b, x: (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4])),
        "Lanczos": lambda b, x: b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x),
        "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
        "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
        "MGH17": lambda b, x: b[0] + b[1] * exp(-b[3] * x) + b[2] * exp(-b[4] * x),
        "Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
        "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] / 2 * x) ** -2),
        "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
        "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
        "Nelson": lambda b, x: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
        "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
        "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
        "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
        "Thurber": cubics,
    }
    return next(model for family, model in models.items() if name.startswith(family))


def nist(options=dict(method="lm", ftol=1e-15, xtol=1e-15, gtol=1e-15, max_nfev=10_000)):
    from scipy.optimize import least_squares

    runs = []
    for path in sorted(FOLDER.glob("*.starts")):
        model, y = nist_model(path.stem.split(".")[1]), read(path.stem + ".y")
        x = read(path.stem + ".x").reshape(-1, len(y)).squeeze()
        for start in read(path.name).reshape(2, -1):
            runs.append((lambda b, model=model, x=x, y=y: model(b, x) - y, start))

    def solve():
        with np.errstate(all="ignore"):
            answers = [least_squares(residual, start, **options).x for residual, start in runs]
        return np.concatenate(answers), np.nan

    return solve


def nist_by_default():
    return nist(options={})


def fit_curves(fit):
    """Calls fit(model, t, y, truth) on each curve, where model(t, *p) is the curve's formula."""
    curves = []
    for path in sorted(FOLDER.glob("*.formula")):
        t, y, truth = (read(f"{path.stem}.{part}") for part in ("t", "y", "truth"))
        names = ", ".join(f"p{j}" for j in range(len(truth)))
        curves.append((eval(f"lambda t, {names}: {path.read_text()}"), t, y, truth))

    def attempt(model, t, y, truth):
        try:
            return fit(model, t, y, truth)
        except (RuntimeError, ValueError):
            return np.full(len(truth), np.nan)

    def solve():
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return np.concatenate([attempt(*curve) for curve in curves]), np.nan

    return solve


def from_ones():
    from scipy.optimize import curve_fit

    return fit_curves(lambda model, t, y, truth: curve_fit(model, t, y, np.ones(len(truth)))[0])


def in_a_box(method):
    """A global method of lmfit, then its local one. They need a box, so they are told the size of
    each true value: the box reaches three times as far from zero, on both sides."""
    import lmfit

    def fit(model, t, y, truth):
        start = lmfit.Parameters()
        for j, size in enumerate(np.where(truth == 0, np.ptp(y), abs(truth))):
            start.add(f"p{j}", value=0.1 * size, min=-3 * size, max=3 * size)

        def residual(p):
            return np.nan_to_num(model(t, *p.valuesdict().values()) - y, nan=1e100).clip(-1e100, 1e100)

        found = lmfit.minimize(residual, start, method, max_nfev=10_000, calc_covar=False, seed=0)
        return list(lmfit.minimize(residual, found.params, max_nfev=2000).params.valuesdict().values())

    return fit_curves(fit)


def differential_evolution():
    return in_a_box("differential_evolution")


def dual_annealing():
    return in_a_box("dual_annealing")


def broyden():
    from scipy.optimize import least_squares
    from scipy.sparse.linalg import LinearOperator

    n, norm = int(read("settings")[0]), read("settings")[1]

    def tridiagonal(diagonal, below, above, v):
        out = diagonal * v
        out[1:] -= v[:-1] if below == 1 else below * v[:-1]
        out[:-1] -= v[1:] if above == 1 else above * v[1:]
        return out

    def stop(intermediate_result):
        if intermediate_result.cost <= 0.5 * norm**2:
            raise StopIteration

    def solve():
        products = 0

        def jacobian(x):
            diagonal = 3 - 4 * x

            def multiply(below, above, v):
                nonlocal products
                products += 1
                return tridiagonal(diagonal, below, above, v.ravel())

            return LinearOperator(
                (n, n), lambda v: multiply(1, 2, v), lambda u: multiply(2, 1, u), dtype=float
            )

        def residual(x):
            return tridiagonal(3 - 2 * x, 1, 2, x) + 1

        tight = dict(ftol=1e-15, xtol=1e-15, gtol=1e-15)
        return least_squares(residual, -np.ones(n), jacobian, callback=stop, **tight).x, products

    return solve


def lasso():
    from scipy.sparse import csc_matrix
    from skglm import Lasso

    a, b, (weight, goal) = read_sparse(csc_matrix), read("b"), read("settings")

    def solve(tolerance):
        return Lasso(weight / len(b), fit_intercept=False, tol=tolerance).fit(a, b).coef_, np.nan

    # Our side stops on reaching the goal, so skglm gets the loosest tolerance that reaches it.
    for tolerance in np.logspace(-2, -12, 41):
        x, _ = solve(tolerance)
        if 0.5 * np.sum((a @ x - b) ** 2) + weight * np.abs(x).sum() <= goal:
            break
    return lambda: solve(tolerance)


def sparse_lm(residual, jacobian, start, ordering):
    """Levenberg-Marquardt on the normal equations. It damps only after a step has failed, and ends
    when a step is shorter than the accuracy asked for."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    symmetric = dict(permc_spec=ordering, diag_pivot_thresh=0, options=dict(SymmetricMode=True))
    x, r, damping, factored = start, residual(start), 0.0, None
    for _ in range(200):
        j = jacobian(x)
        if j is not factored or damping > 0:
            normal = j.T @ j
            if damping > 0:
                normal = normal + diags_array(damping * normal.diagonal())
            factor, factored = splu(normal.tocsc(), **symmetric), None if damping > 0 else j
        step = factor.solve(j.T @ r)
        trial = residual(x - step)
        if damping == 0 and np.abs(step).max() <= 1e-6 * np.abs(x).max():
            return x - step, np.nan
        if trial @ trial < r @ r:
            x, r, damping = x - step, trial, damping / 10 if damping > 1e-15 else 0.0
        else:
            damping = max(10 * damping, 1e-15)
    return x, np.nan


def bratu(dimensions, source):
    from scipy.sparse import diags_array, kronsum

    start = read("start")
    side = round(len(start) ** (1 / dimensions))
    source /= (side + 1) ** 2

    def solve():
        line = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side), format="csr")
        laplacian = line if dimensions == 1 else kronsum(line, line, format="csr")
        return sparse_lm(
            lambda u: laplacian @ u - source * exp(u),
            lambda u: laplacian - diags_array(source * exp(u)),
            start,
            "NATURAL" if dimensions == 1 else "MMD_AT_PLUS_A",
        )

    return solve


def bratu_line():
    return bratu(1, 1.0)


def bratu_square():
    return bratu(2, 5.0)


def banded():
    from scipy.sparse import csr_array

    a, b, start = read_sparse(csr_array), read("b"), read("start")
    return lambda: sparse_lm(lambda x: a @ x - b, lambda x: a, start, "NATURAL")


def completion():
    """Accelerated proximal gradient with restarts, and a full SVD at each step."""
    side, weight, tolerance = read("settings")
    side, known, values = int(side), read("known").astype(int), read("values")

    def solve():
        x, ahead, run = np.zeros(side * side), np.zeros(side * side), 0
        while True:
            q = ahead.copy()
            q[known] = values
            u, s, vt = np.linalg.svd(q.reshape(side, side))
            rank = np.count_nonzero(s > weight)
            new = ((u[:, :rank] * (s[:rank] - weight)) @ vt[:rank]).ravel()
            if not np.linalg.norm(new - ahead) > tolerance * np.linalg.norm(new):
                return new, np.nan
            run = 0 if (ahead - new) @ (new - x) > 0 else run + 1
            x, ahead = new, new + run / (run + 3) * (new - x)

    return solve


def by_clarabel(p, q, a, b, cones, n, objective):
    """Clarabel, at the loosest tolerance whose first n variables reach the goal."""
    import clarabel

    def solve(tolerance):
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        return np.array(clarabel.DefaultSolver(p, q, a, b, cones, settings).solve().x[:n]), np.nan

    goal, tolerances = read("goal")[0], np.logspace(-6, -12, 7)
    loosest = next((t for t in tolerances if objective(solve(t)[0]) <= goal), tolerances[-1])
    return lambda: solve(loosest)


def trend():
    import scipy.sparse as sp
    from clarabel import NonnegativeConeT

    y, weight = read("y"), read("settings")[0]
    n, k = len(y), len(y) - 2
    d, one = sp.diags([1.0, -2.0, 1.0], [0, 1, 2], (k, n)), sp.identity(k)

    def objective(r):
        return 0.5 * r @ r + weight * np.abs(d @ (y + r)).sum()

    # The variables are x - y, which keeps a large constant out of the objective, and |Dx|.
    p = sp.diags(np.r_[np.ones(n), np.zeros(k)], format="csc")
    q = np.r_[np.zeros(n), np.full(k, weight)]
    a, b = sp.bmat([[d, -one], [-d, -one]], "csc"), np.r_[-d @ y, d @ y]
    solve = by_clarabel(p, q, a, b, [NonnegativeConeT(2 * k)], n, objective)
    return lambda: (y + solve()[0], np.nan)


def unmixing():
    import scipy.sparse as sp
    from clarabel import NonnegativeConeT, ZeroConeT

    y = read("y")
    library = read("a").reshape(-1, len(y)).T
    m, n = library.shape

    def objective(x):
        x = np.maximum(x, 0)
        return 0.5 * np.sum((library @ (x / x.sum()) - y) ** 2)

    # The variables are x and the residual.
    p = sp.diags(np.r_[np.zeros(n), np.ones(m)], format="csc")
    a = sp.bmat([[library, -sp.identity(m)], [np.ones((1, n)), None], [-sp.identity(n), None]], "csc")
    cones = [ZeroConeT(m + 1), NonnegativeConeT(n)]
    return by_clarabel(p, np.zeros(n + m), a, np.r_[y, 1, np.zeros(n)], cones, n, objective)


def quantile():
    """HiGHS's interior-point method on the dual, whose multipliers are the coefficients."""
    import highspy

    y, level = read("y"), read("settings")[0]
    rows = read("a").reshape(-1, len(y))
    n, m = rows.shape
    starts, columns = np.arange(n, dtype=np.int32) * m, np.tile(np.arange(m, dtype=np.int32), n)

    def solve():
        highs = highspy.Highs()
        for option in [("output_flag", False), ("solver", "ipm"), ("run_crossover", "off"), ("presolve", "off")]:
            highs.setOptionValue(*option)
        highs.addVars(m, np.full(m, level - 1), np.full(m, level))
        highs.changeColsCost(m, columns[:m], y)
        highs.addRows(n, np.zeros(n), np.zeros(n), n * m, starts, columns, rows.ravel())
        highs.run()
        return np.array(highs.getSolution().row_dual), np.nan

    return solve


def chambolle_pock(y, fit, prox, step, convexity):
    """Minimises fit(x) + weight * TV(x), for as many iterations as it takes to reach the goal.

    `prox(v, step)` is that of the fit, and may overwrite v. The steps shrink with the `convexity`.
    """
    weight, goal = read("settings")[0], read("goal")[0]

    def gradient(x, out):
        np.subtract(x[:, 1:], x[:, :-1], out=out[0, :, :-1])
        np.subtract(x[1:], x[:-1], out=out[1, :-1])
        return out

    def iterates():
        x, ahead, tau = y.copy(), y.copy(), step
        dual, slopes = np.zeros((2, *y.shape)), np.zeros((2, *y.shape))
        while True:
            ahead *= 1 / (8 * tau * weight)
            dual += gradient(ahead, slopes)
            norms = np.einsum("kij,kij->ij", dual, dual)
            dual /= np.sqrt(np.maximum(norms, 1, out=norms), out=norms)
            v = dual[0] + dual[1]
            v[:, 1:] -= dual[0, :, :-1]
            v[1:] -= dual[1, :-1]
            v *= tau * weight
            v += x
            new, theta = prox(v, tau), (1 + 2 * convexity * tau) ** -0.5
            np.subtract(new, x, out=ahead)
            ahead *= theta
            ahead += new
            x, tau = new, theta * tau
            yield x

    def objective(x):
        return fit(x) + weight * np.hypot(*gradient(x, np.zeros((2, *y.shape)))).sum()

    count = next(k for k, x in enumerate(iterates()) if k % 20 == 0 and objective(x) <= goal)
    return lambda: (next(x for k, x in enumerate(iterates()) if k == count).ravel(), np.nan)


def read_image():
    y = read("y")
    return y.reshape(-1, round(len(y) ** 0.5))


def denoising(step=1.0, convexity=0.5):
    """The defaults are the best of a grid."""
    y = read_image()

    def prox(v, tau):
        v += tau * y
        v *= 1 / (1 + tau)
        return v

    return chambolle_pock(y, lambda x: 0.5 * np.sum((x - y) ** 2), prox, step, convexity)


def deblurring(step=10.0, convexity=0.01):
    """The defaults are the best of a grid. The prox of the fit is exact, by Fourier transforms."""
    from scipy.fft import irfft2, rfft2

    y, kernel = read_image(), read("kernel")
    line = np.roll(np.pad(kernel, (0, len(y) - len(kernel))), -(len(kernel) // 2))
    gain = rfft2(np.outer(line, line)).real
    pull, squares = gain * rfft2(y), gain**2

    def fit(x):
        return 0.5 * np.sum((irfft2(gain * rfft2(x)) - y) ** 2)

    def prox(v, tau):
        spectrum = rfft2(v)
        spectrum += tau * pull
        spectrum *= 1 / (1 + tau * squares)
        return irfft2(spectrum, overwrite_x=True)

    return chambolle_pock(y, fit, prox, step, convexity)


def peak_memory():
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")), np.nan)


def main():
    work = globals()[sys.argv[1]]()
    start, times, peak = time.perf_counter(), [], None
    while time.perf_counter() - start <= (0.5 if len(times) >= 3 else 3):
        answer = None
        before = time.perf_counter()
        answer, products = work()
        times.append(time.perf_counter() - before)
        peak = peak or peak_memory()
    report = [sorted(times)[(len(times) - 1) // 2], peak, products]
    np.array(report, dtype=float).tofile(FOLDER / "report")
    answer.tofile(FOLDER / "answer")


main()
