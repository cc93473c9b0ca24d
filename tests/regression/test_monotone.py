"""With `monotonic_cst`, no quantile moves against a feature's sign."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from seeds import generator
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skvine
from skvine import (
    VineCopulaRegressor,
    VineMultiOutputRegressor,
    VineOrdinalClassifier,
    VineQuantileRegressor,
    VineSurvivalAnalysis,
    censored,
)
from skvine.metrics import crps
from skvine.terms import Additive, Kernel, Linear, Stack, Trees

LEVELS = [0.001, 0.1, 0.5, 0.9, 0.999]
TARGETS = {
    "continuous": lambda m, rng: m + np.exp(m / 3) * rng.standard_t(4, len(m)),
    "positive": lambda m, rng: rng.lognormal(m / 2, 0.5),
    "share": lambda m, rng: 1 / (1 + np.exp(rng.normal(m))),
    "count": lambda m, rng: rng.poisson(np.exp(m / 2)),
    "amount": lambda m, rng: np.maximum(rng.normal(m), 0) ** 2,
    "rating": lambda m, rng: np.digitize(rng.normal(m), [-2, 0, 0.5, 2]),
    "flag": lambda m, rng: 1 * (rng.normal(m) > 0),
    "censored": lambda m, rng: censored(
        np.minimum(y := rng.normal(m), 1), np.where(y > 1, np.inf, y)
    ),
}


def swept(model, rows, name, values):
    """The distributions of the rows at each of a feature's values, in turn."""
    table = pd.concat([rows] * len(values))
    return model.predict_distribution(table.assign(**{name: values.repeat(len(rows))}))


def largest_fall(curves, n_values, sign):
    return (
        -sign * np.diff(curves.reshape(-1, n_values, curves.shape[-1] // n_values), axis=1)
    ).max()


@pytest.fixture(scope="module")
def small():
    rng = generator(0)
    X = pd.DataFrame(rng.normal(size=(120, 2)), columns=["x", "z"])
    return X, (X["x"] + np.sin(3 * X["x"]) + X["z"] + rng.normal(size=120) / 3).to_numpy()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "location",
    [None, "linear", "smooth", "trees", "auto", Additive(), Kernel(), Trees(30)],
    ids=str,
)
# A smaller seed is no simpler table, so nothing is shrunk.
@settings(max_examples=2, phases=[Phase.generate])
@given(seed=st.integers(0, 10_000))
def test_no_quantile_falls_on_any_table(location, seed):
    """The truth is not monotone, and the other features are missing, new or far beyond the data."""
    rng = generator(seed + sum(str(location).encode()))
    n, kind, sign = rng.choice([40, 150]), rng.choice(list(TARGETS)), int(rng.choice([-1, 1]))
    x, noise, label = (
        rng.normal(size=n),
        rng.normal(size=n),
        rng.integers(rng.choice([3, 12]), size=n),
    )
    X = pd.DataFrame(
        {"x": x, "z": x + noise, "k": rng.poisson(2, n), "label": [f"l{k}" for k in label]}
    )
    effects = np.c_[sign * x, np.sin(3 * x), x * noise, noise, (X["k"] - 2) / 2, label % 2]
    y = TARGETS[kind](effects @ rng.uniform(0, 1, 6), rng)
    X[["x", "z"]] = X[["x", "z"]].mask(
        rng.random((n, 2)) < rng.choice([0, 0.01, 0.15], p=[0.5, 0.3, 0.2])
    )
    is_exposed = kind in ("count", "amount") and rng.random() < 0.5
    X["years"], signs = rng.uniform(0.5, 2, n), {"x": sign, "k": -sign}
    model = VineCopulaRegressor(
        location=location, monotonic_cst=signs, exposure="years" if is_exposed else None
    ).fit(X, y, sample_weight=rng.uniform(0.5, 1.5, n))

    rows = X[:6].assign(z=[0, 1, np.nan, 30, -6, 0], x=[0, 1, 2, 0, 9, np.nan])
    rows = rows.assign(k=[1, np.nan, 2, 3, 40, 1], label=["new", *X["label"][:5]])
    values = np.r_[-1e6, -30, np.linspace(-5, 7, 25), 30, 1e6]
    for name, direction in signs.items():
        distribution = swept(model, rows, name, values)
        quantiles = distribution.ppf(np.c_[LEVELS])
        assert largest_fall(np.arcsinh(quantiles), len(values), direction) < 1e-7
        chances = distribution.sf(np.c_[np.quantile(quantiles, [0.2, 0.5, 0.8])])
        assert largest_fall(chances, len(values), direction) < 1e-7
        # A mean is an integral, which is right to about 1e-3 of the spread.
        means, spreads = (
            a.reshape(len(values), -1) for a in (distribution.mean(), distribution.std())
        )
        assert np.all(
            -direction * np.diff(means, axis=0) <= 2e-3 * (spreads[1:] + spreads[:-1]) + 1e-9
        )


def test_without_the_constraint_the_same_check_finds_a_fall(small):
    model, values = VineCopulaRegressor(location="smooth").fit(*small), np.linspace(-2, 2, 40)
    assert largest_fall(swept(model, small[0][:3], "x", values).median(), 40, 1) > 0.01


@pytest.mark.parametrize("location", [None, "auto"])
def test_prices_rise_with_the_area_and_fall_with_the_age(location):
    rng, signs = generator(1), {"area": 1, "age": -1}
    X = pd.DataFrame({"area": rng.gamma(9, 10, 2500), "zone": rng.choice(list("abcd"), 2500)})
    X["age"] = (0.3 * X["area"] + rng.uniform(0, 60, 2500)).round()
    prices = X["zone"].map({"a": 5, "b": 4, "c": 3, "d": 3})
    y, coded = prices * X["area"] * rng.lognormal(-X["age"] / 200, 0.15), pd.get_dummies(X)
    model = VineCopulaRegressor(location=location, monotonic_cst=signs).fit(X[:1000], y[:1000])
    for name, sign in signs.items():
        distribution = swept(model, X[1000:1040], name, np.linspace(0, 1.5 * X[name].max(), 60))
        assert largest_fall(distribution.ppf(np.c_[[0.02, 0.5, 0.98]]), 60, sign) < 1e-6 * y.std()
    boosting = HistGradientBoostingRegressor(monotonic_cst=signs).fit(coded[:1000], y[:1000])
    assert model.score(X[1000:], y[1000:]) > boosting.score(coded[1000:], y[1000:])


def test_one_more_call_never_lowers_the_churn():
    rng, n = generator(2), 4000
    X = pd.DataFrame({"calls": rng.poisson(1.6, n), "minutes": rng.normal(180, 50, n)})
    X["abroad"] = rng.random(n) < 0.1
    odds = np.exp(2.2 * (X["calls"] > 3) + 0.012 * (X["minutes"] - 180) + 1.5 * X["abroad"] - 2.6)
    y = rng.random(n) < odds / (1 + odds)
    model = VineOrdinalClassifier(monotonic_cst={"calls": 1}).fit(X[:2000], y[:2000])
    chances = [model.predict_proba(X[2000:2200].assign(calls=k))[:, 1] for k in range(12)]
    assert np.diff(chances, axis=0).min() > -1e-9
    boosting = HistGradientBoostingClassifier(max_depth=3, monotonic_cst={"calls": 1})
    boosting.fit(X[:2000], y[:2000])
    ours, theirs = (log_loss(y[2000:], m.predict_proba(X[2000:])) for m in (model, boosting))
    assert ours < 1.02 * theirs
    assert "no quantile falls with calls" in model.summary()


def test_a_true_constraint_helps_on_few_rows():
    rng, losses = generator(3), []
    for _ in range(8):
        X = rng.normal(size=(130, 6))
        y = np.tanh(X).sum(axis=1) / 2 + rng.normal(size=130)
        models = (VineCopulaRegressor(location="linear", monotonic_cst=c) for c in (None, [1] * 6))
        losses.append(
            [crps(y[30:], m.fit(X[:30], y[:30]).predict_distribution(X[30:])) for m in models]
        )
    free, constrained = np.mean(losses, axis=0)
    assert constrained < free


def test_a_binding_constraint_leaves_the_effect_to_a_correlated_feature():
    rng = generator(4)
    X = rng.normal(size=(400, 2)) + rng.normal(size=(400, 1))
    y = 2 * X[:, 1] - X[:, 0] + rng.normal(size=400) / 3
    model = VineCopulaRegressor(location=Linear(), monotonic_cst=[1, 0]).fit(X, y)
    assert model.location_.slopes_["x0"] == 0
    assert model.score(X, y) > LinearRegression().fit(X[:, 1:], y).score(X[:, 1:], y) - 0.02


@pytest.mark.parametrize("is_product", [False, True])
def test_a_formula_is_followed_beyond_the_data(is_product):
    rng, link = generator(7), np.exp if is_product else np.asarray
    x = rng.normal(size=(2000, 1))
    y = link(x[:, 0] / 2 + rng.normal(size=2000) / 50)
    model = VineCopulaRegressor(location="linear", monotonic_cst=[1]).fit(x, y)
    np.testing.assert_allclose(model.predict([[1], [5]]), link([0.5, 2.5]), rtol=0.25)


def test_the_density_belongs_to_the_distribution_function(small):
    model = VineCopulaRegressor(location="linear", monotonic_cst={"x": 1}).fit(*small)
    distribution = model.predict_distribution(small[0][:4])
    y = distribution.ppf(np.c_[[0.1, 0.5, 0.9]])
    np.testing.assert_allclose(distribution.cdf(y)[:, 0], [0.1, 0.5, 0.9], atol=1e-6)
    slopes = (distribution.cdf(y + 1e-6) - distribution.cdf(y - 1e-6)) / 2e-6
    np.testing.assert_allclose(distribution.pdf(y), slopes, rtol=1e-3)


def test_a_missing_feature_is_integrated_out():
    rng = generator(8)
    X = rng.normal(size=(1400, 2))
    y = X.sum(axis=1) + rng.normal(size=1400) / 10
    model = VineCopulaRegressor(location="linear", monotonic_cst=[1, 0]).fit(X[:400], y[:400])
    for blank in [np.nan, 1], [1, np.nan]:
        low, high = model.predict_interval(X[400:] * blank).T
        assert np.mean((low < y[400:]) & (y[400:] < high)) == pytest.approx(0.9, abs=0.05)
        assert np.median(high - low) == pytest.approx(2 * 1.645, rel=0.15)


def test_the_sign_follows_the_order_of_the_classes(small):
    order = ["poor", "fair", "good"]
    y = np.take(order, np.digitize(small[0].sum(axis=1), [-1, 1]))
    model = VineOrdinalClassifier(classes=order, monotonic_cst={"x": 1}).fit(small[0], y)
    _, good, poor = model.predict_proba(pd.DataFrame({"x": np.linspace(-4, 4, 60), "z": 0})).T
    assert min(np.diff(good).min(), -np.diff(poor).max()) > -1e-9
    assert good[-1] > 0.5 < poor[0]


def test_dates_and_ordered_categories_take_a_sign():
    rng = generator(5)
    days, codes = rng.integers(300, size=200), rng.integers(4, size=200)
    X = pd.DataFrame({"day": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")})
    X["grade"] = pd.Categorical.from_codes(codes, list("DBCA"), ordered=True)
    y = days / 100 + np.sin(days / 15) - np.array([0, 2, 1, 3])[codes] + rng.normal(size=200) / 3
    model = VineCopulaRegressor(monotonic_cst={"day": 1, 1: -1}).fit(X, y)
    dates = pd.date_range("2019-06-01", "2021-06-01", 50)
    for name, values, sign in ("day", dates, 1), ("grade", X["grade"].sort_values().unique(), -1):
        medians = swept(model, X[:1], name, values).median()
        assert largest_fall(medians, len(values), sign) < 1e-9 < 1 < np.ptp(medians)


@pytest.mark.filterwarnings("ignore:Categories not seen")
@pytest.mark.parametrize("setting", [{}, {"cv": 3, "n_estimators": 2}, {"n_stages": 1}], ids=str)
def test_known_and_new_subjects_of_a_panel_keep_the_sign(setting):
    rng, subject = generator(6), np.arange(200) % 25
    X = pd.DataFrame({"id": subject.astype(str), "age": rng.normal(size=25)[subject]})
    X = X.assign(id="s" + X["id"], x=rng.normal(size=200))
    y = rng.normal(size=25)[subject] + X["age"] + X["x"] + np.sin(4 * X["x"])
    model = VineCopulaRegressor(location=Additive(), monotonic_cst={"x": 1}, **setting).fit(X, y)
    assert setting or model.model_.for_new_subjects
    distribution = swept(model, X[:2].assign(id=["s0", "new"]), "x", np.linspace(-5, 5, 50))
    assert largest_fall(distribution.ppf(np.c_[LEVELS]), 50, 1) < 1e-7


def test_survival_and_several_targets_keep_the_sign(small):
    (X, y), values = small, np.linspace(-3, 3, 30)
    options = {"location": Additive(), "monotonic_cst": {"x": 1}}
    times = np.rec.fromarrays([y < 1.5, np.exp(y.clip(max=1.5))], names="event,time")
    several = VineMultiOutputRegressor(**options).fit(X, np.c_[y, y**3])
    for model in VineSurvivalAnalysis(**options).fit(X, times), *several.estimators_:
        assert largest_fall(swept(model, X[:2], "x", values).median(), 30, 1) < 1e-9


def test_a_location_of_the_users_own_needs_the_same_constraint(small):
    boosting = HistGradientBoostingRegressor(max_iter=10, min_samples_leaf=5)
    for location in boosting, Stack([("linear", Linear()), ("own", boosting)]):
        with pytest.raises(ValueError, match="cannot hold with the location HistGradient"):
            VineCopulaRegressor(location=location, monotonic_cst={"x": 1}).fit(*small)
    boosting.set_params(monotonic_cst={"x": 1})
    model = VineCopulaRegressor(location=boosting, monotonic_cst=[1, 0]).fit(*small)
    assert (
        largest_fall(swept(model, small[0][:3], "x", np.linspace(-3, 3, 30)).median(), 30, 1) <= 0
    )


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"colour": 1}, "'colour': it is nominal"),
        ({"weight": 1}, "refers to 'weight', which is not a column"),
        ({"x": 2}, "1, 0 or -1 for column 'x'"),
        ({"x": 1, 0: -1}, "two different signs"),
        ([1, 0], "one for each of the 3 columns"),
        ("x", "must be None, a dict"),
    ],
)
def test_a_constraint_that_cannot_hold_is_refused(small, constraints, message):
    X = small[0].assign(colour=["red", "green", "blue"] * 40)
    with pytest.raises(ValueError, match=message):
        VineCopulaRegressor(monotonic_cst=constraints).fit(X, small[1])


def test_weights_on_three_classes_are_refused(small):
    model = VineOrdinalClassifier(monotonic_cst=[1, 0], class_weight={1: 5})
    with pytest.raises(ValueError, match="class_weight on more than two"):
        model.fit(small[0], np.digitize(small[1], [-1, 1]))


def test_signs_of_zero_change_nothing(small):
    free, zeros = (VineCopulaRegressor(monotonic_cst=c).fit(*small) for c in (None, [0, 0]))
    np.testing.assert_array_equal(free.predict(small[0]), zeros.predict(small[0]))


def test_it_is_searched_and_stored(small, tmp_path):
    X, y = small
    pipeline = make_pipeline(VineQuantileRegressor(location=Additive()))
    grid = {"vinequantileregressor__monotonic_cst": [{"z": -1}, {"z": 1}]}
    model = GridSearchCV(pipeline, grid, cv=2).fit(X, y).best_estimator_[-1]
    assert model.monotonic_cst == {"z": 1}
    skvine.save(model, tmp_path / "model.json")
    rows = X[:5].mask(np.eye(5, 2, dtype=bool))
    for copy in skvine.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        np.testing.assert_array_equal(copy.predict(rows), model.predict(rows))
        assert "Monotone: no quantile falls with z." in copy.summary()
