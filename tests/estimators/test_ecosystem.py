import builtins
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import randint
from seeds import generator
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import StackingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.experimental import enable_halving_search_cv, enable_iterative_imputer  # noqa: F401
from sklearn.feature_selection import SelectFromModel
from sklearn.impute import IterativeImputer
from sklearn.inspection import PartialDependenceDisplay, permutation_importance
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    RandomizedSearchCV,
    cross_validate,
)
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_html_repr

import skvine
from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity, metrics
from skvine.structure import MCTS, Dissmann, DVineGreedy


@pytest.fixture(scope="module")
def data():
    rng = generator(0)
    X = rng.normal(size=(200, 4))
    return X, 2 * X[:, 0] - X[:, 1] + 0.3 * rng.normal(size=200)


def test_a_search_over_learners_in_a_column_pipeline(mixed):
    X, y = mixed
    columns = ColumnTransformer([("scale", StandardScaler(), ["size"])], remainder="passthrough")
    pipeline = make_pipeline(columns.set_output(transform="pandas"), VineCopulaRegressor(MCTS()))
    grid = [
        {"vinecopularegressor__structure": [Dissmann(), DVineGreedy()]},
        {"vinecopularegressor__structure__n_iter": [20], "vinecopularegressor__truncation": [0, 2]},
    ]
    search = GridSearchCV(pipeline, grid, scoring=metrics.crps_scorer, cv=2, error_score="raise")
    assert search.fit(X, y).cv_results_["rank_test_score"][2] == 4
    assert 0.85 < metrics.coverage(y, skvine.predict_interval(search, X)) < 0.97
    assert_allclose(skvine.predict_distribution(search, X).mean(), search.predict(X))


def test_other_searches(data):
    model = VineCopulaRegressor(n_stages=1, families="gaussian")
    halving = HalvingGridSearchCV(model, {"truncation": [0, 1, 2]}, cv=2, factor=2, random_state=0)
    randomised = RandomizedSearchCV(
        model, {"truncation": randint(0, 3)}, n_iter=6, cv=2, random_state=0
    )
    for search in halving, randomised:
        assert search.fit(*data).best_params_ == {"truncation": 2}


def test_weights_are_routed_to_fit_and_to_the_scorer(data):
    X, y = data
    spoilt, weights = np.where(np.arange(200) % 2, y, 50 - y), np.arange(200) % 2
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(VineCopulaRegressor().set_fit_request(sample_weight=True))
        parameters = {"sample_weight": weights}
        result = cross_validate(
            model, X, spoilt, cv=2, scoring=metrics.crps_scorer, params=parameters
        )
    assert result["test_score"].min() > -0.6


def test_as_part_of_other_estimators(data):
    X, y = data
    model = VineCopulaRegressor()
    logged = TransformedTargetRegressor(model, func=np.log, inverse_func=np.exp).fit(X, np.exp(y))
    assert metrics.coverage(np.exp(y), skvine.predict_interval(logged, X)) > 0.85
    assert MultiOutputRegressor(model).fit(X, np.c_[y, -y]).score(X, np.c_[y, -y]) > 0.9
    assert (
        StackingRegressor([("vine", model), ("ridge", Ridge())], cv=2).fit(X, y).score(X, y) > 0.9
    )
    assert CalibratedClassifierCV(VineBayesClassifier(), cv=2).fit(X, y > 0).score(X, y > 0) > 0.9
    assert SelectFromModel(model, threshold=0.05).fit(X, y).get_support(True).tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_iterative_imputer(data):
    whole = np.column_stack(data)
    gappy = whole.copy()
    gappy[:30, 0] = np.nan
    filled = IterativeImputer(VineCopulaRegressor(), max_iter=2).fit_transform(gappy)
    assert np.abs(filled - whole)[:30, 0].mean() < 0.3


def test_inspection(mixed):
    X, y = mixed
    model = VineCopulaRegressor().fit(X, y)
    importances = permutation_importance(model, X, y, n_repeats=2, random_state=0).importances_mean
    assert importances.argmax() == model.feature_importances_.argmax() == 0
    display = PartialDependenceDisplay.from_estimator(model, X, ["size"], grid_resolution=4)
    assert np.all(np.diff(display.pd_results[0].average) > 0)


def test_set_output_and_names(mixed):
    X = mixed[0]
    model = VineDensity().set_output(transform="pandas").fit(X)
    assert list(model.transform(X)) == list(model.get_feature_names_out()) == list(X)


def test_names_stay_text_in_html(case, mixed):
    X, y = mixed
    model = case.fit(X.rename(columns={"size": "<b>size</b>"}), y, truncation=1)
    assert "<b>size</b>" in model.summary()
    assert "<b>size" not in model.summary()._repr_html_() + estimator_html_repr(model)


def test_an_interrupted_fit_leaves_the_estimator_as_it_was(case, data):
    def interrupt(u, v, weights):
        raise KeyboardInterrupt

    X, y = data
    fresh, fitted = case.cls(Dissmann(interrupt)), case.fit(X[:, :3], y)
    before = case.output(fitted, X[:, :3])
    for model in fresh, fitted.set_params(structure=Dissmann(interrupt)):
        with pytest.raises(KeyboardInterrupt):
            model.fit(X, case.target(y))
    with pytest.raises(NotFittedError):
        case.output(fresh, X)
    assert_array_equal(case.output(fitted, X[:, :3]), before)


def test_threads_predict_from_one_model(case, mixed):
    X, y = mixed
    model = case.fit(X, y)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda k: case.output(model, X[k::8]), range(8)))
    for k, result in enumerate(results):
        assert_allclose(result, case.output(model, X)[k::8], atol=1e-8)


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress(case, data, capsys, monkeypatch, has_tqdm):
    real_import = builtins.__import__

    def without_tqdm(name, *args, **kwargs):
        if name.startswith("tqdm"):
            raise ImportError(name)
        return real_import(name, *args, **kwargs)

    if not has_tqdm:
        monkeypatch.setattr(builtins, "__import__", without_tqdm)
    case.fit(*data, families="gaussian")
    assert capsys.readouterr() == ("", "")
    case.fit(*data, families="gaussian", verbose=1)
    assert ("skvine: " if has_tqdm else "[skvine] ") in capsys.readouterr().err


def test_results_do_not_depend_on_n_jobs(case, mixed):
    assert_array_equal(case.result(*mixed, n_jobs=2), case.result(*mixed))


def test_a_dask_cluster_does_the_work_and_gives_the_serial_result(mixed):
    distributed = pytest.importorskip("distributed")
    X, y = mixed

    def fit_both(n_jobs):
        density = VineDensity(n_jobs=n_jobs).fit(X)
        yield density.score_samples(X)
        search = GridSearchCV(VineCopulaRegressor(), {"n_stages": [1, 2]}, cv=2, n_jobs=n_jobs)
        yield search.fit(X, y).cv_results_["mean_test_score"]

    def n_tasks(dask_scheduler):
        return dask_scheduler.n_tasks

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        counts = [client.run_on_scheduler(n_tasks)]
        for remote, serial in zip(fit_both(-1), fit_both(1), strict=True):
            assert_allclose(remote, serial, rtol=1e-12)
            counts.append(client.run_on_scheduler(n_tasks))
    assert counts[0] < counts[1] < counts[2]
