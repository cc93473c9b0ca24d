"""Fit the copula of one edge of a vine, constant or not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._core.cells import Cells
from .._utils.typing import Array
from .base import EdgeCopula
from .copula import PairCopula, pair_from_fit
from .criteria import parameter_cost
from .selection import PairSelector
from .split import Cuts, SplitCopula, cross_products
from .varying import fit_varying

EdgeFit = tuple[EdgeCopula, float]

# Below this excess chi-squared no cut is worth the fits. The value is empirical.
_LEAST_EVIDENCE = 8.0


def fit_edge(
    selector: PairSelector, x: Cells, y: Cells, weights: Array, context: Sequence[Cells]
) -> EdgeFit:
    """The best copula of a pair given the columns in `context`, and its log-likelihood."""
    constant = _fit_constant(selector, x, y, weights, len(context) + 1)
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
    fit = selector.choose(x, y, weights, tree)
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
