"""What diagnostics and plots read from any fitted model: its vines, and data on their scale."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._core.intervals import Intervals
from .._core.unit_cube import unit_scores
from .._pair.base import EdgeCopula
from .._pair.copula import PairCopula
from .._utils.typing import Array, TableLike
from .._vine.copula import TitledVine, VineCopula, edge_intervals
from .._vine.structure import Edge, VineStructure
from .base import VineEstimator
from .chained import ChainedEstimator
from .compose import unwrap

# A copula, or a fitted estimator: bare, or at the end of a pipeline or search.
Model: TypeAlias = BaseEstimator | VineCopula | PairCopula
# An edge by its two columns' names or positions.
EdgeName: TypeAlias = Edge | Sequence[str | int]


def final_model(model: Model, X: TableLike | None = None) -> tuple[VineCopula | VineEstimator, Any]:
    """The vine or the estimator inside pipelines and searches, and `X` as it arrives there."""
    model, X = unwrap(model, X)
    if isinstance(model, PairCopula):
        model = VineCopula(VineStructure.d_vine([0, 1]), [[model]])
    if not isinstance(model, VineCopula | VineEstimator):
        raise TypeError(
            "The model must be a copula or one of skvine's estimators, bare or at the end of a "
            f"pipeline or search; got a {type(model).__name__}."
        )
    return model, X


def read_rows_and_target(
    model: ChainedEstimator, X: TableLike, y: ArrayLike | None
) -> tuple[Array, Array]:
    """The rows and their targets as the numbers that a fitted regression takes."""
    return model._read_with_target(X, y)


def vines_of(
    model: Model, X: TableLike | None = None, y: ArrayLike | None = None
) -> list[TitledVine]:
    """Every vine of a model: one for each stage, component or class. Without `X`, no intervals."""
    model, X = final_model(model, X)
    if isinstance(model, VineEstimator):
        return model._vines(X, y)
    if X is None:
        return [TitledVine("", model, [])]
    scores = unit_scores(X, model.n_columns, allow_nan=True, name="X")
    return [TitledVine("", model, [Intervals.points(column) for column in scores])]


def one_vine(model: Model, X: TableLike | None, y: ArrayLike | None, vine: int) -> TitledVine:
    """The vine at position `vine` of `vines_of`."""
    vines = vines_of(model, X, y)
    if not isinstance(vine, int | np.integer) or not 0 <= vine < len(vines):
        raise ValueError(f"vine must be from 0 to {len(vines) - 1} for this model; got {vine!r}.")
    return vines[vine]


def find_edge(vine: VineCopula, columns: EdgeName) -> int:
    """The position among `vine.edges()` of the edge that joins two columns."""
    pair = columns.conditioned if isinstance(columns, Edge) else columns
    if np.iterable(pair) and not isinstance(pair, str):
        wanted = {vine.names.index(c) if c in vine.names else c for c in pair}
        for position, (edge, _) in enumerate(vine.edges()):
            if set(edge.conditioned) == wanted:
                return position
    raise ValueError(
        f"edge must be two columns that the vine joins, as its summary() lists them; got "
        f"{columns!r}. Its columns are {', '.join(vine.names[:20])}."
    )


def edge_at(
    fitted: TitledVine, position: int
) -> tuple[Edge, EdgeCopula, Intervals, Intervals, list[Intervals]]:
    """An edge with its copula, that copula's two arguments, and the conditioning columns."""
    edge, copula = list(fitted.vine.edges())[position]
    return (
        edge,
        copula,
        *next(islice(edge_intervals(fitted.vine, fitted.intervals), position, None)),
    )


def jittered(intervals: Sequence[Intervals], rng: np.random.Generator) -> list[Intervals]:
    """A random point within each interval."""
    return [Intervals.points(column.inner(rng.random(len(column)))) for column in intervals]
