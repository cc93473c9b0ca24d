"""The summary of a classifier."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, ndtri

from ..._classification.model import ClassModel
from ..._data.encoder import Encoder
from ..._model.density.mixture import Mixture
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
            pairs += [f"Class {label}{which}" * bool(own), pair_table(own)]
        sizes = len(mixture.components), mixture.n_trees, len(records) - before
        rows.append((str(label), prior, *sizes))
    told, columns = _information([(p, m) for _, p, m in fitted if p]), encoder.schema.columns
    ranked = [(columns[c].name, columns[c].kind, told[c]) for c in np.argsort(-told, kind="stable")]
    parts = [
        heading,
        *first_rows(Table(["class", "prior", "vines", "trees", "pairs"], rows), full),
        *first_rows(Table(["feature", "kind", "information"], ranked), full),
        "\n".join([INFORMATION, *_terms(model, encoder)]),
    ]
    if full:
        return summarise([*parts, *pairs, footer(records, full)], records)
    return summarise([*parts, MORE * bool(records)], records)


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
