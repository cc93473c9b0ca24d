"""The tables of the accuracy benchmark, and their folds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri
from sklearn import datasets
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split

MAX_ROWS = 3000
GENERATED_ROWS = 1500
# A column with more values than this counts as continuous.
FEW_VALUES = 30

PUBLIC = {
    "regression": [
        "abalone",
        "concrete",
        "energy_efficiency",
        "power_plant",
        "auto_mpg",
        "insurance",
        "bike_sharing_day",
        "wine_quality_red",
        "grid_stability",
        "mortgage",
        "compactiv",
    ],
    "classification": [
        "magic_gamma",
        "banknote",
        "pima_diabetes",
        "penguins",
        "vehicle",
        "spambase",
        "vowel",
        "sonar",
    ],
    "density": ["uranium", "daxreturns", "abalone", "power_plant", "banknote", "magic_gamma"],
}


@dataclass(frozen=True)
class Split:
    """One fold. A density has no target."""

    X_train: pd.DataFrame
    y_train: Any
    X_test: pd.DataFrame
    y_test: Any


def load(task: str, name: str, folder: Path | None) -> pd.DataFrame:
    """A shuffled table with its target last: from `folder`, or else from the guard set."""
    frame = GUARD[task][name]() if folder is None else pd.read_csv(folder / f"{name}.csv")
    frame = frame.sample(min(len(frame), MAX_ROWS), random_state=0).reset_index(drop=True)
    return _for_density(frame) if task == "density" else frame


def splits(task: str, frame: pd.DataFrame, folds: int, rows: int | None) -> Iterator[Split]:
    """The first `folds` of five folds, with the training part cut to `rows` rows."""
    X, y = (frame, None) if task == "density" else (frame.iloc[:, :-1], frame.iloc[:, -1].values)
    stratified = task == "classification"
    splitter = (StratifiedKFold if stratified else KFold)(5, shuffle=True, random_state=0)
    for fold, (train, test) in enumerate(list(splitter.split(X, y))[:folds]):
        if rows is not None and rows < len(train):
            strata = frame.iloc[train, -1] if stratified else None
            train, _ = train_test_split(train, train_size=rows, stratify=strata, random_state=fold)
        y_train, y_test = (None, None) if y is None else (y[train], y[test])
        yield Split(X.iloc[train], y_train, X.iloc[test], y_test)


def _for_density(frame: pd.DataFrame) -> pd.DataFrame:
    """The continuous columns, standardised, and jittered so that no model gains from ties."""
    frame = frame.select_dtypes("number")
    frame = frame.loc[:, frame.nunique() > FEW_VALUES].dropna()
    if ((frame > 0) & (frame < 1)).all(axis=None):
        frame = ndtri(frame)
    rounding = frame.apply(lambda column: np.diff(np.unique(column)).min()).to_numpy()
    frame = frame + rounding * np.random.default_rng(0).uniform(-0.5, 0.5, frame.shape)
    return (frame - frame.mean()) / frame.std()


def _bundled(loader: Callable, columns: slice = slice(None)) -> pd.DataFrame:
    return loader(as_frame=True).frame.iloc[:, columns]


def _generated(n_features: int, target: Callable) -> pd.DataFrame:
    """Normal features, each correlated 0.3 with the rest, and `target(columns, rng)`."""
    rng = np.random.default_rng(0)
    own = rng.normal(size=(n_features, GENERATED_ROWS))
    x = np.sqrt(0.7) * own + np.sqrt(0.3) * rng.normal(size=GENERATED_ROWS)
    return pd.DataFrame(x.T).add_prefix("x").assign(y=target(x, rng))


def _interactions(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(x[0] * x[1] + np.where(x[2] > 0, x[3], -x[3]) + x[4], 0.5)


def _changing_spread(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(x[0] + np.sin(2 * x[1]), 0.6 * np.exp(0.6 * x[2]))


def _two_modes(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(x[0] + 4 * rng.binomial(1, expit(x[1])), 0.5)


def _irrelevant_columns(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(x[0] - x[1] + 0.5 * x[2] ** 2, 0.7)


def _classes(n_features: int, target: Callable) -> pd.DataFrame:
    frame = _generated(n_features, target)
    return frame.assign(y=(frame["y"] > frame["y"].median()).astype(int))


GUARD: dict[str, dict[str, Callable[[], pd.DataFrame]]] = {
    "regression": {
        "diabetes": partial(_bundled, partial(datasets.load_diabetes, scaled=False)),
        "interactions": partial(_generated, 6, _interactions),
        "changing_spread": partial(_generated, 4, _changing_spread),
        "two_modes": partial(_generated, 4, _two_modes),
        "irrelevant_columns": partial(_generated, 25, _irrelevant_columns),
    },
    "classification": {
        "iris": partial(_bundled, datasets.load_iris),
        "wine": partial(_bundled, datasets.load_wine),
        "breast_cancer": partial(_bundled, datasets.load_breast_cancer),
        "interactions": partial(_classes, 6, _interactions),
        "irrelevant_columns": partial(_classes, 25, _irrelevant_columns),
    },
    "density": {
        "wine": partial(_bundled, datasets.load_wine),
        "breast_cancer": partial(_bundled, datasets.load_breast_cancer, slice(10)),
        "interactions": partial(_generated, 6, _interactions),
        "changing_spread": partial(_generated, 4, _changing_spread),
        "two_modes": partial(_generated, 4, _two_modes),
    },
}
