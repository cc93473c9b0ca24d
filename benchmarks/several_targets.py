"""The joint regressor against independent regressors, on tables with several targets.

python benchmarks/several_targets.py FOLDER
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import make_friedman1
from sklearn.model_selection import KFold
from sklearn.multioutput import MultiOutputRegressor
from threadpoolctl import threadpool_limits

from skvine import VineCopulaRegressor, VineMultiOutputRegressor, predict_distribution

MAX_ROWS, N_DRAWS = 1500, 200
# Each table's targets, and the columns that would give them away.
TABLES = {
    "penguins": (["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"], []),
    "abalone": (["shucked_weight", "viscera_weight", "shell_weight"], ["whole_weight"]),
    "wine_quality_red": (["fixed_acidity", "volatile_acidity", "citric_acid"], []),
}


def problems(folder: Path) -> Iterator[tuple[str, pd.DataFrame, np.ndarray]]:
    """Friedman's function and two others with correlated errors, and then the real tables."""
    X, curved = make_friedman1(MAX_ROWS, 8, random_state=0)
    means = np.column_stack([curved / 3, 4 * X[:, 5] * (X[:, 0] > 0.5), X[:, 1] - 2 * X[:, 6]])
    for correlation in 0.8, -0.4:
        cov = np.where(np.eye(3), 1, correlation)
        errors = np.random.default_rng(0).multivariate_normal(np.zeros(3), cov, len(X))
        yield f"errors correlated {correlation}", pd.DataFrame(X), means + errors
    for name, (targets, hidden) in TABLES.items():
        frame = pd.read_csv(folder / f"{name}.csv").dropna(subset=targets).drop_duplicates()
        frame = frame.sample(min(len(frame), MAX_ROWS), random_state=0)
        yield name, frame.drop(columns=targets + hidden), frame[targets].to_numpy(float)


def scores(draws: np.ndarray, Y: np.ndarray) -> dict[str, float]:
    """From draws of shape (row, draw, target): the energy score, and the total's 90% coverage."""
    misses = np.linalg.norm(draws - Y[:, None], axis=2).mean()
    spread = np.mean([np.linalg.norm(draws - np.roll(draws, k, 1), axis=2) for k in range(1, 11)])
    low, high = np.quantile(draws.sum(axis=2), [0.05, 0.95], axis=1, method="weibull")
    covered = np.mean((low <= Y.sum(axis=1)) & (Y.sum(axis=1) <= high))
    return {"energy score": misses - spread / 2, "coverage": covered}


def fold(location: str | None, X: pd.DataFrame, Y: np.ndarray, test: np.ndarray) -> list[dict]:
    """Both models' scores. Draws are scored in units of each target's standard deviation."""
    unit, rng, results = Y[~test].std(axis=0), np.random.default_rng(0), []
    models = {
        "joint": VineMultiOutputRegressor(location=location),
        "independent": MultiOutputRegressor(VineCopulaRegressor(location=location)),
    }
    for name, model in models.items():
        start = time.process_time()
        model.fit(X[~test], Y[~test])
        seconds = time.process_time() - start
        predicted = predict_distribution(model, X[test])
        if name == "joint":
            draws, logs = predicted.rvs(N_DRAWS, rng), predicted.logpdf(Y[test])
        else:
            draws = np.stack([own.rvs(N_DRAWS, rng) for own in predicted], axis=-1)
            logs = sum(own.logpdf(y) for own, y in zip(predicted, Y[test].T, strict=True))
        found = scores(draws.swapaxes(0, 1) / unit, Y[test] / unit)
        results.append({"model": name, **found, "log score": logs.mean(), "seconds": seconds})
    return results


if __name__ == "__main__":
    with threadpool_limits(1):
        records = [
            {"table": name, "location": str(location), **result}
            for name, X, Y in problems(Path(sys.argv[1]))
            for location in (None, "auto")
            for _, test in KFold(5, shuffle=True, random_state=0).split(X)
            for result in fold(location, X, Y, np.isin(range(len(X)), test))
        ]
    means = pd.DataFrame(records).groupby(["table", "location", "model"], sort=False).mean()
    print(means.round(3).to_string())
