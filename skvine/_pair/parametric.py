"""Fit the parametric families to one pair: screen them all, then polish the few best."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._core.intervals import Intervals
from .._core.measures import kendall_tau, mean_scores
from .._utils.typing import Array
from .families import Family
from .formulas import Formulas
from .gaussians import GAUSSIAN
from .intervals import density_on
from .newton import maximise
from .screen import Start, screen

# Rows a likelihood call: a stencil's worth of them stays in the processor's cache.
_CHUNK = 4096

Likelihood = Callable[[Family, int, Array], Array]


class Fit(NamedTuple):
    """A fitted pair copula."""

    family: Family
    rotation: int
    params: Array
    n_params: float
    loglik: float


def likelihood_of(x: Intervals, y: Intervals, weights: Array) -> Likelihood:
    """The log-likelihood of a family and rotation at parameter vectors, one a row."""
    chunks = [slice(first, first + _CHUNK) for first in range(0, len(x), _CHUNK)]
    parts = [(density_on(x[rows], y[rows]), weights[rows]) for rows in chunks]

    def loglik(family: Family, rotation: int, params: Array) -> Array:
        formulas = Formulas.rotated(family, tuple(params.T[:, :, None]), rotation)
        return reduce(add, (density(formulas) @ part for density, part in parts))

    return loglik


def maximum_likelihood(
    families: list[Family],
    x: Intervals,
    y: Intervals,
    weights: Array,
    cost: float,
    to_beat: float,
    thorough: bool,
    rotations: bool = True,
    gaussian: float | None = None,
) -> Iterator[Fit]:
    """Fit each family that may win, when a parameter costs `cost` and a rival scores `to_beat`.

    Unless `thorough`, a nonparametric fit stands behind these, and fewer are polished. Fewer still
    are, if the log-likelihood of the `gaussian` fit is known.
    """
    # The screen sees an interval as a point, so its ranking is rough where intervals are wide.
    coarse = bool((x.mass + y.mass) @ weights > 0.02 * weights.sum())
    anchors = [GAUSSIAN] if coarse and gaussian is not None and not thorough else []
    starts = screen(families + anchors, mean_scores(x), mean_scores(y), weights, coarse, rotations)
    anchor = starts.pop() if anchors else None
    starts.sort(key=lambda start: cost * len(start.params) - start.loglik)
    loglik = likelihood_of(x, y, weights)
    strength = max(starts[0].loglik, 0) / weights.sum()
    if coarse:
        finalists = _one_a_family(starts, None if thorough else 2)
    elif thorough:
        # One family at all its rotations must not crowd out the others.
        finalists = starts[: 2 if strength < 0.3 else 8]
        seen = {start.family for start in finalists}
        finalists += _one_a_family([start for start in starts if start.family not in seen], 3)
    else:
        finalists = starts[: 2 if strength < 0.3 else 3]
    # How far the tabulated log-likelihood may fall short of the polished one. The coefficients
    # are empirical, like the numbers of finalists above: more slack costs only time.
    slack = np.inf if coarse else 0.1 + weights.sum() * (1e-4 + 0.02 * strength + 0.2 * strength**2)
    for start in finalists:
        price, reach = cost * len(start.params), start.loglik + slack
        if anchor and gaussian is not None:
            # Of intervals, the screen tells only about how far a family leads the Gaussian.
            reach = 1.1 * gaussian + max(start.loglik - anchor.loglik, 0) + 3
        if reach - price > to_beat:
            fit = polish(start, loglik, goal=to_beat + price)
            to_beat = max(to_beat, fit.loglik - price)
            yield fit


def refit_parameters(old: Fit, x: Intervals, y: Intervals, weights: Array) -> Fit:
    """The maximum of the likelihood, from the better of the `old` parameters and the screen's."""
    family, loglik = old.family, likelihood_of(x, y, weights)
    starts = screen([family], mean_scores(x), mean_scores(y), weights, coarse=True)
    (screened,) = (start.params for start in starts if start.rotation == old.rotation)
    bounds = np.transpose([parameter.fit_bounds for parameter in family.parameters])
    params = np.array([screened, old.params.clip(*bounds)])
    values = loglik(family, old.rotation, params)
    return polish(Start(family, old.rotation, params[values.argmax()], values.max()), loglik)


def polish(start: Start, loglik: Likelihood, goal: float = -np.inf) -> Fit:
    """Climb from a start to the maximum of the exact likelihood."""
    family, rotation = start.family, start.rotation
    low, high = np.array([parameter.search_bounds for parameter in family.parameters]).T
    point, value = maximise(
        lambda points: loglik(family, rotation, family.from_search(points)),
        family.to_search(start.params),
        low,
        high,
        goal,
    )
    return Fit(family, rotation, family.from_search(point), len(point), value)


def invert_tau(
    families: list[Family], x: Intervals, y: Intervals, weights: Array, rotations: bool = True
) -> Iterator[Fit]:
    """Fit each family by matching Kendall's tau. Student's nu maximises the likelihood."""
    tau, loglik = kendall_tau(x, y, weights), likelihood_of(x, y, weights)
    for family in families:
        unrotated = len(family.rotations) == 1 or not rotations
        bounds = family.parameters[0].fit_bounds
        first = parameter_with_tau(family, tau if unrotated else abs(tau), *bounds)
        for rotation in (0,) if unrotated else (0, 180) if tau >= 0 else (90, 270):
            params = np.array([[first]])
            if family.name == "student":
                params = np.column_stack([np.full(12, first), np.geomspace(2, 50, 12)])
            values = loglik(family, rotation, params)
            yield Fit(family, rotation, params[values.argmax()], params.shape[1], values.max())


def parameter_with_tau(family: Family, tau: float, low: float, high: float) -> float:
    """The first parameter, between `low` and `high`, whose Kendall's tau is nearest to `tau`."""
    reachable = np.clip(tau, family.tau((low,)), family.tau((high,)))
    return brentq(lambda value: family.tau((value,)) - reachable, low, high)


def _one_a_family(starts: list[Start], limit: int | None) -> list[Start]:
    """With a limit, that many families at their best rotations; else all, at their best two."""
    kept: dict[Family, list[Start]] = {}
    for start in starts:
        kept.setdefault(start.family, []).append(start)
    return [start for group in list(kept.values())[:limit] for start in group[: 1 if limit else 2]]
