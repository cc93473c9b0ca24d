"""The copulas of Azzalini's skew-normal and skew-t distributions.

(X, Y) is a normal or t pair given that a third variable W is positive. delta1 and delta2 are
their correlations with W, and psi is their partial correlation given W, so any values go
together. nu is None for the normal.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import betaln, expit, log_ndtr, ndtr, stdtr

from ..._core.cells import log_normal_pdf, score_of
from ..._utils.typing import Array
from .base import ARCTANH, LOG, Family, Parameter, Params, Value
from .logs import softplus
from .student import reduced

_SHAPE = (
    Parameter("psi", -0.99, 0.99, ARCTANH, 15, crowding=1.5),
    Parameter("delta1", -0.98, 0.98, ARCTANH, 6, crowding=1, varies=False),
    Parameter("delta2", -0.98, 0.98, ARCTANH, 6, crowding=1, varies=False),
)
_CELL_NODES, _CELL_WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_STEPS = np.arange(-20, 19, 0.35)


class SkewNormal(Family):
    """The skew-normal copula."""

    name = "skew_normal"
    parameters: tuple[Parameter, ...] = _SHAPE

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        _, delta1, delta2, nu = params = _with_nu(params)
        s, t = _values(x, delta1, nu), _values(y, delta2, nu)
        h, k, partial, scale = _given_first(s, t, params)
        tilt = (k + partial * h) / (np.sqrt(1 - partial**2) * _stretch(h, _plus(nu, 1)))
        return (
            _log_pdf(h, _plus(nu, 1))
            + _log_cdf(tilt, _plus(nu, 2))
            - _log_cdf(k, _plus(nu, 1))
            - np.log(scale)
            - _log_margin(t, delta2, nu)
        )

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        inverse: Any = slice(None)
        if all(np.shape(p)[-1:] in ((), (1,)) for p in params):  # discrete pairs repeat cells
            (x, y), inverse = np.unique([x, y], axis=1, return_inverse=True)
        # Integrate the conditional distribution over the nearer tail of x.
        side = np.where(x > 0, 1, -1)
        length = np.sqrt(x * x + 45) - np.abs(x)
        tail = 0.0
        for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            at = np.clip(x + side * length * node, -13, 13)
            tail += weight * length * np.exp(log_normal_pdf(at)) * ndtr(self.cond(at, y, params))
        result = np.where(x > 0, ndtr(y) - tail, tail)
        return result[..., inverse if isinstance(inverse, slice) else inverse.ravel()]

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        _, delta1, delta2, nu = params = _with_nu(params)
        return _cond(_values(x, delta1, nu), _values(y, delta2, nu), params)

    def transposed(self, params: Params) -> Params:
        return params[0], params[2], params[1], *params[3:]

    def tau(self, params: Params) -> float:
        nodes = np.linspace(-4.5, 4.5, 91)
        x, y = (grid.ravel() for grid in np.meshgrid(nodes, nodes + 0.05))
        both = ndtr(self.cond(x, y, params)) * ndtr(self.cond(y, x, self.transposed(params)))
        return max(1 - 4 * np.average(both, weights=np.exp(-0.5 * (x * x + y * y))), -1)


class SkewT(SkewNormal):
    """The skew-t copula."""

    name = "skew_t"
    parameters = (*_SHAPE, Parameter("nu", 2, 50, LOG, 3, crowding=1, varies=False))

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        psi, delta1, delta2, nu = params

        def upper(a: float, b: float) -> float:
            # Far out, equal quantiles of the two margins stand in a fixed ratio.
            s, t = (
                np.array([1e8 * stdtr(nu + 1, d * np.sqrt((nu + 1) / (1 - d * d))) ** (1 / nu)])
                for d in (a, b)
            )
            scores = _cond(s, t, (psi, a, b, nu)), _cond(t, s, (psi, b, a, nu))
            return float(ndtr(-np.array(scores)).sum())

        return upper(-delta1, -delta2), upper(delta1, delta2)


def _with_nu(params: Params) -> Params:
    return (*params, None)[:4]


def _plus(nu: Value | None, count: int) -> Value | None:
    return None if nu is None else nu + count


def _log_pdf(z: Array, nu: Value | None) -> Array:
    if nu is None:
        return log_normal_pdf(z)
    return -(nu + 1) / 2 * np.log1p(z * z / nu) - betaln(nu / 2, 0.5) - 0.5 * np.log(nu)


def _log_cdf(z: Array, nu: Value | None) -> Array:
    return log_ndtr(z) if nu is None else np.log(np.maximum(stdtr(nu, z), 1e-300))


def _stretch(z: Array, nu: Value | None) -> Value:
    """How knowing one t variable scales the others."""
    return 1.0 if nu is None else np.sqrt((nu + z * z) / (nu + 1))


def _log_margin(z: Array, delta: Value, nu: Value | None) -> Array:
    tilt = delta * z / (np.sqrt(1 - delta**2) * _stretch(z, nu))
    return np.log(2) + _log_pdf(z, nu) + _log_cdf(tilt, _plus(nu, 1))


def _given_first(s: Array, t: Array, params: Params) -> tuple[Array, Array, Array, Array]:
    """Given X = s: Y = t standardised, W's standardised mean, their correlation, and Y's scale."""
    psi, delta1, delta2, nu = params
    rho = delta1 * delta2 + psi * np.sqrt((1 - delta1**2) * (1 - delta2**2))
    own, hidden, stretch = np.sqrt(1 - rho**2), np.sqrt(1 - delta1**2), _stretch(s, nu)
    partial = (delta2 - rho * delta1) / (own * hidden)
    return (t - rho * s) / (own * stretch), delta1 * s / (hidden * stretch), partial, own * stretch


def _cond(s: Array, t: Array, params: Params) -> Array:
    h, k, partial, _ = _given_first(s, t, params)
    nu = _plus(params[3], 1)
    below, above = _quadrant(h, k, -partial, nu), _quadrant(-h, k, partial, nu)
    return score_of(below / (below + above), above / (below + above))


def _quadrant(h: Array, k: Array, rho: Value, nu: Value | None) -> Array:
    """P(H <= h, K <= k), by Plackett's integral from correlation -1. No term cancels."""
    low, high = np.minimum(h, k), np.maximum(h, k)
    total = np.maximum(np.exp(_log_cdf(low, nu)) - np.exp(_log_cdf(-high, nu)), 0) + 1e-300
    plus, minus, base = (h + k) ** 2 / 4, (h - k) ** 2 / 4, (h * h + k * k) / 2
    top = np.exp(np.arctanh(rho))
    for drop, weight in zip(np.exp(-softplus(_STEPS)), 0.35 * expit(_STEPS) / np.pi, strict=True):
        odds = top * drop
        form = plus / odds**2 + minus * odds**2 + base
        height = np.exp(-form / 2 if nu is None else -nu / 2 * np.log1p(form / nu))
        total = total + weight / (odds + 1 / odds) * height
    return total


def _values(scores: Array, delta: Value, nu: Value | None) -> Array:
    """The margin's quantiles. `delta` and `nu` are numbers, or columns of a batch."""
    if np.ndim(delta):
        nus = [None] * np.size(delta) if nu is None else np.ravel(nu)
        return np.stack([_values(scores, *pair) for pair in zip(np.ravel(delta), nus, strict=True)])
    return np.sinh(_quantile_spline(float(delta), None if nu is None else float(nu))(scores))


@lru_cache(maxsize=256)
def _quantile_spline(delta: float, nu: float | None) -> CubicHermiteSpline:
    """From normal scores to arcsinh of the quantile, by integrating from both tails."""
    grid = np.linspace(-1, 1, 601)
    grid = 13 * grid * (0.15 + 0.85 * np.abs(grid))
    angles = np.arcsinh(1.1 * grid if nu is None else np.sqrt(nu) * reduced(grid, nu))
    widths = np.diff(angles)[:, None] / 2
    nodes = angles[:-1, None] + widths * (_CELL_NODES + 1)
    cells = widths * np.exp(_log_margin(np.sinh(nodes), delta, nu)) * np.cosh(nodes) @ _CELL_WEIGHTS
    scores = score_of(np.append(0, cells.cumsum()), np.append(cells[::-1].cumsum()[::-1], 0))
    angles, scores = angles[np.abs(scores) < 20], scores[np.abs(scores) < 20]
    log_slopes = log_normal_pdf(scores) - _log_margin(np.sinh(angles), delta, nu)
    return CubicHermiteSpline(scores, angles, np.exp(log_slopes) / np.cosh(angles))
