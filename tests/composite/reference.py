"""Writes reference.json: the optimal objectives of the problems in convex.rs, by CVXPY and Clarabel.

    pip install cvxpy clarabel && python reference.py
"""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np

SIZES = [12, 36, 120, 240]


def uniform(seed):
    while True:
        seed = (seed * 6364136223846793005 + 1442695040888963407) % 2**64
        yield (seed >> 11) / 2**52 - 1


def problems(n):
    stream = uniform(n)

    def draw(*shape):
        return np.fromiter(stream, float, np.prod(shape)).reshape(shape)

    a, b, g, d = draw(n + 6, n), 3 * draw(n + 6), draw(n, n), draw(n)
    tall, y = draw(n, n // 6), draw(n)
    x, v = cp.Variable(n), cp.Variable(n // 6)
    fit, c = cp.sum_squares(a @ x - b) / 2, g @ x - d
    groups = cp.sum(cp.norm(cp.reshape(c, (n // 3, 3), order="C"), 2, axis=1))
    deviations = tall @ v - y
    yield "l1", fit + 0.5 * cp.norm1(c), []
    yield "ridge", fit + cp.sum_squares(c), []
    yield "elastic net", fit + 0.5 * cp.norm1(c) + cp.sum_squares(c), []
    yield "l2 norm", fit + 2 * cp.norm2(c), []
    yield "groups", fit + groups, []
    yield "sparse groups", fit + 0.25 * cp.norm1(c) + 0.5 * groups, []
    yield "variation", fit + 0.5 * cp.norm1(cp.diff(c)), []
    yield "nuclear", fit + 2 * cp.normNuc(cp.reshape(c, (n // 3, 3), order="F")), []
    yield "simplex", fit, [c >= 0, cp.sum(c) == 2]
    yield "quantile", cp.sum(cp.maximum(0.3 * deviations, -0.7 * deviations)), []
    yield "intervals", fit, [c >= -0.5, c <= 0.25]
    yield "lasso with equations", fit + cp.norm1(x), [c[: n // 6] == 0]
    yield "monotone in a box", fit, [cp.diff(x) >= 0, x >= -0.02, x <= 0.03]
    yield "fused on a simplex", fit + 0.5 * cp.norm1(cp.diff(x)), [x >= 0, cp.sum(x) == 1]


def minimum(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value


minima = {}
for n in SIZES:
    for name, objective, constraints in problems(n):
        minima.setdefault(name, []).append(minimum(objective, constraints))
lines = [f"  {json.dumps(name)}: {json.dumps(values)}" for name, values in minima.items()]
Path(__file__).with_name("reference.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
