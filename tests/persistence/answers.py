"""What is asked of every stored model, on ordinary rows and on awkward ones.

The answers of released formats are on record, so a question may be added but never changed.
"""

import warnings

import numpy as np
import pandas as pd
from persistence.models import table_for

import skvine

LEVELS = [0.01, 0.2, 0.5, 0.8, 0.99]
# The targets' point masses, values just beside them, values in their gaps, and far ones.
TARGETS = np.c_[[-50, -1, 0, 0.01, 0.5, 1, 1.01, 2, 6, 50, 100, 130, 1e4]]


def tables(model, rows):
    """Complete rows, and the same with missing values, with new levels and with far values."""
    table = table_for(model, rows)
    frame, alternate = pd.DataFrame(table).infer_objects(), np.arange(len(rows)) % 2
    new, far = frame.copy(), frame.copy()
    for place, (name, x) in enumerate(frame.items()):
        chosen = alternate == place % 2
        if x.dtype.kind == "M":
            far[name] = x + pd.to_timedelta(20_000 * (2 * alternate - 1), "D")
        elif x.dtype.kind == "f":
            far[name] = x.mask(chosen, x * np.array([8, -8, 1e3, -1e3, 1e9, -1e9]))
            # A discrete column's new level lies between those that were seen.
            new[name] = x.mask(chosen & x.isin([-1, 1]), 0.5)
        else:
            new[name] = x.mask(np.arange(len(x)) % 3 != place % 3, "never seen")
    # Each of the first rows lacks one value, the next all but one, and the last all.
    gaps = np.eye(*frame.shape, dtype=bool)
    gaps[-2, 1:] = gaps[-1] = True
    frames = {"complete": frame, "missing": frame.mask(gaps), "new": new, "far": far}
    if column := getattr(model, "exposure", None):  # which no row may lack
        for own in frames.values():
            own[column] = 2.0
    if isinstance(table, pd.DataFrame):
        return frames
    return {name: own.to_numpy(table.dtype) for name, own in frames.items()}


def _as_numbers(table):
    """Draws as numbers. A label counts by its letters, and a date in days."""

    def number(cell):
        if isinstance(cell, str):
            return sum(cell.encode())
        return np.nan if pd.isna(cell) else getattr(cell, "toordinal", lambda: cell)()

    return np.vectorize(number, otypes=[float])(np.asarray(table, dtype=object))


def _of_a_regressor(model, X):
    def distribution():
        return model.predict_distribution(X)

    questions = {"predict": lambda: model.predict(X), "mean": lambda: distribution().mean()}
    questions["quantiles"] = lambda: model.predict_quantiles(X, LEVELS)
    several = hasattr(model, "estimators_")
    for name in ["cdf", "logpdf"] if several else ["cdf", "sf", "logpdf"]:
        y = np.eye(len(X), 2) if several else TARGETS
        questions[name] = lambda name=name, y=y: getattr(distribution(), name)(y)
    if not several:
        questions["std"] = lambda: distribution().std()
    if hasattr(model, "predict_survival_function"):
        questions["survival"] = lambda: model.predict_survival_function(X, return_array=True)[
            :, ::20
        ]
        questions["restricted_mean"] = lambda: model.predict_restricted_mean(X, 1.2)
        questions["remaining_life"] = lambda: model.predict_remaining_life(X, 0.7)
    return questions


def _of_rows(model, X):
    if hasattr(model, "predict_distribution"):
        return _of_a_regressor(model, X)
    if type(model).__name__ == "VineImputer":
        X = np.where(np.eye(len(X), 3, -1) + np.eye(len(X), 3, -4), np.nan, X)
        return {"transform": lambda: model.transform(X), "draws": lambda: model.sample(X, 2, 0)}
    names = ["predict_proba", "score_samples", "decision_function", "explain", "transform", "cdf"]
    questions = {n: lambda n=n: getattr(model, n)(X) for n in names if hasattr(model, n)}
    if hasattr(model, "densities_"):
        questions["densities"] = lambda: [own.score_samples(X) for own in model.densities_]
    return questions


def _of_a_copula(copula):
    u = np.random.default_rng(0).random((6, getattr(copula, "n_columns", 2)))
    points = {"complete": u, "missing": np.where(np.eye(*u.shape), np.nan, u)}
    points["far"] = np.where(u < 0.5, u**20, 1 - (1 - u) ** 8)
    names = ["logpdf", "cdf", "cond_cdf", "cond_ppf", "rosenblatt", "inverse_rosenblatt"]
    return {
        f"{rows} {name}": lambda name=name, u=u: getattr(copula, name)(u)
        for rows, u in points.items()
        for name in names
        if hasattr(copula, name)
    }


def questions(model, rows):
    """Functions without arguments, by the kind of rows and the question, such as "far cdf"."""
    if isinstance(model, skvine.PairCopula | skvine.VineCopula):
        return _of_a_copula(model)
    if not hasattr(model, "n_features_in_"):
        return {}
    found = {
        f"{kind} {name}": question
        for kind, X in tables(model, rows).items()
        for name, question in _of_rows(model, X).items()
    }
    if isinstance(model, skvine.VineDensity):
        found["plain draws"] = lambda: _as_numbers(model.sample(12, 0))
        found["gappy draws"] = lambda: _as_numbers(model.sample(12, 0, keep_missing=True))
    if hasattr(model, "never_negative_"):
        found["fitted never_negative_"] = lambda: model.never_negative_
    return found


def answer(question):
    """The answer as an array. Awkward rows draw warnings, which other tests check."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return np.asarray(question(), dtype=float)


def agree(values, recorded, is_log_density=False):
    """Whether an answer is the recorded one, but for rounding."""
    same_shape = values.shape == np.shape(recorded)
    # Deep in a tail, a log density magnifies the rounding by which processors differ.
    precision = np.where(np.less(recorded, -20) & is_log_density, 1e-4, 1e-6)
    return same_shape and np.allclose(values, recorded, rtol=precision, atol=1e-9, equal_nan=True)
