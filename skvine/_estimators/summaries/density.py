"""The summary of a joint distribution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._data.encoder import Encoder
from ..._margins import Margin
from ..._model.density.component import Component
from ..._model.density.mixture import Mixture
from ..._model.density.simulation import draw_missing
from ..._rows import Sample
from ..._utils.text import Summary, Table, listed, summarise
from ..._utils.typing import Array
from ..pair_records import Record, variables, vine_records
from .parts import MOST_PAIRS, counted, first_rows, footer, pair_table, strongest

# Enough for two digits of the fit, and cheap beside it.
_MOST_ROWS = 200


def density_quality(
    model: Mixture, margins: Sequence[Margin], matrix: Array, sample: Sample
) -> str:
    """The mean log density of some training rows, beside that under the `margins` alone.

    Missing values are drawn, since the complete rows may be few and unlike the others.
    """
    rows = draw_missing(model, matrix[sample.evenly(_MOST_ROWS)], np.random.default_rng(0))
    plain = sum(margin.log_density(x).mean() for margin, x in zip(margins, rows.T, strict=True))
    return (
        f"On {len(rows)} of the training rows the mean log density is "
        f"{model.log_density(rows).mean():.2f}, against {plain:.2f} if the columns were unrelated; "
        "higher is better. The figure is optimistic, since the model was fitted to these rows."
    )


def density_summary(heading: str, model: Mixture, encoder: Encoder, full: bool) -> Summary:
    """The parts with their weights; then the columns and pairs of the heaviest vine, or of all."""
    blocks: list[str | Table] = [heading]
    if len(weights := model.part_weights) > 1:
        blocks += [f"The model is a weighted average of {len(weights)} parts:"]
        blocks += [_parts_table(model, encoder, full)]
    records: list[Record] = []
    for place, (name, part) in enumerate(zip(model.names, model.parts, strict=True)):
        component = part if isinstance(part, Component) else part.inner
        pairs = vine_records(component.vine, variables(encoder, component.margins))
        records += [{"component": place + 1, "part": name, **pair} for pair in pairs]
        if not full and place != model.log_shares.argmax():
            continue
        if len(weights) > 1:
            blocks.append(_title(model, place, full))
        columns = zip(encoder.schema.columns, part.margins, strict=True)
        rows = [(column.name, column.kind, margin.describe()) for column, margin in columns]
        blocks += first_rows(Table(["column", "kind", "margin"], rows), full)
        n_trees = len(component.vine.pair_copulas)
        count = f"{counted(len(pairs), 'dependent pair')} in {counted(n_trees, 'tree')}"
        blocks.append(count + ("." if full or len(pairs) <= MOST_PAIRS else "; the strongest:"))
        blocks.append(pair_table(pairs if full else strongest(pairs)))
    return summarise([*blocks, footer(records, full)], records)


def _parts_table(model: Mixture, encoder: Encoder, full: bool) -> Table:
    """Each part's name, weight and meaning. A short summary has one line for the random vines."""
    meanings = ["the columns' relations, pair by pair"] * model.n_clusters
    if model.n_clusters > 1:
        meanings = ["one cluster of similar rows"] * model.n_clusters
    meanings += ["all rows, with the columns paired at random"] * model.n_random
    meanings += ["bell curves and straight-line relations"] * model.has_normal
    if part := model.level_vine:
        keys, shifted = ([encoder.names[c] for c in group] for group in (part.keys, part.shifted))
        meanings.append(f"The levels of {listed(keys, 3)} shift and scale {listed(shifted, 4)}")
    if table := model.frequencies:
        meanings.append(f"how often each of {len(table.masses):,} distinct rows was seen")
    rows = [
        (name, weight, meaning[0].upper() + meaning[1:])
        for (name, weight), meaning in zip(model.part_weights.items(), meanings, strict=True)
    ]
    if not full and model.n_random > 1:
        random = slice(model.n_clusters, model.n_clusters + model.n_random)
        total = sum(weight for _, weight, _ in rows[random])
        rows[random] = [(f"{model.n_random} random vines", total, rows[random][0][2])]
    return Table(["part", "weight", "what it describes"], rows)


def _title(model: Mixture, place: int, full: bool) -> str:
    """The line over the tables of one of the model's `parts`."""
    name = model.names[place]
    title = name.capitalize() + f" of {model.n_clusters}" * (place < model.n_clusters > 1)
    title += f" (weight {model.part_weights[name]:.2f})"
    title += "." if full else ", the largest part that relates pairs of columns."
    return title + " The pairs join what the levels leave unexplained." * (name == "level effects")
