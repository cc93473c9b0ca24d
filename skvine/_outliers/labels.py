"""What a row's labels explain of its oddness, so that a labelled minority is judged by its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._model.functions import Lookup
from .._profile import Profile
from .._profile.bounds import DUE
from .._rows.level_effects import Shrinkage, level_means
from .._utils.typing import Array

# Numbers with so few values may be labels, and each of so few labels can have an indicator.
MOST_LABELS = 10


def label_columns(profiles: Sequence[Profile]) -> dict[int, int]:
    """The columns that may hold labels, each with the rows that a label needs to explain any.

    A few outliers do not vouch for one another.
    """
    return {
        column: DUE
        for column, profile in enumerate(profiles)
        if 1 < len(profile.distinct) <= (MOST_LABELS if profile.numeric else np.inf)
    }


def fit_allowances(
    oddness: Array, matrix: Array, weights: Array, labels: Mapping[int, int]
) -> tuple[Lookup, ...]:
    """For each column of `labels`, how much odder each label's rows are than all, if they are."""
    allowances = []
    for column, least_rows in labels.items():
        levels, codes = np.unique(matrix[:, column], return_inverse=True)
        prior_rows = Shrinkage.of_rows(codes, oddness, weights).prior_rows
        means = level_means(codes, oddness, weights, prior_rows, len(levels))
        means = means.clip(0) * (np.bincount(codes, weights) >= least_rows)
        if means[known := ~np.isnan(levels)].any():
            allowances.append(Lookup((column,), levels[known, None], means[known, None]))
    return tuple(allowances)


def allowed(allowances: Sequence[Lookup], matrix: Array) -> Array:
    """The most that any one label of each row explains. Labels often tell the same."""
    return np.max([np.zeros(len(matrix)), *(a.evaluate(matrix)[:, 0] for a in allowances)], axis=0)
