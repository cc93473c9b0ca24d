"""One joint distribution for each class, and how they combine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._density.fitting import JointFitter
from .._density.mixture import Mixture
from .._stored import stored
from .._utils.parallel import run_all
from .._utils.progress import progress
from .._utils.typing import Array
from .discriminant import Discriminant
from .tempering import fit_weights, tempered_terms

_N_FOLDS = 4
# Trees beyond this many share the last weight.
_MOST_WEIGHTED_TREES = 20


@stored("class_model")
@dataclass(frozen=True, eq=False)
class ClassModel:
    """A class with no rows has no mixture, and a prior of 0.

    `weights` has one for the margins, one for each tree, and one for the `shared` model. Without
    that model there are none, and the rule is Bayes' as it stands.
    """

    mixtures: tuple[Mixture | None, ...]
    priors: Array
    shared: Discriminant | None
    weights: Array
    shifts: Array

    def __post_init__(self) -> None:
        if not (
            self.priors.shape == self.shifts.shape == (len(self.mixtures),)
            and np.all(self.priors >= 0)
            and abs(self.priors.sum() - 1) < 1e-6
            and all(m or not prior for m, prior in zip(self.mixtures, self.priors, strict=True))
            and len({len(mixture.order) for mixture in self.mixtures if mixture}) == 1
            and np.isfinite(np.append(self.weights, self.shifts)).all()
            and self.weights.ndim == 1
            and (
                self.shared is None
                or (
                    2 <= len(self.weights) <= _MOST_WEIGHTED_TREES + 2
                    and len(self.shared.margins) == self.n_columns
                    and len(self.shared.intercepts) == sum(map(bool, self.mixtures))
                )
            )
        ):
            raise ValueError("The classes' densities, priors and weights do not fit together.")

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return next(mixture.n_columns for mixture in self.mixtures if mixture)

    @property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        return 4 * len(self.mixtures) * _MOST_WEIGHTED_TREES

    def scores(self, matrix: Array) -> Array:
        """Log probabilities but for a constant in each row, as (row, class)."""
        present = np.flatnonzero([mixture is not None for mixture in self.mixtures])
        mixtures = [mixture for mixture in self.mixtures if mixture]
        if self.shared is None:
            evidence = _by_level(mixtures, matrix, 0)[:, :, 0]
        else:
            by_level = _by_level(mixtures, matrix, len(self.weights) - 2)
            terms = tempered_terms(by_level, self.shared.log_ratios(matrix))
            # A row with nothing known keeps the prior.
            known = (~np.isnan(matrix)).any(axis=1, keepdims=True)
            evidence = (terms @ self.weights + self.shifts[present]) * known
        scores = np.full((len(matrix), len(self.mixtures)), -np.inf)
        with np.errstate(divide="ignore"):
            scores[:, present] = evidence + np.log(self.priors[present])
        return scores


def fit_classes(
    fitter: JointFitter,
    matrix: Array,
    labels: Array,
    weights: Array,
    priors: Array,
    nominal: Sequence[int],
    n_components: int | str,
    temper: bool,
    seed: int,
) -> ClassModel:
    """Fit each class's distribution, and if `temper` the tree weights, by cross-fitting."""
    present, labels = np.unique(labels, return_inverse=True)
    n_jobs, verbose = fitter.options.n_jobs, fitter.options.verbose
    serial = replace(fitter, options=replace(fitter.options, n_jobs=1, verbose=0))

    def fit_each(rows: Array, sizes: Sequence[int | str]) -> list[Mixture]:
        parts = (rows & (labels == label) for label in range(len(present)))
        tasks = [(matrix[own], weights[own], k, seed) for own, k in zip(parts, sizes, strict=True)]
        return run_all(serial.fit, tasks, n_jobs)

    def fit_shared(rows: Array) -> Discriminant:
        independent = fitter.options.truncation == 0
        return Discriminant.fit(
            fitter.pooled, nominal, matrix[rows], labels[rows], weights[rows], independent
        )

    everything = np.ones(len(labels), dtype=bool)
    folds = _folds(labels, seed) if temper else np.full(len(labels), -1)
    rounds = [None, *np.unique(folds[folds >= 0])]
    sizes: Sequence[int | str] = [n_components] * len(present)
    for fold in progress(rounds, "fit", len(rounds), verbose):
        if fold is None:
            fitted = fit_each(everything, sizes)
            sizes = [len(mixture.components) for mixture in fitted]
            n_trees = min(max(mixture.n_trees for mixture in fitted), _MOST_WEIGHTED_TREES)
            held_out = np.zeros((len(labels), len(present), n_trees + 2))
        else:
            rows = folds == fold
            by_level = _by_level(fit_each(~rows, sizes), matrix[rows], n_trees)
            held_out[rows] = tempered_terms(by_level, fit_shared(~rows).log_ratios(matrix[rows]))

    shared, scales, shifts = None, np.empty(0), np.zeros(len(priors))
    if temper:
        shares, rows = np.bincount(labels, weights) / weights.sum(), folds >= 0
        scales, shifts[present] = fit_weights(held_out[rows], labels[rows], weights[rows], shares)
        shared = fit_shared(everything)
    by_label = dict(zip(present, fitted, strict=True))
    return ClassModel(tuple(map(by_label.get, range(len(priors)))), priors, shared, scales, shifts)


def _by_level(mixtures: Sequence[Mixture], matrix: Array, n_trees: int) -> Array:
    return np.stack([mixture.log_density_by_level(matrix, n_trees) for mixture in mixtures], axis=1)


def _folds(labels: Array, seed: int) -> Array:
    """Stratified folds. A class of one row is never held out, and has fold -1."""
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    folds = np.empty(len(labels), dtype=np.intp)
    folds[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % _N_FOLDS
    usable = np.bincount(labels) > 1
    # Held-out rows of a single class would teach nothing but to favour it.
    return np.where(usable[labels] & (usable.sum() > 1), folds, -1)
