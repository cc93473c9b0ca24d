"""A predictive distribution's intervals, length and rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator

from skvine import VineMultiOutputRegressor

rng = generator(0)
X = rng.normal(size=(150, 2))
Y = np.c_[X[:, 0] + rng.normal(size=150), rng.poisson(np.exp(X[:, 1]))]
X[::4, 0] = np.nan
INDICES = st.one_of(
    st.integers(-8, 7),
    st.slices(8),
    st.lists(st.integers(-8, 7), max_size=5),
    st.lists(st.booleans(), min_size=8, max_size=8).map(np.array),
)


@pytest.fixture(scope="module")
def model():
    return VineMultiOutputRegressor(families="gaussian").fit(X, Y)


@settings(max_examples=25)
@given(INDICES)
def test_rows_are_taken_as_from_an_array(model, rows):
    joint = model.predict_distribution(X[:8])
    for whole, y in zip(joint.marginals, Y[:8].T, strict=True):
        part, chosen = whole[rows], np.atleast_1d(np.arange(8)[rows])
        assert len(part) == len(joint[rows]) == len(chosen)
        assert_allclose(part.mean(), whole.mean()[chosen], atol=1e-9)
        assert_allclose(part.ppf(0.3), whole.ppf(0.3)[chosen])
        assert_allclose(part.logpdf(y[chosen]), whole.logpdf(y)[chosen])
    if len(chosen):
        assert_allclose(joint[rows].logpdf(Y[chosen]), joint.logpdf(Y[:8])[chosen])


def test_intervals_iteration_and_bad_indices(model):
    one = model.estimators_[1]
    distribution = one.predict_distribution(X[:3])
    assert_array_equal(np.transpose(distribution.interval(0.8)), one.predict_interval(X[:3], 0.8))
    assert distribution.interval([[0.5], [0.9]])[0].shape == (2, 3)
    assert [row.median()[0] for row in distribution] == distribution.median().tolist()
    with pytest.raises(ValueError, match="confidence"):
        distribution.interval(90)
    for rows in 3, [True], 0.5, None, (0, 1):
        with pytest.raises(IndexError):
            distribution[rows]
