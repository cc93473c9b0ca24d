"""Cross-fit a term to a regression's target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.moments import moments
from .._data.dataset import Dataset
from .._model.compositions import EXCESS, Encoding, Sum, from_logs
from .._model.functions import Function, Linear
from .._utils.typing import Array
from ._design import CrossFit, Design
from ._external import UserTable
from ._functions import edited
from ._inputs import fit_encoding
from ._levels import fit_levels
from ._logarithm import is_multiplicative

# Where one value, or censoring, has more of the rows than this, the absolute error would aim there.
_MOST_TIED = 0.25


class Location(NamedTuple):
    """A `function` of the features, and each training row's prediction without its fold.

    `error_ratio` is about how large the errors on new rows are, against the held-out ones.
    """

    function: Sum
    held_out: Array
    error_ratio: float = 1.0


class Workers(NamedTuple):
    """The estimator's `n_jobs` and `verbose`."""

    n_jobs: int | None = None
    verbose: int = 0


def resistant(fit: Callable[[Dataset], Location], data: Dataset) -> Location:
    """Fit to winsorised features, and again to a winsorised target if it has far values."""
    inner = replace(data, matrix=data.winsorised_features())
    location = fit(inner)
    if np.any((y := data.winsorised_target(location.held_out)) != data.y):
        location = fit(replace(inner, y=y))
    if len(far := np.flatnonzero((np.abs(inner.matrix - data.matrix) > 0).any(axis=1))):
        # A row with a far feature gets the value nearest its target, between its predictions from
        # the winsorised and from the true features.
        true = location.function.evaluate(data.as_new_rows()[far])[:, 0]
        location.held_out[far] = data.y[far].clip(*np.sort([location.held_out[far], true], 0))
    return location


def fit_outside(regressor: object, workers: Workers, data: Dataset) -> Location:
    """The user's regressor, on the user's columns and the target in its own unit."""
    design = _design(np.empty((len(data.y), 0)), data, workers)
    fit = _user_table(data, _medians(data)).cross_fit(regressor, design)
    assert isinstance(fit.function, Sum)
    return Location(fit.function, fit.held_out)


def fit_encoded(
    cross_fit: Callable[[Design], CrossFit], may_take_logs: bool, workers: Workers, data: Dataset
) -> Location:
    """A term on the encoded features and the standardised target, or else the target's mean."""
    shares, y = data.sample.weights / data.sample.size, data.y
    encoding = fit_encoding(data.matrix, data.sample.weights, data.nominal, _medians(data))
    (centre, spread), log_top = moments(y, shares), None
    constant = Location(Sum.of([], 1, centre), np.full(len(y), centre))
    if not (len(encoding) and np.ptp(y)):
        return constant
    design = _design(encoding.encode(data.matrix), data, workers)
    if may_take_logs and is_multiplicative(design):
        y = np.log(y)
        (centre, spread), log_top = moments(y, shares), float(y.max())
    outside = replace(_user_table(data, encoding.fill), centre=centre, spread=spread)
    design = replace(design, y=(y - centre) / spread, outside=outside)
    encoding, design = _with_level_effects(encoding, design, data)
    design = replace(design, signs=np.array([data.signs.get(c, 0) for c in encoding.columns]))
    if not len(encoding) or _is_useless((fit := cross_fit(design)).held_out, design):
        return constant
    # A level that one group has to itself can lie far beyond the other folds' effects, so the
    # excess of such an input is never followed.
    of_levels = design.columns(EXCESS)[np.isin(encoding.columns, list(data.level_means))]
    function = _without_columns(with_trend(fit, design), of_levels)
    total = Sum.of([replace(encoding, function=function)], spread, centre)
    held_out = centre + spread * fit.held_out
    held_out = held_out if log_top is None else from_logs(held_out, log_top)
    return Location(replace(total, log_top=log_top), held_out, fit.error_ratio)


def with_trend(fit: CrossFit, design: Design) -> Function:
    """The fit's function, which goes on along its trend beyond the inputs' ranges."""
    if fit.trend is None or not fit.trend.any():
        return fit.function
    trend = fit.trend * (fit.trend * design.signs >= 0)
    return Sum.of([fit.function, Linear.of(design.columns(EXCESS), trend)], 1.0)


def _without_columns(function: Function, columns: Array) -> Function:
    """The function with a slope of 0 in some columns, in all its linear parts."""

    def levelled(part: Function) -> Function | None:
        if not isinstance(part, Linear):
            return None
        return replace(part, slopes=part.slopes * ~np.isin(part.columns, columns)[:, None])

    return edited(function, levelled)


def _design(table: Array, data: Dataset, workers: Workers) -> Design:
    profile = data.target.profile
    robust = bool(max(profile.distinct.shares.max(), data.censored_share) <= _MOST_TIED)
    robust &= not data.needs_mean
    design = Design(table, data.y, data.sample, data.folds, robust, data.seed)
    return replace(design, is_floored=bool(profile.piled[0]), **workers._asdict())


def _user_table(data: Dataset, fill: Array) -> UserTable:
    ends = data.target_ends
    is_positive = bool(ends.min(initial=0, where=np.isfinite(ends)) >= 0)
    as_new = data.as_new_rows()
    return UserTable(data.encoder, as_new, data.matrix, fill, "location", is_positive=is_positive)


def _medians(data: Dataset) -> Array:
    return np.median(data.matrix, axis=0)


def _with_level_effects(
    encoding: Encoding, design: Design, data: Dataset
) -> tuple[Encoding, Design]:
    """The encoding and the design in which a feature of many levels enters by their effects."""
    columns = {c: data.level_means[c] for c in data.order if c in data.level_means}
    others = ~np.isin(encoding.columns, list(columns))
    if others.all():
        return encoding, design
    effects, held_out = fit_levels(design.of_inputs(others), data.matrix, columns)
    matrix = data.matrix.copy()
    matrix[:, list(columns)] = held_out
    encoding = fit_encoding(matrix, data.sample.weights, data.nominal, encoding.fill)
    return replace(encoding, effects=effects), replace(design, table=encoding.encode(matrix))


def _is_useless(held_out: Array, design: Design) -> bool:
    """Whether predictions neither beat the other folds' mean nor rise with the target.

    Those of a model that has found nothing fall as their fold's mean rises, and a copula would
    take that for a signal. On 30 rows of noise, that would cost 0.04 of R².
    """
    if design.shares @ (design.y * held_out) > 0:
        return False
    plain = design.y.copy()
    for out in design.held_out():
        plain[out] -= np.average(design.y, weights=design.shares * ~out)
    return not design.prefers(design.y - held_out, plain)
