"""Targets of awkward shapes: point masses, counts and ranges, side by side or with gaps between."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from seeds import generator

import skvine

# Each piece takes uniform numbers to rising values, which start at 0.
PIECES = {
    "point": lambda u: 0 * u,
    "few": lambda u: stats.poisson(2.5).ppf(u),
    "hundreds": lambda u: stats.nbinom(3, 0.01).ppf(u),
    "unit": lambda u: stats.beta(2, 2).ppf(u),
    "amounts": lambda u: stats.gamma(1.3, scale=80).ppf(u),
    "prices": lambda u: stats.lognorm(0.5, scale=20).ppf(u).round(2),
}
# A shape lists its pieces in order, each with its share of the rows and the gap before it.
SHAPES = {
    "zeros, then amounts": [("point", 0.6, 0), ("amounts", 0.4, 0)],
    "rare amounts": [("point", 0.95, 0), ("amounts", 0.05, 0)],
    "zeros, a fee, amounts": [("point", 0.7, 0), ("point", 0.12, 50), ("amounts", 0.18, 0)],
    "two points, then a range": [("point", 0.3, -2), ("point", 0.3, 1), ("unit", 0.4, 0)],
    "a range with a cap and a code": [("unit", 0.6, 0), ("point", 0.25, 0), ("point", 0.15, 98)],
    "a point between ranges": [("unit", 0.35, -1), ("point", 0.3, 0), ("prices", 0.35, 1)],
    "two ranges": [("unit", 0.5, 3), ("amounts", 0.5, 200)],
    "few beside hundreds": [("few", 0.5, 0), ("hundreds", 0.5, 40)],
    "wide counts": [("hundreds", 1, 0)],
    "counts, then prices": [("few", 0.6, 0), ("prices", 0.4, 0)],
}
SETTINGS = {
    "default": (skvine.VineCopulaRegressor, {}),
    "linear": (skvine.VineCopulaRegressor, {"location": "linear"}),
    "smooth": (skvine.VineQuantileRegressor, {"location": "smooth"}),
    "weighted": (skvine.VineCopulaRegressor, {}),
    "incomplete": (skvine.VineCopulaRegressor, {}),
    "survival": (skvine.VineSurvivalAnalysis, {}),
}
N_ROWS, N_NEW = 800, 300


class Fit(NamedTuple):
    """A model, the targets it saw with their weights, and new rows with their distribution."""

    model: object
    y: np.ndarray
    weights: np.ndarray
    new: np.ndarray
    distribution: skvine.PredictiveDistribution


def target(shape, u):
    """The values of a shape at the probabilities `u`."""
    y, start, passed = np.zeros(len(u)), 0.0, 0.0
    for kind, share, gap in SHAPES[shape]:
        rows, start = u >= passed, start + gap
        y[rows] = start + PIECES[kind](((u[rows] - passed) / share).clip(1e-9, 1 - 1e-4))
        start, passed = start + PIECES[kind](np.array(1 - 1e-4)).round(2), passed + share
    return y


def fit(shape, setting, correlation):
    """Fit to three features, of which the first has this correlation with the target's scores."""
    rng = generator(100 * list(SHAPES).index(shape) + list(SETTINGS).index(setting))
    X = rng.normal(size=(N_ROWS, 3))
    scores = correlation * X[:, 0] + np.sqrt(1 - correlation**2) * rng.normal(size=N_ROWS)
    y = target(shape, stats.norm.cdf(scores))
    weights = rng.uniform(0.2, 2, N_ROWS) if setting == "weighted" else np.ones(N_ROWS)
    if setting == "incomplete":
        X[rng.random(X.shape) < 0.15] = np.nan
    cls, options = SETTINGS[setting]
    if setting == "survival":
        # Follow-up ends just after the time that nine in ten reach, so a tenth are censored.
        y = y - y.min() + 1
        end = np.quantile(y, 0.9, method="lower") + 0.001
        model = cls(**options).fit(X, np.rec.fromarrays([y <= end, y.clip(max=end)]))
    else:
        model = cls(**options).fit(X, y, weights)
    # The new rows are spread evenly over the first feature, so their mean has little chance in it.
    new = rng.normal(size=(N_NEW, 3))
    new[:, 0] = np.nanquantile(X[:, 0], (np.arange(N_NEW) + 0.5) / N_NEW)
    if setting == "incomplete":
        new[::7, 0] = np.nan
    return Fit(model, y, weights, new, model.predict_distribution(new))
