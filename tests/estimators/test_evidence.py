"""Weights, repeats, groups and bad cells, through the estimators."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from seeds import generator, seeded
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import StackingRegressor, VotingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skvine import (
    DataWarning,
    VineBayesClassifier,
    VineCopulaRegressor,
    VineDensity,
    VineOrdinalClassifier,
    VineQuantileRegressor,
    metrics,
)

CLASSIFIERS = [VineBayesClassifier, VineOrdinalClassifier]


def linear(n, seed=0):
    rng = generator(seed)
    X = rng.normal(size=(n, 4))
    return X, X[:, 0] + 0.5 * X[:, 1] + rng.normal(size=n)


def cells(n, seed=0):
    """Three text columns, and each row's effect from an arbitrary table."""
    rng = generator(seed)
    codes = rng.integers([3, 4, 2], size=(n, 3))
    return pd.DataFrame(codes).map("v{}".format), rng.normal(size=(3, 4, 2))[*codes.T], rng


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_contingency_table_gives_its_own_shares(classifier):
    X, y, counts = pd.DataFrame({"plan": list("aabb")}), [1, 0, 1, 0], [450, 50, 50, 450]
    model = classifier().fit(X, y, counts)
    assert_allclose(model.predict_proba(X[1:3])[:, 1], [0.9, 0.1], atol=0.015)
    assert "worth 1,000 observations" in model.summary()


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_cell_has_its_own_share(classifier):
    X, effect, rng = cells(10_000)
    found = classifier().fit(X, rng.random(10_000) < expit(1.5 * effect)).predict_proba(X)[:, 1]
    assert np.abs(found - expit(1.5 * effect)).mean() < 0.03


@pytest.mark.parametrize("location", [None, Ridge(), "auto"])
def test_each_cell_has_its_own_mean(location):
    X, effect, rng = cells(6000)
    mean = np.exp(1 + 0.5 * effect)
    found = VineCopulaRegressor(location=location).fit(X, rng.poisson(mean)).predict(X)
    assert np.abs(found / mean - 1).mean() < 0.06


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_300_levels_do_as_well_as_one_hot_logistic_regression(classifier):
    rng = generator(0)
    codes, amount = rng.integers(300, size=(5000, 2)), rng.normal(size=5000)
    X = pd.DataFrame(codes, columns=["shop", "clerk"]).map("s{}".format).assign(amount=amount)
    y = rng.random(5000) < expit(1.2 * rng.normal(size=300)[codes[:, 0]] + amount)
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["shop", "clerk"]), remainder="passthrough"
    )
    ours, peer = (
        log_loss(y[3000:], model.fit(X[:3000], y[:3000]).predict_proba(X[3000:]))
        for model in (classifier(), make_pipeline(columns, LogisticRegression()))
    )
    assert ours < peer


@pytest.mark.parametrize("kind", ["survey", "twice", "bootstrap"])
def test_copies_are_about_as_good_as_the_distinct_rows(kind):
    (X_new, y_new), rng, found = linear(2000, 1), generator(2), []
    for X, y in (linear(400, seed) for seed in range(3, 10)):
        weights = {"survey": rng.integers(500, 3000, 400), "twice": np.full(400, 2)}
        model = VineCopulaRegressor().fit(X, y, weights.get(kind, rng.poisson(1, 400)))
        loss = VineCopulaRegressor().fit(X, y).score(X_new, y_new) - model.score(X_new, y_new)
        coverage = metrics.coverage(y_new, model.predict_interval(X_new))
        found.append((coverage, loss, set(model.selected_features_) == {0, 1}))
    coverage, loss, share_right = np.mean(found, axis=0)
    assert 0.86 < coverage < 0.94
    assert loss < 0.03
    assert share_right >= 0.4


def test_every_row_twice_is_the_same_fit(case):
    X, y = linear(40)
    X = pd.DataFrame(X).add_prefix("x").assign(key=[f"row-{i:x}-z" for i in range(40)])
    with pytest.warns(UserWarning, match="'key' is ignored"):
        once, twice = case.result(X, y), case.result(X, y, sample_weight=np.full(40, 2))
    assert_allclose(twice, once, atol=1e-6)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_rare_class_copied_50_times(classifier):
    (X, y), (X_new, y_new) = linear(800), linear(3000, 1)
    plain, copied = (
        roc_auc_score(y_new > 2.4, classifier().fit(X, y > 2.4, w).predict_proba(X_new)[:, 1])
        for w in (None, np.where(y > 2.4, 50, 1))
    )
    assert copied > plain - 0.03


def test_weight_type_settles_what_a_table_cannot_tell():
    X, effect, rng = cells(300)
    y, weights = rng.random(300) < expit(effect), rng.integers(500, 3000, 300)
    with pytest.warns(UserWarning, match="weight_type='relative'"):
        VineBayesClassifier().fit(X[[2]], y, weights)
    kish = weights.sum() ** 2 / (weights @ weights)
    for weight_type, size in ("relative", kish), ("frequency", weights.sum()):
        with warnings.catch_warnings(action="error"):
            model = VineBayesClassifier(weight_type=weight_type).fit(X[[2]], y, weights)
        assert f"worth {size:,.0f} observations" in model.summary()


def subjects(n, k, seed):
    rng = generator(seed)
    traits, dose = rng.normal(size=(n, 4)).repeat(k, axis=0), rng.normal(size=n * k)
    y = traits[:, 0] + dose + rng.normal(size=n).repeat(k) + 0.5 * rng.normal(size=n * k)
    return np.c_[traits, dose], y


@pytest.mark.parametrize("location", [None, KNeighborsRegressor()])
def test_intervals_hold_for_new_subjects(location):
    (X_new, y_new), found = subjects(2000, 1, 1), []
    # With 60 subjects, one fit's coverage has a standard error of 0.025.
    for X, y in (subjects(60, 25, seed) for seed in range(2, 6)):
        model = VineCopulaRegressor(location=location).fit(X, y, groups=np.arange(60).repeat(25))
        coverage = metrics.coverage(y_new, model.predict_interval(X_new))
        found.append((coverage, model.score(X_new, y_new)))
    coverage, score = np.mean(found, axis=0)
    assert 0.85 < coverage < 0.96
    assert score > 0.5


def test_groups_keep_classes_and_densities_from_learning_the_subjects():
    (X_new, y_new), groups, losses, scores = subjects(2000, 1, 1), np.arange(1000) // 25, [], []
    for X, y in (subjects(40, 25, seed) for seed in range(2, 6)):
        models = (
            VineBayesClassifier().fit(X, y > 0, groups=groups),
            LogisticRegression().fit(X, y > 0),
        )
        losses.append([log_loss(y_new > 0, model.predict_proba(X_new)) for model in models])
        scores.append(VineDensity().fit(X, groups=groups).score(X_new))
    ours, peer = np.mean(losses, axis=0)
    assert ours < 1.1 * peer
    truth = -2.5 * np.log(2 * np.pi * np.e)
    assert np.mean(scores) > truth - 0.6


def test_groups_are_routed_checked_and_their_names_do_not_matter(case):
    (X, y), groups = subjects(20, 6, 0), np.arange(120) // 6
    y = case.target(y)
    with config_context(enable_metadata_routing=True):
        result = cross_validate(
            case.cls(), X, y, cv=GroupKFold(2), params={"groups": groups}, return_estimator=True
        )
    assert "in 10 groups" in result["estimator"][0].summary()
    one, other = (case.cls().fit(X, y, groups=g) for g in (groups, [f"s{-g}" for g in groups]))
    assert_allclose(case.output(one, X), case.output(other, X))
    for bad, message in (
        (groups[1:], "groups must have shape"),
        ([*groups[1:], None], "position 119"),
    ):
        with pytest.raises(ValueError, match=message):
            case.cls().fit(X, y, groups=bad)


@pytest.mark.parametrize(
    "location",
    [
        GridSearchCV(Ridge(), {"alpha": [1]}, cv=2),
        VotingRegressor([("ridge", Ridge())]),
        TransformedTargetRegressor(Ridge()),
        StackingRegressor([("ridge", Ridge())], cv=2),
        make_pipeline(Ridge()),
    ],
    ids=lambda location: type(location).__name__,
)
def test_weights_reach_a_meta_estimator_under_the_vine(location):
    X, y = linear(1200)
    spoilt = np.arange(1200) % 2 == 0
    model = VineCopulaRegressor(location=location)
    model.fit(X, np.where(spoilt, -y, y), np.where(spoilt, 0.01, 1.3))
    assert model.location_.predict(np.eye(4)) == pytest.approx([1, 0.5, 0, 0], abs=0.3)


def test_a_totals_row_is_named_and_left_out(case, mixed):
    X, y = mixed[0][["size", "count", "claim"]], case.target(mixed[1])
    summed = pd.concat([X, X.sum().to_frame().T])
    with pytest.warns(UserWarning, match="position 300 .*'size'") as caught:
        model = case.cls().fit(summed, np.append(y, y[0]))
    assert len(caught) == 1
    clean = case.output(case.cls().fit(X, y), X)
    assert np.abs(case.output(model, X) - clean).mean() < 0.03 * clean.std()


@pytest.mark.parametrize("kind", ["positive", "rating"])
def test_a_far_target_is_named_and_kept(kind):
    X, z = linear(4000)
    y = np.exp(z / 3) if kind == "positive" else 1.0 + np.digitize(z, [-1, 0, 1, 2])
    (X, y), new = (X[:1000], y[:1000]), (X[1000:], y[1000:])
    typed = y * np.where(np.arange(1000) == 7, 1000, 1)
    with pytest.warns(DataWarning, match="target y has .* at position 7"):
        model = VineQuantileRegressor().fit(X, typed)
    assert model.score(*new) > VineQuantileRegressor().fit(X, y).score(*new) - 0.02
    assert model.predict_distribution(X[7:8]).ppf(1 - 1e-9) > 100


@pytest.mark.parametrize("shape", [(3, 3), (2, 2, 2), (12, 3)])
def test_a_large_contingency_table_is_reproduced_by_every_estimator(case, shape):
    codes = np.array(list(np.ndindex(shape)))
    positives = generator(0).integers(100, 1900, len(codes))
    X, y = pd.DataFrame(np.r_[codes, codes]).map("v{}".format), np.repeat([1, 0], len(codes))
    counts = np.r_[positives, 2000 - positives]
    if case.is_density:
        table = X.add_prefix("x").assign(y=y)
        model = VineDensity().fit(table, sample_weight=counts)
        expected = counts.sum() * np.exp(model.score_samples(table))
        assert np.all(np.abs(expected - counts) < np.sqrt(counts))  # one standard error
        pd.testing.assert_frame_equal(model.inverse_transform(model.transform(table)), table)
        found = model.sample(20_000, seeded(0), {"x0": "v0"}).groupby(list(table)[:-1])["y"].mean()
        assert_allclose(found, positives[: len(found)] / 2000, atol=0.03)
        return
    model, rows = case.cls().fit(X, y, counts), X[: len(codes)]
    found = (
        model.predict_proba(rows)[:, 1]
        if hasattr(model, "classes_")
        else model.predict_distribution(rows).pdf(1)
    )
    assert_allclose(found, positives / 2000, atol=0.025)


def test_row_order_and_level_names_change_nothing_with_many_levels(case):
    rng = generator(0)
    codes, x = rng.integers(15, size=240), rng.normal(size=240)
    y = rng.normal(size=15)[codes] + x + rng.normal(size=240) / 2
    X = pd.DataFrame({"town": [f"town {code}" for code in codes], "x": x})
    renamed = X.assign(town=[f"place {7 * code % 15}" for code in codes])
    order = rng.permutation(240)
    expected = case.result(X, y)
    assert_allclose(case.result(renamed.iloc[order], y[order], renamed), expected, atol=1e-6)


def test_rows_that_are_nearly_all_taken_for_copies_get_a_warning():
    X = generator(0).normal(size=(30, 2)).repeat(40, axis=0)
    with pytest.warns(UserWarning, match="1,200 rows are taken for copies, worth 30"):
        VineDensity().fit(X)
