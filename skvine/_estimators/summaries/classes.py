"""The summary of a classifier."""

from __future__ import annotations

import numpy as np

from ..._data.encoder import Encoder
from ..._model.classifier import Classifier
from ..._utils.text import Summary, Table, listed, summarise
from ..._utils.typing import Array
from ..pair_records import Record, variables, vine_records
from .parts import (
    INFORMATION,
    MORE,
    first_rows,
    footer,
    pair_table,
)


def classes_summary(
    heading: str, model: Classifier, encoder: Encoder, classes: Array, full: bool
) -> Summary:
    """The classes, what each feature tells of them, and the weights of the rule's terms."""
    fitted = [(c, p, m) for c, p, m in zip(classes, model.priors, model.mixtures, strict=True) if m]
    records: list[Record] = []
    rows, pairs = [], list[str | Table]()
    for label, prior, mixture in fitted:
        before = len(records)
        for number, component in enumerate(mixture.components, start=1):
            listed_pairs = vine_records(component.vine, variables(encoder, component.margins))
            records += [{"class": label, "component": number, **record} for record in listed_pairs]
            which = f", component {number}" * (len(mixture.components) > 1)
            pairs += [f"Class {label}{which}" * bool(listed_pairs), pair_table(listed_pairs)]
        sizes = len(mixture.components), mixture.n_trees, len(records) - before
        rows.append((str(label), prior, *sizes))
    told, columns = model.information, encoder.schema.columns
    ranked = [(columns[c].name, columns[c].kind, told[c]) for c in np.argsort(-told, kind="stable")]
    header = ["class", "prior", "vines", "trees", "pairs"][: None if full else 2]
    source = "on held-out rows" if model.held_out else "on the training rows, and so is optimistic"
    parts = [
        heading,
        *first_rows(Table(header, [row[: len(header)] for row in rows]), full),
        *first_rows(Table(["feature", "kind", "information"], ranked), full),
        f"{INFORMATION} It is measured {source}.",
    ]
    if full:
        return summarise(
            [*parts, "\n".join(_terms(model, encoder)), *pairs, footer(records, full)], records
        )
    lines = _effects(model, encoder)
    if model.rule and (shared := listed(list(model.rule.discriminant_weights))):
        lines.insert(0, f"Beside each class's vines, it weighs terms that are not vines: {shared}.")
    parts.append("\n".join(lines))
    return summarise([*parts, MORE * bool(records)], records)


def _terms(model: Classifier, encoder: Encoder) -> list[str]:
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
    return lines + _effects(model, encoder)


def _effects(model: Classifier, encoder: Encoder) -> list[str]:
    """A line on the interactions and the missing values that have an effect, if any do."""
    names = model.rule.effects(encoder.names) if model.rule else []
    return [f"It adds the effects of: {listed(names)}"] * bool(names)
