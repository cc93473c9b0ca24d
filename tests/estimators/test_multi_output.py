"""The joint distribution of several targets."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skvine
from skvine import (
    DataWarning,
    VineCopulaRegressor,
    VineMultiOutputRegressor,
    diagnostics,
    inference,
    metrics,
    plotting,
)

SLOPES = np.array([[1, -1, 0.5], [0.5, 1, 0]])
QUICK = {"families": "gaussian", "n_stages": 1}


def normal_errors(n_rows, correlation=0.8, seed=0):
    rng, cov = generator(seed), np.where(np.eye(3), 1, correlation)
    X = rng.normal(size=(n_rows, 2))
    return X, X @ SLOPES + rng.multivariate_normal(np.zeros(3), cov, n_rows), cov


def covered(draws, Y):
    # By this method the quantiles of a few draws hold 90% of new ones; by the default, 1.2% fewer.
    low, high = np.quantile(draws.sum(axis=2), [0.05, 0.95], axis=1, method="weibull")
    return np.mean((low <= Y.sum(axis=1)) & (Y.sum(axis=1) <= high))


@pytest.fixture(scope="module")
def fitted():
    X, Y, _ = normal_errors(2000)
    return VineMultiOutputRegressor().fit(X, Y)


@pytest.fixture(scope="module")
def kinds():
    """A raw frame, and a count, a flag and an amount with zeros whose errors go together."""
    rng, n = generator(0), 2000
    x, shared = rng.normal(size=(2, n))
    town, z = rng.choice(["a", "b"], n), 0.9 * shared + 0.44 * rng.normal(size=(3, n))
    Y = {
        "claims": stats.poisson.ppf(stats.norm.cdf(z[0]), np.exp(x / 2)).astype(int),
        "lapsed": z[1] + (town == "a") > 0.5,
        "paid": np.maximum(z[2] + x, 0),
    }
    X = pd.DataFrame({"x": np.where(rng.random(n) < 0.05, np.nan, x), "town": town})
    return X, pd.DataFrame(Y), VineMultiOutputRegressor().fit(X, pd.DataFrame(Y))


@pytest.mark.parametrize(("correlation", "location"), [(-0.45, None), (0.8, "auto")])
def test_the_total_is_covered_where_independent_regressors_fail(correlation, location):
    X, Y, _ = normal_errors(4000, correlation)
    model = VineMultiOutputRegressor(location=location).fit(X[:2000], Y[:2000])
    draws = model.sample_y(X[2000:], 150, random_state=seeded(0))
    assert draws.shape == (2000, 150, 3)
    assert 0.87 <= covered(draws, Y[2000:]) <= 0.93
    assert not 0.8 <= covered(generator(0).permuted(draws, axis=1), Y[2000:]) <= 0.97


def test_the_log_score_and_the_cdf_are_near_the_truths(fitted):
    X, Y, cov = normal_errors(500, seed=1)
    truth, joint = stats.multivariate_normal(cov=cov, seed=0), fitted.predict_distribution(X)
    best = truth.logpdf(Y - X @ SLOPES).mean()
    assert best - 0.08 < metrics.log_score(Y, joint) < best + 0.02
    assert_allclose(joint.cdf(X @ SLOPES).mean(), truth.cdf([0, 0, 0]), atol=0.03)
    assert_allclose(joint.cdf([np.inf, 1, np.inf]), joint.marginals[1].cdf(1), atol=2e-3)


def test_a_location_that_recalls_its_rows_does_not_distort_the_dependence():
    X, Y, cov = normal_errors(3000)
    model = VineMultiOutputRegressor(location=KNeighborsRegressor(10, weights="distance"), **QUICK)
    joint = model.fit(X[:1500], Y[:1500]).predict_distribution(X[1500:])
    alone = sum(own.logpdf(y) for own, y in zip(joint.marginals, Y[1500:].T, strict=True))
    # The share of the true gain is about 0.95, with a standard deviation of 0.06.
    assert np.mean(joint.logpdf(Y[1500:]) - alone) > -0.75 * np.log(np.linalg.det(cov)) / 2


def test_targets_that_share_only_their_features_are_independent():
    tables = (normal_errors(300, correlation=0, seed=seed)[:2] for seed in range(21))
    # Chance gives a pair to about one table of four.
    assert not np.median([VineMultiOutputRegressor().fit(X, Y).vine_.n_params for X, Y in tables])


def test_each_target_is_predicted_as_by_its_own_regressor(kinds):
    X, Y, model = kinds
    assert model.target_type_ == ["ordinal", "ordinal", "continuous"]
    for k, name in enumerate(Y):
        alone = VineCopulaRegressor().fit(X, Y[name])
        assert_array_equal(model.predict(X[:30])[:, k], alone.predict(X[:30]))
        assert_array_equal(model.predict_interval(X[:30])[..., k], alone.predict_interval(X[:30]))
    assert model.predict_quantiles(X[:5], [0.1, 0.2, 0.5, 0.9]).shape == (5, 4, 3)


def test_draws_of_any_kinds_keep_their_support_and_their_joint_events(kinds):
    X, Y, model = kinds
    claims, lapsed, paid = np.moveaxis(model.sample_y(X, 20, random_state=seeded(0)), 2, 0)
    assert (set(lapsed.flat), (claims % 1).max(), paid.min()) == ({0, 1}, 0, 0)
    seen = ((Y["claims"] == 0) & ~Y["lapsed"] & (Y["paid"] == 0)).mean()
    assert np.mean((claims == 0) & (lapsed == 0) & (paid == 0)) == pytest.approx(seen, abs=0.03)
    assert (
        np.mean((claims == 0).mean(1) * (lapsed == 0).mean(1) * (paid == 0).mean(1)) < seen - 0.08
    )


def test_the_probabilities_of_discrete_targets_sum_to_one_and_match_the_draws(kinds):
    X, Y, _ = kinds
    model = VineMultiOutputRegressor(**QUICK).fit(X.fillna(0), Y[["claims", "lapsed"]])
    grid = np.array([(count, flag) for count in range(25) for flag in (0, 1)])
    masses = model.predict_distribution(X.iloc[[0] * len(grid)]).pdf(grid)
    assert masses.sum() == pytest.approx(1, abs=1e-3)
    draws = model.sample_y(X[:1], 20_000, random_state=seeded(0))[0]
    assert_allclose((draws[:, None] == grid).all(axis=2).mean(axis=0), masses, atol=0.012)


def test_weights_copies_order_and_empty_rows_count_as_for_one_target():
    X, Y, _ = normal_errors(120)
    weights = np.arange(120) % 3

    def scores(*arguments, **parameters):
        model = VineMultiOutputRegressor(**QUICK, **parameters).fit(*arguments)
        return model.predict_distribution(X).logpdf(Y)

    rows = generator(0).permutation(np.arange(120).repeat(weights))
    assert_allclose(scores(X, Y, weights), scores(X[rows], Y[rows]))
    padded = (np.vstack([np.full((2, own.shape[1]), np.nan), own]) for own in (X, Y))
    assert_allclose(scores(*padded), scores(X, Y))
    assert_allclose(scores(X, Y, n_jobs=2), scores(X, Y))


def test_a_totals_row_is_left_out():
    X, Y, _ = normal_errors(80)
    X, Y = pd.DataFrame({"size": np.exp(X[:, 0]), "kind": np.where(X[:, 1] > 0, "a", "b")}), Y + 9
    whole = pd.concat([X, pd.DataFrame({"size": [X["size"].sum()], "kind": "Total"})])
    with pytest.warns(DataWarning, match="position 80 holds the sum"):
        model = VineMultiOutputRegressor(**QUICK).fit(whole, np.vstack([Y, Y.sum(axis=0)]))
    assert model.summary() == VineMultiOutputRegressor(**QUICK).fit(X, Y).summary()


def test_a_few_groups_are_no_evidence_of_dependence():
    groups, model, found = np.arange(200) // 20, VineMultiOutputRegressor(**QUICK), []
    for rng in map(np.random.default_rng, range(10)):
        X, Y = rng.normal(size=(200, 1)), rng.normal(rng.normal(size=(10, 2))[groups], 0.3)
        found.append([model.fit(X, Y, groups=own).vine_.n_params for own in (None, groups)])
    ignored, given = np.sum(found, axis=0)
    assert given <= 3 < 6 <= ignored


def test_a_constant_and_a_repeated_target_work():
    X, Y, _ = normal_errors(100)
    Y = np.c_[Y[:, 0], 2 * Y[:, 0], np.full(100, 7)]
    model = VineMultiOutputRegressor().fit(X, Y)
    draws = model.sample_y(X[:1], 200, random_state=seeded(0))[0]
    assert np.corrcoef(draws[:, :2].T)[0, 1] > 0.99
    assert set(draws[:, 2]) == {7}
    assert np.isfinite(model.predict_distribution(X).logpdf(Y * [1e6, 1, 1])).all()


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table])
def test_target_parameters_go_by_name_or_position(container):
    X, Y, _ = normal_errors(60)
    frame = container({"a": Y[:, 0], "b": np.exp(Y[:, 1]), "c": Y[:, 2].round()})
    model = VineMultiOutputRegressor(
        target_type={-1: "continuous"},
        target_margin={"b": [stats.norm, stats.lognorm]},
        target_bounds={"a": (-20, None)},
        **QUICK,
    ).fit(X, frame)
    assert (model.vine_.names, model.estimators_[1].vine_.names[-1]) == (("a", "b", "c"), "b")
    assert (model.target_type_[2], model.target_margin_[1]) == ("continuous", "lognorm")
    assert [low for low, _ in model.target_bounds_] == [-20, 0, -np.inf]


def test_it_is_tuned_by_its_joint_log_score_inside_a_pipeline():
    X, Y, _ = normal_errors(150)
    pipeline = make_pipeline(StandardScaler(), VineMultiOutputRegressor(n_stages=1))
    grid = {"vinemultioutputregressor__families": ["independence", "gaussian"]}
    search = GridSearchCV(pipeline, grid, scoring=metrics.log_scorer, cv=2).fit(X, Y)
    assert search.best_index_ == 1
    assert search.score(X, Y) == skvine.predict_distribution(search, X).logpdf(Y).mean()
    assert skvine.predict_interval(search, X).shape == (150, 2, 3)
    for scorer in metrics.crps_scorer, metrics.coverage_scorer:
        with pytest.raises(TypeError, match="one target"):
            scorer(search, X, Y)


def test_it_can_be_checked_compared_and_drawn(fitted):
    X, Y, _ = normal_errors(200, seed=1)
    assert len(diagnostics.check_vine(fitted, X, Y).edges) == 3
    other = normal_errors(200, correlation=0, seed=1)[1]
    tables = [(X, other), *(normal_errors(200, seed=seed)[:2] for seed in range(1, 4))]
    wrong, *right = (diagnostics.goodness_of_fit(fitted, *t, n_simulations=199) for t in tables)
    assert np.median([fit.pvalue for fit in right]) > 0.05 > wrong.pvalue
    poor = VineMultiOutputRegressor(**QUICK).fit(X, other)
    assert inference.vuong_test(fitted, poor, X, Y).statistic > 3
    assert plotting.VineTreeDisplay.from_estimator(fitted).vine is fitted.vine_
    assert len(plotting.PairContourDisplay.from_estimator(fitted, X, Y).pairs) == 3
    assert "the targets have 3 dependent pairs" in fitted.summary()


def test_it_is_stored_whole(kinds, tmp_path):
    X, _, model = kinds
    skvine.save(model, tmp_path / "model.json")
    for copy in skvine.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert_array_equal(copy.sample_y(X[:9], 5, 0), model.sample_y(X[:9], 5, 0))


def test_verbose_counts_the_targets(capsys):
    VineMultiOutputRegressor(verbose=1, **QUICK).fit(*normal_errors(30)[:2])
    assert "target" in capsys.readouterr().err


def test_bad_targets_are_named(kinds):
    X, Y, model = kinds
    faults = {
        r"'paid'.* missing .* position 3": Y.assign(paid=Y["paid"].mask(Y.index == 3)),
        r"'y1'.* infinity": np.c_[np.ones(400), np.full(400, np.inf)],
        r"'town'\) must hold numbers": Y.assign(town=X["town"]),
        "For one target, use VineCopulaRegressor": Y["paid"],
        "inconsistent numbers of samples": Y[1:],
    }
    for message, y in faults.items():
        with pytest.raises(ValueError, match=message):
            VineMultiOutputRegressor().fit(X, y)
    with pytest.raises(ValueError, match="target_type refers to 'cost'"):
        VineMultiOutputRegressor(target_type={"cost": "ordinal"}).fit(X, Y)
    for y in Y.iloc[:, ::-1], Y.iloc[:, :2]:
        with pytest.raises(ValueError, match=r"columns \['claims', 'lapsed', 'paid'\]"):
            metrics.log_scorer(model, X, y)


@pytest.fixture(scope="module")
def named():
    rng = generator(0)
    X = rng.normal(size=(100, 2))
    Y = pd.DataFrame(X + rng.normal(size=(100, 1)) + rng.normal(size=(100, 2)), columns=["p", "q"])
    return (
        VineMultiOutputRegressor(**QUICK).fit(X, Y + np.array([0, 10])).predict_distribution(X[:3])
    )


def forms_of(point):
    rows = {name: [value] * 3 for name, value in point.items()}
    return pd.Series(point), pd.DataFrame([point]), *(make(rows) for make in FRAMES)


FRAMES = pd.DataFrame, pl.DataFrame, pa.table


@pytest.mark.parametrize("method", ["cdf", "logpdf", "pdf"])
def test_one_point_stands_for_every_row(named, method):
    function = getattr(named, method)
    expected = function(np.tile([1.0, 11.0], (3, 1)))
    assert len(set(expected)) == 3
    plain = [1, 11], (1, 11), np.array([[1, 11]]), pl.Series([1, 11]), pd.Series([1, 11])
    for y in *plain, *forms_of({"p": 1, "q": 11}), *forms_of({"a": 1, "b": 11}):
        assert_allclose(function(y), expected)
    for y in 1.0, [1, 11, 0], np.ones((2, 2)), np.ones((3, 1)):
        with pytest.raises(ValueError, match=r"shape \(2,\) or \(3, 2\)"):
            function(y)


@pytest.mark.parametrize("method", ["cdf", "logpdf", "pdf"])
def test_a_target_in_the_place_of_another_is_refused(named, method):
    for y in *forms_of({"q": 11, "p": 1}), *forms_of({"q": 11, "z": 1}):
        with pytest.raises(ValueError, match=r"\['p', 'q'\], in that order"):
            getattr(named, method)(y)


def test_a_score_still_needs_every_row_and_the_columns_in_order(named):
    with pytest.raises(ValueError, match="3"):
        metrics.log_score([[1, 11]], named)
    with pytest.raises(ValueError, match="in that order"):
        metrics.log_score(pd.DataFrame({"q": [11] * 3, "p": [1] * 3}), named)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_doubt_about_one_target_obeys_the_callers_filter(n_jobs):
    rng = generator(0)
    X, Y = rng.normal(size=(2, 100, 2))
    model = VineMultiOutputRegressor(n_jobs=n_jobs, **QUICK)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        model.fit(X, Y)
        Y[5, 1] = 1e7
        with pytest.raises(DataWarning, match="y1"):
            model.fit(X, Y)
