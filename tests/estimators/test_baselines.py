"""The scorers and the metrics on other libraries' estimators and distributions."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import metrics, predict_distribution, predict_interval, predict_quantiles

rng = generator(0)
X = rng.normal(size=(80, 2))
Y = rng.normal(X[:, 0], 0.5)
TRUTH = stats.norm(LinearRegression().fit(X, Y).predict(X), 0.5)


class WithStd(LinearRegression):
    def predict(self, X, return_std=False):
        mean = super().predict(X)
        return (mean, np.full(mean.shape, 0.5)) if return_std else mean


class Forest(LinearRegression):
    """As quantile-forest, which takes a list and drops the axis of a single level."""

    def predict(self, X, quantiles=None):
        assert isinstance(quantiles, list)
        return np.add.outer(super().predict(X), 0.5 * stats.norm.ppf(quantiles)).squeeze()


class Boosted(LinearRegression):
    """As NGBoost, whose distribution holds a frozen one."""

    def pred_dist(self, X):
        return SimpleNamespace(dist=stats.norm(self.predict(X), 0.5))


def skpro():
    constant = DummyRegressor(strategy="constant", constant=0.5)
    module = pytest.importorskip("skpro.regression.residual")
    return module.ResidualDouble(LinearRegression(), constant)


@pytest.mark.parametrize("make", [WithStd, Forest, Boosted, skpro])
def test_one_distribution_gets_one_score_however_it_is_given(make):
    model, ends = make_pipeline(StandardScaler(), make()).fit(X, Y), np.c_[TRUTH.interval(0.9)]
    assert metrics.crps_scorer(model, X, Y) == pytest.approx(-metrics.crps(Y, TRUTH), rel=1e-4)
    assert metrics.interval_scorer(model, X, Y) == pytest.approx(-metrics.interval_score(Y, ends))
    assert metrics.coverage_scorer(model, X, Y) == metrics.coverage(Y, ends)
    assert_allclose(predict_interval(model, X[:1]), ends[:1])
    assert_allclose(predict_quantiles(model, X, [0.95, 0.05]), ends[:, ::-1])
    assert_allclose(predict_quantiles(model, X[:2], [0.05]), ends[:2, :1])
    assert_allclose(predict_distribution(model, X).sf(Y), TRUTH.sf(Y), atol=1e-4)
    for scorer, metric in [
        (metrics.log_scorer, metrics.log_score),
        (metrics.quadratic_scorer, metrics.quadratic_score),
    ]:
        if make is Forest:
            with pytest.raises(TypeError, match="only quantiles"):
                scorer(model, X, Y)
        else:
            assert scorer(model, X, Y) == pytest.approx(metric(Y, TRUTH))


def test_a_baseline_is_tuned_and_scored_through_a_search_and_a_logarithm():
    inner = TransformedTargetRegressor(BayesianRidge(), func=np.log, inverse_func=np.exp)
    grid = {"regressor__fit_intercept": [False, True]}
    search = GridSearchCV(inner, grid, scoring=metrics.crps_scorer).fit(X, np.exp(3 + Y))
    mean, std = BayesianRidge().fit(X, 3 + Y).predict(X, return_std=True)
    expected = metrics.crps(np.exp(3 + Y), stats.lognorm(std, scale=np.exp(mean)))
    assert -metrics.crps_scorer(search, X, np.exp(3 + Y)) == pytest.approx(expected, rel=1e-3)


def test_a_row_of_no_spread_is_scored_by_its_error():
    class Sure(LinearRegression):
        def predict(self, X, return_std=False):
            return np.zeros(2), np.array([0.0, 1.0])

    assert -metrics.crps_scorer(Sure(), X[:2], [3, 0]) == pytest.approx((3 + 0.2337) / 2, 1e-4)


@pytest.mark.parametrize("scorer", [metrics.crps_scorer, metrics.coverage_scorer])
def test_what_gives_no_distribution_of_one_number_is_refused(scorer):
    for model in LinearRegression(), DummyRegressor():
        with pytest.raises(TypeError, match=rf"ResidualRegressor\({type(model).__name__}"):
            scorer(make_pipeline(StandardScaler(), model).fit(X, Y), X, Y)
    with pytest.raises(TypeError, match="neg_log_loss"):
        scorer(LogisticRegression().fit(X, Y > 0), X, Y > 0)
    for model in GaussianProcessRegressor(optimizer=None), Forest():
        with pytest.raises(TypeError, match="one target"):
            scorer(model.fit(X, np.c_[Y, Y]), X, Y)


def test_the_metrics_of_intervals_take_a_distribution():
    ends = np.c_[TRUTH.interval(0.5)]
    for metric in metrics.interval_score, metrics.coverage:
        assert metric(Y, TRUTH, coverage=0.5) == pytest.approx(metric(Y, ends, coverage=0.5))
    assert metrics.coverage([0, 1.6, 1.7, -2], stats.norm()) == 0.5
    with pytest.raises(ValueError, match="3 rows"):
        metrics.coverage(Y[:3], TRUTH)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy's newer classes came later")
@pytest.mark.parametrize(
    "metric", [metrics.crps, metrics.log_score, metrics.quadratic_score, metrics.interval_score]
)
def test_scipys_newer_distributions_score_as_the_frozen_ones(metric):
    assert metric(Y, stats.Normal(mu=TRUTH.mean(), sigma=0.5)) == pytest.approx(metric(Y, TRUTH))
    counts = metric([0, 3], stats.binom(9, 0.3))
    assert metric([0, 3], stats.Binomial(n=9, p=0.3)) == pytest.approx(counts, rel=0.02)
