"""The small models that are kept as fixtures, and the rows on which they are checked.

`record.py` stores them. It runs under older releases too, which call only `more_models`.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

import skvine
from skvine import PairCopula, metrics
from skvine._stored import FORMAT
from skvine.structure import (
    MCTS,
    BruteForce,
    CVineGreedy,
    Dissmann,
    DVineGreedy,
    NeighborSearch,
    RandomVine,
)


def _training_rows(rng):
    z = rng.normal(size=(4, 200))
    y = np.where(z[0] > 0, z[1], -z[1]) + z[0] + z[2] / 4
    kinds = np.array(["a", "b", "c"], dtype=object)[np.digitize(z[2], [-0.5, 0.5])]
    X = np.column_stack([z[0], z[1], kinds, np.maximum(z[3], 0), np.full(200, np.nan)])
    return X, y


def fitted_models():
    """Between them, these and `pickled_only` hold every stored class."""
    rng = np.random.default_rng(0)
    X, y = _training_rows(rng)
    labels, plain = np.digitize(y, [-0.5, 0.5]), {"families": ["gaussian", "frank"]}
    shallow = {"truncation": 1, "margins": {0: stats.norm, 1: "empirical"}, **plain}
    u = PairCopula("gaussian", 0).sample(300, 0)
    wavy = stats.norm.cdf((2 * u[:, 0] - 1) * stats.norm.ppf(u[:, 1]) + rng.normal(size=300) / 2)
    located = skvine.VineQuantileRegressor(DVineGreedy(), location="auto", n_estimators=2, **plain)
    models = {
        "regressor": skvine.VineCopulaRegressor(CVineGreedy(), **plain).fit(X, y),
        "located": located.fit(X[:8], y[:8]),
        "ordinal": skvine.VineOrdinalClassifier(MCTS(n_iter=3), **shallow).fit(X, labels),
        "bayes": skvine.VineBayesClassifier(Dissmann(), **plain).fit(X[:40], labels[:40] > 0),
        "density": skvine.VineDensity(
            skvine.VineStructure.c_vine(range(5), 1), n_components=2, **plain
        ).fit(X),
        "pair": PairCopula.select(u, families="nonparametric", criterion="loglik"),
        "vine": skvine.VineCopula.select(
            np.c_[u, wavy],
            skvine.VineStructure.c_vine(range(3)),
            nonconstant=True,
            truncation=None,
            **plain,
        ),
        "learners": skvine.VineDensity(families=(BruteForce(), NeighborSearch(), RandomVine())),
    }
    models |= _later_models(X, y, models["vine"]) | _format_3_models(X, y)
    return models, X[:6].tolist()


def _later_models(X, y, vine):
    """Those with the parts that format 1 lacks."""
    frame, gaussian = ledger(X), {"families": "gaussian", "truncation": 1}
    trend = np.maximum(3 * X[:, 0].astype(float) + y + np.arange(200) % 12, 0)[:60]
    gappy = X.copy()
    gappy[y > 1, 1] = np.nan
    cells = np.column_stack([np.sign(X[:, :2].astype(float)), np.ones((200, 3))]).astype(object)
    classes = np.where(cells[:, 0] > 0, 3 + 2 * (np.arange(200) % 2), 1 + 3 * (cells[:, 1] > 0))
    with tempfile.TemporaryDirectory() as scratch:
        simple = skvine.VineCopula.select(vine.sample(50, 0), families="gaussian")
        skvine.save_vinecopulib(simple, path := Path(scratch) / "vine.json")
        ordered = skvine.load_vinecopulib(path)
    return {
        "smooth": skvine.VineCopulaRegressor(location="smooth", **gaussian).fit(frame[:60], trend),
        "trees": skvine.VineCopulaRegressor(location="trees", **gaussian).fit(X[:16], y[:16]),
        "gappy": skvine.VineCopulaRegressor(**gaussian).fit(gappy, y),
        "cells": skvine.VineOrdinalClassifier(**gaussian).fit(cells, classes.astype(int)),
        "frequencies": skvine.VineDensity(**gaussian).fit(np.c_[cells[:, :4], classes]),
        "synthetic": skvine.VineDensity(**gaussian).fit(frame),
        "imputer": skvine.VineImputer(n_components=1, **gaussian).fit(gappy[:60, [0, 1, 3]]),
        "detector": skvine.VineOutlierDetector(n_components=1, **gaussian).fit(X[:60]),
        "ordered": ordered,
    }


def _format_3_models(X, y):
    """Those with the parts that the first fixtures of format 2 lack."""
    gaussian, (a, b) = {"families": "gaussian"}, (np.arange(200) % 2, np.arange(200) // 2 % 2)
    wavy = np.sin(3 * X[:, 0].astype(float)) + y / 50
    both = np.c_[y, y + wavy > 0]
    grouped = X[:90].copy()
    grouped[:, 0] += 6 * (grouped[:, 2] == "b")
    grouped[:, 1] += 6 * (grouped[:, 2] == "c")
    blend = skvine.VineBayesClassifier(discriminant="auto", **gaussian)
    times = np.exp(y / 2)
    survival = skvine.VineSurvivalAnalysis(**gaussian)
    return {
        "survival": survival.fit(X, np.rec.fromarrays([times < 1.5, times.clip(max=1.5)])),
        "parity": skvine.VineDensity(**gaussian).fit(2 * np.c_[a, b, a ^ b, np.ones((200, 2))] - 1),
        "levels": skvine.VineDensity(**gaussian).fit(grouped),
        "blend": blend.fit(X[:60], (X[:60, 0] * X[:60, 1]).astype(float) > 0),
        "wavy": skvine.VineCopulaRegressor(truncation=1, **gaussian).fit(X, wavy),
        "dates": skvine.VineCopulaRegressor(**gaussian).fit(as_text(ledger(X[:40])), y[:40]),
        "targets": skvine.VineMultiOutputRegressor(n_stages=1, **gaussian).fit(X[:60], both[:60]),
    }


def pickled_only(rows):
    """What `save` refuses, or need not write."""
    frame = ledger(rows).iloc[:, 1:4]
    own = skvine.VineCopulaRegressor(location=skvine.VineCopulaRegressor(n_stages=1))
    return {"own": own.fit(frame, range(len(frame))), "scorer": metrics.crps_scorer}


def _format_4_models(X, y):
    """Terms with parameters of their own, alone and inside the estimators."""
    terms = skvine.terms
    few = [("a", terms.Additive(2)), ("k", terms.Kernel(8)), ("t", terms.Trees(3, max_depth=2))]
    stack, plain = terms.Stack([("l", terms.Linear(1.0)), *few]), {"families": "gaussian"}
    panel = X[:60].copy()
    panel[:, 0], panel[:, 2] = X[:15, 0].repeat(4), np.repeat(list("abcdefghijklmno"), 4)
    exposed, claims = X[:60].copy(), np.maximum(y[:60], 0)
    exposed[:, 4] = 1.0 + np.arange(60) % 3
    linear = partial(skvine.VineCopulaRegressor, location="linear", **plain)
    return {
        "monotone": linear(monotonic_cst={0: 1}).fit(X[:60], y[:60]),
        "exposed_counts": linear(exposure=4).fit(exposed, claims.round()),
        "exposed_amounts": linear(exposure=4).fit(exposed, claims),
        "stack": clone(stack).fit(X, y),
        "residual": skvine.ResidualRegressor(terms.Linear(), 2).fit(X, y),
        "stacked": skvine.VineCopulaRegressor(location=stack, **plain).fit(X, y),
        "stacked_bayes": skvine.VineBayesClassifier(discriminant=stack, **plain).fit(X, y > 0),
        "panel": skvine.VineCopulaRegressor(**plain).fit(panel, y[:15].repeat(4) + y[:60] / 9),
        "pooled_density": skvine.VineDensity(n_components="auto", n_estimators=2, **plain).fit(X),
    }


def more_models():
    """Targets of each shape, with and without a location, and fits to missing values."""
    rng = np.random.default_rng(1)
    X, _ = _training_rows(rng)
    z = (X[:, 0] + X[:, 3] - 0.4).astype(float) * 0.7 + 0.6 * rng.normal(size=len(X))
    targets = {
        "zeros": np.maximum(np.exp(z) - 0.8, 0),
        "fee": np.where(z > 0.7, 100 + np.exp(3 + z), 0),
        "adjacent": np.select([z < -0.5, z < 0.3], [0, 1], 1 + np.exp(z)),
        "capped": (50 + 45 * z).clip(0, 100),
        "count": rng.poisson(np.exp(z)),
        "wide_count": rng.poisson(np.where(X[:, 2] == "a", 2, np.exp(5 + z / 2))),
    }
    plain, times = {"families": ["gaussian", "clayton"]}, np.exp(z)
    if FORMAT >= 3:
        # The short times are known only to be short, and some long ones only to be long.
        ends = np.where(times < 0.4, 0, times.clip(max=3)), np.where(times > 3, np.inf, times)
        targets["censored"] = skvine.censored(ends[0], ends[1].clip(0.4))
    regressor = partial(skvine.VineCopulaRegressor, **plain)
    models = {name: regressor().fit(X, y) for name, y in targets.items()}
    if FORMAT >= 2:
        models |= {f"{k}_located": regressor(location="linear").fit(X, targets[k]) for k in targets}
    else:  # its only location is boosted trees, whose files are large
        models["capped_located"] = regressor(location="auto").fit(X[:30], targets["capped"][:30])
    gappy = X.copy()
    gappy[rng.random(len(X)) < 0.25, 0] = gappy[z > 1, 1] = np.nan
    models["gappy_bayes"] = skvine.VineBayesClassifier(**plain).fit(gappy, np.digitize(z, [0, 1.5]))
    models["gappy_density"] = skvine.VineDensity(**plain).fit(gappy)
    if FORMAT >= 3:
        survival = skvine.VineSurvivalAnalysis(location="linear", **plain)
        events = np.rec.fromarrays([times < 2, times.clip(max=2)])
        models["survival_located"] = survival.fit(gappy, events)
    if FORMAT >= 4:
        models |= _format_4_models(X, z + np.sin(3 * X[:, 1].astype(float)))
    return models


def as_text(frame):
    """The ledger with its dates written out."""
    return frame.apply(lambda x: x.dt.strftime("%Y-%m-%d") if x.name == 2020 else x)


def ledger(rows):
    """A frame made of the rows: dates, cents, a sum, heaps, towns in regions, and gaps."""
    a, b, _, c, _ = np.array(rows, dtype=object).T
    a, b, c, towns = a.astype(float), b.astype(float), c.astype(float), np.arange(len(a)) % 12
    net, tax = np.exp(a + 3).round(2), np.exp(b).round(2)
    columns = [
        pd.Timestamp("2024-01-01") + pd.to_timedelta((300 * a).round(), "D"),
        net,
        tax,
        net + tax,
        np.where(towns % 3, 100 * b + 500 * c, (10 * b + 50 * c).round(-1) * 10).round(),
        [f"town {town}" for town in towns],
        [f"region {town % 3}" for town in towns],
        np.where(a > 0.5, np.nan, c),
    ]
    return pd.DataFrame(dict(enumerate(columns, start=2020)))


def outputs(model, rows):
    """What a stored model must go on giving."""
    if isinstance(model, PairCopula | skvine.VineCopula):
        return model.logpdf(
            np.linspace(0.1, 0.9, 4 * getattr(model, "n_columns", 2)).reshape(4, -1)
        )
    if not hasattr(model, "n_features_in_"):
        return np.array([len(repr(model.families))])
    table = table_for(model, rows)
    if isinstance(model, skvine.VineImputer):
        return model.transform(np.where(np.eye(len(rows), 3), np.nan, table))
    if isinstance(model, skvine.VineMultiOutputRegressor):
        return model.predict_distribution(table).logpdf(np.eye(len(rows), 2))
    method = next(m for m in ("predict_proba", "score_samples", "predict") if hasattr(model, m))
    return getattr(model, method)(table)


def table_for(model, rows):
    """The rows in the columns that an estimator was fitted to."""
    table = np.array(rows, dtype=object)
    if type(model).__name__ == "VineImputer":
        return table[:, [0, 1, 3]].astype(float)
    if getattr(model, "exposure", None):
        table[:, model.exposure] = 2.0
    if model.n_features_in_ != 5:
        return ledger(rows)[list(map(int, model.feature_types_))]
    if set(getattr(model, "estimator_", model).feature_types_.values()) <= {"ordinal", "constant"}:
        return np.column_stack([np.sign(table[:, :2].astype(float)), np.ones((len(rows), 3))])
    return table
