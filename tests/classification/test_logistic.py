import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.special import softmax
from seeds import generator
from sklearn.linear_model import LogisticRegression

from skvine.terms import _logistic as logistic


def problem(n_rows, slopes, seed=0):
    rng = generator(seed)
    X = rng.normal(size=(n_rows, len(slopes))) + 0.5 * rng.normal(size=(n_rows, 1))
    return X, (X @ slopes + rng.gumbel(size=(n_rows, slopes.shape[1]))).argmax(axis=1)


def fit(X, y, weights=None):
    numbers, cells = np.c_[np.ones(len(y)), X], csr_array((len(y), 0))
    weights = np.ones(len(y)) if weights is None else weights
    truth = np.eye(y.max() + 1)[y]
    groups = np.arange(numbers.shape[1])
    return logistic.fit_logistic(numbers, cells, groups, truth, weights).coefficients


@pytest.mark.parametrize("n_full", [2, 400], ids=["diagonal", "full"])
def test_a_fixed_penalty_gives_scikit_learns_fit(monkeypatch, n_full):
    for name, value in {"_LEAST_VARIANCE": 1e3, "_MOST_FULL": n_full, "_FEWEST_FULL": 1}.items():
        monkeypatch.setattr(logistic, name, value)
    X, y = problem(400, np.array([[1, 0, -1], [0, 1, 0], [0.5, 0, 0]]))
    weights = generator(1).uniform(0.5, 2, 400)
    found, peer = fit(X, y, weights), LogisticRegression(C=1e3, tol=1e-10).fit(X, y, weights)
    assert_allclose(softmax(found[0] + X @ found[1:], axis=1), peer.predict_proba(X), atol=1e-4)


def test_noise_is_shrunk_and_signal_is_not():
    tables = (problem(300, np.vstack([[-1, 1], np.zeros((20, 2))]), seed) for seed in range(30))
    fits = [
        (np.diff(fit(X, y)[1:])[:, 0], LogisticRegression().fit(X, y).coef_[0]) for X, y in tables
    ]
    slopes, plain = np.transpose(fits, (1, 0, 2))
    # One fit's slope has a standard error of 0.24.
    assert slopes[:, 0].mean() == pytest.approx(2, abs=0.35)
    assert np.abs(slopes[:, 1:]).sum() < 0.5 * np.abs(plain[:, 1:]).sum()


@pytest.mark.parametrize("weight", [1e-3, 1, 1e12])
def test_separable_classes_and_equal_columns_stay_finite(weight):
    x = np.linspace(-1, 1, 20)
    found = fit(np.c_[x, x, x], 1 * (x > 0), np.full(20, weight))
    assert np.isfinite(found).all()
    assert np.all(np.diff(found[1:]) > 0)


@pytest.mark.parametrize("n_full", [2, 5, 400], ids=["some numbers", "some cells", "all"])
def test_cells_get_the_fit_that_they_would_as_numbers(monkeypatch, n_full):
    monkeypatch.setattr(logistic, "_MOST_FULL", n_full)
    monkeypatch.setattr(logistic, "_FEWEST_FULL", 1)
    X, y = problem(400, np.array([[1, 0, -1], [0, 1, 0]]))
    rng, numbers = generator(1), np.c_[np.ones(400), X]
    cells = np.c_[
        np.eye(3)[(y + rng.integers(2, size=400)) % 3], np.eye(4)[rng.integers(4, size=400)]
    ]
    rest = np.repeat(np.arange(5), [1, 1, 1, 3, 4]), np.eye(3)[y], rng.uniform(0.5, 2, 400)
    sparse = logistic.fit_logistic(numbers, csr_array(cells), *rest)
    dense = logistic.fit_logistic(np.c_[numbers, cells], csr_array((400, 0)), *rest)
    assert_allclose(sparse.coefficients, dense.coefficients, atol=1e-6)
    assert_allclose(sparse.variances, dense.variances, rtol=1e-5)
