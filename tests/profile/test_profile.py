"""Each fact of a column, where it should be found and in the nearest column where it must not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine._profile import UNBOUNDED, Profile, Step, ValueCounts, has_few_values, is_count

INF = np.inf
COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "weights": lambda rng, n: rng.normal(72, 8, n).round(1),
    "count": lambda rng, n: rng.poisson(3, n),
    "wide count": lambda rng, n: rng.negative_binomial(2, 0.1, n),
    "rating": lambda rng, n: rng.integers(1, 6, n),
    "zeros": lambda rng, n: np.maximum(rng.normal(size=n), 0),
    "capped": lambda rng, n: np.minimum(rng.normal(90, 10, n), 100),
    "sentinels": lambda rng, n: np.where(rng.random(n) < 0.1, -1, rng.gamma(2, 80, n).round()),
    "far": lambda rng, n: np.append(rng.lognormal(size=n - 1), 1e4),
}


def distinct(x):
    return ValueCounts.of(np.asarray(x, float), np.ones(len(x)))


def profile(x, **options):
    return Profile(own := distinct(x), has_few_values(own) or is_count(own), **options)


def column(kind, n=500, seed=0):
    return COLUMNS[kind](generator(seed), n)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.r_[1.0, np.zeros(99)], True),
        (column("rating", 30), True),
        (stats.poisson(50).rvs(400, random_state=seeded(1)), True),
        (stats.poisson(50).rvs(200_000, random_state=seeded(1)), True),
        (np.r_[column("count", 50), np.full(500, np.nan)], True),
        (column("normal", 2), False),
        (column("normal", 10), False),
        (column("normal", 5000).round(1) * 10, False),
        (np.r_[np.zeros(190), np.abs(column("normal", 10))], False),
    ],
)
def test_a_column_has_few_values_at_any_scale(values, expected):
    for x in values * 1.0, (values - 0.3) / -7e9:
        assert has_few_values(distinct(x)) is expected


@pytest.mark.parametrize(
    ("x", "size"),
    [
        (25 * column("count"), 25),
        (column("count") / 3, 1 / 3),
        ([0, 50, 50, 150, 350], 50),
        (np.exp(5 + column("normal")).round(2), 0.01),
        (np.exp(3 + column("normal")).round(2).astype(np.float32), 0.01),
        (np.append(np.arange(100), 49.37), 1),
        (column("normal"), 0),
        ([0.1234567891234567, np.pi], 0),
    ],
)
def test_steps(x, size):
    assert Step.of(distinct(x)).size == pytest.approx(size)


@pytest.mark.parametrize(
    ("x", "bounds"),
    [
        (column("normal"), UNBOUNDED),
        (column("weights"), (0, INF)),
        (-column("weights"), (-INF, 0)),
        (stats.beta(2, 2).rvs(200, random_state=seeded(0)), (0, 1)),
        (100 * stats.beta(2, 2).rvs(200, random_state=seeded(0)), (0, INF)),
        (column("capped"), (0, 100)),
        (column("capped") * 2.2, (0, 220)),
        (column("rating"), (1, 5)),
        (np.repeat([1, 2, 3, 4, 5], [110, 60, 22, 6, 2]), (1, INF)),
        (np.repeat([1, 2], [99, 1]), (1, 2)),
        (np.arange(1, 61).repeat(10), (0, INF)),
        (column("sentinels"), (-1, INF)),
    ],
)
def test_a_bound_needs_a_sign_or_rows_piled_on_it(x, bounds):
    assert_allclose(profile(x).bounds, bounds)


def test_declared_bounds_open_a_cap():
    capped, opened = (profile(column("capped"), declared=own) for own in (None, (0, INF)))
    assert capped.point_masses.tolist() == opened.point_masses.tolist() == [100]
    assert (capped.rest_bounds, opened.rest_bounds) == ((0, 100), (0, INF))


def test_a_few_negative_values_are_sentinels_unless_the_column_thins_out_there():
    days = generator(0).uniform(0, 700, 1000).round()
    assert profile(np.append(days, [-1] * 12)).point_masses.tolist() == [-1]
    degrees = np.repeat(
        np.arange(-1, 16), [2, 3, 6, 9, 14, 20, 26, 30, 31, 28, 22, 17, 11, 7, 4, 2, 1]
    )
    assert not len(profile(degrees).point_masses)
    assert profile(degrees).bounds == UNBOUNDED


def test_an_edge_is_where_values_stop_without_thinning_out():
    ages = generator(0).exponential(15, 1000) + 18
    assert profile(ages).edges == (ages.min(), INF)
    assert profile(column("normal", 1000)).edges == UNBOUNDED


@pytest.mark.parametrize(
    "tail",
    [stats.cauchy(), stats.pareto(1), stats.lognorm(3), stats.t(2), stats.nbinom(0.2, 0.02)],
    ids=lambda d: d.dist.name,
)
def test_clean_heavy_tails_seldom_have_a_far_value(tail):
    samples = tail.rvs((2500, 200), random_state=seeded(0))
    assert np.mean([profile(x).usual_range != UNBOUNDED for x in samples]) < 0.012


@pytest.mark.parametrize("far", [[4000], [-4000], [3000, 5000], [-4000, 3000, 3500, 4000, 9000]])
@pytest.mark.parametrize("kind", ["weights", "rating", "zeros"])
def test_far_values_are_found_even_if_one_hides_another(kind, far):
    # Among 100 rows, a normal tail can look heavy enough to reach such a value.
    x = np.append(column(kind, 300), far)
    low, high = profile(x).usual_range
    assert x[(x < low) | (x > high)].tolist() == far
    assert profile(np.append(x, far)).usual_range == UNBOUNDED


@given(
    kind=st.sampled_from(list(COLUMNS)),
    n=st.integers(5, 400),
    seed=st.integers(0, 1000),
    unit=st.sampled_from([-1, 2.2, 7, 1000, np.pi]),
)
def test_a_change_of_unit_changes_no_fact(kind, n, seed, unit):
    plain, scaled = (profile(k * column(kind, n, seed)) for k in (1, unit))
    assert scaled.discrete == plain.discrete
    for fact in "point_masses", "edges", "usual_range":
        assert_allclose(getattr(scaled, fact), np.sort(unit * np.array(getattr(plain, fact))))
    if plain.distinct.values.max() > 1:
        assert_allclose(scaled.bounds, np.sort(unit * np.array(plain.bounds)))


@pytest.mark.parametrize(("last", "is_edge"), [([19, 5, 6], False), ([19, 15, 16], True)])
def test_one_count_that_is_low_by_chance_makes_no_edge(last, is_edge):
    x = np.repeat(np.arange(10), [6, 25, 47, 59, 54, 35, 44, *last])
    assert (Profile(distinct(x), discrete=True).edges[1] == 9) == is_edge
