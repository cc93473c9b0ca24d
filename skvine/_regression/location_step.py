"""The first step of a chain that has a location: the term, and the target's scale around it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.moments import moments
from .._data.dataset import Dataset
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._margins.base import Absent
from .._model.compositions import Encoding
from .._model.functions import Function
from .._model.regression.location_scale import LocationScale
from .._profile import ValueCounts, has_few_values
from .._utils.typing import Array, Rows
from ..terms._functions import edited
from ..terms._location import Workers
from ..terms._names import NEEDED_LOCATION
from .censoring import fit_location
from .location_scale import fit_location_scale
from .newton import fit_by_newton
from .transformation import Transformation

# A line is followed for so many standard deviations of a feature, times the ratio of the target's
# spread to the errors': the closer the fit, the less room it leaves for a bend. From 1 to 4.5, the
# CRPS on later rows is level, and with a fixed reach it is 11% higher.
_REACH = 3.0


class LocationStep(NamedTuple):
    """A location `function` with its `margin`, and each training row's `held_out` value of it.

    With a `scale` the vines describe the residual around it, and else the target. If it
    `is_of_scores`, both are those of the target's normal scores. `error_ratio` is about how large
    new rows' residuals are, against the held-out ones. The user may have chosen the location.
    """

    function: Function
    margin: Margin
    scale: LocationScale | None
    is_of_scores: bool
    held_out: Array
    error_ratio: float
    is_chosen: bool

    @classmethod
    def fit(cls, term: Any, data: Dataset, n_jobs: int | None, verbose: int) -> LocationStep:
        """Cross-fit a term, or for None least squares, and fit the target's scale around it."""
        (function, held_out, error_ratio), is_of_scores = fit_location(
            term, data, Workers(n_jobs, verbose)
        )
        data = data.redrawn(held_out)
        scale = fit_location_scale(data.of_scores() if is_of_scores else data, held_out)
        margin, error_ratio = _margin_of(held_out, data), error_ratio if scale else 1.0
        return cls(function, margin, scale, is_of_scores, held_out, error_ratio, term is not None)

    @classmethod
    def monotone(cls, term: Any, data: Dataset, workers: Workers) -> LocationStep:
        """A location that keeps to the data's signs, and with which every quantile rises.

        It has no margin, so no pair copula can read it.
        """
        chosen = NEEDED_LOCATION if term is None else term
        location, model = fit_by_newton(chosen, Transformation.starts(data), workers)
        function, held_out, error_ratio = location
        # The step is only as sure of a class as its held-out rows were.
        error_ratio = 1.0 if data.target.margin.is_discrete else error_ratio
        # The held-out errors do not show those of the transformation and of its line.
        error_ratio *= np.sqrt(1 + (model.n_parts + 1) / max(data.sample.size, 1))
        return cls(function, Absent(), model.scale(), True, held_out, error_ratio, term is not None)

    @classmethod
    def least_squares(cls, data: Dataset) -> LocationStep | None:
        """Ridge regression, which levels off far from the data. None if it is constant."""
        step, shares, ends = (
            cls.fit(None, data, None, 0),
            data.sample.weights / data.sample.size,
            [],
        )
        total, left = (moments(y, shares)[1] for y in (data.y, data.y - step.held_out))
        reach = _REACH * max(total / max(left, 1e-9 * total), 1)
        for x in data.winsorised_features().T:
            centre, spread = moments(x, shares)
            ends.append(
                [min(x.min(), centre - reach * spread), max(x.max(), centre + reach * spread)]
            )

        def limited(part: Function) -> Function | None:
            return replace(part, limits=np.transpose(ends)) if isinstance(part, Encoding) else None

        is_constant = not np.ptp(step.held_out)
        return None if is_constant else step._replace(function=edited(step.function, limited))

    @classmethod
    def pilot(cls, term: Any, data: Dataset) -> LocationStep | None:
        """A term that the user has not chosen. None if it is constant."""
        step = cls.fit(term, data, None, 0)
        return step._replace(is_chosen=False) if np.ptp(step.held_out) else None

    def take(self, rows: Rows) -> LocationStep:
        """The step for some of the training rows."""
        return self._replace(held_out=self.held_out[rows])


def _margin_of(locations: Array, data: Dataset) -> Margin:
    """The margin of a location. On a table of categories it is discrete, with a value a cell."""
    values = np.unique(locations)
    # The rows of one cell may differ by rounding.
    values = values[np.diff(values, prepend=-np.inf) > 1e-9 * np.ptp(values)]
    sample, snapped = data.sample, values[values.searchsorted(locations, "right") - 1]
    if has_few_values(distinct := ValueCounts.of(snapped, sample.weights, sample.counts)):
        return fit_frequencies(distinct)
    return fit_smooth_margin(locations, sample.weights)
