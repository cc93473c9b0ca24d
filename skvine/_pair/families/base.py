"""What a family of pair copulas declares, and what it gets for free."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._core.roots import solve_increasing
from ..._utils.typing import Array, Rows

# A parameter's value: a number, or an array that broadcasts against the rows.
Value: TypeAlias = Array | float
# One `Value` for each parameter. The nonparametric family has its `Surface` instead.
Params: TypeAlias = tuple[Any, ...]

ALL_ROTATIONS = (0, 90, 180, 270)


class Reparametrisation(NamedTuple):
    """A scale on which the log-likelihood is roughly quadratic in a parameter."""

    forward: np.ufunc
    backward: np.ufunc


LINEAR = Reparametrisation(np.positive, np.positive)
LOG = Reparametrisation(np.log, np.exp)
LOG1P = Reparametrisation(np.log1p, np.expm1)
ARCTANH = Reparametrisation(np.arctanh, np.tanh)
ARCSINH = Reparametrisation(np.arcsinh, np.sinh)


@dataclass(frozen=True)
class Parameter:
    """A parameter's name, its bounds, and how it is searched."""

    name: str
    low: float
    high: float
    scale: Reparametrisation
    n_starts: int
    # Starting values crowd towards zero on the scale, where dependence is weak, by this power.
    crowding: float = 2.0
    # Fits stay within these bounds where the family degenerates at `low` or `high`.
    fitted: tuple[float, float] | None = None
    # Whether the formulas take a different value of it in each row.
    varies: bool = True

    @property
    def fit_bounds(self) -> tuple[float, float]:
        """The range that fits search."""
        return self.fitted or (self.low, self.high)

    @cached_property
    def search_bounds(self) -> Array:
        """`fit_bounds` on the parameter's scale."""
        return self.scale.forward(np.array(self.fit_bounds, dtype=float))

    def starts(self) -> Array:
        """Starting values that cover the range."""
        ends = np.sign(self.search_bounds) * np.abs(self.search_bounds) ** (1 / self.crowding)
        even = np.linspace(ends[0], ends[1], self.n_starts)
        return self.scale.backward(np.sign(even) * np.abs(even) ** self.crowding)


class Family(ABC):
    """The formulas of one family, without rotation.

    `x` and `y` are finite normal scores of shape (n,), or for `cond` also a column and a row. Each
    entry of `params` is a number or an array that broadcasts against them. Formulas run with
    floating-point warnings off.

    `groups` are the values of `families` that include this one. `fits_by_tau` says that Kendall's
    tau fixes the first parameter, so that estimation="itau" can fit the family.
    """

    name: str
    parameters: tuple[Parameter, ...] = ()
    rotations: tuple[int, ...] = (0,)
    groups: tuple[str, ...] = ("parametric", "all")
    fits_by_tau: bool = False

    @abstractmethod
    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        """Log density of the copula."""

    @abstractmethod
    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        """Distribution function of the copula."""

    @abstractmethod
    def cond(self, x: Array, y: Array, params: Params) -> Array:
        """The h-function P(Y <= y | X = x), as a normal score."""

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        """The `y` at which `cond` equals `level`."""
        return solve_increasing(
            lambda y, rows: self.cond(x[rows], y, take_rows(params, rows)).clip(-40, 40),
            level,
            start=0.5 * x + 0.8 * level,
            slope=1.5,
        )

    def transposed(self, params: Params) -> Params:
        """Parameters of the copula of (Y, X)."""
        return params

    def tau(self, params: Params) -> float:
        """Kendall's tau, as 4 E[C(U, V)] - 1 by quadrature."""
        nodes = np.linspace(-5.5, 5.5, 67)
        weights = np.exp(-0.5 * nodes**2)
        x, level = (grid.ravel() for grid in np.meshgrid(nodes, nodes))
        heights = self.cdf(x, self.cond_inverse(x, level, params), params)
        return 4 * np.average(heights, weights=np.outer(weights, weights).ravel()) - 1

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        """Lower and upper tail dependence coefficients."""
        return 0.0, 0.0

    def unpack(self, values: Array) -> Params:
        """Check a user's parameter values and put them as the formulas take them."""
        names = ", ".join(parameter.name for parameter in self.parameters) or "none"
        if values.shape != (len(self.parameters),):
            raise ValueError(
                f"params must hold {len(self.parameters)} values for the {self.name} family "
                f"({names}); got shape {values.shape}."
            )
        for parameter, value in zip(self.parameters, values, strict=True):
            if not parameter.low <= value <= parameter.high:
                raise ValueError(
                    f"params: {parameter.name} of the {self.name} family must lie in "
                    f"[{parameter.low:g}, {parameter.high:g}]; got {value:g}."
                )
        return tuple(values)

    def to_search(self, params: Array) -> Array:
        """Put parameters, along the last axis, on their search scales."""
        return np.array(
            [p.scale.forward(v) for p, v in zip(self.parameters, params.T, strict=True)]
        ).T

    def from_search(self, points: Array) -> Array:
        """The inverse of `to_search`. Rounding must not take a value past its bound."""
        pairs = zip(self.parameters, points.T, strict=True)
        return np.array(
            [np.minimum(np.maximum(p.scale.backward(v), p.low), p.high) for p, v in pairs]
        ).T

    def starts(self) -> Array:
        """Parameter vectors to screen, one a row."""
        return np.array(list(product(*(parameter.starts() for parameter in self.parameters))))


def take_rows(params: Params, rows: Rows) -> Params:
    """Restrict parameters to some rows, where they vary from row to row."""
    return tuple(p[..., rows] if varies_by_row(p) else p for p in params)


def varies_by_row(value: Value) -> bool:
    """Whether a parameter has a value for each row."""
    return getattr(value, "shape", ())[-1:] > (1,)
