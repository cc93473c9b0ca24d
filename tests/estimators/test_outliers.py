import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import VineDensity, VineOutlierDetector, load, save
from skvine._model.density.simulation import simulate
from skvine.structure import CVineGreedy

COVARIANCE = 0.2 * np.eye(4) + 0.8
NORMAL = stats.multivariate_normal(cov=COVARIANCE)


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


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
@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_tight_cluster_of_outliers_is_not_learnt(centre, missing):
    X, new = np.split(normal_rows(2500), [2000])
    rng = generator(0)
    cluster = rng.normal(centre, 0.05, (200, 4))
    train = np.vstack([X, cluster[:100]])
    train[rng.random(train.shape) < missing] = np.nan
    rows, odd = np.vstack([new, cluster[100:]]), np.arange(600) >= 500
    model = VineOutlierDetector().fit(train)
    assert roc_auc_score(odd, -model.score_samples(rows)) > 0.985
    if not missing:
        assert np.mean(VineOutlierDetector(0.12).fit(train).predict(rows)[odd] < 0) > 0.95
        assert roc_auc_score(odd, -VineDensity().fit(train).score_samples(rows)) < 0.9


def test_a_remote_cluster_among_the_training_rows_is_flagged(clean):
    cluster = generator(0).normal([2.5, -2.5, 2.5, 0], 0.05, (40, 4))
    flagged = VineOutlierDetector().fit_predict(np.vstack([clean[1], cluster])) < 0
    assert flagged[800:].all()
    assert flagged[:800].mean() < 0.01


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
    X = np.column_stack([normal_rows(600)[:, :2], stats.norm(0, 1e6).rvs(600, seeded(1))])
    (shares,) = VineOutlierDetector(families="gaussian").fit(X).explain([[4.5, 4.5, 0]])
    assert shares[:2].min() > 0.3
    assert shares[2] < 0.01


def test_a_missing_value_makes_a_row_neither_odd_nor_ordinary(clean):
    model = clean[0]
    rows = simulate(model.model_, 512, generator(0), {}, quasi=True)
    whole, incomplete = (model.score_samples(rows * k).mean() for k in (1, [1, np.nan, 1, np.nan]))
    assert incomplete == pytest.approx(whole, abs=0.1)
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
    rng = generator(0)
    town, parts = rng.integers(40, size=1600), rng.gamma(9, 10, (1600, 2)).round(2)
    X = pd.DataFrame({"town": town, "region": town // 5}).map("n{}".format)
    X = X.assign(net=parts[:, 0], tax=parts[:, 1], gross=parts.sum(axis=1).round(2))
    model, new = VineOutlierDetector(families="gaussian").fit(X[:1200]), X[1200:]
    assert np.mean(model.predict(new) < 0) < 0.08
    assert np.mean(model.predict(new.assign(region=None, tax=np.nan)) < 0) < 0.08
    wrong = new.assign(region=[f"n{(t // 5 + 1) % 8}" for t in town[1200:]])
    for rows, columns in (wrong, [0, 1]), (new.assign(gross=new["gross"] + 0.5), [2, 3, 4]):
        assert_array_equal(model.predict(rows), -1)
        assert np.median(model.explain(rows[:10])[:, columns].sum(axis=1)) > 0.9


def test_weights_equal_repeats_whatever_the_order_and_the_labels(mixed):
    X, rng = mixed[0], generator(0)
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


def readings(size):
    rng = generator(0)
    load, *noise = rng.normal(size=(4, size))
    heat, pressure = 60 + 3 * load + noise[0], 5 + 0.3 * load + 0.2 * noise[1]
    return pd.DataFrame({"heat": heat, "pressure": pressure, "flow": 20 + 2 * noise[2]})


STAMPS = {
    "hours": pd.date_range("2025-01-01", periods=900, freq="h"),
    "days with several rows": pd.Timestamp("2025") + pd.to_timedelta(np.arange(900) // 9, "D"),
    "row numbers": np.arange(900),
    "uneven seconds": 1.7e9 + generator(0).exponential(60, 900).cumsum(),
    "years": 2000 + np.arange(900) // 100,
}


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("stamp", STAMPS)
def test_later_rows_are_judged_by_their_other_columns(stamp, shuffled):
    X = readings(900).assign(stamp=STAMPS[stamp])
    train = X[:600].sample(frac=0.8, random_state=seeded(0)) if shuffled else X[:600]
    model, later = VineOutlierDetector(families="gaussian").fit(train), X[600:]
    assert np.mean(model.predict(later) < 0) < 0.03
    hot = later[-20:].assign(heat=later["heat"] + 15)
    assert_array_equal(model.predict(hot), -1)
    assert model.explain(hot)[:, 3].max() < 0.01


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize(("name", "far"), [("age", 640), ("share", 7), ("year", 20250)])
def test_sorting_by_an_even_column_changes_no_score(name, far, ascending):
    rng = generator(0)
    X = readings(300).assign(age=rng.integers(18, 65, 300), share=rng.uniform(2, 3, 300))
    X["year"] = rng.integers(2000, 2025, 300)
    new = pd.concat([X[:5].assign(**{name: far}), X[:5]])
    given, ordered = (
        VineOutlierDetector(families="gaussian").fit(own)
        for own in (X, X.sort_values(name, ascending=ascending))
    )
    assert_array_equal(ordered.decision_function(new), given.decision_function(new))
    assert_array_equal(ordered.predict(new[:5]), -1)


def test_a_far_value_is_still_odd_where_a_column_does_not_move_on():
    rng = generator(0)
    X = readings(600).assign(hour=np.arange(600) % 24, age=rng.integers(18, 65, 600))
    model = VineOutlierDetector(families="gaussian")
    for train in X, X.sort_values("flow"):
        model.fit(train)
        for name in "hour", "age", "flow":
            assert_array_equal(model.predict(X[:5].assign(**{name: 500})), -1)


@pytest.mark.parametrize(
    ("share", "labels"), [(0.1, ["home", "firm"]), (0.05, [0, 1]), (0.1, [False, True])]
)
def test_a_labelled_minority_is_learnt_and_its_values_are_odd_in_others(share, labels):
    rng = generator(0)
    firm, size = rng.random(7000) < share, rng.normal(size=7000)
    X = pd.DataFrame({"kind": np.take(labels, 1 * firm), "years": rng.gamma(4, 2, 7000)})
    X["use"] = np.exp(3 + 2 * firm + 0.3 * size)
    X["peak"] = np.exp(1 + 2 * firm + 0.2 * size + 0.2 * rng.normal(size=7000))
    model, firms = VineOutlierDetector().fit(X[:3000]), X[3000:][firm[3000:]]
    assert np.mean(model.predict(firms) < 0) < 0.12
    mislabelled = firms.assign(kind=labels[0])
    assert np.mean(model.predict(mislabelled) < 0) > 0.5
    assert np.median(model.score_samples(firms) - model.score_samples(mislabelled)) > 5


@pytest.mark.parametrize("label", [int, "s{}".format])
@pytest.mark.filterwarnings("ignore::skvine.DataWarning")
def test_another_subjects_weight_is_odd_and_a_new_subject_is_not(label):
    rng = generator(0)
    subject = np.arange(800).repeat(8)
    kg = rng.normal(80, 12, 800)[subject] + rng.normal(0, 1, len(subject))
    X = pd.DataFrame({"subject": map(label, subject), "kg": kg, "z": rng.normal(size=len(kg))})
    seen, later = subject % 4 > 0, np.arange(len(X)) % 8 > 5
    model, known = VineOutlierDetector().fit(X[seen & ~later]), X[seen & later]
    assert np.mean(model.predict(known) < 0) < 0.06
    assert np.mean(model.predict(X[~seen]) < 0) < 0.06
    wrong = known.assign(kg=known["kg"] + 12 * np.sign(80 - known["kg"]))
    scores = model.score_samples(pd.concat([known, wrong]))
    assert roc_auc_score(np.arange(len(scores)) < len(known), scores) > 0.95


@pytest.mark.filterwarnings("ignore::skvine.DataWarning")
def test_few_new_rows_are_flagged_where_the_model_remembers_its_training_rows():
    rates = []
    for rng in map(np.random.default_rng, range(5)):
        model = rng.integers(40, size=500)
        X = pd.DataFrame({name: rng.integers(6, size=40)[model] for name in "abc"})
        X = X.assign(model=model).where(rng.random((500, 4)) < 0.9, rng.integers(6, size=(500, 4)))
        X = X.map("n{}".format).astype("category")
        rates.append(np.mean(VineOutlierDetector().fit(X[:250]).predict(X[250:]) < 0))
    assert np.mean(rates) < 0.03


def test_explain_names_the_columns_and_keeps_the_index():
    X = readings(200).set_axis(np.arange(200)[::-1])
    model = VineOutlierDetector(families="gaussian").fit(X)
    expected = pd.DataFrame(model.explain(X[:3]), X.index[:3], X.columns)
    pd.testing.assert_frame_equal(model.explain(X[:3], as_frame=True), expected)
    assert model.explain(pl.from_pandas(X[:3]), as_frame=True).equals(pl.from_pandas(expected))
    named = model.fit(X.to_numpy()).explain(X.to_numpy()[:3], as_frame=True)
    assert list(named) == ["x0", "x1", "x2"]
    with pytest.raises(ValueError, match="as_frame"):
        model.explain(X.to_numpy(), as_frame="yes")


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
