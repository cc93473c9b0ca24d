"""Ordinary tables of awkward shapes, and what each estimator is asked about them.

A `Design` names a table's columns and their missing values, and so describes a failure in one line.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr
from seeds import generator


def _top(z, count):
    """Whether each number is among the `count` largest."""
    return z.argsort().argsort() >= len(z) - count


def _words(codes):
    return np.char.add("level ", codes.astype(int).astype(str)).astype(object)


# Each kind of column is a function of standard normal numbers, which carry its dependence.
COLUMNS = {
    "normal": lambda z, rng: z,
    "heavy": lambda z, rng: z / np.sqrt(rng.chisquare(1.5, len(z))),
    "money": lambda z, rng: np.exp(4 + 1.5 * z).round(2),
    "claims": lambda z, rng: np.where(z > 0.8, np.exp(5 + z).round(), 0.0),
    "capped": lambda z, rng: (50 + 40 * z).clip(0, 100).round(1),
    "few_amounts": lambda z, rng: _top(z, rng.integers(1, 8)) * np.exp(4 + z).round(),
    "few_readings": lambda z, rng: 7.5 + _top(z, rng.integers(1, 8)) * rng.normal(size=len(z)),
    "count": lambda z, rng: rng.poisson(np.exp(z / 2)),
    "wide_count": lambda z, rng: rng.poisson(np.exp(3 + 1.5 * z)),
    "rating": lambda z, rng: np.ceil(5 * ndtr(z)),
    "year": lambda z, rng: (2010 + 4 * z).round(),
    "row_number": lambda z, rng: np.arange(len(z)),
    "constant": lambda z, rng: np.full(len(z), 3.0),
    "flag": lambda z, rng: z > 0,
    "rare_flag": lambda z, rng: _top(z, rng.integers(1, 4)),
    "word": lambda z, rng: _words(3 * ndtr(z)),
    "rare_word": lambda z, rng: _words(_top(z, 2) * rng.integers(1, 3, len(z))),
    "town": lambda z, rng: _words(len(z) / 3 * ndtr(z) ** 2),
    "grade": lambda z, rng: pd.Categorical.from_codes(np.digitize(z, [-1, 1]), list("DCBA"), True),
    "day": lambda z, rng: pd.Timestamp("2021-06-01") + pd.to_timedelta((200 * z).round(), "D"),
    "duration": lambda z, rng: pd.to_timedelta(np.exp(6 + z).round(), "s"),
}
TARGETS = ["normal", "money", "claims", "capped", "few_amounts", "count", "wide_count", "rating"]

# Each pattern says which cells of a column are missing, from its normal numbers and the classes.
GAPS = {
    "none": lambda z, labels, rng: np.zeros(len(z), bool),
    "one": lambda z, labels, rng: _top(rng.random(len(z)), 1),
    "some": lambda z, labels, rng: rng.random(len(z)) < 0.15,
    "most": lambda z, labels, rng: rng.random(len(z)) < 0.7,
    "nearly_all": lambda z, labels, rng: ~_top(rng.random(len(z)), rng.integers(1, 6)),
    "all": lambda z, labels, rng: np.ones(len(z), bool),
    "early_rows": lambda z, labels, rng: np.arange(len(z)) < len(z) / 2,
    "late_rows": lambda z, labels, rng: np.arange(len(z)) >= len(z) / 2,
    "high_values": lambda z, labels, rng: z > 0.3,
    "first_class": lambda z, labels, rng: labels == 0,
    "last_class": lambda z, labels, rng: labels == labels.max(),
    "other_classes": lambda z, labels, rng: labels < labels.max(),
}

# Each way to label rows is a function of the target's normal numbers.
CLASSES = {
    "halves": lambda z: _top(z, len(z) // 2).astype(int),
    "rare": lambda z: _top(z, max(len(z) // 30, 2)).astype(int),
    "lone_row": lambda z: _top(z, len(z) // 2) + _top(z, 1).astype(int),
    "three_rows": lambda z: _top(z, len(z) // 2) + _top(z, 3).astype(int),
    "five": lambda z: z.argsort().argsort() * 5 // len(z),
}

WEIGHTS = {
    "none": lambda n, rng: None,
    "counts": lambda n, rng: rng.integers(1, 6, n),
    "survey": lambda n, rng: rng.lognormal(6, 1.2, n),
    "some_zero": lambda n, rng: rng.random(n) * (np.arange(n) % 4 > 0),
}


class Design(NamedTuple):
    """A recipe for a table. `columns` pairs keys of `COLUMNS` with keys of `GAPS`."""

    seed: int
    n_rows: int
    columns: tuple[tuple[str, str], ...]
    correlation: float = 0.7
    target: str = "normal"
    classes: str = "halves"
    weights: str = "none"


class Table(NamedTuple):
    """Training rows with targets of each kind, and `new` rows with other missing values."""

    X: pd.DataFrame
    y: np.ndarray
    labels: np.ndarray
    weights: np.ndarray | None
    new: pd.DataFrame


def build(design):
    """The table of a design. All its columns and its target share one normal factor."""
    rng, n, rho = generator(design.seed), design.n_rows, design.correlation
    noise = rng.normal(size=(len(design.columns) + 1, n))
    *scores, last = np.sqrt(rho) * rng.normal(size=n) + np.sqrt(1 - rho) * noise
    labels, whole, X = CLASSES[design.classes](last), {}, {}
    for k, ((kind, gaps), z) in enumerate(zip(design.columns, scores, strict=True)):
        whole[f"{kind}_{k}"] = column = pd.Series(COLUMNS[kind](z, rng))
        X[f"{kind}_{k}"] = column.mask(GAPS[gaps](z, labels, rng))
    # Two whole rows, an empty one, and a few with gaps where training may have had none.
    new = pd.DataFrame(whole).iloc[rng.integers(n, size=8)].reset_index(drop=True)
    new = new.mask(rng.random(new.shape) < np.c_[[0, 0, 1, 0.2, 0.2, 0.5, 0.5, 0.8]])
    y = COLUMNS[design.target](last, rng).astype(float)
    return Table(pd.DataFrame(X), y, labels, WEIGHTS[design.weights](n, rng), new)
