"""Settle a tree's independent and Gaussian pairs in batches, with no search among the families."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.cells import Cells
from .._utils.typing import Array
from .gaussians import GAUSSIAN, batches, condition_gaussians
from .misfit import misfit, polynomials
from .parametric import Fit
from .selection import INDEPENDENCE, MIN_ROWS, PairSelector

# Longer columns cost more to keep in memory than to condition again.
_MOST_KEPT_ROWS = 20_000


class Pair(NamedTuple):
    """The two arguments of a copula, the weights of their rows, and the conditioning columns."""

    x: Cells
    y: Cells
    weights: Array
    context: Sequence[Cells]


class Draft(NamedTuple):
    """A pair's independent or Gaussian fit, which is `final` if no other family needs trying."""

    fit: Fit
    final: bool
    # Each argument given the other, under a Gaussian fit.
    conditioned: tuple[Cells, Cells] | None = None


def can_draft(selector: PairSelector) -> bool:
    """Whether a batch can settle any pair under these rules."""
    chosen = selector.caution is not None or _is_plain(selector)
    return chosen and "gaussian" in selector.families and selector.estimation == "mle"


def draft_pairs(selector: PairSelector, pairs: Sequence[Pair]) -> list[Draft]:
    """The draft of each pair, all on the same rows."""
    drafts = [Draft(INDEPENDENCE, True)] * len(pairs)
    tried = [k for k, pair in enumerate(pairs) if not selector.rules_out(*pair[:3])]
    kinds = [(p.x.all_points and p.y.all_points, len(p.context)) for p in (pairs[k] for k in tried)]
    for batch in batches(kinds, len(pairs[0].weights) if pairs else 0):
        places = [tried[k] for k in batch]
        for k, draft in zip(places, _draft(selector, [pairs[k] for k in places]), strict=True):
            drafts[k] = draft
    return drafts


def _draft(selector: PairSelector, pairs: Sequence[Pair]) -> list[Draft]:
    x, y = Cells.stack([pair.x for pair in pairs]), Cells.stack([pair.y for pair in pairs])
    weights = np.array([pair.weights for pair in pairs])
    if not (x.all_points and y.all_points):
        weights = weights * ~(x.missing | y.missing)
    usable = (weights.sum(axis=1) >= MIN_ROWS) & _varies(x, weights) & _varies(y, weights)
    weights = weights * usable[:, None]
    n_rows = np.maximum(weights.sum(axis=1), 1)

    rho, dependent = selector.gaussians(x, y, weights, len(pairs[0].context) + 1)
    kept = np.flatnonzero(usable & dependent)
    logs, first, second = condition_gaussians(rho[kept], x[kept], y[kept])

    final = np.ones(len(pairs), dtype=bool)
    if (caution := selector.caution) and not _is_plain(selector):
        of_x, of_y = polynomials(x, weights), polynomials(y, weights)
        left = misfit(of_x, of_y, weights)
        if len(own := weights[kept]):
            left[kept] = np.maximum(
                misfit(of_x[kept], polynomials(second, own), own),
                misfit(of_y[kept], polynomials(first, own), own),
            )
        final = ~usable | (left <= caution.least_misfit + caution.surcharge(n_rows))

    drafts = [Draft(INDEPENDENCE, bool(own)) for own in final]
    logliks, short = (logs * weights[kept]).sum(axis=1), weights.shape[1] <= _MOST_KEPT_ROWS
    for place, k in enumerate(kept.tolist()):
        fit = Fit(GAUSSIAN, 0, rho[k : k + 1], 1, float(logliks[place]))
        drafts[k] = Draft(fit, bool(final[k]), (first[place], second[place]) if short else None)
    return drafts


def _is_plain(selector: PairSelector) -> bool:
    return set(selector.families) <= {"independence", "gaussian"}


def _varies(cells: Cells, weights: Array) -> Array:
    """Whether the rows with a weight have more than one value."""
    known = weights > 0
    lowest = cells.upper.min(axis=1, where=known, initial=np.inf)
    return cells.upper.max(axis=1, where=known, initial=-np.inf) > lowest + 1e-12
