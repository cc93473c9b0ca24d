"""Correlations between targets that are each too weak to be selected, and yet add up.

A few common factors hold them at the cost of a parameter a target, where a vine would pay for every
pair. The factors are then written as Gaussian pairs, so the model stays a vine.

References
----------
Baik and Silverstein (2006). Eigenvalues of large sample covariance matrices of spiked population
models. Journal of Multivariate Analysis 97, 1382-1408.
"""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain
from .._pair.base import EdgeCopula
from .._pair.copula import PairCopula
from .._utils.typing import Array
from .._vine.copula import VineCopula
from .._vine.structure import VineStructure
from ..structure._correlations import correlation_from_partials, partial_correlations

# Factors get every tree up to 100 targets, and beyond that about so many pairs.
_MOST_PAIRS = 10_000


class _Candidate(NamedTuple):
    """A vine's `partials` by tree, the correlations that they give, and those with the factors."""

    partials: list[Array]
    held: Array
    whole: Array
    score: float


def with_factors(
    vine: VineCopula, corr: Array, n_rows: float, deeper: Callable[[int], VineStructure]
) -> VineCopula:
    """The `vine`, with any factors that it misses in the correlations of its normal scores.

    The factors may also take the place of its weaker Gaussian pairs, or of all of them. `deeper`
    gives the vine's structure with so many trees.
    """
    size = len(corr)
    # The ridge keeps the matrix regular where targets outnumber the rows, or repeat one another.
    corr = 0.999 * corr + 0.001 * np.eye(size)
    families = (np.array([copula.family for copula in tree]) for tree in vine.pair_copulas)
    trees = list(zip(partial_correlations(corr, vine.structure), families, strict=True))

    def candidate(least: float) -> _Candidate:
        dropped = (
            (own == "independence") | (own == "gaussian") & (abs(p) < least) for p, own in trees
        )
        partials = [p * ~out for (p, _), out in zip(trees, dropped, strict=True)]
        held = correlation_from_partials(partials, vine.structure)
        whole, n_factors = _add_factors(held, corr, n_rows)
        loglik = -n_rows / 2 * (np.linalg.slogdet(whole)[1] + np.linalg.solve(whole, corr).trace())
        # Beyond AIC's charge, a pair pays for having been the strongest of its target's.
        cost = (1 + np.log(size)) * sum(map(np.count_nonzero, partials)) + size * n_factors
        return _Candidate(partials, held, whole, loglik - cost)

    by_chance = np.sqrt(-np.expm1(-2 * chance_gain(size * (size - 1) / 2) / n_rows))
    best = max(map(candidate, (0, by_chance, 1)), key=lambda option: option.score)
    if best.whole is best.held:
        return vine
    pairs = zip(vine.edges(), chain(*best.partials), strict=True)
    kept = {edge: copula for (edge, copula), partial in pairs if partial}
    structure = deeper(min(max(_MOST_PAIRS // size, len(trees)), size - 1))
    old, new = (partial_correlations(matrix, structure) for matrix in (best.held, best.whole))
    copulas = [
        list(map(_moved, map(kept.get, tree), np.arctanh(after) - np.arctanh(before)))
        for tree, before, after in zip(structure.trees, old, new, strict=True)
    ]
    return VineCopula(structure, copulas, vine.names)


def _add_factors(held: Array, seen: Array, n_rows: float) -> tuple[Array, int]:
    """The correlations `held`, plus the factors that the `seen` ones show; and their number.

    Without factors, the eigenvalues of one matrix relative to the other lie in Marchenko and
    Pastur's range. One outside it is a factor, once its known bias is taken off.
    """
    root = np.linalg.cholesky(held)
    values, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, seen).T))
    # The 1 allows for the scatter of the extreme eigenvalues, which is wide among few targets.
    ratio = (np.sqrt(len(held)) + 1) ** 2 / n_rows
    outside = values > (1 + np.sqrt(ratio)) ** 2
    # Strong factors leave less to all other axes, which then are no factors for being small.
    outside |= values < np.mean(values[~outside]) * max(1 - np.sqrt(ratio), 0) ** 2
    if not outside.any() or outside.all():
        return held, 0
    rest, loadings = values[~outside].mean(), root @ axes[:, outside]
    centred = values[outside] / rest - 1 - ratio
    spikes = (centred + np.sign(centred) * np.sqrt(np.abs(centred**2 - 4 * ratio))) / 2
    covariance = held + (loadings * spikes.clip(-0.999)) @ loadings.T
    spreads = np.sqrt(covariance.diagonal())
    return covariance / np.outer(spreads, spreads), int(outside.sum())


def _moved(copula: EdgeCopula | None, step: float) -> EdgeCopula:
    """A Gaussian pair, or none, with a `step` added to Fisher's z. Other families stay."""
    if copula is not None and not (isinstance(copula, PairCopula) and copula.family == "gaussian"):
        return copula
    start = np.arctanh(copula.params[0]) if copula else 0.0
    return PairCopula("gaussian", np.tanh(start + step).clip(-0.9999, 0.9999))
