"""Panels: tables in which a label names a subject, such as a patient, that has several rows.

What is fixed for a subject identifies it. A model that is fitted on random folds then learns each
subject by heart, which serves the known subjects and says little of a new one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.measures import mean_scores
from .._rows import Sample
from .._rows.order import by_first_row
from .._utils.typing import Array
from .dataset import Dataset
from .encoder import encode_levels, many_levelled
from .reading import N_FOLDS

# A column is fixed for a subject if two of its rows differ at most this often, as a share of how
# often any two rows do. That leaves room for a typing error or a birthday.
_MOST_CHANGES = 0.1
# Chance must have had room for so many differences.
_LEAST_CHANGES = 10


def subject_column(data: Dataset) -> int | None:
    """The nominal feature of many levels that fixes most of the other columns, if any does.

    The user's groups or blocks say already which rows belong together.
    """
    if data.sample.groups is not None or not (labels := many_levelled(data.schema)):
        return None
    table = _known(data)
    apart = np.array([_share_apart(x) for x in table.T])
    # Among labels that fix as many, the finest names the subjects.
    merits = {c: (_are_fixed(table[:, c], table, apart).sum(), apart[c]) for c in labels}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][0] > 1 else None


def fixed_by(data: Dataset, column: int) -> Array:
    """Marks the features, and last the target, that a subject keeps. Its label is one of them."""
    table = _known(data)
    return _are_fixed(table[:, column], table, np.array([_share_apart(x) for x in table.T]))


def target_sample(data: Dataset) -> Sample:
    """The sample behind the target's margin: a value that a subject keeps is no tie."""
    if (column := subject_column(data)) is None:
        return data.sample
    grouped = replace(data.sample, groups=by_first_row(data.matrix[:, column]))
    return grouped if len(grouped.of_column(data.y)[0]) < len(data.y) else data.sample


def for_new_subjects(data: Dataset, column: int) -> Dataset:
    """The rows without the subjects' labels, and with whole subjects held out."""
    sample = replace(data.sample, groups=by_first_row(data.level_means[column]))
    folds = sample.split(N_FOLDS, data.seed).folds
    matrix, missing = data.matrix.copy(order="F"), data.missing.copy()
    matrix[:, column], missing[:, column] = np.nan, True
    level_means = {c: values for c, values in data.level_means.items() if c != column}
    scores = mean_scores(data.response(data.target.margin))
    for other, values in level_means.items():
        known = ~np.isnan(values)
        rows = by_first_row(values[known]), scores[known], sample.weights[known]
        matrix[known, other] = encode_levels(*rows, folds[known]).held_out
    order = [c for c in data.order if c != column]
    data = replace(data, matrix=matrix, missing=missing, sample=sample, folds=folds)
    return replace(data, level_means=level_means, order=order)


def _known(data: Dataset) -> Array:
    """The features without any draws, and then the target."""
    table = np.column_stack([data.as_new_rows(), data.y])
    table[:, :-1][data.missing] = np.nan
    return table


def _share_apart(x: Array) -> float:
    """The chance that two of the known values differ."""
    counts = np.unique(x[~np.isnan(x)], return_counts=True)[1]
    return float(1 - np.sum((counts / max(counts.sum(), 1)) ** 2))


def _are_fixed(labels: Array, table: Array, apart: Array) -> Array:
    """Which columns hardly change between two rows with one label."""
    order = np.argsort(labels, kind="stable")
    same = labels[order[1:]] == labels[order[:-1]]
    first, second = table[order[:-1][same]], table[order[1:][same]]
    known = ~np.isnan(first) & ~np.isnan(second)
    by_chance = apart * known.sum(axis=0)
    changes = (known & (first != second)).sum(axis=0)
    return (changes <= _MOST_CHANGES * by_chance) & (by_chance >= _LEAST_CHANGES)
