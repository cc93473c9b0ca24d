"""The summary of a regression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ..._data.encoder import Encoder
from ..._model.regression.chain import RegressionChain, name_of
from ..._model.regression.pool import Regression
from ..._model.regression.report import Report
from ..._pair.base import is_independence
from ..._pair.copula import PairCopula
from ..._utils.text import Summary, Table, listed, summarise
from ..._vine.copula import VineCopula
from ..._vine.structure import Edge
from ...terms._names import describe
from ..feature_statistics import step_statistics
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

_STARTS = {
    "ranks": "a vine on the ranks",
    "linear": "a linear model with vines on its errors",
    "plain": "a plain model with a small effect for every feature",
    "location": "the location model with its vines",
    "margin": "the target's overall distribution",
}
_STATISTICS = (
    "edf is the degrees of freedom of a feature's pairs, and caic their conditional AIC; lower is "
    "better. The p-value tests their gain, and is too small, since the features were selected."
)


def regression_summary(
    heading: str, model: Regression, encoder: Encoder, term: Any, full: bool
) -> Summary:
    """The features by importance, their interactions, and all that goes into a prediction.

    `term` is the unfitted location, if there is one.
    """
    chains = [c for c in zip(model.chains, model.reports, model.weights, strict=True) if c[2]]
    by_chain = [_step_records(model, chain, report, encoder) for chain, report, _ in chains]
    records = [record for pairs in by_chain for record in pairs]
    name = model.chains[0].members[0][0].vine.names[-1]
    target = f"Target {name}" + f", margin: {model.target.describe()}" * (not model.exposure)
    order = np.argsort(-model.importances, kind="stable")
    order = order[order != model.exposure.column] if model.exposure else order
    used = order if full else order[model.importances[order] > 0][:MOST_COLUMNS]
    columns = encoder.schema.columns
    header = ["feature", "kind", *["margin"] * full, "importance"]
    rows = [
        (
            columns[c].name,
            columns[c].kind,
            *[model.margins[c].describe()] * full,
            model.importances[c],
        )
        for c in used
    ]
    notes = ["importance is the feature's share of the effect on the prediction."] * bool(len(used))
    if len(rest := order[len(used) :]):
        how_much = "less" if model.importances[rest[0]] else "no"
        notes.append(f"Of {how_much} importance: {listed([columns[c].name for c in rest], 8)}")
    parts: list[str | Table] = [f"{heading}\n{target}", Table(header, rows), "\n".join(notes)]
    parts += [_interactions(records), "\n".join(_makeup(model, records, encoder, term))]
    if not full:
        return summarise([*parts, MORE], records)
    records = []
    for (chain, report, weight), pairs in zip(chains, by_chain, strict=True):
        lines = _route(chain, report, pairs, is_first=chain is model.chains[0])
        steps = [
            (r["stage"], r["feature"], given_names(r), r["gain"], r["tau"], r["copula"])
            for r in pairs
        ]
        parts.append("\n".join([f"Chain {report.name!r}, with the weight {weight:.3g}", *lines]))
        parts.append(Table(["stage", "feature", "given", "gain", "tau", "copula"], steps))
        parts.append(_statistics(pairs))
        records += pairs or [_blank_record(report.name, name, model)]
    return summarise([*parts, f"{GAIN}\n{TAU}\n{_STATISTICS}" * any(by_chain)], records)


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


def _step_records(
    model: Regression, chain: RegressionChain, report: Report, encoder: Encoder
) -> list[Record]:
    """The target's dependent pairs, in the order in which the chain's first member applies them."""
    names, predictors = chain.names(encoder.names), variables(encoder, model.margins)
    predictors += map(Variable, names[model.n_columns :], chain.margins)
    records = []
    for number, (stage, gains) in enumerate(zip(chain.members[0], report.gains, strict=True), 1):
        target = Variable(stage.vine.names[-1], model.target)
        columns = [*(predictors[place] for place in sorted(stage.path)), target]
        for place, gain, pair in zip(stage.path, gains, stage.response_pairs, strict=True):
            if not is_independence(pair[1]):
                step: Record = {
                    "chain": report.name,
                    "stage": number,
                    "feature": names[place],
                    "gain": float(gain),
                }
                step |= step_statistics(gain, pair[1].n_params)
                records.append(step | _without_names(pair_record(*pair, columns)))
    return records


def _blank_record(chain: str, name: str, model: Regression) -> Record:
    """The record of a chain that has no pair copula."""
    pair = pair_record(Edge((0, 1)), PairCopula(), [Variable(name, model.target)] * 2)
    step: Record = {"chain": chain, "stage": 1, "feature": None, "gain": 0.0}
    return step | step_statistics(0.0, 0.0) | _without_names(pair)


def _without_names(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in ("first", "second")}


def _statistics(records: Sequence[Record]) -> Table:
    """Each feature's pairs in one chain, added up."""
    totals: dict[object, np.ndarray] = {}
    for record in records:
        totals[record["feature"]] = totals.get(record["feature"], 0) + np.array(
            [record["gain"], record["edf"]]
        )
    found = {feature: step_statistics(*total) for feature, total in totals.items()}
    rows = [(name, s["edf"], s["caic"], f"{s['p_value']:.2g}") for name, s in found.items()]
    return Table(["feature", "edf", "caic", "p-value"], rows)


def _interactions(records: Sequence[Record]) -> Table:
    gains: dict[tuple[object, object], float] = {}
    for record in records:
        if record["split"]:
            key = record["feature"], record["split"]
            gains[key] = gains.get(key, 0.0) + cast(float, record["gain"])
    best = sorted(gains, key=lambda key: -gains[key])[:MOST_SPLITS]
    return Table(["the effect of", "differs where"], best)


def _makeup(model: Regression, records: Sequence[Record], encoder: Encoder, term: Any) -> list[str]:
    """What a prediction is made of, in plain sentences."""
    chains = sorted(
        zip(model.weights, model.reports, model.chains, strict=True), key=lambda c: -c[0]
    )
    chains = [chain for chain in chains if chain[0]]
    shares = [f"{_STARTS.get(r.name, r.name)} ({weight:.0%})" for weight, r, _ in chains]
    shares = ["the exposure times a rate"] if model.exposure else shares
    made_of = f"averages {', '.join(shares[:-1])} and" if len(shares) > 1 else "comes from"
    lines = [f"A prediction {made_of} {shares[-1]}."]
    if not (model.drawn or any(chain.columns for _, _, chain in chains)):
        lines.append("No feature tells more of the target than chance would.")
    for weight, report, chain in zip(model.weights, model.reports, model.chains, strict=True):
        if report.name == "location" and chain.location:
            rest = "residual" if chain.location_scale else "target"
            role = f"the vines describe the {rest}" if weight else "it has no weight"
            role = "it is the log rate" if chain.exposure else role
            lines.append(f"Location: {describe(term, chain.location)}; {role}")
    made = (r["feature"] for r in records if r["feature"] not in (*encoder.names, "location"))
    if derived := list(dict.fromkeys(map(str, made))):
        lines.append(f"Further predictors: {listed(derived, comma='; ')}")
    if model.cell_shares is not None:
        cell = name_of(model.cell_shares, encoder.names)
        lines.append(f"The result is blended with the target's shares in each {cell}.")
    if model.subject is not None:
        lines.append(
            f"A row with a new or missing {encoder.names[model.subject]} gets a second model, "
            "which was fitted without that feature and by holding out whole subjects."
        )
    return lines


def _route(
    chain: RegressionChain,
    report: Report,
    records: Sequence[Record],
    is_first: bool,
) -> list[str]:
    """What one chain does to a row, a line each."""
    lines, stages = [], chain.members[0]
    if report.vine_gain is not None:
        lines.append(
            "The vines and the residual's shape change the CRPS on the training rows by "
            f"{-report.vine_gain:+.1%}, from that of the location with its errors' quantiles."
        )
    passes = f"It passes through {counted(len(records), 'pair copula')}"
    if not records:
        lines.append("Its vines use no feature.")
    elif len(stages) == 1:
        lines.append(f"{passes} of one vine.")
    else:
        first = sum(record["stage"] == 1 for record in records)
        note = (
            f" vine_ is the first stage only, with {first} of them. A fixed structure or a "
            "truncation does not stop further stages; n_stages=1 does."
        )
        lines.append(f"{passes} in {len(stages)} stages.{note * is_first}")
    if len(chain.members) > 1:
        lines.append(f"The quantiles of {len(chain.members)} models are averaged; this is one.")
    if abs(change := np.sqrt(chain.variances[0].intercepts[0]) - 1) >= 0.0005:
        how = "widens" if change > 0 else "narrows"
        lines.append(f"Calibration {how} its intervals by about {abs(change):.1%}.")
    return lines
