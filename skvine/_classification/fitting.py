"""Fit a density to each class, and the weights of its terms by cross-fitting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._density.fitting import JointFitter
from .._density.mixture import Mixture
from .._rows import Sample
from .._utils.parallel import run_counted
from .._utils.typing import Array
from .discriminant import Discriminant, DiscriminantName
from .folds import HELD_OUT_DRAWS, HeldOut
from .model import MOST_WEIGHTED_TREES, ClassModel, WeightedSum
from .tempering import Weights, capped, fit_weights, vine_terms

_Result = TypeVar("_Result")

# truncation="auto" first tries trees with about this many pairs in all, and at least so many trees.
_FIRST_PAIRS, _FIRST_TREES = 200, 3
# It doubles them while the last third cuts the held-out loss by this share, and by so many nats.
_LEAST_SHARE, _LEAST_GAIN = 0.03, 4.0


@dataclass(frozen=True)
class ClassFitter:
    """The choices of a Bayes classifier. With `temper`, the terms get weights."""

    joint: JointFitter
    nominal: Sequence[int]
    temper: bool
    discriminant: DiscriminantName

    def fit(self, matrix: Array, labels: Array, sample: Sample, priors: Array) -> ClassModel:
        """Fit to `labels` that number the classes of `priors`."""
        present, labels = np.unique(labels, return_inverse=True)
        filled, rule = self._fill(matrix, labels, sample), None
        if self.temper:
            held = HeldOut.deal(labels, sample, self.joint.seed)
            shared, shared_terms = self._fit_shared(matrix, filled, held)
            mixtures, weights = self._fit_vines(matrix, filled, labels, sample, held, shared_terms)
            rule = WeightedSum(weights.trees, shared, weights.shared, weights.shifts, held.shares)
        else:
            mixtures = self._fit_each(filled, labels, sample, [self._serial()] * len(present))
        by_class = dict(zip(present, mixtures, strict=True))
        return ClassModel(tuple(map(by_class.get, range(len(priors)))), priors, rule)

    def _fill(self, matrix: Array, labels: Array, sample: Sample) -> Array:
        """The rows with a draw for each missing value, from their own class."""
        if not np.isnan(matrix[:, self._coupled]).any():
            return matrix
        filled, fitter = matrix.copy(order="F"), self._serial(self._first_depth)
        parts = _by_label(matrix, labels, sample)
        for label, rows in enumerate(self._run(fitter.fill, parts, "missing values of class")):
            filled[labels == label] = rows
        return filled

    def _fit_shared(
        self, matrix: Array, filled: Array, held: HeldOut
    ) -> tuple[Discriminant | None, Array]:
        """The shared terms, and their scores on the rows that are judged."""
        if self.discriminant is None:
            return None, np.empty((held.judged.sum(), 1, len(held.shares), 0))
        shared, scores = Discriminant.cross_fit(
            self.discriminant, matrix[held.rows], filled[held.rows], held, self.joint, self.nominal
        )
        return shared, capped(scores)

    def _fit_vines(
        self,
        matrix: Array,
        filled: Array,
        labels: Array,
        sample: Sample,
        held: HeldOut,
        shared: Array,
    ) -> tuple[list[Mixture], Weights]:
        """Fit and weigh ever more trees, for as long as the last of them serve held-out rows."""
        depth = self._first_depth
        while True:
            fitter = self._serial(depth)
            mixtures = self._fit_each(filled, labels, sample, [fitter] * len(held.shares))
            fitters = [replace(fitter, n_components=len(m.components)) for m in mixtures]
            n_trees = min(max(mixture.n_trees for mixture in mixtures), MOST_WEIGHTED_TREES)
            terms = self._held_out_terms(matrix, filled, held, fitters, n_trees)
            weights = fit_weights(terms, shared, held)
            if depth is None or not n_trees == depth < len(self._coupled) - 1:
                return mixtures, weights
            shallow = fit_weights(terms[:, :, : 1 + 2 * depth // 3], shared, held)
            if shallow.loss - weights.loss < max(_LEAST_SHARE * weights.loss, _LEAST_GAIN):
                return mixtures, weights
            depth *= 2

    def _held_out_terms(
        self,
        matrix: Array,
        filled: Array,
        held: HeldOut,
        fitters: Sequence[JointFitter],
        n_trees: int,
    ) -> Array:
        """Hold out one fold after another. Each learns its own trees, or they would fit it too."""
        terms = np.zeros((held.judged.sum(), len(fitters), n_trees + 1))
        for number, out in enumerate(held.masks, start=1):
            rest = filled[held.rows[~out]], held.labels[~out], held.sample.take(~out)
            mixtures = self._fit_each(*rest, fitters, f"fold {number}, class")
            seen = matrix[held.rows[out]]
            terms[out[held.judged]] = vine_terms(mixtures, seen, n_trees, HELD_OUT_DRAWS)
        return terms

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


def _by_label(matrix: Array, labels: Array, sample: Sample) -> list[tuple[Array, Sample]]:
    """A class is a sample of its own: copies in one take nothing from another."""
    classes = (labels == label for label in range(labels.max() + 1))
    return [(matrix[own], sample.take(own).effective()) for own in classes]
