"""Fit the copula of several targets, given each one's own regression."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._core.intervals import Intervals
from .._core.measures import correlation_matrix, mean_scores, mid_ranks
from .._rows import Sample
from .._utils.typing import Array
from .._vine.copula import VineCopula, vine_from_links
from .._vine.options import Options
from .joint_factors import with_factors


def fit_copula(
    transforms: Sequence[Intervals],
    sample: Sample,
    options: Options,
    names: Sequence[str],
    seed: int,
) -> VineCopula:
    """The vine of the training rows' probability transforms.

    A model fits its own rows too well, which draws their transforms towards the middle but hardly
    changes their order. So their ranks serve as well as transforms from other folds would.
    """
    rng = np.random.default_rng(seed)
    columns = [_ranked(intervals, sample.weights, rng) for intervals in transforms]

    def select(truncation: int | str | None) -> VineCopula:
        rules = replace(options, truncation=truncation)
        trees = rules.fit_trees(columns, sample.weights, rng, sample.pair_efficiency)
        return vine_from_links(trees, range(len(columns)), names)

    vine = select(options.truncation)
    if len(columns) < 3 or "gaussian" not in options.selector.families:
        return vine
    scores = list(map(mean_scores, columns))
    n_rows = sample.size * float(np.mean([sample.efficiency(x, x) for x in scores]))
    corr = correlation_matrix(scores, sample.weights)
    return with_factors(vine, corr, n_rows, lambda n_trees: select(n_trees).structure)


def _ranked(intervals: Intervals, weights: Array, rng: np.random.Generator) -> Intervals:
    """The intervals, moved so that a random point in each is uniform."""
    scores = intervals.inner(rng.random(len(intervals)))
    knots, first = np.unique(scores, return_index=True)
    moves = ndtri((mid_ranks(scores, weights)[first] + 0.5) / (weights.sum() + 1)) - knots
    return Intervals(
        *(end + np.interp(end, knots, moves) for end in (intervals.lower, intervals.upper))
    )
