"""The classes' vines and the weights of all terms, with as many trees as serve held-out rows."""

from dataclasses import replace

import numpy as np

from .._core.chance import chance_gain
from .._data.class_folds import HELD_OUT_DRAWS, HeldOut
from .._data.dataset import Dataset
from .._density.fitter import JointFitter
from .._model.classifier import vine_scores
from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .densities import fit_by_class
from .discriminant import SharedTerms
from .weights import SOFT_CAP, Weights, stack_parts

# Trees beyond this many share the last weight.
_MOST_WEIGHTED_TREES = 20
# truncation="auto" first tries trees with about this many pairs in all, and at least so many trees.
_FIRST_PAIRS, _FIRST_TREES = 200, 3
# Weights from held-out rows with a total log loss of L add about 3 / L to the loss on new rows. So
# more rows than give this loss would gain under 0.4%.
_ENOUGH_LOSS = 800.0


def for_weighted_vines(joint: JointFitter) -> JointFitter:
    """The fitter with the rules for the classes' pairs, and the most trees to try at first."""
    depth = min(max(_FIRST_PAIRS // max(len(joint.coupled), 1), _FIRST_TREES), _MOST_WEIGHTED_TREES)
    return joint.with_options(
        selector=joint.options.selector.for_classes(len(joint.coupled)),
        most_trees=depth if joint.options.truncation == "auto" else None,
    )


def fit_weighted_vines(
    joint: JointFitter, rows: Dataset, filled: Dataset, held: HeldOut, shared: SharedTerms
) -> tuple[list[Mixture], Weights]:
    """Double the trees for as long as the last third of them gains more than chance.

    Where 40 columns differ only in dense dependence, that takes the log loss from 0.43 to 0.17.
    """
    mixtures = fit_by_class(joint, filled)
    scores, weights = _stacked(joint, mixtures, rows, filled, held, shared)
    depth, terms = scores.shape[2] - 1, shared.on(weights.held.scored[held.scored])
    if not joint.options.most_trees == depth < len(joint.coupled) - 1:
        return mixtures, weights
    shallow = 2 * depth // 3
    gain = stack_parts(scores[:, :, : 1 + shallow], terms, weights.held).loss - weights.loss
    # Any pair of those trees, in any class, may be the one that gains.
    if gain <= chance_gain((depth - shallow) * len(joint.coupled) * len(mixtures)):
        return mixtures, weights
    return fit_weighted_vines(joint.with_options(most_trees=2 * depth), rows, filled, held, shared)


def _stacked(
    joint: JointFitter,
    mixtures: list[Mixture],
    rows: Dataset,
    filled: Dataset,
    held: HeldOut,
    shared: SharedTerms,
) -> tuple[Array, Weights]:
    """Scores, as (row, class, tree), by vines that were learnt without the rows; and the weights.

    The folds are scored in turn, until they are enough to settle the weights.
    """
    # A fold needs no tree or component that its class's whole density lacks.
    fitters = [
        replace(joint, n_components=len(mixture.components)).with_options(
            most_trees=mixture.n_trees
        )
        for mixture in mixtures
    ]
    n_trees = min(max(mixture.n_trees for mixture in mixtures), _MOST_WEIGHTED_TREES)
    scores = np.zeros((held.scored.sum(), len(mixtures), n_trees + 1))
    done = np.zeros_like(held.scored)
    # Stopping saves time only by the distinct rows, so a table of counts has every fold scored.
    enough = _ENOUGH_LOSS * max(rows.sample.size / len(rows.y), 1)
    for number, out in enumerate(held.masks, start=1):
        rest = filled.take(held.rows[~out], held.sample.take(~out))
        refits = fit_by_class(fitters, rest, f"fold {number}, class")
        seen = rows.matrix[held.rows[out]]
        scores[out[held.scored]] = vine_scores(refits, seen, n_trees, HELD_OUT_DRAWS, SOFT_CAP)
        done = done | out
        part, own = replace(held, scored=done), done[held.scored]
        # Rows whose loss is small even without the features cannot be enough.
        if not own.all() and part.log_loss(0 * scores[own, None, :, 0])[0] >= enough:
            weights = stack_parts(scores[own], shared.on(own), part)
            if weights.loss >= enough:
                return scores[own], weights
    return scores, stack_parts(scores, shared, held)
