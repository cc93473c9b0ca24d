"""Fit a density to each class, and the weights of its terms by cross-fitting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from .._density.fitting import JointFitter
from .._density.mixture import Mixture
from .._rows import Sample
from .._rows.cell_effects import Candidates
from .._utils.parallel import run_counted
from .._utils.typing import Array
from .discriminant import Discriminant
from .model import MOST_WEIGHTED_TREES, ClassModel, by_level, without
from .tempering import fit_tempering, least_loss, tempered_terms

_Result = TypeVar("_Result")

# Each fold costs one more fit of every class.
_N_FOLDS = 3
# Held-out rows times classes. More would hardly move a few weights, and would fill the memory.
_MOST_HELD_OUT = 300_000
# Draws of a held-out row's gaps. Their errors average out over the rows.
_HELD_OUT_DRAWS = 16
# truncation="auto" first tries trees with about this many pairs in all, and at least so many trees.
_FIRST_PAIRS, _FIRST_TREES = 200, 3
# It doubles them while the last third cuts the held-out loss by this share, and by so many nats.
_LEAST_SHARE, _LEAST_GAIN = 0.03, 4.0


class _HeldOut(NamedTuple):
    """Rows, with the terms that they get from models fitted without them."""

    matrix: Array
    labels: Array
    sample: Sample
    terms: Array  # (row, class, term)
    hidden: Array


@dataclass(frozen=True)
class ClassFitter:
    """The choices of a Bayes classifier. With `temper`, the terms get weights."""

    joint: JointFitter
    nominal: Sequence[int]
    temper: bool

    def fit(self, matrix: Array, labels: Array, sample: Sample, priors: Array) -> ClassModel:
        """Fit to `labels` that number the classes of `priors`."""
        present, labels = np.unique(labels, return_inverse=True)
        filled, shifts = self._fill(matrix, labels, sample), np.zeros(len(priors))

        def by_class(mixtures: Sequence[Mixture]) -> tuple[Mixture | None, ...]:
            return tuple(map(dict(zip(present, mixtures, strict=True)).get, range(len(priors))))

        if not self.temper:
            mixtures = self._fit_each(filled, labels, sample, [self._serial()] * len(present))
            return ClassModel(by_class(mixtures), priors, None, np.empty(0), shifts)
        shares = np.bincount(labels, sample.weights) / sample.size
        mixtures, held = self._deepen(matrix, filled, labels, sample, shares)
        discrete = [c for c, m in enumerate(self.joint.pooled) if m.is_discrete and m.n_params]
        candidates = Candidates(held.matrix, np.isnan(held.matrix), discrete, held.sample)
        weights, shifts[present], effects = fit_tempering(
            held.terms, held.hidden, held.labels, shares, candidates
        )
        shared, masked = self._fit_shared(filled, labels, sample), tuple(self.joint.uncoupled)
        return ClassModel(by_class(mixtures), priors, shared, weights, shifts, effects, masked)

    def _fill(self, matrix: Array, labels: Array, sample: Sample) -> Array:
        """The rows with a draw in each gap, from their own class."""
        if not np.isnan(matrix[:, self._coupled]).any():
            return matrix
        filled, fitter = matrix.copy(order="F"), self._serial(self._first_depth)
        parts = _by_label(matrix, labels, sample)
        for label, rows in enumerate(self._run(fitter.fill, parts, "gaps of class")):
            filled[labels == label] = rows
        return filled

    def _deepen(
        self, matrix: Array, filled: Array, labels: Array, sample: Sample, shares: Array
    ) -> tuple[list[Mixture], _HeldOut]:
        """Fit ever more trees, for as long as the last of them serve held-out rows."""
        depth = self._first_depth
        while True:
            fitter = self._serial(depth)
            mixtures = self._fit_each(filled, labels, sample, [fitter] * len(shares))
            fitters = [replace(fitter, n_components=len(m.components)) for m in mixtures]
            n_trees = min(max(mixture.n_trees for mixture in mixtures), MOST_WEIGHTED_TREES)
            held = self._hold_out(matrix, filled, labels, sample, fitters, n_trees)
            if depth is None or not n_trees == depth < len(self._coupled) - 1:
                return mixtures, held
            fewer = np.delete(held.terms, slice(1 + 2 * depth // 3, -1), axis=2)
            loss, shallow = (
                least_loss(terms, held.labels, held.sample.weights, shares)
                for terms in (held.terms, fewer)
            )
            if shallow - loss < max(_LEAST_SHARE * loss, _LEAST_GAIN):
                return mixtures, held
            depth *= 2

    def _hold_out(
        self,
        matrix: Array,
        filled: Array,
        labels: Array,
        sample: Sample,
        fitters: Sequence[JointFitter],
        n_trees: int,
    ) -> _HeldOut:
        """Hold out one fold after another. Each learns its own trees, or they would flatter it."""
        share = min(_MOST_HELD_OUT / (len(labels) * len(fitters)), 1)
        n_folds = max(_N_FOLDS, round(1 / share))
        rows, folds, sample = sample.deal(n_folds, self.joint.seed, strata=labels)
        held = _can_be_held_out(labels[rows], folds) & (folds < max(round(share * n_folds), 1))
        terms, hidden = np.zeros((held.sum(), len(fitters), n_trees + 2)), np.zeros(held.sum())
        for fold in np.unique(folds[held]):
            own = held & (folds == fold)
            rest = filled[rows[~own]], labels[rows[~own]], sample.take(~own)
            seen = without(matrix[rows[own]], tuple(self.joint.uncoupled))
            mixtures = self._fit_each(*rest, fitters, f"fold {fold + 1}, class")
            levels = by_level([m.unconfined for m in mixtures], seen, n_trees, _HELD_OUT_DRAWS)
            ratios, hidden[own[held]] = self._fit_shared(*rest).log_ratios(seen)
            terms[own[held]] = tempered_terms(levels, ratios)
        return _HeldOut(matrix[rows[held]], labels[rows[held]], sample.take(held), terms, hidden)

    @property
    def _coupled(self) -> list[int]:
        varying = (column for column, margin in enumerate(self.joint.pooled) if margin.n_params)
        return [column for column in varying if column not in self.joint.uncoupled]

    @property
    def _first_depth(self) -> int | None:
        """The most trees to try at first; None where held-out rows have no say in that."""
        if not (self.temper and self.joint.options.truncation == "auto"):
            return None
        depth = max(_FIRST_PAIRS // max(len(self._coupled), 1), _FIRST_TREES)
        return min(depth, MOST_WEIGHTED_TREES)

    def _serial(self, depth: int | None = None) -> JointFitter:
        options = replace(self.joint.options, n_jobs=1, verbose=0, most_trees=depth)
        return replace(self.joint, options=options)

    def _run(
        self, function: Callable[..., _Result], tasks: Sequence[tuple[object, ...]], unit: str
    ) -> list[_Result]:
        options = self.joint.options
        return run_counted(function, tasks, options.n_jobs, unit, options.verbose)

    def _fit_each(
        self,
        matrix: Array,
        labels: Array,
        sample: Sample,
        fitters: Sequence[JointFitter],
        unit: str = "class",
    ) -> list[Mixture]:
        parts = zip(fitters, _by_label(matrix, labels, sample), strict=True)
        return self._run(JointFitter.fit_filled, [(own, *part) for own, part in parts], unit)

    def _fit_shared(self, matrix: Array, labels: Array, sample: Sample) -> Discriminant:
        return Discriminant.fit(
            [margin.unconfined() for margin in self.joint.pooled],
            self.nominal,
            without(matrix, tuple(self.joint.uncoupled)),
            labels,
            sample.weights,
            independent=self.joint.options.truncation == 0,
        )


def _by_label(matrix: Array, labels: Array, sample: Sample) -> list[tuple[Array, Sample]]:
    """A class is a sample of its own: copies in one take nothing from another."""
    classes = (labels == label for label in range(labels.max() + 1))
    return [(matrix[own], sample.take(own).effective()) for own in classes]


def _can_be_held_out(labels: Array, folds: Array) -> Array:
    """The rows whose class has rows in another fold too."""
    n_folds = folds.max() + 1
    usable = np.bincount(np.unique(labels * n_folds + folds) // n_folds) > 1
    # Held-out rows of a single class would teach nothing but to favour it.
    return usable[labels] & (usable.sum() > 1)
