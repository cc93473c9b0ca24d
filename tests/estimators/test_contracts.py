"""What the manual's limits and other libraries' conventions require of every entry point."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import PowerTransformer

import skvine
from skvine import PairCopula, VineCopula, VineCopulaRegressor, VineDensity, VineStructure, metrics
from skvine._utils import limits
from skvine._vine import structure as structure_module
from skvine._vine.builder import VineBuilder
from skvine.structure import (
    MCTS,
    BruteForce,
    CVineGreedy,
    Dissmann,
    DVineGreedy,
    RandomVine,
    _search,
    partial_correlations,
    random_correlation,
)

rng = generator(0)
X = rng.normal(size=(200, 6)) + rng.normal(size=(200, 1)) + 8 * (np.arange(200)[:, None] % 2)
Y = X[:, 0] + rng.normal(size=200)
U = stats.rankdata(X, axis=0) / 201


def fail(*arguments, **options):
    pytest.fail("The work began before the refusal.")


@pytest.fixture
def no_fits(monkeypatch):
    monkeypatch.setattr(VineBuilder, "join", fail)


@pytest.fixture
def few_pairs(monkeypatch):
    """Two trees on six or seven columns are allowed, and three are not."""
    monkeypatch.setattr(limits, "MAX_PAIRS", 11)


@pytest.mark.parametrize("truncation", [None, 3])
@pytest.mark.parametrize("learner", [Dissmann(), MCTS(10)], ids=repr)
def test_every_estimator_refuses_too_many_pairs(case, learner, truncation, few_pairs, no_fits):
    with pytest.raises(ValueError, match=r"limit is 11\. Lower truncation"):
        case.fit(X, Y, structure=learner, truncation=truncation)


def test_mixtures_copulas_and_searches_refuse_too_many_pairs(few_pairs, no_fits):
    for call in (
        lambda: VineDensity(Dissmann(), n_components=2, truncation=None).fit(X),
        lambda: VineDensity(DVineGreedy(), truncation=None).fit(X),
        lambda: VineCopula.select(U, truncation=3),
        lambda: RandomVine().search(np.eye(6), 3),
    ):
        with pytest.raises(ValueError, match="limit is 11"):
            call()


def test_a_fit_that_stops_by_itself_or_is_within_the_limit_is_not_refused(few_pairs):
    VineCopulaRegressor(Dissmann(), truncation=2, families="gaussian").fit(X, Y)
    VineCopula.select(U, VineStructure.d_vine(range(6), 2), truncation=None, families="gaussian")
    for learner in CVineGreedy(), DVineGreedy():
        VineCopulaRegressor(learner, truncation=None, families="gaussian").fit(X, Y)
        VineCopula.select(U, learner, families="gaussian")


def test_a_written_structure_is_refused_before_its_edges_are_made(monkeypatch):
    array = np.triu(np.arange(448)[:, None] + np.zeros(448, int))
    assert VineStructure.from_array(array, 1) == VineStructure.c_vine(range(448), 1)
    monkeypatch.setattr(structure_module, "Edge", fail)
    for write in VineStructure.c_vine, VineStructure.d_vine:
        with pytest.raises(ValueError, match="limit is 5,000"):
            write(range(6000), 1)
        with pytest.raises(ValueError, match="limit is 100,000"):
            write(range(448))
    with pytest.raises(ValueError, match="limit is 100,000"):
        VineStructure.from_array(array)


def test_too_many_columns_are_refused_on_the_unit_cube(no_fits):
    with pytest.raises(ValueError, match="u has 5,001 columns, and the limit is 5,000"):
        VineCopula.select(np.full((3, 5001), 0.5))
    with pytest.raises(ValueError, match="limit is 5,000"):
        random_correlation(5001)


def test_a_random_correlation_matrix_needs_no_written_structure():
    assert np.linalg.eigvalsh(random_correlation(450, eta=50, random_state=seeded(0)))[0] > 0
    matrix = random_correlation(4, 1, seeded(0))
    partials = partial_correlations(matrix, VineStructure.c_vine(range(4)))
    assert_allclose(partials[0], 2 * generator(0).beta(2, 2, 3) - 1)


def test_a_search_is_refused_before_it_reads_the_correlations(monkeypatch, no_fits):
    monkeypatch.setattr(_search, "MAX_SEARCH_COLUMNS", 5)
    monkeypatch.setattr(_search, "check_correlation", fail)
    for call in (
        lambda: MCTS().search(np.eye(6)),
        lambda: VineCopula.select(U, MCTS()),
        lambda: VineDensity(MCTS()).fit(X),
        lambda: VineCopulaRegressor(MCTS()).fit(X, Y),
    ):
        with pytest.raises(ValueError, match="at most 5 columns"):
            call()


@pytest.mark.parametrize("learner", [MCTS(10**8), BruteForce()], ids=repr)
def test_a_long_search_is_refused_before_any_pair_is_fitted(learner, no_fits):
    with pytest.raises(ValueError, match=r"Lower .*truncation"):
        VineCopula.select(np.hstack([U, U[::-1]]), learner, truncation=3)


class Normal(RegressorMixin, BaseEstimator):
    """Normal with a standard deviation of 1 around the first feature."""

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return np.asarray(X)[:, 0]

    def predict_quantiles(self, X, quantiles):
        return np.asarray(X)[:, :1] + stats.norm.ppf(quantiles)

    def predict_interval(self, X, coverage):
        return self.predict_quantiles(X, [(1 - coverage) / 2, (1 + coverage) / 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [[-9.0, 0.0, 9.0], [-1.0], [1.0], [-9.0], [9.0]])
@pytest.mark.parametrize(
    ("forward", "backward", "exact"),
    [
        (np.square, np.sqrt, lambda z: np.sqrt(z.clip(0))),
        (
            lambda y: 1 - y**-2.0,
            lambda z: (1 - z) ** -0.5,
            lambda z: np.where(z < 1, abs(1 - z) ** -0.5, np.inf),
        ),
        (
            lambda y: np.exp(-y) - 1,
            lambda z: -np.log1p(z),
            lambda z: np.where(z > -1, -np.log(abs(1 + z)), np.inf),
        ),
    ],
)
def test_a_quantile_beyond_a_transformations_range_is_its_limit(forward, backward, exact, rows):
    model = TransformedTargetRegressor(Normal(), func=forward, inverse_func=backward)
    rows = np.array(rows)[:, None]
    model.fit(np.zeros((3, 1)), [1.0, 2.0, 3.0])
    ends = exact(rows + stats.norm.ppf([0.05, 0.95]))
    assert_allclose(skvine.predict_interval(model, rows), np.sort(ends), rtol=1e-9)


def test_a_transformation_that_turns_back_is_refused():
    model = TransformedTargetRegressor(Normal(), func=np.sqrt, inverse_func=np.square)
    model.fit(np.zeros((3, 1)), [1.0, 2.0, 3.0])
    with pytest.raises(ValueError, match="monotone"):
        skvine.predict_interval(model, [[0.0], [1.0]])


@pytest.mark.filterwarnings("error")
def test_a_power_transformer_gives_intervals_for_a_skewed_target():
    rng = generator(0)
    x = rng.normal(size=(300, 2))
    y = np.exp(x[:, 0] + 0.5 * rng.normal(size=300))
    model = TransformedTargetRegressor(VineCopulaRegressor(), transformer=PowerTransformer())
    scores = cross_val_score(model, x, y, scoring=metrics.coverage_scorer, error_score="raise")
    assert scores.mean() == pytest.approx(0.9, abs=0.05)


def test_a_notebook_sets_no_name_as_a_formula():
    table = pd.DataFrame(X[:, :2], columns=["price ($)", "cost ($)"])
    page = VineDensity().fit(table).summary()._repr_html_()
    assert page.startswith('<div class="tex2jax_ignore mathjax_ignore">')
    assert page.count("</div>") == 1 and page.endswith("</div>")


def test_json_is_not_written_under_a_name_that_vinecopulib_reads_as_cbor(tmp_path):
    with pytest.raises(ValueError, match=r"'\.json'"):
        skvine.save_vinecopulib(PairCopula("frank", 4), tmp_path / "pair.cbor")
    assert not list(tmp_path.iterdir())
    skvine.save_vinecopulib(PairCopula("frank", 4), tmp_path / "pair.cbor.json")
