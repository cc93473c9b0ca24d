"""Tables whose truth is known: a kind of feature, a kind of target, and a way of sampling."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.special import expit

FEATURES = ("normal", "skewed", "counts", "cells", "levels", "mixed")
TARGETS = ("real", "positive", "share", "zeros", "count", "rating", "flag", "classes")
DESIGNS = (
    "plain",
    "survey weights",
    "fractional weights",
    "twice",
    "bootstrap",
    "groups",
    "gaps",
    "gaps at prediction",
    "telling gaps",
    "weights and gaps",
)
SIZES = (30, 200, 1000, 5000)
N_TEST = 600
GROUP_SIZE = 5


@dataclass(frozen=True)
class Problem:
    """Training rows with the further arguments of `fit`, and new rows."""

    X: pd.DataFrame
    y: np.ndarray
    arguments: dict[str, np.ndarray]
    X_new: pd.DataFrame
    y_new: np.ndarray


def make_problem(features: str, target: str, design: str, n_rows: int, seed: int = 0) -> Problem:
    """The same table for the same arguments."""
    rng = np.random.default_rng([seed, crc32(f"{features} {target} {design} {n_rows}".encode())])
    X, signal = _features(features, n_rows + N_TEST, rng)
    arguments, rows = {}, np.arange(n_rows)
    if design == "groups":
        # Each group shares its first feature and a random effect. New rows are of new groups.
        groups = np.append(rows // GROUP_SIZE, n_rows + np.arange(N_TEST))
        first = np.append(rows - rows % GROUP_SIZE, groups[n_rows:])
        X.iloc[:, 0] = X.iloc[first, 0].to_numpy()
        arguments["groups"] = groups[:n_rows]
    index = signal(X)
    if design == "groups":
        index = index + 0.5 * rng.normal(size=groups.max() + 1)[groups]
    if design == "telling gaps":
        hidden = rng.random(len(X)) < 0.3
        index = index + 1.5 * (hidden - 0.3)
        X.iloc[hidden, X.shape[1] - 1] = None
    y = _target(target, index, rng)
    if design in ("gaps", "weights and gaps"):
        X = X.mask(rng.random(X.shape) < 0.2)
    if design == "gaps at prediction":
        X.iloc[n_rows::2, 0] = None
    if design in ("survey weights", "weights and gaps"):
        arguments["sample_weight"] = rng.integers(500, 3000, n_rows)
    if design == "fractional weights":
        arguments["sample_weight"] = rng.gamma(3, size=n_rows)
    if design == "twice":
        rows = np.tile(rows, 2)
    if design == "bootstrap":
        rows = rng.integers(n_rows, size=n_rows)
    return Problem(X.iloc[rows], y[rows], arguments, X[n_rows:], y[n_rows:])


def _features(kind: str, n: int, rng: np.random.Generator) -> tuple:
    """A table, and the function from it to an index with a standard deviation near 1."""
    z = 0.85 * rng.normal(size=(n, 4)) + 0.5 * rng.normal(size=(n, 1))
    slopes, effects = np.array([0.7, 0.4, -0.3, 0]), rng.normal(size=24)

    def labels(n_levels: int) -> np.ndarray:
        return np.array([f"level {k}" for k in range(n_levels)])[rng.integers(n_levels, size=n)]

    def codes(column: pd.Series) -> np.ndarray:
        return column.str.removeprefix("level ").astype(int).to_numpy()

    numbers = pd.DataFrame(z, columns=list("abcd"))
    if kind == "normal":
        return numbers, lambda X: X.to_numpy() @ slopes
    if kind == "skewed":
        return np.exp(numbers), lambda X: np.log(X.to_numpy()) @ slopes
    if kind == "counts":
        counts = pd.DataFrame(rng.poisson(np.exp(0.5 + 0.4 * z)), columns=list("abcd"), dtype=float)
        return counts, lambda X: (X.to_numpy() - 1.8) @ slopes / 1.4
    if kind == "cells":
        table = pd.DataFrame({"a": labels(3), "b": labels(4), "c": labels(2)})
        return table, lambda X: effects[8 * codes(X.a) + 2 * codes(X.b) + codes(X.c)]
    if kind == "levels":
        return pd.DataFrame({"a": labels(20)}), lambda X: effects[codes(X.a)]
    table = numbers.assign(b=labels(4), c=1.0 * (z[:, 2] > 0), d=np.maximum(z[:, 3], 0))
    return table, lambda X: (0.7 * X.a + 0.6 * effects[codes(X.b)] - 0.6 * X.c + 0.3).to_numpy()


def _target(kind: str, index: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    noisy = index + 0.6 * rng.normal(size=len(index))
    if kind == "count":
        return rng.poisson(np.exp(1 + 0.6 * index))
    if kind == "classes":
        scores = np.column_stack([1.5 * index, -index, 0 * index])
        return np.array(["b", "c", "a"])[(scores + rng.gumbel(size=scores.shape)).argmax(axis=1)]
    return {
        "real": noisy,
        "positive": np.exp(0.5 * noisy),
        "share": expit(1 + noisy),
        "zeros": np.maximum(noisy, 0),
        "rating": 1 + np.digitize(noisy, [-1.2, -0.4, 0.3, 1.2]),
        "flag": 1 * (noisy > 0.5),
    }[kind]
