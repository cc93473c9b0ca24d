"""Fit the copula of one edge of a vine, constant or not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._core.cells import Cells
from .._utils.parallel import run_all
from .._utils.typing import Array
from .base import EdgeCopula
from .copula import PairCopula, pair_from_fit
from .criteria import parameter_cost
from .drafts import Draft, Pair, can_draft, draft_pairs
from .parametric import Fit
from .selection import PairSelector
from .split import Cuts, SplitCopula, cross_products
from .varying import fit_varying

EdgeFit = tuple[EdgeCopula, float]

# Below this excess chi-squared no cut is worth the fits. The value is empirical.
_LEAST_EVIDENCE = 8.0


def fit_edges(
    selector: PairSelector, pairs: Sequence[Pair], n_jobs: int | None, in_batches: bool = True
) -> list[tuple[EdgeFit, tuple[Cells, Cells] | None]]:
    """The best copula of each pair, with each argument given the other where that is at hand."""
    if not (in_batches and can_draft(selector)):
        fits = run_all(fit_edge, [(selector, *pair) for pair in pairs], n_jobs)
        return [(fit, None) for fit in fits]
    drafts = draft_pairs(selector, pairs)
    tasks = {
        place: (selector, *pair, draft._replace(conditioned=None))
        for place, (pair, draft) in enumerate(zip(pairs, drafts, strict=True))
        if not draft.final or (selector.nonconstant and pair.context)
    }
    searched = dict(zip(tasks, run_all(fit_edge, list(tasks.values()), n_jobs), strict=True))
    return [
        (searched[place], None) if place in searched else (_edge_fit(draft.fit), draft.conditioned)
        for place, draft in enumerate(drafts)
    ]


def fit_edge(
    selector: PairSelector,
    x: Cells,
    y: Cells,
    weights: Array,
    context: Sequence[Cells],
    draft: Draft | None = None,
) -> EdgeFit:
    """The best copula of a pair given the columns in `context`, and its log-likelihood."""
    if draft and draft.final:
        constant = _edge_fit(draft.fit)
    else:
        plain = draft.fit if draft else None
        constant = _edge_fit(selector.choose(x, y, weights, len(context) + 1, plain))
    if not (selector.nonconstant and context):
        return constant
    cost = parameter_cost(selector.criterion, weights.sum())
    # The rivals are the best of many, and must also pay for that choice.
    threshold = max(cost, 1.0) + np.log(len(context))
    best: EdgeFit = constant
    to_beat = constant[1] - cost * constant[0].n_params + threshold
    for copula, loglik in _nonconstant_fits(selector, x, y, weights, context):
        if loglik - cost * copula.n_params > to_beat:
            best, to_beat = (copula, loglik), loglik - cost * copula.n_params
    return best


def fit_split(
    selector: PairSelector,
    x: Cells,
    y: Cells,
    weights: Array,
    context: Sequence[Cells],
    position: int,
    cut: float,
) -> EdgeFit:
    """One copula on each side of a cut in the conditioning column at `position`."""
    low = context[position].centre < cut
    (below, first), (above, second) = (
        _fit_constant(selector, x[rows], y[rows], weights[rows], len(context) + 1)
        for rows in (low, ~low)
    )
    return SplitCopula(position, float(cut), below, above), first + second


def _fit_constant(
    selector: PairSelector, x: Cells, y: Cells, weights: Array, tree: int
) -> tuple[PairCopula, float]:
    return _edge_fit(selector.choose(x, y, weights, tree))


def _edge_fit(fit: Fit) -> tuple[PairCopula, float]:
    return pair_from_fit(fit), float(fit.loglik)


def _nonconstant_fits(
    selector: PairSelector, x: Cells, y: Cells, weights: Array, context: Sequence[Cells]
) -> Iterator[EdgeFit]:
    """Fits that depend on the conditioning column along which the dependence changes most."""
    products = cross_products(x, y, weights)
    options = [
        (evidence, position, cut)
        for position, cuts in enumerate(Cuts(cells, weights) for cells in context)
        for evidence, cut in zip(cuts.evidence(products), cuts.scores, strict=True)
    ]
    evidence, position, cut = max(options, default=(0.0, 0, 0.0))
    if evidence < _LEAST_EVIDENCE:
        return
    yield fit_split(selector, x, y, weights, context, position, cut)
    names = tuple(n for n in selector.families if n not in ("independence", "nonparametric"))
    # The Gaussian can change sign, which the best constant family may be unable to.
    choices = {names, *[(name,) for name in names if name == "gaussian"]} - {()}
    for families in sorted(choices):
        start, _ = _fit_constant(replace(selector, families=families), x, y, weights, 1)
        yield from fit_varying(start, x, y, weights, position, context[position])
