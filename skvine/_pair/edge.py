"""Fit the copula of one edge of a vine, constant or not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._utils.parallel import run_all
from .base import EdgeCopula
from .baseline import Baseline, Pair
from .copula import PairCopula, pair_from_fit
from .criteria import parameter_cost
from .parametric import Fit
from .selection import PairSelector
from .split import Cuts, SplitCopula, cross_products
from .varying import VaryingCopula, fit_varying, refit_varying

EdgeFit = tuple[EdgeCopula, float]


def fit_edges(
    selector: PairSelector, pairs: Sequence[Pair], n_jobs: int | None
) -> list[tuple[EdgeFit, tuple[Intervals, Intervals] | None]]:
    """The best copula of each pair, with each argument given the other where that is at hand."""
    results: dict[int, tuple[EdgeFit, tuple[Intervals, Intervals] | None]] = {}
    tasks = {}
    for place, (pair, baseline) in enumerate(zip(pairs, selector.baselines(pairs), strict=True)):
        if baseline and selector.settles(baseline) and not (selector.nonconstant and pair.context):
            results[place] = _edge_fit(baseline.fit), baseline.conditioned
        else:
            tasks[place] = selector, pair, baseline and baseline._replace(conditioned=None)
    for place, fit in zip(tasks, run_all(_fit_edge, list(tasks.values()), n_jobs), strict=True):
        results[place] = fit, None
    return [results[place] for place in range(len(pairs))]


def fit_split(selector: PairSelector, pair: Pair, position: int, cut: float) -> EdgeFit:
    """One copula on each side of a cut in the conditioning column at `position`."""
    (below, first), (above, second) = (
        _edge_fit(selector.choose(side)) for side in _sides(pair, position, cut)
    )
    return SplitCopula(position, float(cut), below, above), first + second


def refit_edge(old: EdgeCopula, pair: Pair, subject: str) -> EdgeFit:
    """A copula with the families, rotations and form of `old`. An error names the `subject`."""
    if isinstance(old, SplitCopula):
        sides = zip((old.below, old.above), _sides(pair, old.position, old.cut), strict=True)
        (below, first), (above, second) = (
            _edge_fit(copula._refit(side, f"one side of {subject}")) for copula, side in sides
        )
        return replace(old, below=below, above=above), first + second
    if isinstance(old, VaryingCopula):
        return refit_varying(old, pair_from_fit(old.constant._refit(pair, subject)), pair)
    assert isinstance(old, PairCopula)
    return _edge_fit(old._refit(pair, subject))


def _sides(pair: Pair, position: int, cut: float) -> list[Pair]:
    """The rows below a cut in the conditioning column at `position`, and the others."""
    x, y, weights, context = pair
    low = context[position].centre < cut
    return [Pair(x[rows], y[rows], weights[rows], context) for rows in (low, ~low)]


def _fit_edge(selector: PairSelector, pair: Pair, baseline: Baseline | None) -> EdgeFit:
    """The best copula of a pair, constant or not, and its log-likelihood."""
    best: EdgeFit = _edge_fit(selector.choose(pair, baseline))
    if not (selector.nonconstant and pair.context):
        return best
    cost = parameter_cost(selector.criterion, pair.weights.sum())
    to_beat = best[1] - cost * best[0].n_params + chance_gain(len(pair.context))
    for copula, loglik in _nonconstant_fits(selector, pair):
        if loglik - cost * copula.n_params > to_beat:
            best, to_beat = (copula, loglik), loglik - cost * copula.n_params
    return best


def _edge_fit(fit: Fit) -> tuple[PairCopula, float]:
    return pair_from_fit(fit), float(fit.loglik)


def _nonconstant_fits(selector: PairSelector, pair: Pair) -> Iterator[EdgeFit]:
    """Fits that depend on the conditioning column along which the dependence changes most."""
    x, y, weights, context = pair
    products = cross_products(x, y, weights)
    options = [
        (evidence, position, cut)
        for position, cuts in enumerate(Cuts(intervals, weights) for intervals in context)
        for evidence, cut in zip(cuts.evidence(products), cuts.scores, strict=True)
    ]
    evidence, position, cut = max(options, default=(0.0, 0, 0.0))
    if evidence / 2 < chance_gain(len(options)):  # a gain is half a chi-squared statistic
        return
    yield fit_split(selector, pair, position, cut)
    names = tuple(n for n in selector.families if n not in ("independence", "nonparametric"))
    # The Gaussian can change sign, which the best constant family may be unable to.
    choices = {names, *[(name,) for name in names if name == "gaussian"]} - {()}
    for families in sorted(choices):
        start = pair_from_fit(replace(selector, families=families).choose(pair))
        yield from fit_varying(start, x, y, weights, position, context[position])
