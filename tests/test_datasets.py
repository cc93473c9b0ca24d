import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from seeds import seeded

from skvine import VineCopulaRegressor, datasets, metrics
from skvine.structure import Dissmann


@pytest.mark.parametrize(
    ("n_features", "case", "rmse", "log_score"),
    [
        (2, 1, 10.01, -3.72),
        (2, 2, 11.38, -3.73),
        (2, 3, 0.63, -0.75),
        (4, 1, 20.12, -4.42),
        (4, 2, 22.43, -4.44),
        (4, 3, 1.19, -1.50),
    ],
)
def test_changs_tables_in_small(n_features, case, rmse, log_score):
    X, y = datasets.make_chang_regression(
        case, 11_000, n_features=n_features, random_state=seeded(0)
    )
    model = VineCopulaRegressor(Dissmann(), n_stages=1, families="parametric", margins=norm)
    distribution = model.fit(X[:1000], y[:1000]).predict_distribution(X[1000:])
    # The error of a fit to 1000 rows varies by 1.5% between samples, and by 3% in case 3.
    assert np.std(y[1000:] - distribution.mean()) == pytest.approx(
        rmse, rel=0.12 if case == 3 else 0.06
    )
    assert metrics.log_score(y[1000:], distribution) > log_score - 0.05


def test_gamma_factor_moments():
    X = datasets.make_gamma_factor(100_000, random_state=seeded(0))
    assert_allclose(np.cov(X.T), 3 + np.diag([1, 1.5, 2]), rtol=0.03)


def test_vogelaeres_redundant_features_are_exact_combinations():
    X, _ = datasets.make_vogelaere_classification(20, 100, random_state=seeded(0))
    assert np.linalg.matrix_rank(X) == 16


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (datasets.make_chang_regression, [4], "case"),
        (datasets.make_gamma_factor, [10, [1, -1]], "shapes"),
        (datasets.bin_edges, [3, "wide"], "binning"),
        (datasets.make_hard_correlation, [2], "n_columns"),
    ],
)
def test_bad_arguments_are_named(function, arguments, name):
    with pytest.raises(ValueError, match=name):
        function(*arguments)
