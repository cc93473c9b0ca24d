"""Fit a Bayes classifier, in the order in which the data flow."""

from collections.abc import Collection

from .._density.fitter import JointFitter
from .._model.density.mixture import Mixture
from .densities import Labelled, fill_by_class, fit_by_class
from .discriminant import DiscriminantName, fit_shared_terms
from .folds import HeldOut
from .model import WeightedSum
from .weighted_vines import fit_weighted_vines, for_weighted_vines


def fit_bayes_rule(joint: JointFitter, rows: Labelled) -> list[Mixture]:
    """The density of each class, for Bayes' rule as it stands."""
    return fit_by_class(joint, fill_by_class(joint, rows))


def fit_weighted_sum(
    joint: JointFitter, rows: Labelled, discriminant: DiscriminantName, nominal: Collection[int]
) -> tuple[list[Mixture], WeightedSum]:
    """The density of each class, and the rule that weighs their terms beside the shared ones."""
    joint = for_weighted_vines(joint)
    filled = fill_by_class(joint, rows)
    held = HeldOut.deal(rows.labels, rows.sample, joint.seed)
    shared, scores = fit_shared_terms(joint, rows, filled, held, discriminant, nominal)
    mixtures, weights = fit_weighted_vines(joint, rows, filled, held, scores)
    return mixtures, WeightedSum(weights.trees, shared, weights.shared, weights.shifts, held.shares)
