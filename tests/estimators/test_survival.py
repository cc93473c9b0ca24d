import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import trapezoid
from seeds import generator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import DataWarning, VineCopulaRegressor, VineSurvivalAnalysis, censored, metrics
from skvine.plotting import SurvivalCalibrationDisplay, SurvivalCurveDisplay

NEW = np.array([[-1.0, 0], [0, 0], [0.5, 0]])


def truth(X):
    return stats.weibull_min(1.5, scale=np.exp(0.7 * X[:, 0]))


def patients(n, seed=0):
    rng = generator(seed)
    X, followed = rng.normal(size=(n, 2)), rng.uniform(0, 3, n)
    time = truth(X).rvs(random_state=rng)
    return X, np.rec.fromarrays([time <= followed, np.minimum(time, followed)], names="dead,years")


def kaplan_meier(y):
    return stats.ecdf(stats.CensoredData.right_censored(y["years"], ~y["dead"])).sf.evaluate


@pytest.fixture(scope="module")
def model():
    return VineSurvivalAnalysis().fit(*patients(2000))


def test_answers_in_units_of_time_are_near_the_truth(model):
    times = np.linspace(0, 2, 201)
    curves = np.array([curve(times) for curve in model.predict_survival_function(NEW)])
    assert_allclose(curves, truth(NEW).sf(times[:, None]).T, atol=0.06)
    assert_allclose(model.predict_restricted_mean(NEW, 2), trapezoid(curves, times), atol=1e-3)
    assert_allclose(model.predict_quantiles(NEW, 0.5)[:, 0], truth(NEW).median(), rtol=0.1)
    remaining = truth(NEW).isf(truth(NEW).sf(0.5) / 2) - 0.5
    assert_allclose(model.predict_remaining_life(NEW, 0.5), remaining, rtol=0.2)
    assert np.all(np.diff(model.predict(NEW)) < 0)


def test_all_views_are_of_one_distribution(model):
    distribution, times = model.predict_distribution(NEW), model.unique_times_
    survival = model.predict_survival_function(NEW, return_array=True)
    # The curves are interpolated from a grid, which is off by up to about 0.0015.
    assert_allclose(survival, distribution.sf(times[:, None]).T, atol=3e-3)
    hazards = model.predict_cumulative_hazard_function(NEW, return_array=True)
    assert_allclose(hazards, -np.log(survival), atol=1e-12)
    curve = pickle.loads(pickle.dumps(model.predict_cumulative_hazard_function(NEW)[1]))
    assert_array_equal([curve.x, curve.y], [times, hazards[1]])
    assert curve(0) == 0
    survived = np.array([0, 0.2, 0.4])
    later = survived + model.predict_remaining_life(NEW, survived, [0.1, 0.5]).T
    assert_allclose(
        distribution.sf(later) / distribution.sf(survived), np.c_[[0.9, 0.5]] + 0 * later
    )


@pytest.mark.parametrize("kind", ["plain", "whole years", "cured", "zeros"])
def test_with_no_feature_the_curve_is_kaplan_and_meiers(kind):
    rng = generator(0)
    time, followed = 4 * rng.weibull(1.2, 4000), rng.uniform(0, 9, 4000)
    if kind == "whole years":
        time, followed = np.ceil(time), np.ceil(followed)
    if kind in ("cured", "zeros"):
        time = np.where(rng.random(4000) < 0.7, np.inf if kind == "cured" else 0, time / 3)
    y = np.rec.fromarrays([time <= followed, np.minimum(time, followed)], names="dead,years")
    curve = VineSurvivalAnalysis().fit(np.ones((4000, 1)), y).predict_survival_function([[1]])[0]
    times = np.linspace(0, 7, 57)
    assert_allclose(curve(times), kaplan_meier(y)(times), atol=0.025)


def test_it_is_the_regressor_on_the_censored_times():
    X, y = patients(200)
    ends = censored(y["years"], np.where(y["dead"], y["years"], np.inf))
    fits = [(VineSurvivalAnalysis, y), (VineSurvivalAnalysis, ends), (VineCopulaRegressor, ends)]
    first, *others = (cls().fit(X, own).predict_distribution(X).sf(1) for cls, own in fits)
    assert_array_equal(others, [first, first])


@pytest.mark.filterwarnings("error")
def test_only_an_answer_beyond_the_last_event_gets_a_warning(model):
    for call, within, beyond in [
        (lambda q: model.predict_quantiles(NEW, q), 0.5, 0.999),
        (lambda t: model.predict_restricted_mean(NEW, t), 2, 10),
        (lambda t: model.predict_remaining_life(NEW, t), 0.5, 3),
        (model.predict_survival_function(NEW)[0], 2, 10),
    ]:
        call(within)
        with pytest.warns(DataWarning, match="beyond the (last observed event|end of follow-up)"):
            call(beyond)


def test_scikit_survivals_metrics_scorers_and_pipelines_work(model):
    theirs = pytest.importorskip("sksurv.metrics")
    X, y = patients(300, 1)
    # Follow-up ends at 2, so that no fold has a time beyond all those of the other.
    y["dead"] &= y["years"] < 1.95
    y["years"] = np.ceil(20 * y["years"].clip(max=2)) / 21
    expected = theirs.concordance_index_censored(y["dead"], y["years"], model.predict(X))[0]
    assert model.score(X, y) == pytest.approx(expected)
    times = np.linspace(0.3, 1.5, 5)
    for scorer in (
        theirs.as_integrated_brier_score_scorer(VineSurvivalAnalysis(), times),
        theirs.as_cumulative_dynamic_auc_scorer(VineSurvivalAnalysis(), times),
        theirs.as_concordance_index_ipcw_scorer(VineSurvivalAnalysis(), tau=1.5),
    ):
        search = GridSearchCV(scorer, {"estimator__truncation": [0, 1]}, cv=2, error_score="raise")
        assert search.fit(X, y).best_index_ == 1
    pipeline = make_pipeline(StandardScaler(), VineSurvivalAnalysis()).fit(X, y)
    assert pipeline.predict_survival_function(X[:2])[0](times).shape == (5,)


def test_the_log_scorer_takes_flags_and_times(model):
    X, y = patients(300, 1)
    own = model.predict_distribution(X)
    expected = np.where(y["dead"], own.logpdf(y["years"]), np.log(own.sf(y["years"]))).mean()
    assert metrics.log_scorer(model, X, y) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("events", "times", "message"),
    [
        ([1, 0, 1], [1, -2, -3], "negative in 2 of 3 rows.*position 1"),
        ([1, 0, 1], [1, 2, np.nan], "missing.*position 2"),
        ([0, 0, 0], [1, 2, 3], "no event at all"),
        ([1, 2.5, 3], [1, 0, 1], "neither true nor false.*position 1"),
    ],
)
def test_bad_times_are_refused(events, times, message):
    with pytest.raises(ValueError, match=message):
        VineSurvivalAnalysis().fit(NEW, np.rec.fromarrays([events, times]))


def test_times_without_flags_are_refused():
    with pytest.raises(ValueError, match="structured array of the event flag and the time"):
        VineSurvivalAnalysis().fit(NEW, [1, 2, 3])


def test_the_displays_draw_the_models_curves_and_kaplan_and_meiers(model):
    X, y = patients(400, 1)
    line = SurvivalCurveDisplay.from_estimator(model, X, rows=[7]).ax_.lines[0]
    expected = model.predict_distribution(X[[7]]).sf(line.get_xdata())
    assert_allclose(line.get_ydata(), expected, atol=1e-3)
    display = SurvivalCalibrationDisplay.from_estimator(model, X, y, n_groups=2)
    risky = model.predict(X) > np.median(model.predict(X))
    predicted, observed = display.ax_.lines[2:]
    assert_allclose(observed.get_ydata(), kaplan_meier(y[risky])(observed.get_xdata()))
    expected = model.predict_distribution(X[risky]).sf(predicted.get_xdata()[100]).mean()
    assert predicted.get_ydata()[100] == pytest.approx(expected, abs=1e-3)


def test_curves_agree_with_the_distribution_under_a_long_assumed_tail():
    X, y = pytest.importorskip("sksurv.datasets").load_whas500()
    model = VineSurvivalAnalysis().fit(X, y)
    exact = model.predict_distribution(X[:40]).sf(model.unique_times_[::10, None]).T
    curves = model.predict_survival_function(X[:40], return_array=True)
    assert_allclose(curves[:, ::10], exact, atol=0.005)
