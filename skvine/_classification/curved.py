"""The kernel and the trees: the regressor's location models, fitted to each class's indicator."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import astuple, dataclass

import numpy as np

from .._regression.locations.boosting import SHALLOW, Trees, fit_trees
from .._regression.locations.inputs import Inputs
from .._regression.locations.kernel import Kernel, fit_kernel
from .._regression.locations.rows import Rows
from .._stored import stored
from .._utils.parallel import run_all
from .._utils.typing import Array
from .features import Completed
from .folds import N_FOLDS, HeldOut

# A level with a smaller share of the rows is left to the linear term, which bounds the inputs.
_LEAST_SHARE = 0.005
# Near even odds, the log odds of two classes move by twice the difference of their probabilities.
_SLOPE = 2.0


@stored("curved_terms")
@dataclass(frozen=True, eq=False)
class CurvedTerms:
    """A kernel model and trees for each class's probability; of two classes, for the second's."""

    inputs: Inputs
    kernels: tuple[Kernel, ...]
    trees: tuple[Trees, ...]
    shares: Array

    def __post_init__(self) -> None:
        if not (
            self.shares.ndim == 1
            and len(self.kernels) == len(self.trees) == len(_modelled(self.shares)) > 0
            and all(model.takes(len(self.inputs)) for own in self._models for model in own)
        ):
            raise ValueError("The kernels and trees do not fit their inputs and classes.")

    @classmethod
    def cross_fit(
        cls, x: Completed, held: HeldOut, nominal: Collection[int], seed: int, n_jobs: int | None
    ) -> tuple[CurvedTerms, Array] | None:
        """The terms, and each row's scores by fits without its fold; None with nothing to fit."""
        inputs = Inputs.fit(_table(x), held.sample.weights, nominal)
        common = np.isnan(inputs.levels) | (inputs.centres >= _LEAST_SHARE)
        inputs = Inputs(*(part[common] for part in astuple(inputs)))
        folds = held.folds % N_FOLDS
        if not (len(inputs) and held.judged.any() and np.ptp(folds)):
            return None
        encoded, targets = inputs.encode(_table(x)), held.truth.T[_modelled(held.shares)]
        problems = [Rows(encoded, y, held.sample, folds, robust=False) for y in targets]
        kernels = run_all(fit_kernel, [(rows, seed) for rows in problems], n_jobs)
        trees = run_all(fit_trees, [(SHALLOW, rows, seed) for rows in problems], n_jobs)
        terms = cls(inputs, tuple(k for k, _ in kernels), tuple(t for t, _ in trees), held.shares)
        return terms, terms._as_scores([[p for _, p in fits] for fits in (kernels, trees)])

    def takes(self, n_features: int, n_classes: int) -> bool:
        """Whether the terms are of so many features and classes."""
        return bool(np.all(self.inputs.columns < 2 * n_features)) and len(self.shares) == n_classes

    def scores(self, x: Completed) -> Array:
        """The kernel's and the trees' scores, as (row, class, term)."""
        encoded = self.inputs.within_range(self.inputs.encode(_table(x)))
        return self._as_scores([[model.predict(encoded) for model in own] for own in self._models])

    @property
    def _models(self) -> list[tuple[Kernel | Trees, ...]]:
        return [self.kernels, self.trees]

    def _as_scores(self, probabilities: list[list[Array]]) -> Array:
        rises: Array = np.array(probabilities).T - self.shares[_modelled(self.shares), None]
        return _SLOPE * (np.hstack([-rises, rises]) if len(self.shares) == 2 else rises)


def _modelled(shares: Array) -> Array:
    return np.arange(len(shares) == 2, len(shares), dtype=np.intp)


def _table(x: Completed) -> Array:
    """The values, then which were missing. Levels count from 0, so -1 is none of them."""
    return np.hstack([np.nan_to_num(x.values, nan=-1), x.missing])
