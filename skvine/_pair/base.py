"""What a vine needs from the copula on an edge.

Users meet every kind of `EdgeCopula`, so the operations on intervals are functions, not methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core.intervals import SCORE_LIMIT, Intervals
from .._utils.typing import Array, Rows
from . import intervals
from .formulas import Formulas

EVERY_ROW = slice(None)


class EdgeCopula(ABC):
    """A pair copula that may depend on the values of an edge's conditioning columns.

    `context` holds those columns' intervals, in the order of `Edge.conditioning`. `given` says
    which of the copula's two arguments, 0 or 1, is conditioned on.
    """

    if TYPE_CHECKING:  # a field of one subclass and a property of the others

        @property
        def family(self) -> str: ...

    @property
    @abstractmethod
    def n_params(self) -> float:
        """Number of parameters, or effective degrees of freedom."""

    @property
    @abstractmethod
    def tau(self) -> float:
        """Kendall's tau, averaged over the conditioning values if it depends on them."""

    @property
    @abstractmethod
    def _name(self) -> str:
        """The family and rotation, in a few words."""

    @abstractmethod
    def _pieces(self, context: Sequence[Intervals]) -> list[tuple[Rows, Formulas]]:
        """Sets of rows that together cover all, each with its formulas."""

    @abstractmethod
    def _describe(self, conditioning: Sequence[str]) -> str:
        """A short description, given the names of the conditioning columns."""

    @property
    def _context_size(self) -> int:
        """The least number of conditioning columns that the copula needs."""
        return 0


def is_independence(copula: EdgeCopula) -> bool:
    """Whether the copula is the independence copula, for all conditioning values."""
    return copula.family == "independence"


def context_size(copula: EdgeCopula) -> int:
    """The least number of conditioning columns that the copula needs."""
    return copula._context_size


def short_name(copula: EdgeCopula) -> str:
    """The family and rotation, in a few words."""
    return copula._name


def describe(copula: EdgeCopula, conditioning: Sequence[str] = ()) -> str:
    """A short description, given the names of the conditioning columns."""
    return copula._describe(conditioning)


def log_density(
    copula: EdgeCopula, x: Intervals, y: Intervals, context: Sequence[Intervals] = ()
) -> Array:
    """Log density at points; on wider intervals, the log of its mean over them."""
    result = np.zeros(len(x))
    if not is_independence(copula):
        for rows, formulas in copula._pieces(context):
            result[rows] = intervals.density_on(_take(x, rows), _take(y, rows))(formulas)
    return result


def h_function(
    copula: EdgeCopula,
    given: int,
    known: Intervals,
    target: Intervals,
    context: Sequence[Intervals] = (),
) -> Intervals:
    """The intervals of `target` given `known`, which is the copula's argument number `given`."""
    if is_independence(copula):
        return target
    pieces = [(rows, f.transposed if given else f) for rows, f in copula._pieces(context)]
    if len(pieces) == 1:
        return intervals.condition(pieces[0][1], known, target)
    lower = np.empty(len(target))
    upper = lower if target.all_points else np.empty(len(target))
    for rows, formulas in pieces:
        piece = intervals.condition(formulas, known[rows], target[rows])
        lower[rows], upper[rows] = piece.lower, piece.upper
    return Intervals(lower, upper)


def density_and_h_functions(
    copula: EdgeCopula, x: Intervals, y: Intervals, context: Sequence[Intervals] = ()
) -> tuple[Array, Intervals, Intervals]:
    """The log density, `x` given `y`, and `y` given `x`. On intervals they share most work."""
    (rows, formulas), *_ = copula._pieces(context)
    if rows is EVERY_ROW and not (x.all_points and y.all_points):
        return intervals.both_ways(formulas, x, y)
    first, second = h_function(copula, 1, y, x, context), h_function(copula, 0, x, y, context)
    return log_density(copula, x, y, context), first, second


def inverse_h_function(
    copula: EdgeCopula,
    given: int,
    known: Intervals,
    level: Array,
    context: Sequence[Intervals] = (),
) -> Array:
    """The scores that `h_function` takes to `level`."""
    if is_independence(copula):
        return level
    pieces = [(rows, f.transposed if given else f) for rows, f in copula._pieces(context)]
    if len(pieces) == 1:
        return intervals.cond_inverse(pieces[0][1], known, level)
    result = np.empty(len(level))
    for rows, formulas in pieces:
        result[rows] = intervals.cond_inverse(formulas, known[rows], level[rows])
    return result


def h_table(copula: EdgeCopula, given: int, known: Array, target: Array) -> Array:
    """A constant copula's `h_function` at all pairs of some finite scores, as (known, target)."""
    ((_, formulas),) = copula._pieces(())
    oriented = formulas.transposed if given else formulas
    levels = oriented.cond(known[:, None], target[None], SCORE_LIMIT)
    return np.broadcast_to(levels, (len(known), len(target)))


def box_probability(copula: EdgeCopula, x: Intervals, y: Intervals) -> Array:
    """The probability of each box, under a copula of the first tree."""
    ((_, formulas),) = copula._pieces(())
    return intervals.probability_of(formulas, x, y)


def _take(intervals: Intervals, rows: Rows) -> Intervals:
    return intervals if rows is EVERY_ROW else intervals[rows]
