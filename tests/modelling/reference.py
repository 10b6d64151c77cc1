"""Writes reference.json: small generated problems, solved by SciPy, scikit-learn and skglm.

    pip install numpy scipy scikit-learn skglm
    python tests/modelling/reference.py

Those libraries average over the m rows where proxlm sums, so their alpha is lambda / m.
"""

import json
from pathlib import Path

import numpy as np
import scipy
import skglm
import sklearn
from scipy import optimize, stats
from sklearn.linear_model import ElasticNet, Lasso, LassoCV, LassoLarsIC
from sklearn.model_selection import LeaveOneOut

random = np.random.default_rng(4)
TIGHT = dict(tol=1e-14, max_iter=1_000_000)


def curve():
    """a·exp(−bt) + c, with unequal noise and three outliers."""
    t = np.linspace(0, 6, 31).round(1)
    sigma = random.uniform(0.05, 0.2, t.size).round(3)
    y = (3 * np.exp(-0.7 * t) + 0.5 + sigma * random.normal(size=t.size)).round(3)
    y[[4, 13, 27]] += [2, -3, 4]

    def model(t, a, b, c):
        return a * np.exp(-b * t) + c

    def jacobian(t, a, b, c):
        return np.stack([np.exp(-b * t), -a * t * np.exp(-b * t), np.ones_like(t)], axis=1)

    def robust(loss, scale, weights):
        fit = optimize.least_squares(
            lambda p: weights * (model(t, *p) - y), [1, 1, 1], lambda p: weights[:, None] * jacobian(t, *p),
            loss=loss, f_scale=scale, ftol=1e-15, xtol=1e-15, gtol=1e-15)
        return fit.cost

    def covariance(known):
        return optimize.curve_fit(
            model, t, y, [1, 1, 1], sigma, known, jac=jacobian, ftol=1e-15, xtol=1e-15)[1].ravel()

    result = dict(t=t, y=y, sigma=sigma, estimated=covariance(False), known=covariance(True))
    for loss in ["huber", "soft_l1", "cauchy"]:
        result[loss] = [robust(loss, 0.3, np.ones_like(t)), robust(loss, 1.5, 1 / sigma)]
    return result


def regression(m, n):
    """Correlated columns, four true terms and an offset."""
    a = (random.normal(size=(m, n)) + 0.5 * random.normal(size=(m, 1))).round(2)
    b = (a[:, :4] @ [2, -1.5, 1, -0.5] + 3 + 0.5 * random.normal(size=m)).round(2)

    def objective(fit, h):
        return 0.5 * np.sum((fit.predict(a) - b) ** 2) + h(fit.coef_)

    def lasso(lam, **options):
        fit = Lasso(lam / m, **options, **TIGHT).fit(a, b)
        return objective(fit, lambda x: lam * np.abs(x).sum())

    def elastic_net(l1, l2):
        fit = ElasticNet((l1 + l2) / m, l1_ratio=l1 / (l1 + l2), **TIGHT).fit(a, b)
        return objective(fit, lambda x: l1 * np.abs(x).sum() + 0.5 * l2 * x @ x)

    def group_lasso(lam, **options):
        weights = 1.0 + np.arange(n // 3) % 2
        fit = skglm.GroupLasso(3, lam / m, weights, max_iter=10_000, tol=1e-12, **options).fit(a, b)
        return objective(fit, lambda x: lam * weights @ np.linalg.norm(x.reshape(-1, 3), axis=1))

    slopes = a.T @ (b - b.mean())
    lambdas = np.abs(slopes).max() * np.geomspace(1, 0.01, 12)
    positive = slopes.max() * np.geomspace(1, 0.01, 12)
    # Leaving out one row of m leaves alpha = lambda / m as it is.
    folds = LassoCV(alphas=lambdas / m, cv=LeaveOneOut(), **TIGHT).fit(a, b).mse_path_
    result = dict(
        a=a.ravel(), b=b, lambdas=lambdas, positive_lambdas=positive,
        lasso=[lasso(lam) for lam in lambdas],
        positive_lasso=[lasso(lam, positive=True) for lam in positive],
        elastic_net=[elastic_net(lam, 0.5 * lam) for lam in lambdas],
        group_lasso=[group_lasso(lam) for lam in lambdas],
        positive_group_lasso=[group_lasso(lam, positive=True) for lam in lambdas],
        left_out=folds.mean(axis=1), left_out_errors=stats.sem(folds, axis=1))
    if m > n:
        knots = LassoLarsIC("bic", noise_variance=0.25).fit(a, b)
        result.update(knots=m * knots.alphas_, bic=knots.criterion_)
    return result


def quantiles():
    levels, freedoms = [0.01, 0.6827, 0.95, 0.999999], [1, 2, 5, 30, 1000, 9999, 10_000, 200_000]
    tails = (1 - np.array(levels)) / 2
    student = np.concatenate([stats.t.isf(tails, nu) for nu in freedoms])
    return dict(levels=levels, freedoms=freedoms, student=student, normal=stats.norm.isf(tails))


sections = dict(curve=curve(), tall=regression(30, 9), wide=regression(20, 36), quantiles=quantiles())
entries = {"versions": {library.__name__: library.__version__ for library in [scipy, sklearn, skglm]}}
for section, vectors in sections.items():
    entries.update({f"{section} {name}": np.asarray(vector).tolist() for name, vector in vectors.items()})
lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
Path(__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
