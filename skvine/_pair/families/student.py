"""Student's t copula.

The formulas take t variables divided by sqrt(nu), here called reduced.
"""

from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import betaln, gammaln, ndtr, ndtri, stdtr

from ..._core.intervals import log_normal_pdf
from ..._utils.typing import Array
from .base import ARCTANH, LOG, Family, Parameter, Params, Value
from .gaussian import RHO_LIMITS, elliptical_cdf, mean_height, residual_scale

_KNOT_SCORES = 13 * np.linspace(0, 1, 121) ** 1.5
_RULE = np.polynomial.legendre.leggauss(40)


class Student(Family):
    """The copula of a t pair with correlation rho and nu degrees of freedom.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "student"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (
        Parameter("rho", -1, 1, ARCTANH, 61, fitted=RHO_LIMITS),
        Parameter("nu", 2, 50, LOG, 6, crowding=3, varies=False),
    )

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        rho, nu = params
        return log_density_of_reduced(reduced(x, nu), reduced(y, nu), rho, nu)

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        rho, nu = params
        margins = 0.5 * (ndtr(x) + ndtr(y))
        return elliptical_cdf(reduced(x, nu), reduced(y, nu), rho, margins, partial(_wedge, nu))

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        rho, nu = params
        return cond_of_reduced(reduced(x, nu), reduced(y, nu), rho, nu)

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        rho, nu = params
        s = reduced(x, nu)
        spread = np.sqrt(1 + s * s) * residual_scale(rho)
        return score(rho * s + spread * reduced(level, nu + 1), nu)

    def tau(self, params: Params) -> float:
        return 2 / np.pi * np.arcsin(params[0])

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        rho, nu = params
        both = 2 * stdtr(nu + 1, -np.sqrt((nu + 1) * (1 - rho) / (1 + rho)))
        return both, both


def log_density_of_reduced(s: Array, t: Array, rho: Array, nu: Value) -> Array:
    """The copula's log density at two reduced t variables."""
    scale, first = residual_scale(rho), 1 + s * s
    constant = gammaln(nu / 2 + 1) + gammaln(nu / 2) - 2 * gammaln((nu + 1) / 2) - np.log(scale)
    joint = first + ((t - rho * s) / scale) ** 2
    return constant + (nu + 1) / 2 * np.log(first * (1 + t * t)) - (nu / 2 + 1) * np.log(joint)


def cond_of_reduced(s: Array, t: Array, rho: Array, nu: Value) -> Array:
    """The h-function of `t` given `s`, as a normal score."""
    return score((t - rho * s) / (np.sqrt(1 + s * s) * residual_scale(rho)), nu + 1)


def reduced(scores: Array, nu: Value) -> Array:
    """The reduced t variable with the same tail probability as each normal score."""
    if np.ndim(nu):
        distinct, position = np.unique(np.ravel(nu), return_inverse=True)
        return np.stack([reduced(scores, value) for value in distinct])[position]
    return np.copysign(np.sinh(_table(float(nu)).from_score(np.abs(scores))), scores)


def score(values: Array, nu: Value) -> Array:
    """The inverse of `reduced`."""
    if np.ndim(nu):
        return np.stack([score(*row) for row in zip(values, np.ravel(nu), strict=True)])
    table = _table(float(nu))
    angles = np.minimum(np.arcsinh(np.abs(values)), table.angles[-1])
    # One correction makes the two splines inverses of each other to rounding error.
    rough = table.to_score(angles)
    return np.copysign(2 * rough - table.to_score(table.from_score(rough)), values)


class _Table:
    """Splines between normal scores and arcsinh(reduced t), ten times as fast as `stdtrit`."""

    def __init__(self, nu: float) -> None:
        log_cosh = 0.5 * _KNOT_SCORES**2 * (nu - 1.5) / (nu - 1) ** 2  # places the knots evenly
        self.angles = np.arccosh(np.exp(log_cosh))
        self.scores = -ndtri(stdtr(nu, -np.sqrt(nu) * np.sinh(self.angles)))
        log_density = -nu * log_cosh - betaln(nu / 2, 0.5)
        self.slopes = np.exp(log_density - log_normal_pdf(self.scores))

    @cached_property
    def to_score(self) -> PPoly:
        return _hermite(self.angles, self.scores, self.slopes)

    @cached_property
    def from_score(self) -> PPoly:
        return _hermite(self.scores, self.angles, 1 / self.slopes)


_table = lru_cache(maxsize=512)(_Table)


def _hermite(knots: Array, values: Array, slopes: Array) -> PPoly:
    """`CubicHermiteSpline` without its checks, which would double the time of a fit."""
    widths = knots[1:] - knots[:-1]
    chords = (values[1:] - values[:-1]) / widths
    bend = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    terms = [bend / widths, (chords - slopes[:-1]) / widths - bend, slopes[:-1], values[:-1]]
    return PPoly.construct_fast(np.array(terms), knots)


def _wedge(nu: Value, distance: Array, slope: Array) -> Array:
    """Owen's T function for the t distribution, integrated over arcsinh(slope)."""
    # Past this point the integrand is below 1e-13 of its start.
    limit = np.arcsinh(np.sqrt(np.expm1(60 / (nu + 1))) / np.abs(distance)) + 1
    end = np.copysign(np.minimum(np.arcsinh(np.abs(slope)), np.minimum(limit, 30)), slope)

    def heights(shares: Array) -> Array:
        stretch = np.cosh(shares * end)
        return np.exp(-nu / 2 * np.log(1 + (distance * stretch) ** 2)) / stretch

    return mean_height(heights, _RULE, end.shape) * end / (2 * np.pi)
