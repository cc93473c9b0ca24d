"""The models that skvine is compared with.

Each is a function `fit(X, y)` that returns its predictor: `(X, levels)` to quantiles for
regression, `X` to class probabilities, or `X` to log densities.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _tables import Split
from scipy.special import ndtri
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
)
from sklearn.linear_model import LinearRegression, LogisticRegression, LogisticRegressionCV, RidgeCV
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KernelDensity
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

_CATBOOST = {
    "border_count": 64,
    "random_seed": 0,
    "thread_count": 1,
    "verbose": False,
    "allow_writing_files": False,
}


def one_hot(split: Split, drop_first: bool = True) -> Split:
    """Text as indicator columns, and the training median for a missing number."""
    both = pd.concat([split.X_train, split.X_test])
    both = both.fillna(split.X_train.median(numeric_only=True))
    return _parted(split, pd.get_dummies(both, drop_first=drop_first).fillna(0).to_numpy(float))


def all_levels(split: Split) -> Split:
    """As `one_hot`, with a column for every level."""
    return one_hot(split, drop_first=False)


def categories(split: Split) -> Split:
    """Text as `category` columns, and the training median for a missing number."""
    both = pd.concat([split.X_train, split.X_test])
    both = both.fillna(split.X_train.median(numeric_only=True))
    text = both.select_dtypes(exclude="number").columns
    return _parted(split, both.astype({c: "category" if c in text else float for c in both}))


def _parted(split: Split, both: Any) -> Split:
    n_train = len(split.X_train)
    return Split(both[:n_train], split.y_train, both[n_train:], split.y_test)


@dataclass(frozen=True)
class Peer:
    """A model, the package whose version it depends on, and the encodings it may choose from."""

    fit: Callable
    package: str = "scikit-learn"
    encodings: tuple[Callable[[Split], Split], ...] = (one_hot,)

    def with_fit(self, wrap: Callable[[Callable], Callable]) -> "Peer":
        """The peer whose `fit` is wrapped."""
        return replace(self, fit=wrap(self.fit))


def _margin(X: Any, y: np.ndarray) -> Callable:
    return lambda X, levels: np.tile(np.quantile(y, levels), (len(X), 1))


def _ridge(X: Any, y: np.ndarray) -> Callable:
    """Ridge regression, plus the quantiles of its leave-one-out errors."""
    scaler = StandardScaler().fit(X)
    penalties = np.logspace(-3, 4, 15)
    model = RidgeCV(penalties, scoring="neg_mean_squared_error", store_cv_results=True)
    model.fit(scaler.transform(X), y - y.mean())
    errors = y - y.mean() - model.cv_results_[:, np.argmin(np.abs(penalties - model.alpha_))]
    return lambda X, levels: np.add.outer(
        y.mean() + model.predict(scaler.transform(X)), np.quantile(errors, levels)
    )


def _linear(X: Any, y: np.ndarray) -> Callable:
    model = LinearRegression().fit(X, y)
    spread = np.std(y - model.predict(X))
    return lambda X, levels: model.predict(X)[:, None] + spread * ndtri(levels)


def _vine_regressor(X: Any, y: np.ndarray) -> Callable:
    from pyvinecopulib.sklearn import VineRegressor

    model = VineRegressor(mean=False, quantiles=[0.5]).fit(X, y.astype(float))

    def predict(X: Any, levels: np.ndarray) -> np.ndarray:
        model.quantiles = model.quantiles_ = levels
        return model.predict(X)

    return predict


def _ngboost(X: Any, y: np.ndarray) -> Callable:
    from ngboost import NGBRegressor

    model = NGBRegressor(verbose=False, random_state=0).fit(X, y)
    return lambda X, levels: model.pred_dist(X).dist.ppf(levels[:, None]).T


def _quantile_forest(X: Any, y: np.ndarray) -> Callable:
    from quantile_forest import RandomForestQuantileRegressor

    model = RandomForestQuantileRegressor(
        100, min_samples_leaf=5, max_samples_leaf=None, random_state=0
    ).fit(X, y)
    return lambda X, levels: model.predict(X, quantiles=list(levels))


def _quantile_boosting(X: Any, y: np.ndarray) -> Callable:
    def predict(X_test: Any, levels: np.ndarray) -> np.ndarray:
        model = partial(HistGradientBoostingRegressor, loss="quantile", random_state=0)
        return np.sort([model(quantile=q).fit(X, y).predict(X_test) for q in levels], axis=0).T

    return predict


def _catboost_regressor(X: Any, y: np.ndarray) -> Callable:
    """The mean of five cross-fitted models, plus the quantiles of their out-of-fold errors."""
    from catboost import CatBoostRegressor

    models, errors = [], np.empty(len(y))
    for train, test in KFold(5, shuffle=True, random_state=0).split(X):
        model = CatBoostRegressor(iterations=500, learning_rate=0.06, **_CATBOOST)
        models.append(model.fit(X[train], y[train]))
        errors[test] = y[test] - model.predict(X[test])

    def predict(X: Any, levels: np.ndarray) -> np.ndarray:
        centres = np.mean([model.predict(X) for model in models], axis=0)
        return centres[:, None] + np.quantile(errors, levels)

    return predict


def _catboost_classifier(X: Any, y: np.ndarray) -> Callable:
    from catboost import CatBoostClassifier

    return CatBoostClassifier(iterations=400, **_CATBOOST).fit(X, y).predict_proba


def _classifier(model: Any) -> Peer:
    return Peer(lambda X, y: clone(model).fit(X, y).predict_proba)


def _mixture(most: int, X: Any, y: None) -> Callable:
    # With too few rows a component, BIC rewards singular covariances.
    most = max(1, min(most, len(X) // (5 * (X.shape[1] + 1))))
    models = (GaussianMixture(k, random_state=0).fit(X) for k in range(1, most + 1))
    return min(models, key=lambda model: model.bic(X)).score_samples


def _kernel(X: Any, y: None) -> Callable:
    search = GridSearchCV(KernelDensity(), {"bandwidth": np.geomspace(0.05, 1.5, 12)}, cv=3)
    return search.fit(X).score_samples


def _vine_density(X: Any, y: None) -> Callable:
    from pyvinecopulib.sklearn import VineDensity

    return VineDensity().fit(X).score_samples


PEERS = {
    "regression": {
        "linear": Peer(_linear),
        "pyvinecopulib": Peer(_vine_regressor, "pyvinecopulib", (one_hot, categories)),
        "NGBoost": Peer(_ngboost, "ngboost"),
        "forest": Peer(_quantile_forest, "quantile-forest"),
        "boosting": Peer(_quantile_boosting),
        "CatBoost": Peer(_catboost_regressor, "catboost"),
    },
    "classification": {
        "naive Bayes": _classifier(GaussianNB()),
        "logistic": _classifier(make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))),
        "forest": _classifier(RandomForestClassifier(300, random_state=0)),
        "boosting": _classifier(HistGradientBoostingClassifier(random_state=0)),
        "CatBoost": Peer(_catboost_classifier, "catboost"),
    },
    "density": {
        "Gaussian": Peer(partial(_mixture, 1)),
        "Gaussian mixture": Peer(partial(_mixture, 24)),
        "kernel": Peer(_kernel),
        "pyvinecopulib": Peer(_vine_density, "pyvinecopulib"),
    },
}

_TUNED_LOGISTIC = LogisticRegressionCV(cv=3, scoring="neg_log_loss", max_iter=300)
CORPUS_PEERS = {
    task: {name: replace(peer, encodings=(all_levels,)) for name, peer in peers.items()}
    for task, peers in {
        "regression": {
            "margin": Peer(_margin),
            "ridge": Peer(_ridge),
            "forest": PEERS["regression"]["forest"],
            "CatBoost": PEERS["regression"]["CatBoost"],
        },
        "classification": {
            "margin": _classifier(DummyClassifier()),
            "logistic": _classifier(make_pipeline(StandardScaler(), _TUNED_LOGISTIC)),
            "forest": PEERS["classification"]["forest"],
            "CatBoost": PEERS["classification"]["CatBoost"],
        },
    }.items()
}
