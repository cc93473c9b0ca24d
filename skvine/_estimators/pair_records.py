"""A vine's pair copulas as records, with their cuts in the data's own units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._columns import Column
from .._data.encoder import Encoder
from .._margins import Margin
from .._pair.base import EdgeCopula, describe, is_independence
from .._pair.split import SplitCopula
from .._utils.text import listed
from .._utils.typing import Array
from .._vine.copula import VineCopula
from .._vine.structure import Edge

Record = dict[str, object]


class Variable(NamedTuple):
    """A column of a vine. One that the model made has no `column` of the user's table."""

    name: str
    margin: Margin
    column: Column | None = None
    level_values: Array | None = None

    def above(self, cut: float) -> str:
        """The rows whose normal score is at least `cut`, as in "bmi above 30"."""
        column, margin = self.column, self.margin
        if column is None and self.name.endswith(" is missing"):
            return self.name
        if column is not None and column.levels is not None:
            codes = np.arange(len(column.levels), dtype=float)
            values = codes if self.level_values is None else self.level_values
            high = codes[margin.encode(values).centre >= cut]
            if column.kind == "nominal" or len(high) == 1:
                labels = [str(label) for label in column.decode(high)]
                return f"{self.name} = {listed(labels, 4, ' or ')}"
        # A cut lies between the centres of two intervals, so its quantile may be that of either.
        edge = margin.quantile(np.array([cut]))
        word = "from" if margin.encode(edge).centre[0] > cut + 1e-6 else "above"
        if column is not None and (column.levels is not None or column.clock):
            return f"{self.name} {word} {column.decode(edge)[0]}"
        return f"{self.name} {word} {_short(edge[0], margin)}"


def variables(encoder: Encoder, margins: Sequence[Margin]) -> list[Variable]:
    """The user's columns."""
    parts = encoder.names, margins, encoder.schema.columns, encoder.level_values
    return [Variable(*own) for own in zip(*parts, strict=True)]


def pair_record(edge: Edge, copula: EdgeCopula, columns: Sequence[Variable]) -> Record:
    """One edge. `split` says where a split copula takes its second form."""
    first, second = (columns[place].name for place in edge.conditioned)
    given = [columns[place].name for place in edge.conditioning]
    split, text = "", describe(copula, given)
    if isinstance(copula, SplitCopula):
        split = columns[edge.conditioning[copula.position]].above(copula.cut)
        above, below = (f"{describe(c)}, tau {c.tau:.2f}" for c in (copula.above, copula.below))
        text = f"where {split}: {above}; elsewhere: {below}"
    return {
        "tree": len(given) + 1,
        "first": first,
        "second": second,
        "given": tuple(given),
        "tau": copula.tau,
        "family": copula.family,
        "split": split,
        "copula": text,
    }


def vine_records(vine: VineCopula, columns: Sequence[Variable]) -> list[Record]:
    """The dependent pairs."""
    return [pair_record(e, c, columns) for e, c in vine.edges() if not is_independence(c)]


def _short(value: float, margin: Margin) -> str:
    """The value to about a hundredth of its column's spread, or whole if it is an atom."""
    spread = np.ptp(margin.quantile(np.array([-1.0, 1.0])))
    if spread > 0 and value not in margin.atoms:
        value = round(value, 2 - int(np.ceil(np.log10(spread))))
    return f"{value + 0.0:.12g}"
