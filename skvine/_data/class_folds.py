"""The folds on which every term of a classifier is scored."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._rows import Sample
from .._utils.typing import Array

# Each fold costs one more fit of every term. With two, the benchmark's log loss is 1% higher.
N_FOLDS = 3
# Draws of a held-out row's missing values. Their errors average out over the rows.
HELD_OUT_DRAWS = 16
# Held-out rows times classes. More would hardly move a few weights, and would fill the memory.
_MOST_HELD_OUT = 300_000


@dataclass(frozen=True)
class HeldOut:
    """The training `rows`, cut into pieces where they stand for several, and each piece's fold.

    Only the pieces marked `scored` are ever held out. `labels` count from 0.
    """

    rows: Array
    labels: Array
    sample: Sample
    folds: Array
    scored: Array

    @classmethod
    def split(cls, labels: Array, sample: Sample, seed: int) -> HeldOut:
        """Split the rows among folds, each class evenly."""
        share = min(_MOST_HELD_OUT / (len(labels) * (labels.max() + 1)), 1)
        n_folds = max(N_FOLDS, round(1 / share))
        rows, folds, sample = sample.split(n_folds, seed, strata=labels)
        scored = _can_be_held_out(labels[rows], folds) & (folds < max(round(share * n_folds), 1))
        return cls(rows, labels[rows], sample, folds, scored)

    @property
    def truth(self) -> Array:
        """The indicators of the classes, as (row, class)."""
        return np.eye(self.labels.max() + 1)[self.labels]

    @property
    def shares(self) -> Array:
        """Each class's share of the rows."""
        return np.bincount(self.labels, self.sample.weights) / self.sample.size

    @property
    def masks(self) -> list[Array]:
        """The rows to hold out, for each fold that has any."""
        return [self.scored & (self.folds == fold) for fold in np.unique(self.folds[self.scored])]

    def log_loss(self, scores: Array) -> tuple[float, Array]:
        """The scored rows' total log loss, and its slopes in their `scores`.

        These are log odds over those of the `shares`, as (row, draw, class). A row's probability is
        the mean over the draws of its missing values.
        """
        truth, weights, log_shares = self._scored_rows
        # Sums over the classes and the draws are quick when the rows are the last axis.
        logs = np.add(scores.T, log_shares, order="C")
        logs -= logs.max(axis=0)
        excess = np.exp(logs)
        sums = excess.sum(axis=0)
        of_label = (logs * truth).sum(axis=0) - np.log(sums)
        best = of_label.max(axis=0)
        # A draw counts by its share in the probability of the row's class.
        counts = np.exp(of_label - best)
        totals = counts.sum(axis=0)
        excess /= sums
        excess -= truth
        excess *= counts * (weights / totals)
        return -weights @ (best + np.log(totals / scores.shape[1])), excess.T

    @cached_property
    def _scored_rows(self) -> tuple[Array, Array, Array]:
        """Their classes' indicators as (class, 1, row), their weights, and the log shares."""
        classes = np.arange(self.labels.max() + 1)[:, None, None]
        truth = classes == self.labels[self.scored]
        return truth, self.sample.weights[self.scored], np.log(self.shares)[classes]


def _can_be_held_out(labels: Array, folds: Array) -> Array:
    """The rows whose class has rows in another fold too."""
    n_folds = folds.max() + 1
    usable = np.bincount(np.unique(labels * n_folds + folds) // n_folds) > 1
    # Held-out rows of a single class would teach nothing but to favour it.
    return usable[labels] & (usable.sum() > 1)
