import numpy as np
import pytest
from seeds import generator

from skvine._core.moments import moments
from skvine._core.tobit import Tobit


def test_moments_are_numpys():
    x, weights = generator(0).random((2, 50))
    expected = np.average(x, weights=weights), np.cov(x, aweights=weights, ddof=0) ** 0.5
    assert moments(x, weights / weights.sum()) == pytest.approx(expected)


def test_a_constant_has_no_spread_and_so_explains_nothing():
    rng = generator(0)
    y = rng.normal(size=300)
    ends, weights = np.c_[np.minimum(y, -1), np.where(y < -1, y, np.inf)], np.ones(300)
    plain = Tobit.fit(np.zeros(300), ends, weights)
    for value in rng.normal(size=20):
        assert moments(np.full(300, value), weights / 300) == (value, 0)
        assert Tobit.fit(np.full(300, value), ends, weights).line == pytest.approx(plain.line)
