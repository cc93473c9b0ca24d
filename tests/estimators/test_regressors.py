import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import trapezoid
from seeds import generator, seeded
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.linear_model import LinearRegression
from sklearn.metrics import d2_pinball_score
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

from skvine import PairCopula, VineCopulaRegressor, VineQuantileRegressor, metrics
from skvine.datasets import make_binned_predictor, make_chang_regression

VARIANTS = [
    {},
    {"n_estimators": 3},
    {"location": "auto"},
    {"location": KNeighborsRegressor(), "n_estimators": 2},
    {"nonconstant": True},
]
TARGETS = {
    "continuous": lambda z, rng: z,
    "positive": lambda z, rng: np.exp(z),
    "count": lambda z, rng: rng.poisson(np.exp(z / 2)),
    "zero-inflated": lambda z, rng: np.maximum(z - 1, 0),
    "capped": lambda z, rng: np.minimum(z, 1),
}


def table(kind, n=400, seed=0):
    rng = generator(seed)
    X = rng.normal(size=(n, 3))
    z = X[:, 0] + 0.5 * X[:, 1] * X[:, 2] + 0.6 * rng.normal(size=n)
    return X, TARGETS[kind](z, rng)


def test_gaussian_data_gives_the_closed_form():
    X, y = make_chang_regression(1, 8000, random_state=seeded(0))
    model, rows = VineCopulaRegressor().fit(X, y), np.array([[0, 0], [1, -1], [-1.5, -0.5]])
    mean, levels = rows @ [10, 5], np.array([0.05, 0.5, 0.9])
    assert_allclose(model.predict(rows), mean, atol=0.7)
    expected = stats.norm(mean[:, None], 10).ppf(levels)
    assert_allclose(model.predict_quantiles(rows, levels), expected, atol=1)
    assert_allclose(model.predict_distribution(rows).std(), 10, rtol=0.04)


def test_return_std_lets_an_iterative_imputer_draw():
    rng = generator(0)
    x, noise = rng.normal(size=(2, 1200))
    y, hidden = 2 * x + 0.5 * noise, np.arange(1200) < 400
    model = VineCopulaRegressor().fit(x[:, None], y)
    mean, std = model.predict([[-1], [1]], return_std=True)
    assert_array_equal(mean, model.predict([[-1], [1]]))
    assert_allclose(std, 0.5, rtol=0.1)
    with pytest.raises(ValueError, match="return_std"):
        model.predict([[0]], return_std="no")

    imputer = IterativeImputer(model, sample_posterior=True, max_iter=1, random_state=0)
    drawn = imputer.fit_transform(np.c_[x, np.where(hidden, np.nan, y)])[hidden, 1]
    assert stats.kstest(drawn - 2 * x[hidden], stats.norm(0, 0.5).cdf).pvalue > 0.01


def test_the_mean_of_a_log_normal_is_a_proper_quadrature():
    x, noise = generator(0).normal(size=(2, 500))
    options = {"families": "gaussian", "n_stages": 1, "margins": stats.norm()}
    model = VineCopulaRegressor(target_margin=stats.lognorm(1.5), **options)
    model.fit(x[:, None], np.exp(1.5 * (0.6 * x + 0.8 * noise)))
    (rho,), rows = model.vine_.pair_copulas[0][0].params, np.array([-2.0, 0, 2])
    expected = np.exp(1.5 * rho * rows + 1.5**2 * (1 - rho**2) / 2)
    assert_allclose(model.predict(rows[:, None]), expected, rtol=1e-3)


@pytest.mark.parametrize("options", VARIANTS, ids=lambda options: "+".join(options))
@pytest.mark.parametrize("kind", TARGETS)
def test_the_prediction_is_one_proper_distribution(kind, options):
    X, y = table(kind)
    model = VineCopulaRegressor(**options).fit(X, y)
    distribution, levels = (
        model.predict_distribution(X[:4]),
        np.linspace(0.001, 0.999, 999)[:, None],
    )
    quantiles = distribution.ppf(levels)
    assert np.all(np.diff(quantiles, axis=0) >= 0)
    assert quantiles.min() >= (0 if y.min() >= 0 else -np.inf)
    on_atom = np.isin(quantiles, distribution.atoms)
    excess = distribution.cdf(quantiles) - levels
    assert np.all(np.where(on_atom, excess > -1e-6, np.abs(excess) < 1e-6))
    assert_allclose(distribution.cdf(quantiles) + distribution.sf(quantiles), 1)

    total = distribution.pdf(distribution.atoms[:, None]).sum(axis=0)
    if kind == "count":
        assert on_atom.all()
    else:
        grid = distribution.ppf(stats.norm.cdf(np.linspace(-4.5, 4.5, 4001))[:, None])
        heights = np.where(np.isin(grid, distribution.atoms), 0, distribution.pdf(grid))
        total = total + trapezoid(heights, grid, axis=0)
    assert_allclose(total, 1, atol=4e-3)

    draws = model.sample_y(X[:4], 4000, random_state=seeded(0))
    assert_allclose(draws.mean(axis=1), model.predict(X[:4]), atol=0.07 * draws.std(axis=1).max())
    X_new, y_new = table(kind, 1000, seed=1)
    margin = VineCopulaRegressor(truncation=0).fit(X, y)
    assert metrics.crps_scorer(model, X_new, y_new) > 0.95 * metrics.crps_scorer(
        margin, X_new, y_new
    )
    assert metrics.coverage(y_new, model.predict_interval(X_new)) > 0.85


def test_the_median_of_a_mostly_zero_target_is_exactly_zero():
    X, y = table("zero-inflated")
    low, high = VineQuantileRegressor().fit(X, y).predict([[-1, 0, 0], [2.5, 0, 0]])
    assert low == 0 < high


@pytest.mark.parametrize("options", VARIANTS, ids=lambda options: "+".join(options))
def test_a_constant_target(options):
    X, _ = table("continuous", 50)
    model = VineCopulaRegressor(**options).fit(X, np.full(50, 3.5))
    assert_array_equal(model.predict(X), 3.5)
    assert_array_equal(model.predict_quantiles(X, [0.001, 0.999]), 3.5)


def test_an_independent_target_seldom_selects_anything():
    """One fit in eleven takes one of the eight features by chance."""
    n_selected, errors = [], []
    for seed in range(20):
        *X, y = generator(seed).normal(size=(9, 300))
        model = VineQuantileRegressor().fit(np.transpose(X), y)
        n_selected.append(len(model.selected_features_))
        errors.append(np.abs(model.predict(np.transpose(X)) - np.median(y)).mean())
    assert np.count_nonzero(n_selected) <= 7
    assert np.mean(errors) < 0.08


@pytest.mark.parametrize(
    ("copula", "medians"),
    [
        (PairCopula("gaussian", 0.7), [-1.220, 1.220, -0.877, -0.227, 0.877]),
        (PairCopula("clayton", 1.95), [-1.570, 0.756, -1.062, -0.162, 0.670]),
        (PairCopula("gumbel", 1.97), [-1.033, 1.466, -0.788, -0.266, 0.982]),
        (PairCopula("frank", 5.63), [-1.041, 1.041, -0.859, -0.279, 0.859]),
        (PairCopula("joe", 2.81), [-0.732, 1.582, -0.656, -0.338, 1.073]),
    ],
    ids=str,
)
def test_molendijks_conditional_medians(copula, medians):
    found = []
    for edges, bins in ([0, 0.1, 0.5, 0.9, 1], [0, 3]), ([0, 0.25, 0.5, 0.75, 1], [0, 1, 3]):
        X, y = make_binned_predictor(copula, edges, 40_000, random_state=seeded(0))
        found.extend(VineQuantileRegressor().fit(X[:, 1:], y).predict(np.c_[bins]))
    assert_allclose(found, medians, atol=0.03)


def test_male_abalone(public_table):
    males = public_table("abalone").query("sex == 'M'").drop(columns="sex")
    males = males.drop([males["height"].idxmin(), males["height"].idxmax()])
    X, y = males.iloc[:, :-1], males.iloc[:, -1]
    predicted = cross_val_predict(
        VineCopulaRegressor(), X, y, cv=KFold(5, shuffle=True, random_state=seeded(0))
    )
    assert np.sqrt(np.mean((predicted - y) ** 2)) <= 2.19


def test_stages_and_a_location_help_where_one_vine_cannot():
    rng = generator(0)
    X = rng.normal(size=(2000, 4))
    y = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3]) + 0.3 * rng.normal(size=2000)
    single, staged, located = (
        -metrics.crps_scorer(VineCopulaRegressor(**o).fit(X[:1000], y[:1000]), X[1000:], y[1000:])
        for o in ({"n_stages": 1}, {}, {"location": "auto"})
    )
    assert max(staged, located) < 0.9 * single


def test_a_location_model_takes_gaps_weights_and_text(mixed):
    X, y = mixed
    weights = generator(0).random(len(y))
    model = VineCopulaRegressor(location=LinearRegression()).fit(X, y, weights)
    assert model.score(X, y) > 0.85
    assert "Location: LinearRegression" in model.summary()
    assert model.feature_importances_.argmax() == 0


def test_quantile_shapes_and_score(mixed):
    X, y = mixed
    model = VineQuantileRegressor(quantile=[0.9, 0.2]).fit(X, y)
    high, low = model.predict(X).T
    assert np.all(low < high)
    expected = d2_pinball_score(y, high, alpha=0.9) + d2_pinball_score(y, low, alpha=0.2)
    assert model.score(X, y) == pytest.approx(expected / 2)
    for bad in 0, 1.5, [], "half":
        with pytest.raises(ValueError, match="quantiles"):
            model.predict_quantiles(X, bad)
