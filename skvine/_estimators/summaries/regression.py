"""The summary of a regression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..._data.encoder import Encoder
from ..._model.regression.pool import Regression
from ..._pair.base import is_independence
from ..._utils.text import Summary, Table, listed, summarise
from ..._vine.copula import VineCopula
from ..pair_records import Record, Variable, pair_record, variables
from .parts import (
    GAIN,
    MORE,
    MOST_COLUMNS,
    MOST_SPLITS,
    TAU,
    counted,
    first_rows,
    footer,
    given_names,
    strongest,
)


def regression_summary(heading: str, model: Regression, encoder: Encoder, full: bool) -> Summary:
    """The features by importance, their interactions, and all that goes into a prediction."""
    records = _step_records(model, encoder)
    target = f"Target {model.members[0][0].vine.names[-1]}, margin: {model.target.describe()}"
    order = np.argsort(-model.importances, kind="stable")
    used = order if full else order[model.importances[order] > 0][:MOST_COLUMNS]
    columns = encoder.schema.columns
    features = Table(
        ["feature", "kind", "margin", "importance"],
        [
            (columns[c].name, columns[c].kind, model.margins[c].describe(), model.importances[c])
            for c in used
        ],
    )
    notes = ["importance is the feature's share of the effect on the prediction."] * bool(len(used))
    if len(rest := order[len(used) :]):
        how_much = "less" if model.importances[rest[0]] else "no"
        notes.append(f"Of {how_much} importance: {listed([columns[c].name for c in rest], 8)}")
    parts: list[str | Table] = [f"{heading}\n{target}", features, "\n".join(notes)]
    parts += [_interactions(records), "\n".join(_route(model, encoder, records))]
    if full:
        rows = [
            (r["stage"], r["feature"], given_names(r), r["gain"], r["tau"], r["copula"])
            for r in records
        ]
        parts.append(Table(["stage", "feature", "given", "gain", "tau", "copula"], rows))
    return summarise([*parts, (f"{GAIN}\n{TAU}" if full else MORE) * bool(records)], records)


def targets_summary(
    heading: str, models: Sequence[Regression], vine: VineCopula, encoder: Encoder, full: bool
) -> Summary:
    """Each target with the features that matter, and the strongest pairs of targets."""
    rows, records = [], vine.summary().records
    for name, model in zip(vine.names, models, strict=True):
        order = np.argsort(-model.importances, kind="stable")
        used = [encoder.names[c] for c in order if model.importances[c] > 0]
        rows.append((name, model.target.describe(), listed(used, 4)))
    pairs = [(r["edge"], r["tau"], r["copula"]) for r in (records if full else strongest(records))]
    parts = [
        heading,
        *first_rows(Table(["target", "margin", "features, by importance"], rows), full),
        f"Given the features, the targets have {counted(len(records), 'dependent pair')}.",
        Table(["pair", "tau", "copula"], pairs),
        f"{footer(records, full)}\nEach of estimators_ has a summary of its own.".strip(),
    ]
    return summarise(parts, records)


def _step_records(model: Regression, encoder: Encoder) -> list[Record]:
    """The target's dependent pairs, in the order in which the first member applies them."""
    names = model.names(encoder.names)
    made = [*([model.shift.margin] if model.shift else []), *(d.margin for d in model.derived)]
    predictors = variables(encoder, model.margins)
    predictors += [Variable(names[model.n_columns + k], own) for k, own in enumerate(made)]
    records = []
    for number, stage in enumerate(model.members[0], start=1):
        target = Variable(stage.vine.names[-1], model.target)
        columns = [*(predictors[place] for place in sorted(stage.path)), target]
        for place, gain, pair in zip(stage.path, stage.gains, stage.response_pairs, strict=True):
            if not is_independence(pair[1]):
                record = pair_record(*pair, columns)
                del record["first"], record["second"]
                step = {"stage": number, "feature": names[place], "gain": float(gain)}
                records.append(step | record)
    return records


def _interactions(records: Sequence[Record]) -> Table:
    gains: dict[tuple[object, object], float] = {}
    for record in records:
        if record["split"]:
            key = record["feature"], record["split"]
            gains[key] = gains.get(key, 0.0) + cast(float, record["gain"])
    best = sorted(gains, key=lambda key: -gains[key])[:MOST_SPLITS]
    return Table(["the effect of", "differs where"], best)


def _route(model: Regression, encoder: Encoder, records: Sequence[Record]) -> list[str]:
    """Everything between a row and its prediction, a line each."""
    lines, stages = [], model.members[0]
    if model.shift is not None:
        lines.append(f"Location: {model.shift.describe()}")
    if model.vine_gain is not None:
        lines.append(
            "The vines and the residual's shape change the CRPS on the training rows by "
            f"{-model.vine_gain:+.1%}, from that of the location with its errors' quantiles."
        )
    passes = f"A prediction passes through {counted(len(records), 'pair copula')}"
    if not records:
        lines.append(f"{'The first chain uses' if model.other else 'The vines use'} no feature.")
    elif len(stages) == 1:
        lines.append(f"{passes} of one vine.")
    else:
        first = sum(record["stage"] == 1 for record in records)
        lines.append(
            f"{passes} in {len(stages)} stages. vine_ is the first stage only, with {first} of "
            "them. A fixed structure or a truncation does not stop further stages; n_stages=1 does."
        )
    derived = [own.table.name(encoder.names) for own in model.derived]
    if used := [name for name in derived if any(r["feature"] == name for r in records)]:
        lines.append(f"Further predictors: {listed(used, comma='; ')}")
    if len(model.members) > 1:
        lines.append(f"The quantiles of {len(model.members)} models are averaged; this is one.")
    if abs(change := model.widening() - 1) >= 0.0005:
        how = "widens" if change > 0 else "narrows"
        lines.append(f"Calibration {how} its intervals by about {abs(change):.1%}.")
    if (other := model.other) is not None:
        start = (
            "the Gaussian vine on normal margins" if model.shift is None else "the target's ranks"
        )
        n_pairs = counted(len(_step_records(other, encoder)), "further pair copula")
        lines.append(
            f"That chain has the weight {1 - model.other_weight:.2f}. The rest goes to one that "
            f"starts from {start}, with {n_pairs}."
        )
    if model.margin_weight:
        lines.append(
            f"What the features tell may be chance, so the target's margin has the weight "
            f"{model.margin_weight:.2f} beside all this."
        )
    if model.shares is not None:
        cell = model.shares.table.name(encoder.names)
        lines.append(f"The result is blended with the target's shares in each {cell}.")
    return lines
