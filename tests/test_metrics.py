import pickle

import numpy as np
import pytest
import sklearn
from scipy import integrate, stats
from seeds import generator
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import metrics
from skvine._estimators.compose import predict_distribution, predict_interval, predict_quantiles

rng = generator(0)
X = rng.normal(5, 3, size=(60, 2))
Y = rng.normal(X[:, 0] / 3)
WEIGHTS = rng.integers(0, 4, 60)
SCORERS = {name: getattr(metrics, name) for name in metrics.__all__ if name.endswith("_scorer")}
del SCORERS["make_interval_scorer"]


class UnitNormal(Ridge):
    def predict_distribution(self, X):
        return stats.norm(self.predict(X))

    def predict_quantiles(self, X, quantiles):
        return self.predict_distribution(X).ppf(np.asarray(quantiles)[:, None]).T

    def predict_interval(self, X, coverage=0.9):
        return np.column_stack(self.predict_distribution(X).interval(coverage))


class ZeroInflated:
    """Zero with probability 0.6, and otherwise standard exponential."""

    atoms, is_discrete = np.array([0.0]), False

    def cdf(self, x):
        return np.where(x < 0, 0, 0.6 + 0.4 * stats.expon.cdf(x))

    def ppf(self, q):
        return stats.expon.ppf(np.maximum(q - 0.6, 0) / 0.4)

    def logpdf(self, x):
        return np.where(x == 0, np.log(0.6), np.log(0.4) - x)


class Coin:
    """2.5 with probability 0.3, and otherwise 0.5."""

    atoms, is_discrete = np.array([0.5, 2.5]), True
    _scipy = stats.rv_discrete(values=(atoms, [0.7, 0.3]))
    cdf, ppf, logpdf = _scipy.cdf, _scipy.ppf, _scipy.logpmf


def test_normal_closed_forms():
    scale = np.linspace(0.1, 3, 60)
    z, distribution = Y / scale, stats.norm(0, scale)
    pdf = stats.norm.pdf(z)
    expected = {
        metrics.crps: scale * (z * (2 * stats.norm.cdf(z) - 1) + 2 * pdf - np.pi**-0.5),
        metrics.log_score: -(z**2) / 2 - np.log(scale * np.sqrt(2 * np.pi)),
        metrics.quadratic_score: (2 * pdf - 0.5 / np.sqrt(np.pi)) / scale,
    }
    for metric, rows in expected.items():
        value = metric(Y, distribution, sample_weight=WEIGHTS)
        assert value == pytest.approx(np.average(rows, weights=WEIGHTS), rel=1e-6)


@pytest.mark.parametrize("distribution", [stats.lognorm(1.5), stats.t(2), ZeroInflated()])
@pytest.mark.parametrize("y", [-1.0, 0.0, 0.7, 40.0])
def test_crps_is_the_integrated_brier_score(distribution, y):
    def brier(x):
        return (distribution.cdf(x) - (x >= y)) ** 2

    low, high = sorted([0, y])
    pieces = [(-np.inf, low), (low, high), (high, np.inf)]
    expected = sum(integrate.quad(brier, *piece)[0] for piece in pieces)
    assert metrics.crps([y], distribution) == pytest.approx(expected, rel=1e-4)


def test_discrete_scores_are_exact():
    y, poisson = np.array([0, 3, 70]), stats.poisson([0.5, 4, 60])
    grid = np.arange(300)[:, None]
    brier = ((poisson.cdf(grid) - (grid >= y)) ** 2).sum(axis=0)
    quadratic = 2 * poisson.pmf(y) - (poisson.pmf(grid) ** 2).sum(axis=0)
    assert metrics.crps(y, poisson) == pytest.approx(brier.mean(), rel=1e-9)
    assert metrics.quadratic_score(y, poisson) == pytest.approx(quadratic.mean(), rel=1e-9)
    for coin in Coin(), Coin._scipy():
        assert metrics.crps([1.0], coin) == pytest.approx(0.5 * 0.7**2 + 1.5 * 0.3**2)
        assert metrics.quadratic_score([2.5], coin) == pytest.approx(0.6 - 0.58)
        assert metrics.log_score([2.5, 9], coin, sample_weight=[1, 0]) == pytest.approx(np.log(0.3))


@pytest.mark.parametrize("shift", [0.0, 0.1, -0.7, 1e6 + 0.3, np.array([0.1, 1 / 3, -5.6])])
def test_tables_and_shifted_counts_keep_their_mass(shift):
    xk, pk, counts = np.array([0.2, 0.9, 1.7]), np.array([0.2, 0.5, 0.3]), np.arange(60.0)
    table, poisson = stats.rv_discrete(values=(xk, pk)), stats.poisson.pmf(counts, 3)
    for distribution, values, masses in [
        (table(loc=shift), xk, pk),
        (table(shift), xk, pk),
        (stats.poisson(3, shift), counts, poisson),
        (stats.poisson(mu=3, loc=shift), counts, poisson),
    ]:
        y, gaps = values[:3] + shift, abs(values[:, None] - values)
        crps = (gaps[:3] @ masses).mean() - masses @ gaps @ masses / 2
        quadratic = 2 * masses[:3].mean() - masses @ masses
        assert metrics.crps(y, distribution) == pytest.approx(crps, rel=1e-8)
        assert metrics.quadratic_score(y, distribution) == pytest.approx(quadratic)
        assert metrics.log_score(y, distribution) == pytest.approx(np.log(masses[:3]).mean())
        assert metrics.log_score(y + 1e-6, distribution) == -np.inf
    assert metrics.crps([0.0], table) == pytest.approx(1 - (0.1 * 0.7 + 0.06 * 1.5 + 0.15 * 0.8))


def test_quadratic_score_with_a_point_mass():
    expected = 2 * 0.6 - (0.6**2 + 0.4**2 / 2)
    assert metrics.quadratic_score([0], ZeroInflated()) == pytest.approx(expected)


def test_intervals():
    y, intervals = [-1, 0, 5], [[0, 2]] * 3
    assert metrics.interval_score(y, intervals, coverage=0.8) == pytest.approx(2 + 10 * 4 / 3)
    assert metrics.coverage(y, intervals, sample_weight=[1, 2, 1]) == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.crps([1], stats.norm([0, 1])), "1 rows"),
        (lambda: metrics.crps([1], np.ones(1)), "distribution must"),
        (lambda: metrics.crps([], stats.norm()), "empty"),
        (lambda: metrics.log_score([np.nan], stats.norm()), "missing"),
        (lambda: metrics.coverage([1], [[2, 0]]), "lower end first"),
        (lambda: metrics.coverage([1], [0, 2]), "shape"),
        (lambda: metrics.make_interval_scorer(90), "coverage"),
        (lambda: predict_interval(LinearRegression().fit(X, Y), X), "no predict_interval"),
        (lambda: predict_interval(GridSearchCV(Ridge(), {}, refit=False).fit(X, Y), X), "refit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_scorers_look_through_any_nesting():
    scaled = StandardScaler().fit_transform(X)
    bare = UnitNormal().fit(scaled, Y)
    inner = make_pipeline(StandardScaler(), "passthrough", make_pipeline(UnitNormal()))
    grid = {"pipeline__unitnormal__alpha": [1e4, 1.0]}
    nested = make_pipeline(GridSearchCV(inner, grid, scoring=metrics.crps_scorer))
    with pytest.raises(NotFittedError):
        predict_distribution(nested, X)
    nested = FrozenEstimator(nested.fit(X, Y))
    normal, intervals = bare.predict_distribution(scaled), bare.predict_interval(scaled)
    expected = {
        "crps_scorer": -metrics.crps(Y, normal),
        "log_scorer": metrics.log_score(Y, normal),
        "quadratic_scorer": metrics.quadratic_score(Y, normal),
        "interval_scorer": -metrics.interval_score(Y, intervals),
        "coverage_scorer": metrics.coverage(Y, intervals),
    }
    for name, scorer in pickle.loads(pickle.dumps(SCORERS)).items():
        assert scorer(nested, X, Y) == pytest.approx(expected[name])
    half = metrics.interval_score(Y, bare.predict_interval(scaled, 0.5), coverage=0.5)
    assert metrics.make_interval_scorer(0.5)(nested, X, Y) == pytest.approx(-half)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scoring", [metrics.log_scorer, {"score": metrics.log_scorer}])
def test_weights_reach_the_scorer(scoring):
    train, test = np.arange(30), np.arange(30, 60)
    options = {"scoring": scoring, "cv": [(train, test)], "error_score": "raise"}
    with config_context(enable_metadata_routing=True):
        model = UnitNormal().set_fit_request(sample_weight=False)
        result = cross_validate(model, X, Y, params={"sample_weight": WEIGHTS}, **options)
    rows = model.fit(X[train], Y[train]).predict_distribution(X[test]).logpdf(Y[test])
    assert result["test_score"][0] == pytest.approx(np.average(rows, weights=WEIGHTS[test]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("several", [False, True])
def test_without_routing_a_search_weighs_the_scorer_as_it_does_its_own(several):
    """Whether it passes the weights on depends on scikit-learn's version."""
    train, test = np.arange(30), np.arange(30, 60)

    def score(scorer):
        scoring = {"score": scorer} if several else scorer
        search = GridSearchCV(UnitNormal(), {}, scoring=scoring, refit=False, cv=[(train, test)])
        return search.fit(X, Y, sample_weight=WEIGHTS).cv_results_["mean_test_score"][0]

    expected = (score("neg_mean_squared_error") - np.log(2 * np.pi)) / 2
    assert score(metrics.log_scorer) == pytest.approx(expected)


@pytest.mark.skipif(
    sklearn.__version__.startswith("1.6."), reason="a search passes no weights to its scorers"
)
def test_the_scorer_cannot_do_without_its_one_private_name(monkeypatch):
    """A weighted search with several metrics calls it unasked. When this fails, delete it."""
    monkeypatch.delattr(type(metrics.log_scorer), "_accept_sample_weight")
    search = GridSearchCV(UnitNormal(), {}, scoring={"log": metrics.log_scorer}, refit=False)
    with pytest.raises(AttributeError, match="_accept_sample_weight"):
        search.fit(X, Y, sample_weight=WEIGHTS)


@pytest.mark.parametrize("metric", [metrics.crps, metrics.quadratic_score])
def test_one_wide_count_adds_no_work_for_the_other_rows(metric):
    evaluated = []

    class Counted(type(stats.nbinom)):
        def _pmf(self, x, *shapes):
            evaluated.append(np.size(x))
            return super()._pmf(x, *shapes)

    means, family = np.append(500.0, np.full(49, 3.0)), Counted(name="counted")

    def score(rows):
        evaluated.clear()
        shifts = np.arange(50)[rows]
        counts = family(1, p=1 / (1 + means[rows]), loc=shifts)
        return metric(means[rows] + shifts, counts) * len(shifts), sum(evaluated)

    assert score(slice(None)) == pytest.approx(np.add(score(slice(1)), score(slice(1, None))))


def test_crps_of_counts_that_are_too_long_to_sum():
    steps = np.arange(1, 10**5)
    exact = np.sum((stats.zipf(2.5).pmf(steps).cumsum() - (steps >= 3)) ** 2)
    assert metrics.crps([3], stats.zipf(2.5)) == pytest.approx(exact, rel=1e-6)
    wide = metrics.crps([1e9], stats.geom(1e-9))
    assert wide == pytest.approx(1e9 * (2 / np.e - 0.5), rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_transformed_target(sign):
    inner = TransformedTargetRegressor(
        UnitNormal(), func=lambda y: sign * np.log(y), inverse_func=lambda z: np.exp(sign * z)
    )
    model = make_pipeline(inner).fit(X, np.exp(Y))
    truth = stats.lognorm(1, scale=np.exp(Ridge().fit(X, Y).predict(X))[:, None])
    np.testing.assert_allclose(predict_quantiles(model, X, [0.7, 0.1]), truth.ppf([0.7, 0.1]))
    np.testing.assert_allclose(predict_quantiles(model, X[:1], [0.1]), truth.ppf([0.1])[:1])
    np.testing.assert_allclose(predict_interval(model, X, 0.8), truth.ppf([0.1, 0.9]))
    with pytest.raises(TypeError, match="predict_quantiles"):
        predict_distribution(model, X)


def test_a_transformation_that_folds_is_refused():
    model = TransformedTargetRegressor(UnitNormal(), func=np.sqrt, inverse_func=np.square)
    with pytest.raises(ValueError, match="monotone"):
        predict_interval(model.fit(X, Y**2), X, 0.99)
