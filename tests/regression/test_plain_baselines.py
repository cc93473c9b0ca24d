import numpy as np
import pytest
from seeds import generator, seeded
from sklearn.datasets import make_regression
from sklearn.linear_model import LinearRegression
from sklearn.metrics import root_mean_squared_error

from skvine import VineCopulaRegressor, metrics


@pytest.mark.parametrize(
    ("n_rows", "options"),
    [
        (500, {"n_features": 10, "noise": 10}),
        (200, {"n_features": 5, "noise": 2}),
        (100, {"n_features": 6, "noise": 30}),
        (400, {"n_features": 8, "noise": 0.5, "effective_rank": 3}),
    ],
)
def test_on_linear_data_the_vine_alone_matches_least_squares(n_rows, options):
    X, y = make_regression(n_rows + 500, **options, random_state=seeded(3))
    ours, plain = (
        root_mean_squared_error(y[n_rows:], model.fit(X[:n_rows], y[:n_rows]).predict(X[n_rows:]))
        for model in (VineCopulaRegressor(), LinearRegression())
    )
    assert ours < 1.1 * plain


@pytest.mark.parametrize("slope", [0, 1])
def test_intervals_from_few_rows_are_widened_enough(slope):
    """Unwidened, these cover about 86% with no signal and 79% with it."""
    rng, covered = generator(0), []
    for _ in range(100):
        X = rng.normal(size=(324, 3))
        y = slope * X.sum(axis=1) + rng.normal(size=324)
        model = VineCopulaRegressor().fit(X[:24], y[:24])
        covered.append(metrics.coverage(y[24:], model.predict_interval(X[24:])))
    assert 0.875 < np.mean(covered) < 0.94


def test_a_count_is_predicted_about_as_well_as_by_its_true_mean():
    rng = generator(0)
    X = rng.normal(size=(4000, 3))
    mean = np.exp(0.5 + X @ [0.4, 0.3, 0])
    y = rng.poisson(mean)
    predicted = VineCopulaRegressor().fit(X[:1500], y[:1500]).predict(X[1500:])
    assert np.mean((predicted - y[1500:]) ** 2) < 1.1 * np.mean((mean[1500:] - y[1500:]) ** 2)


def test_the_first_feature_is_the_one_that_moves_the_target_most():
    """The likelihood alone would take `exact`, which fixes the target in most rows."""
    rng = generator(0)
    exact, switch = rng.normal(size=600), rng.random(600) < 0.25
    y = exact + switch * rng.normal(10, 2, 600) + 0.02 * rng.normal(size=600)
    first = VineCopulaRegressor().fit(np.column_stack([exact, switch]), y).selection_path_[0]
    assert first["feature"] == "x1"
    assert first["candidates"]["x0"] > first["candidates"]["x1"]
