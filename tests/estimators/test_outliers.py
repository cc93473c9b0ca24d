import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import VineDensity, VineOutlierDetector, load, save
from skvine._density.simulation import simulate
from skvine.structure import CVineGreedy

COVARIANCE = 0.2 * np.eye(4) + 0.8
NORMAL = stats.multivariate_normal(cov=COVARIANCE)


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return np.random.default_rng(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


@pytest.fixture(scope="module")
def clean():
    X = normal_rows(3000)
    return VineOutlierDetector().fit(X[:800]), X[:800], X[800:]


def test_scores_rank_rows_as_the_true_density_does_with_few_alarms(clean):
    model, X, new = clean
    assert stats.spearmanr(model.score_samples(new), NORMAL.logpdf(new)).statistic > 0.95
    assert (
        np.mean(model.predict(new) < 0)
        < np.mean(IsolationForest(random_state=0).fit(X).predict(new) < 0) / 2
    )


@pytest.mark.parametrize("centre", [[4, 4, 4, 4], [1.3, -1.3, 1.3, 0]])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_a_tight_cluster_of_outliers_is_not_learnt(clean, centre, gaps):
    _, X, new = clean
    rng = np.random.default_rng(0)
    cluster = rng.normal(centre, 0.05, (140, 4))
    train = np.vstack([X, cluster[:40]])
    train[rng.random(train.shape) < gaps] = np.nan
    rows, odd = np.vstack([new[:500], cluster[40:]]), np.arange(600) >= 500
    model = VineOutlierDetector().fit(train)
    assert roc_auc_score(odd, -model.score_samples(rows)) > 0.98
    if not gaps:
        assert np.mean(model.predict(rows)[odd] < 0) > 0.95
        assert roc_auc_score(odd, -VineDensity().fit(train).score_samples(rows)) < 0.9


@pytest.mark.parametrize("contamination", [0.02, 0.3])
def test_contamination_is_the_share_flagged(clean, contamination):
    X = clean[1]
    model = VineOutlierDetector(contamination, families="gaussian")
    assert np.mean(model.fit_predict(X) < 0) == pytest.approx(contamination)
    assert_array_equal(model.decision_function(X), model.score_samples(X) - model.offset_)


def test_a_slip_in_the_training_rows_is_flagged_without_a_warning(clean, recwarn):
    X = clean[1].copy()
    X[0, 2] = 1e12
    model = VineOutlierDetector(families="gaussian").fit(X)
    assert model.score_samples(X).argmin() == 0
    assert model.explain(X[:1])[0, 2] > 0.9
    assert not recwarn


def test_explain_finds_a_value_that_is_ordinary_alone(clean):
    model = clean[0]
    rows = np.where(np.eye(4), -1.4, 1.2)
    shares = model.explain(rows)
    assert_array_equal(model.predict(rows), -1)
    assert_allclose(shares.sum(axis=1), 1)
    assert shares.diagonal().min() > 0.6
    assert_allclose(model.explain(rows[2:3]), shares[2:3])


def test_explain_shares_among_values_that_are_far_out_together():
    X = np.column_stack([normal_rows(600)[:, :2], stats.norm(0, 1e6).rvs(600, 1)])
    (shares,) = VineOutlierDetector(families="gaussian").fit(X).explain([[4.5, 4.5, 0]])
    assert shares[:2].min() > 0.3
    assert shares[2] < 0.01


def test_a_gap_makes_a_row_neither_odd_nor_ordinary(clean):
    model = clean[0]
    rows = simulate(model.model_, 512, np.random.default_rng(0), {}, quasi=True)
    whole, gappy = (model.score_samples(rows * k).mean() for k in (1, [1, np.nan, 1, np.nan]))
    assert gappy == pytest.approx(whole, abs=0.1)
    odd = [[2, np.nan, -2, np.nan]]
    assert model.predict(odd) == -1
    assert_array_equal(model.explain(odd)[0, 1::2], 0)


def test_units_play_no_part_beside_a_point_mass(mixed):
    X = mixed[0]
    plain, scaled = (
        VineOutlierDetector(families="gaussian").fit(t).score_samples(t)
        for t in (X, X.assign(claim=X["claim"] * 1e6, gappy=X["gappy"] * 1e-9))
    )
    assert_allclose(plain, scaled, atol=0.01)


def test_a_rare_combination_of_common_levels():
    rows = [("a", "x")] * 300 + [("b", "y")] * 260 + [("c", "z")] * 40 + [("a", "y")]
    X = pd.DataFrame(rows, columns=["one", "two"])
    assert np.flatnonzero(VineOutlierDetector().fit_predict(X) < 0).tolist() == [600]


def test_a_wrong_region_and_a_sum_that_is_a_little_off():
    rng = np.random.default_rng(0)
    town, parts = rng.integers(40, size=1600), rng.gamma(9, 10, (1600, 2)).round(2)
    X = pd.DataFrame({"town": town, "region": town // 5}).map("n{}".format)
    X = X.assign(net=parts[:, 0], tax=parts[:, 1], gross=parts.sum(axis=1).round(2))
    model, new = VineOutlierDetector(families="gaussian").fit(X[:1200]), X[1200:]
    assert np.mean(model.predict(new) < 0) < 0.08
    assert np.mean(model.predict(new[:50].assign(region=None, tax=np.nan)) < 0) < 0.08
    wrong = new.assign(region=[f"n{(t // 5 + 1) % 8}" for t in town[1200:]])
    for rows, columns in (wrong, [0, 1]), (new.assign(gross=new["gross"] + 0.5), [2, 3, 4]):
        assert_array_equal(model.predict(rows), -1)
        assert np.median(model.explain(rows[:10])[:, columns].sum(axis=1)) > 0.9


def test_weights_equal_repeats_whatever_the_order_and_the_labels(mixed):
    X, rng = mixed[0], np.random.default_rng(0)
    weights, model = rng.integers(3, size=300), VineOutlierDetector(0.1, families="gaussian")
    expected = model.fit(X, sample_weight=weights).decision_function(X)
    X = X.assign(colour=X["colour"].map({"red": "a", "green": "z", "blue": "m"}))
    repeated = X.iloc[rng.permutation(np.arange(300).repeat(weights))]
    assert_allclose(model.fit(repeated).decision_function(X), expected, atol=1e-8)


def test_in_a_search_with_another_learner(clean):
    X = clean[1][:300].copy()
    X[::20, 0] = -X[::20, 1] * 2
    pipeline = make_pipeline(StandardScaler(), VineOutlierDetector(structure=CVineGreedy()))
    grid = {"vineoutlierdetector__truncation": [0, 2]}
    search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=2).fit(X, np.arange(300) % 20 > 0)
    assert search.best_params_ == {"vineoutlierdetector__truncation": 2}


def test_it_is_saved(clean, tmp_path):
    model, _, new = clean
    save(model, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert_array_equal(loaded.decision_function(new), model.decision_function(new))


def test_every_parameter_is_checked_by_name(clean):
    for name in VineOutlierDetector().get_params():
        with pytest.raises((ValueError, TypeError), match=name):
            VineOutlierDetector(**{name: "nonsense"}).fit(clean[1][:40])
    for value in 0, 0.6:
        with pytest.raises(ValueError, match="contamination"):
            VineOutlierDetector(value).fit(clean[1])
