"""Kernel ridge regression, with each input scaled by how much the fit changes along it.

References
----------
Williams and Seeger (2001). Using the Nyström method to speed up kernel machines. Advances in
Neural Information Processing Systems 13.
Radhakrishnan, Beaglehole, Pandit and Belkin (2024). Mechanism for feature learning in neural
networks and backpropagation-free machine learning models. Science 383, 1461-1467.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from .._model.compositions import POSITIONS
from .._model.functions import Kernel, distances, matern
from .._utils.typing import Array
from ._design import Design
from ._ridge import Ridge, Solved, affordable

# The scales are learnt by small fits: of this many centres, and of at most this many rows, or ten
# for each input.
_PILOT_CENTRES, _PILOT_ROWS, _MOST_ROUNDS = 250, 1500, 3
# The kernel's length in median distances, and the power of the mean squared gradient that scales
# an input. A length of 1, or a power of 0.25, is 1.5% worse on the benchmark.
LENGTH, _POWER = 3.0, 0.35
# Centres for each degree of freedom. More add time, with their square, and no accuracy.
_CENTRES_A_DEGREE = 4


def solve_kernel(
    n_centres: int, length: float, alpha: float | None, rows: Design
) -> Solved[Kernel]:
    """The fit with at most so many centres, and a `length` in median distances between rows."""
    pilot = pilot_kernel(rows, min(n_centres, _PILOT_CENTRES), length, alpha)
    if min(len(rows), n_centres) <= _PILOT_CENTRES:
        return pilot
    freedom = pilot.ridge.freedom(rows.sample.size / pilot.ridge.rows.sample.size)
    # A pilot that uses up its centres cannot show how many more the target needs.
    needed = _CENTRES_A_DEGREE * freedom / max(1 - freedom / _PILOT_CENTRES, 1e-9)
    centres = _centres(rows, round(np.clip(needed, _PILOT_CENTRES, n_centres)))
    return _with_scales(affordable(rows, len(centres)), centres, length, alpha, pilot.model.scales)


def pilot_kernel(
    rows: Design,
    n_centres: int = _PILOT_CENTRES,
    length: float = LENGTH,
    alpha: float | None = None,
) -> Solved[Kernel]:
    """A fit of few centres, which learns the inputs' scales. A constrained input gets none."""
    few = rows.at_most(max(_PILOT_ROWS, 10 * rows.n_inputs))
    solve = partial(_with_scales, few, _centres(few, n_centres), length, alpha)
    best = solve(1.0 * (rows.all_signs == 0))
    for _ in range(_MOST_ROUNDS):
        squares = _squared_gradients(best.model, few)
        trial = solve((squares / (squares.max() or 1)) ** _POWER)
        if trial.ridge.loss >= (1 - 1e-6) * best.ridge.loss:
            break
        best = trial
    return best


def _squared_gradients(model: Kernel, rows: Design) -> Array:
    """The mean over the rows of the squared slope along each input."""
    points = rows.positions * model.scales
    pulls = np.exp(-distances(points, model.centres)) * model.coefficients
    gradients = pulls @ model.centres - pulls.sum(axis=1, keepdims=True) * points
    return rows.shares @ gradients**2 * model.scales**2


def _centres(rows: Design, count: int) -> Array:
    """The distinct positions of some rows, the heavier the likelier, as (centre, input)."""
    keys = np.random.default_rng(rows.seed).exponential(size=len(rows)) / rows.shares
    points = rows.positions[np.argsort(keys)[: 4 * count]]
    return np.array(list({point.tobytes(): point for point in points}.values())[:count])


def _with_scales(
    rows: Design, centres: Array, length: float, alpha: float | None, scales: Array
) -> Solved[Kernel]:
    """Ridge regression on kernels at the `centres`, with the inputs' relative `scales`."""
    lengths = distances(centres * scales, centres * scales)
    some = lengths[:_PILOT_CENTRES, :_PILOT_CENTRES]
    apart = some[(some > 1e-5 * scales.max()) & np.tri(len(some), dtype=bool)]
    factor = np.sqrt(3) / (length * np.median(apart)) if len(apart) else 1.0
    scales = factor * scales
    centres, columns = centres * scales, rows.columns(POSITIONS)
    # In this basis, the plain ridge penalty is the kernel's norm.
    gram = matern(factor * lengths) + 1e-9 * np.eye(len(centres))
    solve = partial(solve_triangular, cholesky(gram, lower=True), lower=True, check_finite=False)
    basis = solve(matern(distances(rows.positions * scales, centres)).T, overwrite_b=True).T

    def build(intercept: float, coefficients: Array) -> Kernel:
        return Kernel(columns, scales, centres, intercept, solve(coefficients, trans="T"))

    return Solved(Ridge(basis, rows, alpha), build)
