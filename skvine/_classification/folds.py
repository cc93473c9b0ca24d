"""The folds on which every term is judged."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._rows import Sample
from .._utils.typing import Array

# Each fold costs one more fit. Two for the vines save a fifth of the time and leave the corpus as
# it is, though `vowel` loses 8%. Two for the shared terms as well would lose 1.5% on the corpus.
SHARED_FOLDS, VINE_FOLDS = 3, 2
# Draws of a held-out row's missing values. Their errors average out over the rows.
HELD_OUT_DRAWS = 16
# Held-out rows times classes. More would hardly move a few weights, and would fill the memory.
_MOST_HELD_OUT = 300_000


@dataclass(frozen=True)
class HeldOut:
    """Pieces of the training `rows` in their `folds`. Only those `judged` are ever held out."""

    rows: Array
    labels: Array
    sample: Sample
    folds: Array
    judged: Array

    @classmethod
    def deal(cls, labels: Array, sample: Sample, seed: int) -> HeldOut:
        """Deal rows whose labels count from 0, each class evenly."""
        # Rows are dealt so finely that either number of folds can be made by joining some.
        least, excess = SHARED_FOLDS * VINE_FOLDS, len(labels) * (labels.max() + 1) / _MOST_HELD_OUT
        rows, folds, sample = sample.deal(least * math.ceil(excess / least), seed, strata=labels)
        judged = (folds == 0) | (excess <= 1)
        for n_folds in SHARED_FOLDS, VINE_FOLDS:
            judged &= _can_be_held_out(labels[rows], folds % n_folds)
        return cls(rows, labels[rows], sample, folds, judged)

    @property
    def truth(self) -> Array:
        """The indicators of the classes, as (row, class)."""
        return np.eye(self.labels.max() + 1)[self.labels]

    @property
    def shares(self) -> Array:
        """Each class's share of the rows."""
        return np.bincount(self.labels, self.sample.weights) / self.sample.size

    def masks(self, n_folds: int) -> list[Array]:
        """The rows to hold out, for each of so many folds that has any."""
        folds = self.folds % n_folds
        return [self.judged & (folds == fold) for fold in np.unique(folds[self.judged])]


def _can_be_held_out(labels: Array, folds: Array) -> Array:
    """The rows whose class has rows in another fold too."""
    n_folds = folds.max() + 1
    usable = np.bincount(np.unique(labels * n_folds + folds) // n_folds) > 1
    # Held-out rows of a single class would teach nothing but to favour it.
    return usable[labels] & (usable.sum() > 1)
