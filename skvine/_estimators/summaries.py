"""What `summary()` says: first what a user wants to know, and every pair copula on request."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy.special import logsumexp, ndtri

from .._classification.model import ClassModel
from .._data.encoder import Encoder
from .._model.density.mixture import Mixture
from .._model.regression.pool import Regression
from .._pair.base import is_independence
from .._utils.text import Summary, Table, listed, summarise
from .._utils.typing import Array
from .._vine.copula import VineCopula
from .pair_records import Record, Variable, pair_record, variables, vine_records

# A short summary lists at most this many columns, pairs and interactions.
_MOST_COLUMNS, _MOST_PAIRS, _MOST_SPLITS = 15, 8, 5
_TAU = "tau is Kendall's rank correlation, from -1 to 1, with the given columns held fixed."
_GAIN = "gain is the rise in the training rows' log-likelihood; under about 3 it may be chance."
_INFORMATION = "information is the share of the doubt about the class that one feature removes."
_MORE = "summary(full=True) lists every pair copula, and summary().records makes a data frame."


def regression_summary(heading: str, model: Regression, encoder: Encoder, full: bool) -> Summary:
    """The features by importance, their interactions, and all that goes into a prediction."""
    records = _step_records(model, encoder)
    target = f"Target {model.members[0][0].vine.names[-1]}, margin: {model.target.describe()}"
    order = np.argsort(-model.importances, kind="stable")
    used = order if full else order[model.importances[order] > 0][:_MOST_COLUMNS]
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
            (r["stage"], r["feature"], _given(r), r["gain"], r["tau"], r["copula"]) for r in records
        ]
        parts.append(Table(["stage", "feature", "given", "gain", "tau", "copula"], rows))
    return summarise([*parts, (f"{_GAIN}\n{_TAU}" if full else _MORE) * bool(records)], records)


def targets_summary(
    heading: str, models: Sequence[Regression], vine: VineCopula, encoder: Encoder, full: bool
) -> Summary:
    """Each target with the features that matter, and the strongest pairs of targets."""
    rows, records = [], vine.summary().records
    for name, model in zip(vine.names, models, strict=True):
        order = np.argsort(-model.importances, kind="stable")
        used = [encoder.names[c] for c in order if model.importances[c] > 0]
        rows.append((name, model.target.describe(), listed(used, 4)))
    pairs = [(r["edge"], r["tau"], r["copula"]) for r in (records if full else _strongest(records))]
    parts = [
        heading,
        *_first_rows(Table(["target", "margin", "features, by importance"], rows), full),
        f"Given the features, the targets have {_count(len(records), 'dependent pair')}.",
        Table(["pair", "tau", "copula"], pairs),
        f"{_footer(records, full)}\nEach of estimators_ has a summary of its own.".strip(),
    ]
    return summarise(parts, records)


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
        parts += _first_rows(Table(["column", "kind", "margin"], rows), full)
        n_trees = len(component.vine.pair_copulas)
        count = f"{_count(len(own), 'dependent pair')} in {_count(n_trees, 'tree')}"
        parts.append(count + ("." if full or len(own) <= _MOST_PAIRS else "; the strongest:"))
        parts.append(_pair_table(own if full else _strongest(own)))
    return summarise([*parts, _footer(records, full)], records)


def classes_summary(
    heading: str, model: ClassModel, encoder: Encoder, classes: Array, full: bool
) -> Summary:
    """The classes, what each feature tells of them, and the weights of the rule's terms."""
    fitted = [(c, p, m) for c, p, m in zip(classes, model.priors, model.mixtures, strict=True) if m]
    records: list[Record] = []
    rows, pairs = [], list[str | Table]()
    for label, prior, mixture in fitted:
        before = len(records)
        for number, component in enumerate(mixture.components, start=1):
            own = vine_records(component.vine, variables(encoder, component.margins))
            records += [{"class": label, "component": number, **record} for record in own]
            which = f", component {number}" * (len(mixture.components) > 1)
            pairs += [f"Class {label}{which}" * bool(own), _pair_table(own)]
        sizes = len(mixture.components), mixture.n_trees, len(records) - before
        rows.append((str(label), prior, *sizes))
    told, columns = _information([(p, m) for _, p, m in fitted if p]), encoder.schema.columns
    ranked = [(columns[c].name, columns[c].kind, told[c]) for c in np.argsort(-told, kind="stable")]
    parts = [
        heading,
        *_first_rows(Table(["class", "prior", "vines", "trees", "pairs"], rows), full),
        *_first_rows(Table(["feature", "kind", "information"], ranked), full),
        "\n".join([_INFORMATION, *_terms(model, encoder)]),
    ]
    if full:
        return summarise([*parts, *pairs, _footer(records, full)], records)
    return summarise([*parts, _MORE * bool(records)], records)


def _terms(model: ClassModel, encoder: Encoder) -> list[str]:
    """What a classifier's prediction holds beyond Bayes' rule, a line each."""
    if model.rule is None:
        return []
    margins, *trees = (f"{weight:.2f}" for weight in model.rule.tree_weights)
    lines = [
        f"The prediction weighs the classes' margins by {margins}, and their trees by "
        f"{', '.join(trees) or 'nothing'}."
    ]
    if shared := model.rule.discriminant_weights:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in shared.items())
        lines.append(f"The shared terms, which are not vines, have the weights: {weights}.")
    if names := model.rule.effects(encoder.names):
        lines.append(f"It adds the effects of: {listed(names)}")
    return lines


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
    best = sorted(gains, key=lambda key: -gains[key])[:_MOST_SPLITS]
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
    passes = f"A prediction passes through {_count(len(records), 'pair copula')}"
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
        n_pairs = _count(len(_step_records(other, encoder)), "further pair copula")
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


def _information(classes: Sequence[tuple[float, Mixture]]) -> Array:
    """Each feature's mutual information with the class, over the class's entropy."""
    scores = ndtri((np.arange(64) + 0.5) / 64)
    parts = [
        (code, prior * share, component)
        for code, (prior, mixture) in enumerate(classes)
        for share, component in zip(mixture.shares, mixture.components, strict=True)
    ]
    codes, weights = (np.array([part[k] for part in parts]) for k in (0, 1))
    entropy, told = -sum(prior * np.log(prior) for prior, _ in classes), []
    for margins in zip(*(part[2].margins for part in parts), strict=True):
        x = np.concatenate([margin.quantile(scores) for margin in margins])
        joint = np.array([margin.log_density(x) for margin in margins]) + np.log(weights)[:, None]
        own = logsumexp(joint, axis=0, b=codes[:, None] == codes.repeat(len(scores)))
        told.append(entropy + (own - logsumexp(joint, axis=0)) @ weights.repeat(len(scores)) / 64)
    return (np.array(told) / max(entropy, 1e-12)).clip(0, 1)


def _strongest(records: Sequence[Record]) -> list[Record]:
    return sorted(records, key=lambda record: -abs(cast(float, record["tau"])))[:_MOST_PAIRS]


def _pair_table(records: Sequence[Record]) -> Table:
    rows = [(f"{r['first']}, {r['second']}", _given(r), r["tau"], r["copula"]) for r in records]
    return Table(["pair", "given", "tau", "copula"], rows)


def _given(record: Record) -> str:
    return listed(cast(Sequence[str], record["given"]), 3)


def _first_rows(table: Table, full: bool) -> list[str | Table]:
    left = len(table.rows) - _MOST_COLUMNS
    if full or left <= 0:
        return [table]
    return [Table(table.header, table.rows[:_MOST_COLUMNS]), f"... and {left:,} more."]


def _footer(records: Sequence[Record], full: bool) -> str:
    return (_TAU if full else f"{_TAU}\n{_MORE}") * bool(records)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
