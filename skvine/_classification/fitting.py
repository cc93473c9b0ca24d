"""The recipe of a Bayes classifier: impute, fit each class's vines and the terms, and stack."""

from typing import Any, NamedTuple

import numpy as np

from .._data.class_folds import HeldOut
from .._data.dataset import Dataset
from .._density.fitter import JointFitter
from .._model.classifier import LogLinearPool
from .._model.compositions import Sum
from .._model.density.mixture import Mixture
from .._model.functions import Function
from .._utils.typing import Array
from .densities import fill_by_class, fit_by_class
from .discriminant import SharedTerms, fit_discriminant
from .weighted_vines import fit_weighted_vines, for_weighted_vines
from .weights import SOFT_CAP

# A new row's draws of its missing values. They give a log density to about 0.02.
_N_DRAWS = 64


class FittedClasses(NamedTuple):
    """Each class's density, the `rule` that pools them, and how well held-out rows are predicted.

    `held_out` has the log probabilities of the scored rows of `held`, as (row, class).
    """

    mixtures: list[Mixture]
    rule: LogLinearPool | None = None
    held: HeldOut | None = None
    held_out: Array | None = None


def fit_bayes_rule(joint: JointFitter, data: Dataset) -> FittedClasses:
    """The density of each class, for Bayes' rule as it stands. The labels count from 0."""
    return FittedClasses(fit_by_class(joint, fill_by_class(joint, data)))


def fit_pooled_rule(joint: JointFitter, data: Dataset, term: Any) -> FittedClasses:
    """The density of each class, and the rule that weighs their trees beside the shared `term`."""
    joint = for_weighted_vines(joint)
    filled = fill_by_class(joint, data)
    held = HeldOut.split(data.labels, data.sample, joint.seed)
    shared = fit_discriminant(term, joint, data, filled, held)
    mixtures, weights = fit_weighted_vines(joint, data, filled, held, shared)
    rule = LogLinearPool(
        tree_weights=weights.trees,
        features=shared.features,
        terms=_worth_keeping(shared, weights.terms),
        names=tuple(shared.functions),
        term_weights=weights.terms,
        intercepts=0 * held.shares,
        shares=held.shares,
        cap=SOFT_CAP,
        n_draws=_N_DRAWS,
    )
    return FittedClasses(mixtures, rule, weights.held, weights.log_probabilities)


def _worth_keeping(shared: SharedTerms, weights: Array) -> tuple[Function, ...]:
    """The terms' functions, with an empty sum for any that a stack gives no weight."""
    n_classes = shared.scores.shape[2]
    empty = Sum((), np.empty((0, n_classes)), np.zeros(n_classes))
    pairs = zip(shared.functions.values(), weights, strict=True)
    return tuple(function if weight or len(weights) == 1 else empty for function, weight in pairs)
