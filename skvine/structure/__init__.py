"""Structure learners, and the partial-correlation vines that several of them search."""

from .._vine.data import VineData
from .._vine.learner import StructureLearner
from .._vine.response import ResponseVine
from .._vine.structure import Edge
from ._c_vine import CVineGreedy
from ._correlations import (
    comparative_fit_index,
    correlation_from_partials,
    partial_correlations,
    random_correlation,
)
from ._d_vine import DVineGreedy
from ._dissmann import Dissmann
from ._enumeration import BruteForce, count_vines, enumerate_vines
from ._mcts import MCTS
from ._neighbors import NeighborSearch
from ._random import RandomVine

__all__ = [
    "MCTS",
    "BruteForce",
    "CVineGreedy",
    "DVineGreedy",
    "Dissmann",
    "Edge",
    "NeighborSearch",
    "RandomVine",
    "ResponseVine",
    "StructureLearner",
    "VineData",
    "comparative_fit_index",
    "correlation_from_partials",
    "count_vines",
    "enumerate_vines",
    "partial_correlations",
    "random_correlation",
]
