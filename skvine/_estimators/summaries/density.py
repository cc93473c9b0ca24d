"""The summary of a joint distribution."""

from __future__ import annotations

from ..._data.encoder import Encoder
from ..._model.density.mixture import Mixture
from ..._utils.text import Summary, Table, listed, summarise
from ..pair_records import variables, vine_records
from .parts import (
    MOST_PAIRS,
    counted,
    first_rows,
    footer,
    pair_table,
    strongest,
)


def density_summary(heading: str, model: Mixture, encoder: Encoder, full: bool) -> Summary:
    """The columns, the components, and the strongest pairs."""
    parts: list[str | Table] = [heading]
    if (table := model.frequencies) is not None:
        parts.append(
            f"The frequencies of {len(table.masses):,} distinct rows have the weight "
            f"{table.masses.sum():.3f}, and what follows has the rest."
        )
    if (part := model.level_vine) is not None:
        keys, shifted = ([encoder.names[c] for c in own] for own in (part.keys, part.shifted))
        parts.append(
            f"The levels of {listed(keys, 3)} shift and scale {listed(shifted, 4)}. A vine of what "
            f"is left has the weight {part.share:.3f}, and what follows has the rest."
        )
    records, n_components = [], len(model.components)
    for number, component in enumerate(model.components, start=1):
        own = vine_records(component.vine, variables(encoder, component.margins))
        records += [{"component": number, **record} for record in own]
        if not full and number != model.shares.argmax() + 1:
            continue
        if n_components > 1:
            weights = ", ".join(f"{share:.2f}" for share in model.shares)
            parts.append(f"Component {number} of {n_components}, whose weights are {weights}")
        shown = list(zip(encoder.schema.columns, component.margins, strict=True))
        rows = [(column.name, column.kind, margin.describe()) for column, margin in shown]
        parts += first_rows(Table(["column", "kind", "margin"], rows), full)
        n_trees = len(component.vine.pair_copulas)
        count = f"{counted(len(own), 'dependent pair')} in {counted(n_trees, 'tree')}"
        parts.append(count + ("." if full or len(own) <= MOST_PAIRS else "; the strongest:"))
        parts.append(pair_table(own if full else strongest(own)))
    return summarise([*parts, footer(records, full)], records)
