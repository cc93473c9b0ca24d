"""The classes' vines and the weights of all terms, with as many trees as serve held-out rows."""

from dataclasses import replace

import numpy as np

from .._core.chance import chance_gain
from .._density.fitter import JointFitter
from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .densities import Labelled, fit_by_class
from .folds import HELD_OUT_DRAWS, HeldOut
from .model import MOST_WEIGHTED_TREES
from .tempering import Weights, fit_weights, vine_terms

# truncation="auto" first tries trees with about this many pairs in all, and at least so many trees.
_FIRST_PAIRS, _FIRST_TREES = 200, 3


def for_weighted_vines(joint: JointFitter) -> JointFitter:
    """The fitter with the rules for the classes' pairs, and the most trees to try at first."""
    depth = min(max(_FIRST_PAIRS // max(len(joint.coupled), 1), _FIRST_TREES), MOST_WEIGHTED_TREES)
    return joint.with_options(
        selector=joint.options.selector.for_classes(len(joint.coupled)),
        most_trees=depth if joint.options.truncation == "auto" else None,
    )


def fit_weighted_vines(
    joint: JointFitter, rows: Labelled, filled: Labelled, held: HeldOut, shared: Array
) -> tuple[list[Mixture], Weights]:
    """Double the trees for as long as the last third of them gains more than chance.

    Where 40 columns differ only in dense dependence, that takes the log loss from 0.43 to 0.17.
    """
    mixtures = fit_by_class(joint, filled)
    terms = _held_out_terms(joint, mixtures, rows, filled, held)
    weights, depth = fit_weights(terms, shared, held), terms.shape[2] - 1
    if not joint.options.most_trees == depth < len(joint.coupled) - 1:
        return mixtures, weights
    shallow = 2 * depth // 3
    gain = fit_weights(terms[:, :, : 1 + shallow], shared, held).loss - weights.loss
    # Any pair of those trees, in any class, may be the one that gains.
    if gain <= chance_gain((depth - shallow) * len(joint.coupled) * len(mixtures)):
        return mixtures, weights
    return fit_weighted_vines(joint.with_options(most_trees=2 * depth), rows, filled, held, shared)


def _held_out_terms(
    joint: JointFitter, mixtures: list[Mixture], rows: Labelled, filled: Labelled, held: HeldOut
) -> Array:
    """Hold out one fold after another. Each learns its own trees, or they would fit it too."""
    # A fold needs no tree or component that its class's whole density lacks.
    fitters = [
        replace(joint, n_components=len(own.components)).with_options(most_trees=own.n_trees)
        for own in mixtures
    ]
    n_trees = min(max(own.n_trees for own in mixtures), MOST_WEIGHTED_TREES)
    terms = np.zeros((held.judged.sum(), len(mixtures), n_trees + 1))
    for number, out in enumerate(held.masks, start=1):
        rest = Labelled(filled.matrix[held.rows[~out]], held.labels[~out], held.sample.take(~out))
        refits = fit_by_class(fitters, rest, f"fold {number}, class")
        seen = rows.matrix[held.rows[out]]
        terms[out[held.judged]] = vine_terms(refits, seen, n_trees, HELD_OUT_DRAWS)
    return terms
