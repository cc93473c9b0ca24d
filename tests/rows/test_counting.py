from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator

from skvine._rows import RowCounter

N = 1000


def size(matrix, weights=None, weight_type="auto"):
    matrix = np.asarray(matrix, dtype=float)
    weights = np.ones(len(matrix)) if weights is None else np.asarray(weights, dtype=float)
    return RowCounter(weights, weight_type).count(matrix, [False] * matrix.shape[1])[1].size


def kish(weights):
    return weights.sum() ** 2 / (weights @ weights)


def level_and_flag(rng):
    level = rng.integers(30, size=N)
    return level, rng.random(N) < rng.random(30)[level]


INDEPENDENT_ROWS = {
    "two by two": lambda rng: rng.integers(2, size=(N, 2)),
    "sparse table": lambda rng: rng.integers(5, size=(N, 5)),
    "dependent flags": lambda rng: 3 * rng.normal(size=(N, 1)) + rng.normal(size=(N, 25)) > 0,
    "one-hot": lambda rng: np.c_[np.eye(30)[(pair := level_and_flag(rng))[0]], pair[1]],
    "nested": lambda rng: np.c_[(level := rng.integers(30, size=N)) // 5, level, 0 * level],
    "a formula": lambda rng: np.c_[(x := rng.integers(6, size=(N, 2))), x.sum(axis=1)],
    "rules": lambda rng: np.c_[(x := rng.integers(5, size=N)), 2 * x + rng.integers(3, size=N)],
    "rules on two flags": lambda rng: np.c_[
        (x := rng.integers(2, size=(N, 2))), x @ [3, 1] + 5 * x[:, 0] * rng.integers(2, size=N)
    ],
    "many rules": lambda rng: np.c_[
        (x := rng.integers(20, size=N)), (x + rng.integers(3, size=N)) % 12
    ],
    "mostly zero": lambda rng: np.maximum(rng.normal(size=(N, 1)) - 0.8, 0),
    "rows of zeros": lambda rng: rng.normal(size=(N, 3)) * (rng.random((N, 1)) < 0.6),
    "a wide count": lambda rng: rng.negative_binomial(1, 0.01, (N, 1)),
    "rounded": lambda rng: rng.normal(size=(N, 2)).round(1),
}


@pytest.mark.parametrize("kind", INDEPENDENT_ROWS)
def test_repeats_by_chance_are_observations(kind):
    assert 0.9 * N < size(INDEPENDENT_ROWS[kind](generator(0))) <= N + 1e-6


def test_copies_of_continuous_rows_have_kishs_size():
    rng = generator(0)
    X = rng.normal(size=(N, 2))
    for weights in rng.integers(500, 3000, N), np.full(N, 2), rng.poisson(1, N) + 1, rng.random(N):
        assert size(X, weights) == pytest.approx(kish(1.0 * weights))
        assert size(X, weights, "relative") == pytest.approx(kish(1.0 * weights))
        assert size(X, weights, "frequency") == pytest.approx(weights.sum())


@pytest.mark.parametrize("shape", [(3, 5), (5, 4), (5, 7), (2, 12)])
def test_a_table_with_holes_gives_survey_weights_away(shape):
    rng = generator(0)
    X = rng.integers(shape[0], size=(N, shape[1] - 1))
    X, weights = np.c_[X, rng.poisson(2, N)], rng.integers(500, 3000, N)
    assert 0.8 < size(X, weights) / kish(1.0 * weights) < 2.2
    assert size(X, np.full(N, 2)) == pytest.approx(N, rel=0.05)


def test_relative_weights_on_a_full_table_keep_its_rows():
    rng = generator(0)
    X, weights = rng.integers(2, size=(N, 2)), rng.integers(500, 3000, N)
    assert size(X, weights, "relative") == pytest.approx(kish(1.0 * weights))


@given(seed=st.integers(0, 10**6), n_rows=st.integers(1, 80), n_values=st.integers(2, 200))
def test_order_names_direction_and_repeats_change_nothing(seed, n_rows, n_values):
    rng = generator(seed)
    X = np.c_[rng.integers(4, size=n_rows), rng.integers(n_values, size=n_rows)]
    X, weights = np.c_[X, rng.gamma(2, size=n_rows)], rng.integers(1, 4, n_rows)
    rows, sample = RowCounter(1.0 * weights).count(X, [True, False, False])
    repeated = rng.permutation(np.arange(n_rows).repeat(weights))
    other = np.c_[rng.permutation(4)[X[:, 0].astype(int)], -3 * X[:, 1], X[:, 2]][repeated]
    same_rows, same = RowCounter(np.ones(len(other))).count(other, [True, False, False])
    assert_allclose(same.weights, sample.weights)
    # A tiny table can be its own mirror image, weights and all, and then has two such orders.
    if n_rows >= 10:
        assert_array_equal(repeated[same_rows], rows)


cells = st.sampled_from([-1.5, -0.0, 0.0, 2.0, np.nan])


@given(st.lists(st.tuples(cells, cells, cells, st.integers(1, 3)), min_size=1, max_size=30))
def test_merged_rows_agree_with_a_counter(rows):
    matrix, weights = np.array(rows)[:, :3], np.array(rows)[:, 3]
    keys = np.nan_to_num(matrix, nan=9)
    examples, sample = RowCounter(weights, "frequency").count(matrix, [False] * 3)
    found = dict(zip(map(tuple, keys[examples]), sample.weights, strict=True))
    assert found == Counter(map(tuple, keys.repeat(weights.astype(int), axis=0)))


def test_a_small_table_of_categories_gives_copies_and_survey_weights_away():
    """Thirty rows in 24 cells say little, so this holds of the typical table and not of each."""
    rng = generator(0)
    tables = rng.integers([3, 4, 2], size=(61, 30, 3))
    # Taken at their word, the weights would give a ratio of 2, and 52,000 rows. The medians are
    # about 1.15 and 110.
    assert 0.95 < np.median([size(X, np.full(30, 2)) / size(X) for X in tables]) < 1.3
    assert np.median([size(X, rng.integers(500, 3000, 30)) for X in tables]) < 500


def orders(rng, n_rows=3000):
    """Independent orders of 300 products, a few of which are far more popular than the rest."""
    share = 1 / np.arange(1, 301) ** 0.7
    return rng.normal(size=(300, 3))[rng.choice(300, n_rows, p=share / share.sum())]


@pytest.mark.parametrize(
    "outcome",
    [
        lambda x, rng: rng.random(len(x)) < 1 / (1 + np.exp(3.8 - 0.8 * x)),
        lambda x, rng: rng.poisson(np.exp(x - 2)),
        lambda x, rng: np.digitize(x + 0.5 * rng.normal(size=len(x)), [-1, 0, 1]),
    ],
    ids=["returned", "count", "rating"],
)
def test_features_that_recur_with_different_targets_are_observations(outcome):
    rng = generator(0)
    X = orders(rng)
    assert size(np.c_[X, outcome(X[:, 0], rng)]) == pytest.approx(3000, rel=0.01)


def test_features_that_recur_with_the_same_continuous_target_are_copies():
    X = orders(generator(0))
    assert size(np.c_[X, X.sum(axis=1)]) < 300


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_table_with_impossible_cells_keeps_its_counts(unit):
    age, status, sex = np.array(list(np.ndindex(5, 4, 2))).T
    cells = np.c_[age, status, sex][(age > 0) | (status == 0)]
    counts = unit * generator(0).integers(20, 900, len(cells))
    assert size(cells, counts) == pytest.approx(counts.sum())


@pytest.mark.parametrize("kind", [*INDEPENDENT_ROWS, "counts"])
def test_the_size_is_continuous_in_the_weights(kind):
    rng = generator(0)
    X, weights = np.array(list(np.ndindex(2, 2))), np.array([450, 50, 50, 450])
    if kind != "counts":
        X, weights = INDEPENDENT_ROWS[kind](rng), rng.integers(1, 3, N)
    nudges = rng.uniform(-1, 1, len(X))
    for more in 1e-6, -1e-6, 1e-6 * weights, 1e-3 * nudges:
        assert size(X, weights + more) == pytest.approx(size(X, weights), rel=0.01)
    path = [size(X, weights + step * nudges) for step in np.linspace(0, 0.5, 26)]
    assert np.abs(np.diff(np.log(path))).max() < 0.1


def test_rows_listed_one_by_one_with_fractions_carry_survey_weights():
    rng = generator(0)
    X, weights = rng.integers(2, size=(N, 2)), rng.uniform(500, 3000, N)
    assert size(X, weights) == pytest.approx(kish(weights))


def test_two_columns_with_empty_cells_tell_survey_weights_by_their_size():
    rng = generator(0)
    X, weights = (
        np.c_[rng.integers(60, size=200), rng.poisson(2, 200)],
        rng.integers(500, 3000, 200),
    )
    assert 0.8 < size(X, weights) / kish(1.0 * weights) < 2.2
    assert size(X, weights // 100) == pytest.approx((weights // 100).sum(), rel=0.3)


@pytest.mark.parametrize("n_columns", [1, 2, 4])
@pytest.mark.parametrize("n_rows", [3, 4, 7, 10, 11, 30])
def test_continuous_rows_are_copies_however_few(n_rows, n_columns):
    # A few values are evenly spaced by chance about once in 50 times.
    tables = generator(0).normal(size=(9, n_rows, n_columns))
    assert np.median([size(X.repeat(50, axis=0)) for X in tables]) == pytest.approx(n_rows)


def test_the_worth_of_rounded_copies_has_no_step_in_their_number():
    tables = generator(0).normal(size=(9, 14, 2)).round(2)
    for n_rows in range(9, 15):
        assert np.median([size(X[:n_rows].repeat(50, axis=0)) for X in tables]) < 1.5 * n_rows


def test_a_few_prices_are_levels_alone_or_beside_their_plans():
    plan = generator(0).integers(4, size=N)
    price = np.array([9.99, 14.99, 24.5, 99])[plan]
    assert size(price[:, None]) == pytest.approx(N)
    assert size(np.c_[plan, price]) == pytest.approx(size(np.c_[plan, plan]), rel=0.2)


@pytest.mark.parametrize("unit", [1, np.pi])
@pytest.mark.parametrize(
    "values",
    [[1, 2, 5, 10, 20, 50], [0.1, 1, 10, 100], range(10), range(11), [*range(5), *range(6, 30, 3)]],
    ids=str,
)
def test_few_values_on_a_grid_keep_their_counts(values, unit):
    counts = generator(0).integers(40, 60, len(values))
    assert size(unit * np.array(values)[:, None], counts) == pytest.approx(counts.sum())
