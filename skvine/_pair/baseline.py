"""Independence, the Gaussian or Student's copula, for many pairs at once, and its misfit.

Most pairs of a vine need no more, and a batch spares each the overhead of its own NumPy calls.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._utils.typing import Array
from .criteria import small_sample_penalty
from .families import FAMILIES
from .formulas import Formulas
from .gaussians import GAUSSIAN, condition_gaussians, fit_gaussians
from .intervals import both_ways, density_on
from .merging import is_worth_merging, merged_rows
from .misfit import misfits
from .parametric import Fit
from .tails import STUDENT, fit_student, tail_slopes, tail_weights

INDEPENDENCE = Fit(FAMILIES["independence"], 0, np.empty(0), 0, 0.0)
# Two rows are always perfectly dependent.
MIN_ROWS = 3
# Longer columns cost more to keep in memory than to condition again.
_MOST_KEPT_ROWS = 20_000
# A tree whose slope towards heavy tails is under so many standard errors would not beat chance.
_LEAST_SLOPE = 2.0


class Pair(NamedTuple):
    """The two arguments of a copula, the weights of their rows, and the conditioning columns."""

    x: Intervals
    y: Intervals
    weights: Array
    context: Sequence[Intervals] = ()


class Baseline(NamedTuple):
    """A pair's first fit, which is `final` if no other family needs trying."""

    fit: Fit
    final: bool
    # Each argument given the other, under a dependent fit.
    conditioned: tuple[Intervals, Intervals] | None = None
    # The Gaussian's correlation and its `tail_slopes`, where the pair may share a tree's tails.
    tail: tuple[float, float] | None = None
    # About the log-likelihood that the fit leaves beyond chance, where that was tested.
    misfit: float = np.inf
    # The `merged_rows`, if the fit's log-likelihood is of those. Its rivals are fitted to them too.
    merged: Pair | None = None


def fit_baselines(
    pairs: Sequence[Pair],
    prior: float,
    price: Callable[[float], float] | None,
    least_misfit: float,
    with_tails: bool = False,
) -> list[Baseline]:
    """The baselines of pairs on the same rows, all or none of which are of points alone.

    A Gaussian must gain the `price` for its number of rows; with None, it is always taken. A fit is
    final unless it misses more than `least_misfit`, which may be infinite on either side. With a
    `prior` the fit is not the exact maximum anyway, and many rows are merged.
    """
    of_points = pairs[0].x.all_points and pairs[0].y.all_points
    merges = bool(prior) and is_worth_merging(pairs[0].x, pairs[0].y)
    if merges:
        pairs = [Pair(*merged_rows(*pair[:3]), pair.context) for pair in pairs]
    x, y, weights = _stacked(pairs)
    usable = (weights.sum(axis=1) >= MIN_ROWS) & _varies(x, weights) & _varies(y, weights)
    weights = weights * usable[:, None]

    rho, gains = fit_gaussians(x, y, weights, prior)
    n_rows = weights.sum(axis=1)
    prices = [price(own) for own in n_rows.tolist()] if price else -np.inf
    kept = (usable & (gains > prices)).nonzero()[0]

    arguments = [(x, y, weights)]
    if len(kept):
        x_kept, y_kept = (x, y) if len(kept) == len(pairs) else (x[kept], y[kept])
        logs, first, second = condition_gaussians(rho[kept], x_kept, y_kept)
        logliks = (logs * weights[kept]).sum(axis=1).tolist()
        arguments.append((first, second, weights[kept]))
    left = misfits(arguments, kept) if least_misfit < np.inf else np.full(len(pairs), np.inf)
    final = ~usable | (left <= least_misfit + small_sample_penalty(prior, n_rows))

    baselines = [
        Baseline(INDEPENDENCE, is_final, misfit=own, merged=pair if merges else None)
        for pair, is_final, own in zip(pairs, final.tolist(), left.tolist(), strict=True)
    ]
    keeps_rows = not merges and weights.shape[1] <= _MOST_KEPT_ROWS
    for place, k in enumerate(kept.tolist()):
        fit = Fit(GAUSSIAN, 0, rho[k : k + 1], 1, logliks[place])
        conditioned = (first[place], second[place]) if keeps_rows else None
        baselines[k] = baselines[k]._replace(fit=fit, conditioned=conditioned)
    # On intervals, Student's copula needs a slow quadrature.
    if with_tails and of_points:
        slopes = tail_slopes(x.lower, y.lower, weights, rho)
        for k in usable.nonzero()[0].tolist():
            baselines[k] = baselines[k]._replace(tail=(rho[k], slopes[k]))
    return baselines


def on_all_rows(pair: Pair, baseline: Baseline) -> Baseline:
    """A baseline of merged rows, with its exact log-likelihood and what it leaves of each row."""
    if baseline.fit is INDEPENDENCE:
        return baseline._replace(merged=None)
    formulas = Formulas(GAUSSIAN, tuple(baseline.fit.params))
    conditioned = None
    # Points are quick to condition later, on the side that is needed.
    if len(pair.weights) > _MOST_KEPT_ROWS or (pair.x.all_points and pair.y.all_points):
        logs = density_on(pair.x, pair.y)(formulas)
    else:
        logs, first, second = both_ways(formulas, pair.x, pair.y)
        conditioned = first, second
    return baseline._replace(
        fit=baseline.fit._replace(loglik=float(logs @ pair.weights)),
        conditioned=conditioned,
        merged=None,
    )


def share_tails(
    pairs: Sequence[Pair],
    baselines: Sequence[Baseline],
    prior: float,
    price: Callable[[float], float],
) -> list[Baseline]:
    """The baselines of one tree, with Student's copula where their tails together beat chance."""
    result = list(baselines)
    tails = {k: baseline.tail for k, baseline in enumerate(baselines) if baseline.tail}
    sizes = [pairs[k].weights.sum() for k in tails]
    if sum(slope for _, slope in tails.values()) <= _LEAST_SLOPE * np.sqrt(sum(sizes)):
        return result
    scores = [
        (pairs[k].x.lower, pairs[k].y.lower, pairs[k].weights, rho) for k, (rho, _) in tails.items()
    ]
    heaviness, gain = tail_weights(scores)
    # Each further tree is one more chance of a false finding.
    needed = price(max(sizes)) + chance_gain(len(pairs[0].context) + 1)
    if gain <= needed + small_sample_penalty(prior, max(sizes)):
        return result
    for k, pair, n_rows, inverse_nu in zip(tails, scores, sizes, heaviness, strict=True):
        if inverse_nu * STUDENT.parameters[1].high < 1:
            continue
        fit, conditioned = fit_student(pair, max(1 / inverse_nu, STUDENT.parameters[1].low), prior)
        # The tree has paid for nu, but a pair that was independent must pay for its correlation.
        if baselines[k].fit is not INDEPENDENCE or fit.loglik > price(n_rows):
            final = baselines[k].final or _leaves_no_misfit(pairs[k], *conditioned)
            short = len(pairs[k].weights) <= _MOST_KEPT_ROWS
            result[k] = Baseline(
                fit, final, conditioned if short else None, misfit=baselines[k].misfit
            )
    return result


def _leaves_no_misfit(pair: Pair, first: Intervals, second: Intervals) -> bool:
    """Whether each argument, given the other, shows no more than chance of depending on it."""
    weights = pair.weights[None]
    x, y, first, second = (Intervals.stack([own]) for own in (pair.x, pair.y, first, second))
    return bool(misfits([(x, y, weights), (first, second, weights)], np.zeros(1, int))[0] <= 0)


def _stacked(pairs: Sequence[Pair]) -> tuple[Intervals, Intervals, Array]:
    """The arguments and weights as (pair, row). Short pairs are padded with rows of no weight."""
    size = max(len(pair.weights) for pair in pairs)
    weights = np.zeros((len(pairs), size))
    xs, ys = [], []
    for own, (x, y, known, _) in zip(weights, pairs, strict=True):
        own[: len(known)] = known
        if len(known) < size:
            rows = np.arange(size) % len(known)
            x, y = x[rows], y[rows]
        xs.append(x)
        ys.append(y)
    x, y = Intervals.stack(xs), Intervals.stack(ys)
    return x, y, weights if x.all_points and y.all_points else weights * ~(x.missing | y.missing)


def _varies(intervals: Intervals, weights: Array) -> Array:
    """Whether the rows with a weight have more than one value."""
    known = weights > 0
    lowest = intervals.upper.min(axis=1, where=known, initial=np.inf)
    return intervals.upper.max(axis=1, where=known, initial=-np.inf) > lowest + 1e-12
