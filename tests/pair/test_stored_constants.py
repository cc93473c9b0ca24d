"""Stored copulas do not change their meaning when the settings of fits do."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from skvine import PairCopula
from skvine._pair.families import FAMILIES, nonparametric
from skvine._pair.varying import VaryingCopula


def test_a_varying_copula_spans_its_own_bounds():
    copula = VaryingCopula(PairCopula("gumbel", 2), 0, 0, np.array([0.0, 1.0]), (2, 4))
    assert copula.at(0.75).params == pytest.approx([3 + np.tanh(0.5)])
    with pytest.raises(ValueError, match="bounds of theta"):
        replace(copula, bounds=(0, 4))


def test_the_ranges_behind_varying_copulas_stored_without_bounds():
    """To change one of these, first give such copulas the old range as they are opened."""
    rho, psi, beta, bb1 = (-0.9999, 0.9999), (0.15, 1), (-0.85, 0.85), [(1e-4, 7), (1, 7)]
    released = {
        "gaussian": [rho],
        "student": [rho],
        "clayton": [(1e-4, 28)],
        "gumbel": [(1, 50)],
        "frank": [(-35, 35)],
        "joe": [(1, 30)],
        "bb1": bb1,
        "bb6": [(1, 6), (1, 8)],
        "bb7": [(1, 6), (0.01, 25)],
        "bb8": [(1, 8), (0.1, 1)],
        "tawn": [psi, psi, (1, 60)],
        "skew_gumbel": [(1, 50), beta],
        "skew_bb1": [*bb1, beta],
        "skew_normal": [(-0.99, 0.99)],
        "skew_t": [(-0.99, 0.99)],
    }
    for name, bounds in released.items():
        assert [p.fit_bounds for p in FAMILIES[name].parameters if p.varies] == bounds


def test_a_table_of_49_knots_means_one_grid():
    knots = [0, *norm.cdf(0.14 * np.arange(-23, 24)), 1]
    assert pytest.approx(knots) == nonparametric.KNOTS
