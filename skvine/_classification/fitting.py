"""Fit a density to each class, and the weights of its terms by cross-fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._density.fitting import JointFitter
from .._density.mixture import Mixture
from .._rows import Sample
from .._rows.cell_effects import Candidates
from .._utils.parallel import run_all
from .._utils.progress import progress
from .._utils.typing import Array
from .discriminant import Discriminant
from .model import MOST_WEIGHTED_TREES, ClassModel, by_level, without
from .tempering import fit_tempering, tempered_terms

# Each fold costs one more fit of every class.
_N_FOLDS = 4
# Draws of a held-out row's gaps. Their errors average out over the rows.
_HELD_OUT_DRAWS = 16


@dataclass(frozen=True)
class ClassFitter:
    """The choices of a Bayes classifier. With `temper`, the terms get weights."""

    joint: JointFitter
    nominal: Sequence[int]
    temper: bool

    def fit(self, matrix: Array, labels: Array, sample: Sample, priors: Array) -> ClassModel:
        """Fit to `labels` that number the classes of `priors`."""
        present, labels = np.unique(labels, return_inverse=True)
        classes = [labels == label for label in range(len(present))]
        # A class is a sample of its own: copies in one take nothing from another.
        parts = [(matrix[own], sample.take(own).effective()) for own in classes]
        filled, serial = matrix.copy(order="F"), self._serial
        for own, rows in zip(
            classes, run_all(serial.fill, parts, self.joint.options.n_jobs), strict=True
        ):
            filled[own] = rows
        mixtures = self._fit_each(filled, labels, sample, [serial] * len(present))
        by_label = dict(zip(present, mixtures, strict=True))
        model = ClassModel(
            tuple(map(by_label.get, range(len(priors)))),
            priors,
            None,
            np.empty(0),
            np.zeros(len(priors)),
        )
        return self._tempered(model, matrix, filled, labels, sample) if self.temper else model

    def _tempered(
        self, model: ClassModel, matrix: Array, filled: Array, labels: Array, sample: Sample
    ) -> ClassModel:
        mixtures, masked = [m for m in model.mixtures if m], tuple(self.joint.uncoupled)
        fitters = [replace(self._serial, n_components=len(m.components)) for m in mixtures]
        n_trees = min(max(mixture.n_trees for mixture in mixtures), MOST_WEIGHTED_TREES)
        shared = self._fit_shared(filled, labels, sample)
        shares = np.bincount(labels, sample.weights) / sample.size

        rows, folds, sample = sample.deal(_N_FOLDS, self.joint.seed, strata=labels)
        matrix, filled, labels = matrix[rows], filled[rows], labels[rows]
        held = _can_be_held_out(labels, folds)
        terms = np.zeros((len(labels), len(mixtures), n_trees + 2))
        numbers, hidden = np.unique(folds[held]), np.zeros(len(labels))
        for fold in progress(numbers, "fold", len(numbers), self.joint.options.verbose):
            own = held & (folds == fold)
            rest, seen = (
                (filled[~own], labels[~own], sample.take(~own)),
                without(matrix[own], masked),
            )
            others = [own.unconfined for own in self._fit_each(*rest, fitters)]
            levels = by_level(others, seen, n_trees, _HELD_OUT_DRAWS)
            ratios, hidden[own] = self._fit_shared(*rest).log_ratios(seen)
            terms[own] = tempered_terms(levels, ratios)

        discrete = [
            c for c, own in enumerate(self.joint.pooled) if own.is_discrete and own.n_params
        ]
        matrix, sample = matrix[held], sample.take(held)
        candidates = Candidates(matrix, np.isnan(matrix), discrete, sample)
        weights, found, effects = fit_tempering(
            terms[held], hidden[held], labels[held], shares, candidates
        )
        shifts = np.zeros(len(model.priors))
        shifts[[mixture is not None for mixture in model.mixtures]] = found
        return replace(
            model, shared=shared, weights=weights, shifts=shifts, effects=effects, masked=masked
        )

    @property
    def _serial(self) -> JointFitter:
        return replace(self.joint, options=replace(self.joint.options, n_jobs=1, verbose=0))

    def _fit_each(
        self, matrix: Array, labels: Array, sample: Sample, fitters: Sequence[JointFitter]
    ) -> list[Mixture]:
        classes = (labels == label for label in range(len(fitters)))
        tasks = [
            (fitter, matrix[own], sample.take(own).effective())
            for fitter, own in zip(fitters, classes, strict=True)
        ]
        return run_all(JointFitter.fit_filled, tasks, self.joint.options.n_jobs)

    def _fit_shared(self, matrix: Array, labels: Array, sample: Sample) -> Discriminant:
        seen, independent = (
            without(matrix, tuple(self.joint.uncoupled)),
            self.joint.options.truncation == 0,
        )
        return Discriminant.fit(
            [margin.unconfined() for margin in self.joint.pooled],
            self.nominal,
            seen,
            labels,
            sample.weights,
            independent,
        )


def _can_be_held_out(labels: Array, folds: Array) -> Array:
    """The rows whose class has rows in another fold too."""
    usable = np.bincount(np.unique(labels * _N_FOLDS + folds) // _N_FOLDS) > 1
    # Held-out rows of a single class would teach nothing but to favour it.
    return usable[labels] & (usable.sum() > 1)
