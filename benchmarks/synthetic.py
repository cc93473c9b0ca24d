"""How well boosting tells synthetic rows from held-out ones, and how near they come to copies.

python benchmarks/synthetic.py FOLDER
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from _repeats import run, show
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neighbors import NearestNeighbors
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skvine import VineDensity

TABLES = ["insurance", "penguins", "abalone", "auto_mpg", "pima_diabetes", "concrete"]
# One set of draws gives a small table's AUC only to about 0.02.
N_TABLES = 3


def numbers(frame: pd.DataFrame, like: pd.DataFrame) -> np.ndarray:
    """One-hot columns for text, in the standard deviations of `like`. Missing values stay."""
    both = pd.get_dummies(pd.concat([like, frame], ignore_index=True)).astype(float)
    spread = both[: len(like)].std().replace(0, 1)
    return ((both - both[: len(like)].mean()) / spread).to_numpy()[len(like) :]


def tree_by_tree(train: pd.DataFrame, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """As synthpop does: each column from the rows in its leaf of a tree on the earlier ones."""
    rows = train.iloc[rng.integers(len(train), size=size), :1].reset_index(drop=True)
    for name, column in list(train.items())[1:]:
        numeric = pd.api.types.is_numeric_dtype(column)
        tree = DecisionTreeRegressor if numeric else DecisionTreeClassifier
        target = column.fillna(column.median()) if numeric else column.factorize()[0]
        known = numbers(train[rows.columns], train[rows.columns])
        fitted = tree(min_samples_leaf=5, random_state=0).fit(known, target)
        leaves, reached = fitted.apply(known), fitted.apply(numbers(rows, train[rows.columns]))
        donors = [rng.choice(np.flatnonzero(leaves == leaf)) for leaf in reached]
        rows[name] = column.iloc[donors].array
    return rows


def detection(rows: pd.DataFrame, held: pd.DataFrame, train: pd.DataFrame) -> float:
    X, y = numbers(pd.concat([held, rows]), train), np.repeat([0, 1], len(held))
    judge = HistGradientBoostingClassifier(max_iter=60, random_state=0)
    folds = StratifiedKFold(3, shuffle=True, random_state=0)
    return cross_val_score(judge, X, y, scoring="roc_auc", cv=folds).mean()


def nearness(rows: pd.DataFrame, train: pd.DataFrame) -> dict[str, float]:
    known, new = np.split(np.nan_to_num(numbers(pd.concat([train, rows]), train)), [len(train)])
    distances = NearestNeighbors(n_neighbors=1).fit(known).kneighbors(new)[0]
    return {"distance": np.median(distances), "copies": np.mean(distances < 1e-6)}


def protocol(frame: pd.DataFrame, seed: int) -> Iterator[dict]:
    train, held = frame[: len(frame) // 2], frame[len(frame) // 2 :]
    rng, size = np.random.default_rng(seed), len(held)
    one, mixture = (VineDensity(n_components=k).fit(train) for k in (1, "auto"))
    sources = {
        "trees": lambda: tree_by_tree(train, size, rng),
        "one vine": lambda: one.sample(size, rng, keep_missing=True),
        "mixture": lambda: mixture.sample(size, rng, keep_missing=True),
    }
    for name, draw in sources.items():
        tables = [draw() for _ in range(N_TABLES)]
        found = [{"auc": detection(rows, held, train), **nearness(rows, train)} for rows in tables]
        yield {"model": name, **pd.DataFrame(found).mean()}
    yield {"model": "held out", **nearness(held, train)}


if __name__ == "__main__":
    results = run(__doc__, TABLES, 10_000, protocol)
    show("AUC at telling draws from held-out rows; 0.5 is best", results, "auc")
    show("Median distance to the nearest training row", results, "distance", "held out")
    show("Share of rows that copy a training row", results, "copies")
