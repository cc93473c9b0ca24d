"""The rows that a copula is checked on."""

from numpy.typing import ArrayLike

from .._core.intervals import Intervals
from .._core.unit_cube import check_ties, refuse_lower, unit_intervals
from .._estimators.inspection import Model, final_model
from .._utils.typing import TableLike
from .._vine.copula import VineCopula


def copula_intervals(
    model: Model, X: TableLike, lower: ArrayLike | None, *, allow_nan: bool = True
) -> list[Intervals]:
    """A copula's rows with their left limits; nothing for an estimator, which reads its own."""
    final, rows = final_model(model, X)
    if not isinstance(final, VineCopula):
        refuse_lower(lower)
        return []
    columns = unit_intervals(rows, lower, final.n_columns, allow_nan=allow_nan, name="X")
    check_ties(rows, columns, name="X")
    return columns
