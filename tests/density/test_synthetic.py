"""Draws keep what a smooth density leaves out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtri
from seeds import generator, seeded

from skvine import VineBayesClassifier, VineDensity, load, save
from skvine._profile import Step, ValueCounts
from skvine._synthetic import Rules

N = 1500


def fitted(X, **options):
    return VineDensity(families="gaussian", **options).fit(X)


def drawn(X, n_samples=4000, **options):
    return fitted(X).sample(n_samples, seeded(0), **options)


@pytest.fixture
def rng():
    return generator(0)


@pytest.fixture(scope="module")
def stays():
    """Dates, a formula of each sort, nested levels and missing values in one table."""
    rng = generator(1)
    town, severe = rng.integers(24, size=N), rng.random(N) < 0.3
    start = pd.Timestamp("2010") + pd.to_timedelta(rng.integers(3650, size=N), "D")
    nights = rng.poisson(np.where(severe, 9, 1.5))
    rate, units = rng.lognormal(3, 0.6, N).round(2), rng.lognormal(3, 0.5, N).round()
    X = pd.DataFrame({"start": start, "end": start + pd.to_timedelta(nights, "D")})
    X = X.assign(severe=severe, rate=rate, units=units, bill=(rate * units).round(2))
    X = X.assign(town=[f"t{t}" for t in town], region=[f"r{t // 4}" for t in town])
    # Missing doses tell a long stay as well as `severe` does, but a draw has none to tell by.
    X.insert(0, "dose", np.where(severe, (nights + rng.gamma(5, size=N)).round(1), np.nan))
    return X, fitted(X)


@pytest.mark.parametrize(
    ("size", "origin", "dtype"),
    [(0.01, 0, float), (0.01, 0, "float32"), (1, 0.99, float), (500, 0, int), (1 / 3, 0, float)],
)
def test_steps_are_kept(rng, size, origin, dtype):
    x = (origin + size * rng.lognormal(5, 0.6, 600).round()).astype(dtype)
    rows = drawn(pd.DataFrame({"x": x}))["x"]
    units = (rows.astype(float) - origin) / size
    assert rows.dtype == dtype
    assert_allclose(units, units.round(), atol=1e-3)
    assert not rows.isin(x).all()
    assert rows.min() > 0


def test_cents_are_the_floats_that_spell_them(rng):
    (prices,) = drawn(rng.lognormal(3, 0.6, (600, 1)).round(2)).T
    assert prices.tolist() == [float(f"{price:.2f}") for price in prices]


@pytest.mark.parametrize("scale", [1e-30, 1, 1e9, 1e300])
def test_smooth_values_have_no_step(rng, scale):
    assert Step.of(ValueCounts.of(rng.normal(size=300) * scale, np.ones(300))).size == 0


def test_one_value_off_the_step_does_not_hide_it(rng):
    ages = rng.normal(45, 15, 600).round()
    ages[0] = ages.mean()
    assert np.all(drawn(ages[:, None]) % 1 == 0)


@pytest.mark.parametrize("incomplete", [False, True])
def test_heaped_values_keep_their_shares(rng, incomplete):
    z = rng.normal(size=(2, N)) + rng.normal(size=N)
    income = np.exp(10 + z[0] / 2).round()
    hours = np.where(rng.random(N) < 0.06, 37.5, 35 + 6 * z[1])
    X = pd.DataFrame({"income": income, "hours": hours}).mask(rng.random((N, 2)) < 0.1 * incomplete)
    rows = drawn(X)
    for measure, tolerance in [
        (lambda t: np.mean(t["hours"].dropna() == 37.5), 0.015),
        (lambda t: t.corr("spearman").iloc[0, 1], 0.06),
    ]:
        assert measure(rows) == pytest.approx(measure(X), abs=tolerance)


def test_a_scipy_margin_leaves_heaping_and_hard_ends_in_place(rng):
    hours = np.where(rng.random(N) < 0.06, 37.5, rng.normal(35, 6, N))
    X = np.column_stack([hours, rng.uniform(18, 64, N)])
    rows = fitted(X, margins=stats.norm).sample(4000, seeded(0))
    assert np.mean(rows[:, 0] == 37.5) == pytest.approx(np.mean(hours == 37.5), abs=0.015)
    assert 18 <= rows[:, 1].min() < rows[:, 1].max() <= 64
    opened = fitted(X, margins=stats.norm, feature_bounds={1: (None, None)}).sample(4000, seeded(0))
    assert opened[:, 1].max() > 70


def test_a_heaped_value_leaves_the_rest_of_its_column_in_place(rng):
    x = np.append(rng.normal(20, 4, 596), np.zeros(4))
    X = np.column_stack([x, x + rng.normal(size=600), rng.normal(size=600)])
    model = fitted(X, n_components=3)
    rows, model.rules_ = model.sample(4000, seeded(0)), Rules()
    assert np.abs(rows - model.sample(4000, seeded(0)))[:, 0].mean() < 0.1


def test_hard_ends_are_kept_and_fading_tails_go_on(rng):
    # Even quantiles, since a random sample's extreme can lie beyond that of many more draws.
    z = rng.permutation(ndtri((np.arange(N) + 0.5) / N))
    X = pd.DataFrame({"age": rng.permutation(18.0 + np.arange(N) % 172), "z": z})
    rows = drawn(X, 30_000)
    assert (rows["age"].min(), rows["age"].max()) == (18, 189)
    assert np.mean(rows["age"] == 18) < 3 / 172
    assert rows["z"].min() < X["z"].min() < X["z"].max() < rows["z"].max()


def test_a_hard_end_survives_values_that_are_missing_at_random(rng):
    age = rng.uniform(18, 64, N)
    X = np.column_stack([np.where(rng.random(N) < 0.3, np.nan, age), age / 10 + rng.normal(size=N)])
    rows = drawn(X)[:, 0]
    assert 18 <= rows.min() < rows.max() <= 64


def test_codes_stay_apart_from_a_stepped_column(rng):
    loans = np.where(rng.random(N) < 0.1, -1, 500 * rng.lognormal(3.5, 0.8, N).round())
    (rows,) = drawn(loans[:, None]).T
    assert np.mean(rows == -1) == pytest.approx(np.mean(loans == -1), abs=0.02)
    assert np.all((rows == -1) | ((rows > 0) & (rows % 500 == 0)))


@pytest.mark.parametrize("freq", ["W-WED", "15min", "MS", "ME", "B"])
def test_times_keep_their_step(freq):
    times = pd.date_range("2015", periods=300, freq=freq)
    rows = drawn(pd.DataFrame({"t": times}))["t"]
    assert rows.dtype == times.dtype
    assert rows.isin(times).all()
    if freq == "B":
        assert_allclose(np.bincount(rows.dt.weekday) / len(rows), 0.2, atol=0.02)


def test_an_end_follows_its_start_by_what_explains_it(stays):
    X, model = stays
    rows = model.sample(4000, seeded(0))
    assert rows.dtypes.equals(X.dtypes)
    real, own = ((t["end"] - t["start"]).dt.days for t in (X, rows))
    assert own.min() == 0
    assert stats.ks_2samp(real, own, method="asymp").statistic < 0.05
    assert_allclose(own.groupby(rows["severe"]).mean(), [1.5, 9], atol=0.4)


def test_a_product_holds_to_the_cent(stays):
    rows = stays[1].sample(4000, seeded(0))
    assert_allclose(rows["bill"], rows["rate"] * rows["units"], atol=0.0051)


def test_shares_add_up_within_their_bounds(rng):
    rows = drawn(rng.dirichlet([1, 2, 3, 4], 2400))
    assert_allclose(rows.sum(axis=1), 1)
    assert rows.min() >= 0
    assert_allclose(rows.mean(axis=0), [0.1, 0.2, 0.3, 0.4], atol=0.02)


def test_a_sum_survives_missing_values_and_an_error(rng):
    X = rng.gamma(3, size=(N, 4)).round(2)
    X[:, 3] = (X[:, 0] + X[:, 1]).round(2)
    X[0, 3] += 10
    rows = drawn(np.where(rng.random(X.shape) < 0.15, np.nan, X))
    assert np.isclose(rows[:, 0] + rows[:, 1], rows[:, 3]).mean() > 0.99


def test_a_relation_that_the_vine_holds_is_left_to_it(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.995], [0.995, 1]], 600, method="cholesky")
    assert not fitted(X).rules_.formulas


def test_towns_stay_in_their_regions(stays):
    X, model = stays
    rows = model.sample(3000, seeded(0))
    assert set(zip(rows["town"], rows["region"], strict=True)) == set(
        zip(X["town"], X["region"], strict=True)
    )


def test_a_town_in_two_regions_and_its_latitude(rng):
    town = rng.integers(40, size=N)
    region = np.where((town == 0) & (rng.random(N) < 0.4), 1, town // 8)
    X = pd.DataFrame({"town": town, "region": region}).map("n{}".format)
    X = X.assign(latitude=rng.normal(50, 3, 40)[town], z=rng.normal(size=N))
    seen, found = (set(t.iloc[:, :3].itertuples(index=False)) for t in (X, drawn(X)))
    assert found == seen


def test_unrelated_levels_get_no_dependency(rng):
    X = pd.DataFrame(rng.integers(150, size=300), columns=["key"]).map("n{}".format)
    assert not fitted(X.assign(rare=np.arange(300) < 2, z=rng.normal(size=300))).rules_.dependencies


@pytest.mark.parametrize("column", ["start", "end", "rate", "bill", "town", "region"])
def test_rules_hold_whichever_column_is_given(stays, column):
    X, model = stays
    rows = model.sample(random_state=seeded(0), given=X[[column]][:300])
    assert rows[column].equals(X[column][:300])
    assert (rows["end"] - rows["start"]).dt.days.between(0, 25).all()
    assert_allclose(rows["bill"], rows["rate"] * rows["units"], atol=0.0051 * rows["units"].max())
    assert (rows["region"].str[1:].astype(int) == rows["town"].str[1:].astype(int) // 4).all()


def test_missing_values_follow_the_column_that_explains_them(stays):
    model = stays[1]
    rows = model.sample(2000, seeded(0), keep_missing=True)
    assert_array_equal(rows["dose"].notna(), rows["severe"])
    assert rows.drop(columns="dose").notna().all(axis=None)
    assert model.sample(200, seeded(0)).notna().all(axis=None)
    assert model.sample(50, seeded(0), {"dose": 3.0}, keep_missing=True)["dose"].eq(3).all()


def test_missing_values_come_together_and_beyond_a_threshold(rng):
    X = pd.DataFrame(rng.normal(size=(N, 4)) + rng.normal(size=(N, 1)), columns=list("abcd"))
    X.loc[rng.random(N) < 0.2, ["a", "b"]] = np.nan
    X.loc[X["d"] > 1, "c"] = np.nan
    missing = (rows := drawn(X, 12_000, keep_missing=True)).isna()
    assert_allclose(missing.mean(), X.isna().mean(), atol=0.025)
    assert missing["a"].equals(missing["b"])
    assert np.mean(missing["c"] == (rows["d"] > 1)) > 0.99


def test_a_far_value_is_not_missing_and_a_class_has_no_record_of_missingness(rng):
    X = pd.DataFrame({"n": np.append(rng.integers(1000, size=199), 10**9), "z": rng.random(200)})
    with pytest.warns(UserWarning, match="far beyond"):
        assert drawn(X, keep_missing=True).dtypes.equals(X.dtypes)
    classifier = VineBayesClassifier(truncation=0).fit(X[["z"]], X["n"] > 500)
    with pytest.raises(ValueError, match="keep_missing needs"):
        classifier.densities_[0].sample(keep_missing=True)


def test_draws_are_no_copies(rng):
    X = (rng.normal(size=(1200, 4)) + rng.normal(size=(1200, 1))).round(1)
    train, tables = X[:600], (X[600:], drawn(X[:600], 600))
    held, own = (np.linalg.norm(t[:, None] - train, axis=2).min(axis=1) for t in tables)
    assert np.median(own) == pytest.approx(np.median(held), rel=0.1)


def test_weights_equal_repeats_in_any_order(stays, rng):
    X = stays[0][:400]
    weights = rng.integers(3, size=400)
    weighted = VineDensity(families="gaussian").fit(X, sample_weight=weights)
    repeated = fitted(X.iloc[rng.permutation(np.arange(400).repeat(weights))])
    pd.testing.assert_frame_equal(
        *(model.sample(100, seeded(0), keep_missing=True) for model in (weighted, repeated))
    )


def test_rules_are_saved(stays, tmp_path):
    model = stays[1]
    save(model, tmp_path / "model.json")
    tables = (
        m.sample(200, seeded(0), keep_missing=True) for m in (model, load(tmp_path / "model.json"))
    )
    pd.testing.assert_frame_equal(*tables)
