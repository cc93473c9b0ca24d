"""What a vine needs from the copula on an edge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.cells import Cells
from .._utils.typing import Array
from . import intervals
from .kernel import Kernel

EVERY_ROW = slice(None)


class EdgeCopula(ABC):
    """A pair copula that may depend on the values of an edge's conditioning columns.

    `context` holds those columns' cells, in the order of `Edge.conditioning`. `given` says which
    of the copula's two arguments, 0 or 1, is conditioned on.
    """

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
    def _pieces(self, context: Sequence[Cells]) -> list[tuple[Any, Kernel]]:
        """Sets of rows that together cover all, each with its kernel."""

    @abstractmethod
    def _describe(self, conditioning: Sequence[str]) -> str:
        """A short description, given the names of the conditioning columns."""

    @property
    def _is_independence(self) -> bool:
        return False

    @property
    def _context_size(self) -> int:
        """The least number of conditioning columns that the copula needs."""
        return 0

    def _log_density(self, x: Cells, y: Cells, context: Sequence[Cells] = ()) -> Array:
        result = np.zeros(len(x))
        if not self._is_independence:
            for rows, kernel in self._pieces(context):
                result[rows] = intervals.density_on(_take(x, rows), _take(y, rows))(kernel)
        return result

    def _condition(
        self, given: int, known: Cells, target: Cells, context: Sequence[Cells] = ()
    ) -> Cells:
        """The cells of `target` given `known`."""
        if self._is_independence:
            return target
        lower = np.empty(len(target))
        upper = lower if target.all_points else np.empty(len(target))
        for rows, kernel in self._pieces(context):
            oriented = kernel.transposed if given else kernel
            piece = intervals.condition(oriented, _take(known, rows), _take(target, rows))
            lower[rows], upper[rows] = piece.lower, piece.upper
        return Cells(lower, upper)

    def _invert(
        self, given: int, known: Cells, level: Array, context: Sequence[Cells] = ()
    ) -> Array:
        """The scores that `_condition` takes to `level`."""
        if self._is_independence:
            return level
        result = np.empty(len(level))
        for rows, kernel in self._pieces(context):
            oriented = kernel.transposed if given else kernel
            result[rows] = intervals.cond_inverse(oriented, _take(known, rows), level[rows])
        return result


def _take(cells: Cells, rows: Any) -> Cells:
    return cells if rows is EVERY_ROW else cells[rows]
