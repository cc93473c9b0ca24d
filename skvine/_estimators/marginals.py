"""The distribution of one column, as users read it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr, ndtri

from .._data.encoder import Encoder, many_levelled
from .._margins import Margin
from .._utils.typing import Array
from .conditions import encode_cells

# They take a mixture's quantile to the precision of a float.
_BISECTIONS = 60


class Marginal:
    """One column's fitted distribution, in its own units and with SciPy's method names.

    Estimators hand these out as `marginals_` and `target_marginal_`. The methods take a number or
    an array of any shape, or a column's own labels or times. NaN gives NaN.

    Examples
    --------
    >>> from scipy import stats
    >>> from skvine import VineDensity
    >>> peaks = stats.gumbel_r(300, 90).rvs((500, 1), random_state=0)
    >>> (marginal,) = VineDensity(margins=stats.gumbel_r).fit(peaks).marginals_.values()
    >>> list(marginal.params)
    ['loc', 'scale']
    >>> round(float(marginal.sf(marginal.ppf(0.99))), 6)
    0.01
    """

    def __init__(
        self,
        margins: Sequence[Margin],
        weights: Array,
        source: tuple[Encoder, int] | None = None,
    ) -> None:
        self._margins, self._weights, self._source = margins, weights / weights.sum(), source

    @property
    def name(self) -> str:
        """The name of the SciPy family, or of the method; of the heaviest part, in a mixture."""
        return self._margins[self._weights.argmax()].describe()

    @property
    def params(self) -> dict[str, float]:
        """A SciPy family's parameters, by SciPy's names. Point masses and bounds come on top.

        It is empty unless the margin was given as such a family, and for a mixture of several fits.
        """
        first, *others = (margin.parameters for margin in self._margins)
        return first if all(other == first for other in others) else {}

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of at most `x`."""
        return self._tail(self._numbers(x, ordered=True), 1).reshape(np.shape(x))[()]

    def sf(self, x: ArrayLike) -> Array:
        """The probability of more than `x`, which keeps its precision far out."""
        return self._tail(self._numbers(x, ordered=True), -1).reshape(np.shape(x))[()]

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density; at a discrete value or a point mass, the log probability."""
        numbers = self._numbers(x, ordered=False)
        finite = np.where(np.isfinite(numbers), numbers, np.nan)
        logs = [margin.log_density(finite) for margin in self._margins]
        logs = logsumexp(logs, axis=0, b=self._weights[:, None])
        result = np.select([np.isnan(numbers), np.isinf(numbers)], [np.nan, -np.inf], logs)
        return result.reshape(np.shape(x))[()]

    def pdf(self, x: ArrayLike) -> Array:
        """The density; at a discrete value or a point mass, the probability."""
        return np.exp(self.logpdf(x))

    def ppf(self, q: ArrayLike) -> Any:
        """The least value whose `cdf` reaches `q`."""
        return self._quantile(q, 1)

    def isf(self, q: ArrayLike) -> Any:
        """The value exceeded with probability `q`: the return level of the period 1 / `q`."""
        return self._quantile(q, -1)

    def __repr__(self) -> str:
        params = "".join(f", {name}={value:.4g}" for name, value in self.params.items())
        return f"<Marginal: {self.name}{params}>"

    def _numbers(self, x: ArrayLike, ordered: bool) -> Array:
        if self._source is None:
            return np.asarray(x, dtype=float).ravel()
        if ordered:
            self._check_order()
        return encode_cells(*self._source, np.ravel(x) if np.ndim(x) > 1 else x, allow_inf=True)

    def _tail(self, x: Array, sign: int) -> Array:
        """The probability up to each number or, with a negative `sign`, above it."""
        tops = np.where(np.isnan(x), 0, x)
        scores = [m.between(np.full(len(x), -np.inf), tops).upper for m in self._margins]
        tails = self._weights @ ndtr(sign * np.where(np.isinf(x), x, scores))
        return np.where(np.isnan(x), np.nan, tails.clip(max=1))

    def _quantile(self, q: ArrayLike, sign: int) -> Any:
        self._check_order()
        levels = np.asarray(q, dtype=float).ravel()
        if (outside := (levels < 0) | (levels > 1)).any():
            raise ValueError(f"q must lie in [0, 1]; got {levels[outside][0]:g}.")
        scores = sign * ndtri(np.where(np.isnan(levels), 0.5, levels))
        ends = np.array([margin.quantile(scores) for margin in self._margins])
        low, values = ends.min(axis=0), ends.max(axis=0)
        values = np.where(scores == -np.inf, low, values)
        if len(rows := np.flatnonzero((low < values) & np.isfinite(scores))):
            values[rows] = self._bisect(low[rows], values[rows], scores[rows])
        values = np.where(np.isnan(levels), np.nan, values)
        if self._source is not None:
            column = self._source[0].schema.columns[self._source[1]]
            values = column.decode(values) if column.levels or column.clock else values
        return values.reshape(np.shape(q))[()]

    def _bisect(self, low: Array, high: Array, scores: Array) -> Array:
        """A mixture's quantiles, which lie among those of its parts."""
        atoms, low = self._margins[0].atoms, low - (high - low)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            upper = self._tail(middle, -1) <= ndtr(-scores)
            reached = np.where(scores > 0, upper, self._tail(middle, 1) >= ndtr(scores))
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        if not len(atoms):
            return high
        # A value within rounding of an atom counts as that atom, so the search ends just short.
        nearest = atoms[np.abs(high[:, None] - atoms).argmin(axis=1)]
        return np.where(self._tail(high, 1) == self._tail(nearest, 1), nearest, high)

    def _check_order(self) -> None:
        if self._source is not None:
            column = self._source[0].schema.columns[self._source[1]]
            if column.kind == "nominal":
                raise ValueError(f"{column.subject} has levels in no order, so it has only a pdf.")


def marginals(
    encoder: Encoder, parts: Sequence[Sequence[Margin]], weights: Array
) -> dict[str, Marginal]:
    """The columns' distributions, in a mixture of `parts` that each have a margin for each."""
    return {
        name: Marginal([margins[index] for margins in parts], weights, (encoder, index))
        for index, name in enumerate(encoder.names)
    }


def feature_marginals(encoder: Encoder, margins: Sequence[Margin]) -> dict[str, Marginal]:
    """Those of a regression's features, but for any that it holds as means of the target."""
    found = marginals(encoder, [margins], np.ones(1))
    encoded = {encoder.names[index] for index in many_levelled(encoder.schema)}
    return {name: marginal for name, marginal in found.items() if name not in encoded}
