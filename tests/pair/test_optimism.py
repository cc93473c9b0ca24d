"""The nonparametric pair's degrees of freedom are what it gains by chance, on any columns."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from seeds import generator

from skvine import PairCopula


def censored(u, rng):
    """Exact below 3%, and else known only to be above that."""
    return np.where(u < 0.03, u, 0.03), np.where(u < 0.03, u, 1)


def rough(u, rng):
    """Three in four are known only to lie on one side of a random cut."""
    cuts, is_rough = rng.random(len(u)), rng.random(len(u)) < 0.75
    lower, upper = np.where(u < cuts, 0, cuts), np.where(u < cuts, cuts, 1)
    return np.where(is_rough, lower, u), np.where(is_rough, upper, u)


# Each takes uniform numbers to the lower and upper ends of what is known of them.
KINDS = {
    "points": lambda u, rng: (u, u),
    "levels": lambda u, rng: (np.floor(5 * u) / 5, np.ceil(5 * u) / 5),
    "censored": censored,
    "rough": rough,
}


@pytest.mark.filterwarnings("ignore::skvine.DataWarning")
@pytest.mark.parametrize("kinds", list(combinations_with_replacement(KINDS, 2)), ids="-".join)
def test_independent_columns_gain_no_more_than_they_are_charged(kinds):
    rng, excess = generator(0), []
    for _ in range(25):
        ends = [KINDS[kind](rng.random(1000), rng) for kind in kinds]
        lower, upper = np.transpose(ends, (1, 2, 0))
        copula = PairCopula.select(upper, lower=lower, families=["nonparametric"])
        excess.append(copula.logpdf(upper, lower=lower).sum() - copula.n_params)
    assert np.mean(excess) < 1.5
    assert max(excess) < 10


@pytest.mark.filterwarnings("ignore::skvine.DataWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_bend_is_still_found_beside_each_kind_of_column(kind):
    rng = generator(1)
    x = rng.normal(size=3000)
    y = 0.5 * rng.normal(size=3000) - np.abs(x)
    u = (np.c_[x, y].argsort(axis=0).argsort(axis=0) + 0.5) / 3000
    lower, upper = np.transpose([(u[:, 0], u[:, 0]), KINDS[kind](u[:, 1], rng)], (1, 2, 0))
    copula = PairCopula.select(upper, lower=lower, families="all")
    assert copula.family == "nonparametric"
    assert copula.logpdf(upper, lower=lower).sum() - copula.n_params > 50
