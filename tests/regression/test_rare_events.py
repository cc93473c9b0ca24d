"""Rare events and rare amounts: no risk from noise, and the real risk factors in order."""

import numpy as np
import pytest
from scipy import stats
from seeds import generator
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from skvine import VineCopulaRegressor, VineSurvivalAnalysis


def followed(times, limits):
    return np.rec.fromarrays([times <= limits, np.minimum(times, limits)], names="event,time")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["events", "claims"])
def test_noise_gives_no_row_a_high_risk(kind, seed):
    rng = generator(seed)
    X, new = rng.normal(size=(2, 1200, 4))
    happens = rng.random(len(X)) < 0.03
    if kind == "events":
        model = VineSurvivalAnalysis().fit(X, followed(np.where(happens, rng.random(1200), 9), 1))
        risks = model.predict_distribution(new).cdf(1)
    else:
        model = VineCopulaRegressor().fit(X, happens * rng.lognormal(6, 1, len(X)))
        risks = model.predict_distribution(new).sf(0)
    assert risks.max() < 0.25
    assert risks.mean() == pytest.approx(happens.mean(), abs=0.006)


def test_rare_events_are_ranked_as_well_as_by_logistic_regression():
    rng = generator(0)
    X, new = rng.normal(size=(2, 5000, 3))
    rates, new_rates = (0.013 * np.exp(x @ [0.8, -0.6, 0]) for x in (X, new))
    y, happens = followed(rng.exponential(1 / rates), 1), rng.exponential(1 / new_rates) < 1
    risks = VineSurvivalAnalysis().fit(X, y).predict_distribution(new).cdf(1)
    plain = LogisticRegression().fit(X, y.event).predict_proba(new)[:, 1]
    assert roc_auc_score(happens, risks) > roc_auc_score(happens, plain) - 0.03
    assert np.sqrt(np.mean((risks - (1 - np.exp(-new_rates))) ** 2)) < 0.015


def test_a_few_failures_among_units_of_many_ages_give_the_order_of_the_risks():
    rng = generator(1)
    X = rng.normal(size=(6000, 3))
    y = followed(rng.exponential(200 * np.exp(-0.7 * X[:, 1])), rng.uniform(0.1, 4, len(X)))
    assert stats.spearmanr(VineSurvivalAnalysis().fit(X, y).predict(X[:400]), X[:400, 1])[0] > 0.8


def test_a_heaped_function_of_the_other_features_gains_nothing():
    rng, gains = generator(2), []
    for a, b, noise in rng.normal(size=(8, 3, 450)):
        ratio = 4 * np.exp(0.2 * a - 0.25 * b)
        ratio = np.where(rng.random(450) < 0.75, ratio.round(), ratio.round(2))
        model = VineCopulaRegressor(n_stages=1).fit(np.c_[a, b, ratio], a + b + noise)
        gains += [step["gain"] for step in model.selection_path_ if step["feature"] == "x2"]
    # One fit in eight takes the feature by chance, for a gain of 5 to 20.
    assert sum(gains) / 8 < 7


def test_the_heaped_ratio_in_the_diabetes_data_is_not_important():
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    importances = dict(zip(X, VineCopulaRegressor().fit(X, y).feature_importances_, strict=True))
    assert importances["s4"] < 0.05 < importances["bmi"]


def test_a_group_that_buys_early_or_never_has_a_level_curve_afterwards():
    rng = generator(3)
    slow = rng.random(3000) < 0.5
    delays = np.where(slow, 40, 3) * rng.weibull(1.5, 3000)
    times = np.where(rng.random(3000) < np.where(slow, 0.7, 0.4), delays, np.inf)
    X = np.c_[slow, rng.normal(size=3000)]
    model = VineSurvivalAnalysis().fit(X, followed(times, rng.uniform(0, 150, 3000)))
    quick = model.predict_distribution(X[~slow][:50])
    assert np.mean(1 - quick.sf(120) / quick.sf(15)) < 0.04
