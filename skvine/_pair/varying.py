"""Chang's non-constant copula: parameters that are polynomials of a conditioning value."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals
from .._stored import stored
from .._utils.typing import Array, Rows
from .base import EVERY_ROW, EdgeCopula
from .baseline import Pair
from .copula import PairCopula
from .families import FAMILIES, Family
from .families.base import Params
from .formulas import Formulas
from .intervals import density_on

_DEGREES = (1, 2, 4)
# The step of the finite differences.
_DELTA = 1e-5


@stored("varying_copula")
@dataclass(frozen=True, eq=False)
class VaryingCopula(EdgeCopula):
    """A copula like `constant`, but for the parameter at index `parameter`.

    That one is a scaled tanh of the Legendre series `coefficients` in 2u - 1, where u is the
    conditioning column at `position` on the copula scale. The tanh spans `bounds`.
    """

    constant: PairCopula
    position: int
    parameter: int
    coefficients: Array
    bounds: tuple[float, float]

    def __post_init__(self) -> None:
        shaped = self.coefficients.ndim == 1 and 1 < len(self.coefficients) <= max(_DEGREES) + 1
        if not (shaped and np.isfinite(self.coefficients).all() and self.position >= 0):
            raise ValueError("A varying copula needs a few finite coefficients and a position.")
        if self.parameter not in _can_vary(FAMILIES[self.family]):
            raise ValueError(f"Parameter {self.parameter} of the {self.family} family cannot vary.")
        own = FAMILIES[self.family].parameters[self.parameter]
        if not own.low <= self.bounds[0] < self.bounds[1] <= own.high:
            raise ValueError(f"The bounds of {own.name} must rise within its range.")

    @property
    def family(self) -> str:
        """The family's name."""
        return self.constant.family

    @property
    def n_params(self) -> float:
        return self.constant.n_params + len(self.coefficients) - 1

    @cached_property
    def tau(self) -> float:
        return float(np.mean([self.at(u).tau for u in np.linspace(0.05, 0.95, 10)]))

    def at(self, u: float) -> PairCopula:
        """The copula where the conditioning column is `u` on the copula scale."""
        params = np.hstack(self._params(ndtri([u])))
        return PairCopula(self.family, params, self.constant.rotation)

    @property
    def _name(self) -> str:
        return f"varying {self.constant._name}"

    @property
    def _context_size(self) -> int:
        return self.position + 1

    def _params(self, scores: Array) -> Params:
        series = _basis(scores, len(self.coefficients) - 1) @ self.coefficients
        params = list(self.constant.params)
        params[self.parameter] = _scaled_tanh(series, *self.bounds)
        return tuple(params)

    def _pieces(self, context: Sequence[Intervals]) -> list[tuple[Rows, Formulas]]:
        params = self._params(context[self.position].centre)
        return [
            (EVERY_ROW, Formulas.rotated(FAMILIES[self.family], params, self.constant.rotation))
        ]

    def _describe(self, conditioning: Sequence[str]) -> str:
        name = FAMILIES[self.family].parameters[self.parameter].name
        degree = len(self.coefficients) - 1
        return f"{self.constant._name}, {name} of degree {degree} in {conditioning[self.position]}"


def fit_varying(
    start: PairCopula, x: Intervals, y: Intervals, weights: Array, position: int, given: Intervals
) -> Iterator[tuple[VaryingCopula, float]]:
    """Let each parameter of `start` vary, to each degree. Yield the fits with their likelihoods."""
    family, pair = FAMILIES[start.family], Pair(x, y, weights)
    for index in _can_vary(family):
        point = _levels(start)
        for degree in _DEGREES:
            point = np.pad(point, (0, len(start.params) + degree - len(point)))
            point, copula, loglik = _fit_series(start, index, point, pair, position, given)
            yield copula, loglik


def refit_varying(
    old: VaryingCopula, constant: PairCopula, pair: Pair
) -> tuple[VaryingCopula, float]:
    """A copula of the same form as `old` on other rows, from its `constant` fit to them."""
    point = np.pad(_levels(constant), (0, len(old.coefficients) - 1))
    given = pair.context[old.position]
    return _fit_series(constant, old.parameter, point, pair, old.position, given)[1:]


def _fit_series(
    start: PairCopula, index: int, point: Array, pair: Pair, position: int, given: Intervals
) -> tuple[Array, VaryingCopula, float]:
    """From a `point` of levels and then slopes: the best one, its copula and its likelihood."""
    family, (x, y, weights, _) = FAMILIES[start.family], pair
    basis = _basis(given.centre, len(point) - len(start.params))[:, 1:]
    arguments = (family, start.rotation, index, basis, density_on(x, y), weights)
    options = {"maxiter": 60, "ftol": 1e-7}
    result = minimize(_loss, point, arguments, "L-BFGS-B", jac=True, options=options)
    levels, slopes = np.split(result.x, [len(start.params)])
    params = [_bounded(family, *level) for level in enumerate(levels)]
    constant = PairCopula(start.family, params, start.rotation)
    series, bounds = np.append(levels[index], slopes), family.parameters[index].fit_bounds
    copula = VaryingCopula(constant, position, index, series, bounds)
    return result.x, copula, -result.fun * weights.sum()


def _levels(copula: PairCopula) -> Array:
    return np.array([_unbounded(FAMILIES[copula.family], *p) for p in enumerate(copula.params)])


def _loss(
    point: Array,
    family: Family,
    rotation: int,
    index: int,
    basis: Array,
    density: Callable[[Formulas], Array],
    w: Array,
) -> tuple[float, Array]:
    """The mean negative log-likelihood and its gradient, from each row's own derivatives."""
    size = len(family.parameters)
    series = list((point[:size] + _DELTA * np.eye(size + 1, size, k=-1)).T[:, :, None])
    series[index] = series[index] + basis @ point[size:]
    params = tuple(_bounded(family, *pair) for pair in enumerate(series))
    values = density(Formulas.rotated(family, params, rotation)) * (w / w.sum())
    slopes = (values[1:] - values[0]) / _DELTA
    return -values[0].sum(), -np.append(slopes.sum(axis=1), slopes[index] @ basis)


def _can_vary(family: Family) -> list[int]:
    return [index for index, parameter in enumerate(family.parameters) if parameter.varies]


def _basis(scores: Array, degree: int) -> Array:
    return legvander(2 * ndtr(scores) - 1, degree)


def _bounded(family: Family, index: int, series: Array) -> Array:
    return _scaled_tanh(series, *family.parameters[index].fit_bounds)


def _scaled_tanh(series: Array, low: float, high: float) -> Array:
    return np.clip(low + (high - low) * (np.tanh(series) + 1) / 2, low, high)


def _unbounded(family: Family, index: int, value: float) -> float:
    low, high = family.parameters[index].fit_bounds
    return np.arctanh(np.clip(2 * (value - low) / (high - low) - 1, -0.995, 0.995))
