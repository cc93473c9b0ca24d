"""How much a chain's predictions should widen beyond the training range.

Over some distance beyond the edge, a feature's effect may change as much as it does over that
distance within the data. That mean squared change is the effect's variogram. What the chain goes on
to follow along a line is no error, so an exact formula stays sharp.

References
----------
Cressie (1993). Statistics for Spatial Data, section 2.3.1. Wiley.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.unit_cube import golden_shares
from .._data.dataset import Dataset
from .._margins import Margin
from .._model.functions import nearest
from .._model.regression.chain import RegressionChain
from .._model.regression.extrapolation import Extrapolation
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .importances import lighter

# The variogram is measured at these distances, in lengths of the range, on so many rows each.
_LAGS, _N_ROWS = np.array([1 / 64, 1 / 16, 1 / 4, 1 / 2]), 16
# Beyond the last lag it grows as a random walk's does, up to this distance.
_FURTHEST = 4.0
_DISTANCES = np.r_[0, _LAGS, 2.0 ** np.arange(6)]
# A fitted effect is smoother than the true one, and one path of a random walk shows too little of
# its variance once a trend is taken out. With this factor, forecasts of such a walk have about
# the width of their errors; half of it gains under 1% of CRPS on later rows, and covers less.
_FACTOR = 1.4
# Even a feature with no effect adds up to so many times the errors' variance, since rows from
# elsewhere differ in more than the table shows. It raises the coverage there by two points.
_UNSEEN = 2.0


def with_extrapolation(
    chain: RegressionChain, margins: Sequence[Margin], data: Dataset, location: Array | None
) -> RegressionChain:
    """The chain with the training ranges. `location` has its values on the training rows."""
    known = np.where(data.missing, np.nan, data.matrix)
    columns = known if location is None else np.column_stack([known, location])
    lows, highs = np.fmin.reduce(columns), np.fmax.reduce(columns)
    # The numbers of a nominal feature's levels are no amounts.
    has_range = lows < highs
    has_range[[*data.nominal, *data.level_means]] = False
    # A variance that grew with a constrained feature, or with its location, would not be monotone.
    has_range[chain.n_features :] &= not chain.constrained
    lows, highs = np.where(has_range, [lows, highs], [[-np.inf], [np.inf]])
    variances = np.zeros((len(lows), len(_DISTANCES)))
    bare = Extrapolation(lows, highs, _DISTANCES, variances)

    features = [c for c in data.order if has_range[c] and (chain.location or c in chain.columns)]
    probe = lighter(replace(chain, extrapolation=bare))
    rows = np.resize(data.sample.evenly(_N_ROWS), _N_ROWS)
    table = np.hstack([data.as_new_rows()[rows], data.missing[rows]])
    moves = _moves(bare, data, features)
    noise, medians, units = _probed(probe, margins, table, features, moves)
    walked = np.minimum(_DISTANCES, _FURTHEST)
    variances[has_range] = _UNSEEN * noise * walked / (1 + walked)
    for column, at_lags in zip(features, _variograms(moves, medians, units), strict=True):
        beyond = at_lags[-1] * walked[len(_LAGS) + 1 :] / _LAGS[-1]
        variances[column] += _FACTOR * np.r_[0, at_lags, beyond]
    if location is not None:
        # The leverage of a far location, whose range is about √12 standard deviations long.
        variances[-1] = noise * 12 * _DISTANCES**2 / max(data.sample.size, 1)
    return replace(chain, extrapolation=replace(bare, variances=variances))


def _moves(ranges: Extrapolation, data: Dataset, features: list[int]) -> Array:
    """The starts of a step over each lag, and then their ends, as (feature, place, row).

    One more step, from the upper edge outwards, shows how much of a change the chain follows.
    """
    starts = np.outer(1 - _LAGS, golden_shares(np.arange(_N_ROWS)))
    starts = np.vstack([starts, np.ones(_N_ROWS)])
    shares = np.vstack([starts, starts + np.append(_LAGS, _LAGS[-2])[:, None]])
    lows, highs = ranges.lows[features, None, None], ranges.highs[features, None, None]
    values, within = lows * (1 - shares) + highs * shares, shares <= 1
    for x, column in zip(values, features, strict=True):
        # Only a value that was seen has the effect of its cell.
        seen = data.profiles[column].distinct.values
        x[within] = seen[nearest(seen, x[within])]
    return values


def _probed(
    chain: RegressionChain,
    margins: Sequence[Margin],
    table: Array,
    features: list[int],
    moves: Array,
) -> tuple[float, Array, Array]:
    """The usual variance of the `table`'s rows, and after each move their medians and units."""
    # A feature with few values is moved to the same one many times, which is evaluated once.
    firsts = (moves[:, :, None] == moves[:, None]).argmax(axis=2)
    is_first = firsts == np.arange(moves.shape[1])[:, None]
    owners, _, rows = is_first.nonzero()
    columns, values = np.array(features, int)[owners], moves[is_first]
    # The rows then come twice as they are, for the ends of the interval that holds 95%.
    rows = np.append(rows, np.tile(np.arange(_N_ROWS), 2))
    levels = np.append(np.zeros(len(values)), np.repeat([-2.0, 2.0], _N_ROWS))

    def quantiles(part: slice) -> Array:
        """Each one as a residual or a normal score, its centre and its unit."""
        moved = table[rows[part]]
        moved[np.arange(len(values[part])), columns[part]] = values[part]
        predictors, location = chain.inputs(margins, moved)
        zeros, ones = np.zeros(len(moved)), np.ones(len(moved))
        if chain.exposure:  # whose variances are those of the log rate
            return np.column_stack([zeros, location, ones])
        scores = chain.score_map(predictors, moved).backward(levels[part])
        if (scale := chain.location_scale) is None:
            return np.column_stack([scores, zeros, ones])
        return np.column_stack([scale.residual.quantile(scores), *scale.lines(location)])

    errors, centres, units = in_chunks(quantiles, len(rows), chain.width + table.shape[1]).T
    low, high = errors[len(values) :].reshape(2, -1)
    noise = np.median((np.maximum(high - low, 1e-150) / 4) ** 2)
    places = np.take_along_axis(is_first.cumsum().reshape(moves.shape) - 1, firsts, axis=1)
    medians = centres + units * errors
    return chain.exposure.between if chain.exposure else noise, medians[places], units[places]


def _variograms(moves: Array, medians: Array, units: Array) -> Array:
    """The mean squared change of the median over each lag, as (feature, lag)."""
    (x, x_end), (y, y_end), (unit, unit_end) = (
        np.split(a, 2, axis=1) for a in (moves, medians, units)
    )
    steps, changes, units = x_end - x, y_end - y, (unit + unit_end)[:, :-1] / 2
    followed = steps[:, :-1] / steps[:, -1:] * changes[:, -1:] / units
    changes = changes[:, :-1] / units
    # A line that is steeper beyond the edge than within the data explains no more for that.
    share = (followed * changes).sum(axis=(1, 2)) / ((followed**2).sum(axis=(1, 2)) + 1e-300)
    errors = changes - share.clip(0, 1)[:, None, None] * followed
    return np.maximum.accumulate(np.mean(errors**2, axis=2), axis=1)
