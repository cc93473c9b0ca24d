"""Kernel ridge regression, with each input scaled by how much the fit changes along it.

References
----------
Williams and Seeger (2001). Using the Nyström method to speed up kernel machines. Advances in
Neural Information Processing Systems 13.
Radhakrishnan, Beaglehole, Pandit and Belkin (2024). Mechanism for feature learning in neural
networks and backpropagation-free machine learning models. Science 383, 1461-1467.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from .inputs import Encoded
from .ridge import Ridge, Solved, affordable, cross_fit
from .rows import Rows

# Centres of the final fit. On the benchmark, 1,200 gain about 1% and take half as long again.
_N_CENTRES = 800
# The scales are learnt by small fits: of this many centres, and of at most this many rows, or ten
# for each input.
_DRAFT_CENTRES, _DRAFT_ROWS, _MOST_ROUNDS = 250, 1500, 3
# The kernel's length in median distances, and the power of the mean squared gradient that scales
# an input. A length of 1, or a power of 0.25, is 1.5% worse on the benchmark.
_LENGTH, _POWER = 3.0, 0.35


@stored("kernel_location")
@dataclass(frozen=True, eq=False)
class Kernel:
    """Matérn 3/2 kernels at `centres`, among the inputs' places times `scales`."""

    scales: Array
    centres: Array
    intercept: float
    coefficients: Array

    def __post_init__(self) -> None:
        parts = self.scales, self.centres, self.intercept, self.coefficients
        if not (
            self.centres.ndim == 2
            and self.centres.shape == self.coefficients.shape + self.scales.shape
            and self.scales.ndim == 1
            and all(np.isfinite(part).all() for part in parts)
        ):
            raise ValueError("A kernel location needs a finite coefficient for each centre.")

    def takes(self, n_inputs: int) -> bool:
        """Whether the model is of so many inputs."""
        return len(self.scales) == n_inputs

    def predict(self, x: Encoded) -> Array:
        """The weighted sum of the kernels."""

        def piece(rows: slice) -> Array:
            distances = _distances(x.take(rows).places * self.scales, self.centres)
            return _matern(distances) @ self.coefficients

        # Pieces this small stay in the processor's cache.
        return self.intercept + in_chunks(piece, len(x.values), 30 * len(self.centres))

    def squared_gradients(self, rows: Rows) -> Array:
        """Their mean, for each input."""
        points = rows.x.places * self.scales
        pulls = np.exp(-_distances(points, self.centres)) * self.coefficients
        gradients = pulls @ self.centres - pulls.sum(axis=1, keepdims=True) * points
        return rows.shares @ gradients**2 * self.scales**2


def fit_kernel(rows: Rows, seed: int) -> tuple[Kernel, Array]:
    """The kernel model, and its held-out predictions."""
    return cross_fit(partial(_solve, seed), rows)


def draft_kernel(rows: Rows, seed: int = 0) -> Solved[Kernel]:
    """A fit of few centres, which learns the inputs' scales."""
    few = rows.at_most(max(_DRAFT_ROWS, 10 * rows.n_inputs))
    draft = partial(_with_scales, few, _centres(few, _DRAFT_CENTRES, seed))
    best = draft(np.ones(rows.n_inputs))
    for _ in range(_MOST_ROUNDS):
        squares = best.model.squared_gradients(few)
        trial = draft((squares / (squares.max() or 1)) ** _POWER)
        if trial.ridge.loss >= (1 - 1e-6) * best.ridge.loss:
            break
        best = trial
    return best


def _solve(seed: int, rows: Rows) -> Solved[Kernel]:
    best = draft_kernel(rows, seed)
    if len(rows) <= _DRAFT_CENTRES:
        return best
    centres = _centres(rows, _N_CENTRES, seed)
    return _with_scales(affordable(rows, len(centres)), centres, best.model.scales)


def _centres(rows: Rows, count: int, seed: int) -> Array:
    """The distinct places of some rows, the heavier the likelier."""
    keys = np.random.default_rng(seed).exponential(size=len(rows)) / rows.shares
    places = rows.x.take(np.argsort(keys)[: 4 * count]).places
    return np.array(list({place.tobytes(): place for place in places}.values())[:count])


def _with_scales(rows: Rows, centres: Array, scales: Array) -> Solved[Kernel]:
    some = centres[:_DRAFT_CENTRES] * scales
    distances = _distances(some, some)
    apart = distances[distances > 1e-5 * scales.max()]
    scales = scales * np.sqrt(3) / (_LENGTH * np.median(apart)) if len(apart) else scales
    centres = centres * scales
    # In this basis, the plain ridge penalty is the kernel's norm.
    gram = _matern(_distances(centres, centres)) + 1e-9 * np.eye(len(centres))
    solve = partial(solve_triangular, cholesky(gram, lower=True), lower=True, check_finite=False)
    design = solve(_matern(_distances(rows.x.places * scales, centres)).T, overwrite_b=True).T
    return Solved(Ridge(design, rows), lambda a, b: Kernel(scales, centres, a, solve(b, trans="T")))


def _distances(points: Array, centres: Array) -> Array:
    squares = points @ (-2 * centres.T)
    squares += (points**2).sum(axis=1)[:, None]
    squares += (centres**2).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(distances: Array) -> Array:
    return (1 + distances) * np.exp(-distances)
