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
    design = csr_array(np.c_[np.ones(len(y)), X])
    weights = np.ones(len(y)) if weights is None else weights
    truth = np.eye(y.max() + 1)[y]
    return logistic.fit_logistic(design, np.arange(design.shape[1]), truth, weights)


@pytest.mark.parametrize("n_full", [2, 400], ids=["diagonal", "full"])
def test_a_fixed_penalty_gives_scikit_learns_fit(monkeypatch, n_full):
    for name, value in {"_LEAST_VARIANCE": 1e3, "_MOST_FULL": n_full, "_FEWEST_FULL": 1}.items():
        monkeypatch.setattr(logistic, name, value)
    X, y = problem(400, np.array([[1, 0, -1], [0, 1, 0], [0.5, 0, 0]]))
    weights = generator(1).uniform(0.5, 2, 400)
    found, peer = fit(X, y, weights), LogisticRegression(C=1e3, tol=1e-10).fit(X, y, weights)
    assert_allclose(softmax(found[0] + X @ found[1:], axis=1), peer.predict_proba(X), atol=1e-4)


def test_noise_is_shrunk_and_signal_is_not():
    tables = (problem(300, np.vstack([[-1, 1], np.zeros((20, 2))]), seed) for seed in range(10))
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
