"""Translate the classifiers of formats 1 to 3.

The numbers here were constants of the releases that wrote those formats, and must not change.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from .._model.class_features import ClassFeatures
from .._model.classifier import LogLinearPool
from .._model.compositions import Encoding, Sum
from .._model.density.mixture import Mixture
from .._model.functions import Function, Linear
from .._persistence.hints import check_entries
from .._stored import State, migration, retired
from .._utils.typing import Array
from . import functions
from .discriminant import DiscriminantRule
from .records import Record


@migration(2, "class_model")
def _with_a_rule(state: State) -> State:
    """The weights and the shared model become a rule of their own."""
    kept = {"mixtures": state["mixtures"], "priors": state["priors"]}
    if state["shared"] is None:
        return kept | {"rule": None}
    entries = {
        "tree_weights": state["weights"][:-1],
        "shared": state["shared"],
        "shared_weight": float(state["weights"][-1]),
        "shifts": state["shifts"][[mixture is not None for mixture in state["mixtures"]]],
        # Format 1 has none of these.
        "effects_of_cells": state.get("effects", ()),
        "masked": state.get("masked", ()),
        "soft_cap": state.get("soft_cap", 8.0),
    }
    check_entries("discriminant_rule", entries := _with_lookups(entries))
    return kept | {"rule": DiscriminantRule(**entries)}


@migration(3, "discriminant_rule")
def _with_lookups(state: State) -> State:
    size = len(state["shared"].margins)
    tables = tuple(functions.lookup(table, size) for table in state["effects_of_cells"])
    return state | {"effects_of_cells": tables}


@migration(3, "class_model")
def _with_information(state: State) -> State:
    pairs = zip(state["priors"], state["mixtures"], strict=True)
    classes = [(prior, mixture) for prior, mixture in pairs if prior]
    return state | {"information": _information(classes), "held_out": False}


@retired("weighted_sum")
def _pool(state: State) -> LogLinearPool:
    old, features, terms = Record(**state), None, {}
    if old.shared is not None:
        f = old.shared.features
        features = ClassFeatures(
            f.columns, f.margins, f.fences, f.drawn, functions.imputation(f.joint), 4.0
        )
        terms["linear"] = _linear(old.shared.linear)
    more = {}
    if old.shared is not None and (curved := old.shared.curved) is not None:
        size = len(old.shared.features.columns)
        more = {
            "kernel": _curved(curved, curved.kernels, size),
            "trees": _curved(curved, curved.trees, size),
        }
    return LogLinearPool(
        tree_weights=old.tree_weights,
        features=features,
        terms=(*terms.values(), *more.values()),
        names=(*terms, *more),
        term_weights=old.shared_weights,
        intercepts=old.shifts,
        shares=old.shares,
        cap=8.0,
        n_draws=64,
    )


def _linear(old: Record) -> Sum:
    line = replace(
        Linear.constant(0.0),
        columns=old.numbers,
        centres=old.centres,
        slopes=old.slopes / old.spreads[:, None],
        intercepts=0 * old.intercepts,
    )
    parts: tuple[Function, ...] = line, *(functions.lookup(table, 0) for table in old.effects)
    return Sum(parts, np.ones((len(parts), len(old.intercepts))), old.intercepts)


def _curved(old: Record, models: Sequence[Record], n_features: int) -> Encoding:
    """A model of each class's probability, or of two classes of the second's, as scores."""
    signs = np.array([[-1.0, 1.0]]) if len(old.shares) == 2 else np.eye(len(old.shares))
    parts = tuple(functions.member(model, len(old.inputs.columns)) for model in models)
    total = Sum(parts, 2 * signs, -2 * old.shares[signs.argmax(axis=1)] @ signs)
    encoding = functions.encoding(old.inputs, np.full(3 * n_features, -1.0), total)
    # The missing flags followed the values, and now follow their scores.
    return replace(
        encoding, columns=encoding.columns + n_features * (encoding.columns >= n_features)
    )


def _information(classes: Sequence[tuple[float, Mixture]]) -> Array:
    """Each feature's mutual information with the class, over its entropy, from the margins."""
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
        of_class = logsumexp(joint, axis=0, b=codes[:, None] == codes.repeat(len(scores)))
        told.append(
            entropy + (of_class - logsumexp(joint, axis=0)) @ weights.repeat(len(scores)) / 64
        )
    return (np.array(told) / max(entropy, 1e-12)).clip(0, 1)
