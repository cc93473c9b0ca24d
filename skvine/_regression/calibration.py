"""How wide a chain's predictions should be, and what its vines add to a location.

References
----------
Copas (1983). Regression, prediction and shrinkage. Journal of the Royal Statistical Society B 45,
311-354.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals
from .._core.measures import mean_squares
from .._data.dataset import Dataset
from .._model.functions import Linear
from .._model.regression.chain import RegressionChain
from .._model.regression.stage import Stage
from .._pair.base import is_independence
from .._utils.typing import Array
from .._vine.chain import Chain
from .growing import GrowingChain

# The factor 1 + 4 / n by which the variance behind Student's 90% interval exceeds a normal fit's.
_MARGIN_DF = 4.0
# A pair's predictor and family are the best of many, which costs as much as this many parameters.
# On the corpus, 2 to 4 give 90% intervals a coverage of 89% to 91% under 50 rows and over 300.
_CHOICE_DF = 3.0
# A few wild rows are a matter of the tails, and must not widen every interval.
_FURTHEST = 3.5
# By the rule of three, an event that n rows never showed has a chance of up to 3 / n. A chain that
# did not foresee the extremes may give a row only a third of a chance of being the most extreme of
# n, so that no median lands on one wild value.
_RARITY = 3.0
# These give what the vines add to a location to about 1%.
_ROWS_TO_SCORE, _LEVELS = 1000, np.linspace(0.05, 0.95, 10)


def calibrated(
    growing: GrowingChain, left: Sequence[Intervals], data: Dataset, error_ratio: float
) -> RegressionChain:
    """The chain with each member's variance on new rows, and a limit on its tails.

    Each member has `left` some intervals of the response.
    """
    chain, response, variances, foreseen = growing.chain, growing.response, [], []
    n_rows = _rows_behind(data, {c: growing.predictors[c] for c in chain.predictors}, response)
    for levels, stages in zip(left, chain.members, strict=True):
        # Smoothing leaves the training rows' mean square under 1.
        squares = mean_squares(levels).clip(1e-4, _FURTHEST**2)
        foreseen.append(_foreseen(response, levels))
        factor = error_ratio * inflation(
            degrees_of_freedom(stages), n_rows, chain.target.is_discrete
        )
        variances.append(
            Linear.constant(np.average(squares, weights=data.sample.weights) * factor**2)
        )
    rarity = _rarity(chain, np.mean(foreseen, axis=0), data.sample.size)
    return replace(chain, variances=tuple(variances), rarity=rarity)


def _foreseen(response: Intervals, levels: Intervals) -> Array:
    """The chances that a chain gave the least and the greatest target of being so extreme.

    Each is about a half if the features tell that extreme, and near 0 if it came by surprise.
    """
    least, most = response.upper == response.upper.min(), response.lower == response.lower.max()
    return ndtr([levels.upper[least].max(), -levels.lower[most].min()])


def _rarity(chain: RegressionChain, foreseen: Array, n_rows: float) -> float:
    """The limit on a row's tails. Each of the two counts by how far its extreme lies out."""
    margin = chain.location_scale.residual if chain.location_scale else chain.target
    scores = ndtri(np.array([0.5, 2]) / max(n_rows, 5))
    gaps = np.abs([np.diff(margin.quantile(sign * scores))[0] for sign in (1, -1)])
    chance = np.average(foreseen, weights=gaps if gaps.any() else None)
    # Squared, since a fit leans a little towards even a wild value.
    share = np.clip(_RARITY * (2 * chance) ** 2, 1 / _RARITY, _RARITY)
    return float(max(share * n_rows, _RARITY))


def degrees_of_freedom(stages: Sequence[Stage]) -> float:
    """Those of the target's pair copulas, with a charge for the choice of each."""
    copulas = (copula for stage in stages for _, copula in stage.response_pairs)
    return sum(c.n_params + _CHOICE_DF for c in copulas if not is_independence(c))


def inflation(df: float, n_rows: float, is_discrete: bool) -> float:
    """How much further new rows' scores spread, after a fit of `df` degrees of freedom."""
    # Frequencies are not overconfident, as a fitted width is.
    return float(np.sqrt(1 + (df + _MARGIN_DF * (not is_discrete)) / max(n_rows, 1)))


def vine_gain(chain: RegressionChain, steps: Chain, location: Array, data: Dataset) -> float | None:
    """One less the chain's CRPS over that of the location with its errors' quantiles.

    `steps` and `location` are those of the training rows. Censored targets have no such errors.
    """
    if data.censored_share:
        return None
    rows = data.sample.evenly(_ROWS_TO_SCORE)
    errors = data.y[rows] - location[rows]
    plain = np.subtract.outer(errors, np.quantile(errors, _LEVELS)).ravel()
    levels, rows = np.tile(_LEVELS, len(rows)), rows.repeat(len(_LEVELS))
    quantiles = chain.scale(location[rows]).quantile(steps.take(rows).backward(ndtri(levels)))
    without, with_vines = (e @ (levels - (e < 0)) for e in (plain, data.y[rows] - quantiles))
    return float(1 - with_vines / without) if without else 0.0


def _rows_behind(data: Dataset, used: dict[int, Intervals], response: Intervals) -> float:
    """The observations that the `used` predictors have, allowing for missing values and groups."""
    known = 1 - np.average(data.missing, axis=0, weights=data.sample.weights)
    shares = np.array([known[column] if column < len(known) else 1.0 for column in used])
    if (efficiency := data.sample.pair_efficiency) is not None:
        shares *= [efficiency(intervals, response) for intervals in used.values()]
    return data.sample.size / (float(np.mean(1 / shares.clip(1e-3))) if used else 1)
