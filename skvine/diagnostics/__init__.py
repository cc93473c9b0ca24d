"""Measures of dependence and asymmetry, and checks of fitted models."""

from ._conditional import ConditionalDependence, conditional_dependence
from ._edges import EdgeCheck, VineCheck, check_vine, edge_dependence
from ._measures import (
    permutation_asymmetry,
    reflection_asymmetry,
    spearman_rho,
    tail_weighted_dependence,
)
from ._uniformity import GoodnessOfFit, goodness_of_fit, pit_values

__all__ = [
    "ConditionalDependence",
    "EdgeCheck",
    "GoodnessOfFit",
    "VineCheck",
    "check_vine",
    "conditional_dependence",
    "edge_dependence",
    "goodness_of_fit",
    "permutation_asymmetry",
    "pit_values",
    "reflection_asymmetry",
    "spearman_rho",
    "tail_weighted_dependence",
]
