"""Margins from SciPy's distributions.

The fit is tabulated, so that it is fast whatever the distribution, has a finite log density
outside its support, and can be stored as plain numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize import differential_evolution, minimize
from scipy.special import ndtr, ndtri

from .._core.intervals import log_normal_pdf
from .._profile import Bounds
from .._utils.limits import MAX_COUNT_VALUES
from .._utils.typing import Array
from .atoms import Discrete
from .base import Params
from .kernel import steady_ends
from .spline import Spline

Family: TypeAlias = stats.rv_continuous | stats.rv_discrete
_Fit = TypeVar("_Fit", Spline, Discrete)
_Chosen = TypeVar("_Chosen")

# The table's scores. Further out, a tail probability is lost in the rounding of 1 - p.
_SCORES = np.linspace(-7.5, 7.5, 301)
# More rows slow SciPy's fits, and hardly move a few parameters.
_MOST_ROWS = 10_000
# The probability left out at each end of a discrete distribution.
_NEGLIGIBLE = 1e-12
# A heavy tail is cut at the limit of the table, if it leaves no more than this beyond.
_CUT_TAIL = 1e-3
# An end of the support sits on the outermost value, if it leaves it this share of its due tail.
_ON_THE_END = 0.01


class Distribution(Protocol):
    """A SciPy distribution, frozen or not."""

    def support(self) -> Bounds: ...
    def ppf(self, q: ArrayLike) -> Array: ...
    def isf(self, q: ArrayLike) -> Array: ...


class _Frozen(Distribution, Protocol):
    """One with its parameters set. It has `logpdf` if continuous, and a pmf if not."""

    dist: Family
    args: tuple[float, ...]
    kwds: dict[str, float]

    def logpdf(self, x: ArrayLike) -> Array: ...
    def logpmf(self, x: ArrayLike) -> Array: ...
    def pmf(self, x: ArrayLike) -> Array: ...
    def cdf(self, x: ArrayLike) -> Array: ...
    def sf(self, x: ArrayLike) -> Array: ...


@dataclass(frozen=True)
class Candidates:
    """Distributions to choose among by an information criterion, as in Chang (2019, section 2.4).

    `parameter_cost` gives the criterion's charge in log-likelihood, for a number of rows.
    """

    distributions: tuple[Distribution, ...]
    parameter_cost: Callable[[float], float]

    def best(self, fit: Callable[[Distribution], _Fit], values: Array, counts: Array) -> _Fit:
        """The best margin for exact values."""
        return self.choose(
            fit, lambda own: (float(own.log_density(values) @ counts), own.n_params), counts.sum()
        )

    def choose(
        self,
        fit: Callable[[Distribution], _Chosen],
        measure: Callable[[_Chosen], tuple[float, float]],
        n_rows: float,
    ) -> _Chosen:
        """Fit each as if it stood alone. One that cannot give the values drops out.

        `measure` gives a fit's log-likelihood and its number of parameters.
        """
        fits, refusals = [], []
        for distribution in self.distributions:
            try:
                fits.append(fit(distribution))
            except ValueError as error:
                refusals.append(str(error))
        if not fits:
            raise ValueError(" ".join(dict.fromkeys(refusals)))
        cost = self.parameter_cost(n_rows)
        return max(fits, key=lambda own: np.dot(measure(own), [1, -cost]))


def family_of(method: object) -> Family | None:
    """The SciPy distribution that `method` is or was frozen from, or None."""
    family = getattr(method, "dist", method)
    return family if isinstance(family, Family) else None


def is_discrete_family(method: object) -> bool:
    if isinstance(method, Candidates):
        return any(map(is_discrete_family, method.distributions))
    return isinstance(family_of(method), stats.rv_discrete)


def is_frozen(method: Distribution | Candidates) -> TypeGuard[_Frozen]:
    """Whether nothing is left to fit, as also in a table of values and probabilities."""
    return not isinstance(method, Family | Candidates) or hasattr(method, "xk")


def parametric_spline(method: Distribution | Candidates, values: Array, counts: Array) -> Spline:
    """Fit a continuous distribution by maximum likelihood. A frozen one is taken as it is."""
    if isinstance(method, Candidates):
        return method.best(lambda one: parametric_spline(one, values, counts), values, counts)
    family: stats.rv_continuous = family_of(method)
    with np.errstate(all="ignore"):
        if is_frozen(method):
            fits = list(_tabulate(method, 0.0, 1.0, 0, (-np.inf, np.inf)))
        else:
            sample, size = _sample(values, counts), counts.sum()
            fits = list(_fits(family, sample, size, np.median(sample)))
            # Where the shapes are ends of a positive support, SciPy cannot start on centred values.
            fits = fits or list(_fits(family, sample, size, 0.0))
    if not fits:
        raise ValueError(f"{family.name} does not fit; choose another distribution.")
    # AIC is taken from the table, because the likelihood itself is infinite where an estimated
    # end of the support meets a value, as with a gamma of shape under 1.
    return max(fits, key=lambda fit: fit.log_density(values) @ counts - fit.df)


def parametric_masses(
    method: Distribution | Candidates, values: Array, counts: Array, bounds: Bounds
) -> Discrete:
    """Fit a discrete distribution by maximum likelihood. A frozen one is taken as it is."""
    if isinstance(method, Candidates):
        fit = partial(parametric_masses, values=values, counts=counts, bounds=bounds)
        return method.best(fit, values, counts)
    family: stats.rv_discrete = family_of(method)
    refusal = f"{family.name} cannot give these values; choose another distribution."
    with np.errstate(all="ignore"):
        df = 0 if is_frozen(method) else family.numargs
        frozen = method if is_frozen(method) else _fit_discrete(family, values, counts)
        if hasattr(family, "xk"):
            possible = family.pk > 0
            support = (family.xk + (frozen.support()[0] - family.xk[0]))[possible].astype(float)
            masses = family.pk[possible]
        else:
            if not np.isfinite(frozen.logpmf(values)).all():
                raise ValueError(refusal)
            support = _support(frozen, values)
            masses = np.maximum(frozen.pmf(support), 1e-30)
    inside = (support >= bounds[0]) & (support <= bounds[1])
    if not inside.any():
        raise ValueError(refusal)
    tolerance = 1e-3 * np.diff(support).min(initial=1)
    masses = masses[inside] / masses[inside].sum()
    margin = Discrete(support[inside], masses, float(tolerance), family.name, df)
    margin = replace(margin, params=_named_params(frozen))
    if not margin.nearest(values)[1].all():
        raise ValueError(refusal)
    return margin


def _support(frozen: _Frozen, values: Array) -> Array:
    """The steps of a count that its table holds, among which are the `values`."""
    least = min(frozen.ppf(_NEGLIGIBLE), values[0])
    most = least + MAX_COUNT_VALUES - 1
    beyond = frozen.sf(most)
    if not (beyond <= _CUT_TAIL and values[-1] <= most):
        raise ValueError(
            f"{frozen.dist.name} would spread over more than {MAX_COUNT_VALUES:,} values, the "
            "limit of a discrete margin; choose a continuous distribution."
        )
    # SciPy's isf may sum the pmf up to its answer, so it is asked only where that is near.
    if beyond <= _NEGLIGIBLE:
        most = max(frozen.isf(_NEGLIGIBLE), values[-1])
    return least + np.arange(np.round(most - least) + 1)


def _fits(
    family: stats.rv_continuous, sample: Array, n_rows: float, centre: float
) -> Iterator[Spline]:
    """The fit with a free location and scale, and those with the support's ends where usual."""
    width = np.ptp(sample)
    scale = width * np.std(sample / width)
    if family.name.startswith("vonmises"):  # an angle, whose scale SciPy holds at 1
        scale = 1.0
    choices: list[dict[str, float]] = [{}]
    if family.a == 0 and sample[0] > 0:
        choices.append({"floc": -centre / scale})
        if family.b == 1 and sample[-1] < 100:
            choices.append({**choices[1], "fscale": (1 if sample[-1] < 1 else 100) / scale})
    # Where an estimated end sits on the outermost value, as a uniform's does, the family has no
    # tail to keep, and one new row in n + 1 lies beyond. There the spline's tail takes over.
    edge = max(-ndtri(1 / (n_rows + 1)), 1)
    for fixed in choices:
        try:
            params = family.fit((sample - centre) / scale, **fixed)
        except (ValueError, RuntimeError):
            continue
        frozen = family(*params)
        estimated = np.isfinite(frozen.support()) & ["floc" not in fixed, "fscale" not in fixed]
        least, most = (sample[[0, -1]] - centre) / scale
        tails = np.array([frozen.cdf(least), frozen.sf(most)])
        low, high = estimated & ~(tails > _ON_THE_END / (n_rows + 1))
        reach = (-edge if low else -np.inf, edge if high else np.inf)
        yield from _tabulate(frozen, centre, scale, len(params) - len(fixed), reach)


def _tabulate(
    frozen: _Frozen, centre: float, scale: float, df: int, reach: Bounds
) -> Iterator[Spline]:
    """The spline of a distribution between the scores `reach`, if it has one."""
    scores = _SCORES[(reach[0] <= _SCORES) & (reach[1] >= _SCORES)]
    tails = ndtr(-np.abs(scores))
    knots = np.append(frozen.ppf(tails[scores < 0]), frozen.isf(tails[scores >= 0]))
    slopes = np.exp(frozen.logpdf(knots) - log_normal_pdf(scores))
    ends = np.array([0, -1])[np.isfinite(reach)]
    slopes[ends] = steady_ends(knots, scores, slopes)[ends]
    try:
        spline = Spline.through(
            centre + scale * knots, scores, slopes / scale, frozen.dist.name, df
        )
    except ValueError:
        return
    yield replace(spline, params=_named_params(frozen, centre, scale))


def _named_params(frozen: _Frozen, centre: float = 0.0, scale: float = 1.0) -> Params:
    """The parameters by SciPy's names, for a distribution of (x - `centre`) / `scale`."""
    family = family_of(frozen)
    if not hasattr(frozen, "args") or family is None:
        return ()
    defaults = {"loc": 0.0} | ({} if is_discrete_family(family) else {"scale": 1.0})
    names = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    given = defaults | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        return ()
    # A location that was held at 0 comes back as exactly that.
    given["loc"] = 0.0 if given["loc"] == -centre / scale else centre + scale * given["loc"]
    return tuple((name, float(given[name] * (scale if name == "scale" else 1))) for name in names)


def _fit_discrete(family: stats.rv_discrete, values: Array, counts: Array) -> _Frozen:
    # Wide enough for the number of trials of a binomial with a small probability. SciPy narrows
    # each range to its shape's domain. A far value makes that so wide that the search can miss
    # every shape under which the values are possible, as with a power tail; then it looks near 0.
    optimizer = partial(differential_evolution, seed=0)
    for reach in 20 * abs(values).max() + 20, 20:
        ranges = [(-reach if values[0] < 0 else 0, reach)] * family.numargs
        fit = stats.fit(family, _sample(values, counts), ranges, optimizer=optimizer)
        shapes = np.array(fit.params[:-1], dtype=float)
        if np.isfinite(family.logpmf(values, *shapes)).all():
            break

    def loss(trial: Array) -> float:
        return float(
            np.nan_to_num(-family.logpmf(values, *trial) @ counts, nan=1e300, posinf=1e300)
        )

    # `stats.fit` keeps some shapes whole that need not be, such as a negative binomial's n.
    free = np.array([loss(shapes + 1e-6 * unit) < 1e300 for unit in np.eye(len(shapes))], bool)
    if np.any(free & (shapes == shapes.round())):

        def with_free(logs: Array) -> Array:
            trial = shapes.copy()
            trial[free] *= np.exp(logs)
            return trial

        start = np.zeros(free.sum())
        simplex = np.vstack([start, -0.5 * np.eye(len(start))])
        options = {"initial_simplex": simplex}
        best = minimize(
            lambda logs: loss(with_free(logs)), start, method="Nelder-Mead", options=options
        )
        shapes = with_free(best.x)
    return family(*shapes)


def _sample(values: Array, counts: Array) -> Array:
    """SciPy's fits take no weights, so values are repeated or thinned evenly."""
    whole = np.all(counts == counts.round()) and counts.sum() <= _MOST_ROWS
    size = int(counts.sum()) if whole else _MOST_ROWS
    return values[counts.cumsum().searchsorted((np.arange(size) + 0.5) * counts.sum() / size)]
