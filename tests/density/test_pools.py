"""Pools of the learner's vine with random vines and a normal distribution."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded

from skvine import VineDensity, VineImputer, VineOutlierDetector, VineStructure, load, save
from skvine.structure import Dissmann

pytestmark = pytest.mark.filterwarnings("ignore::skvine.DataWarning")


def normal_rows(n_rows, n_columns=4):
    return generator(0).normal(size=(n_rows, n_columns)).cumsum(axis=1)


def two_clusters():
    rng = generator(0)
    a, b = rng.normal(size=(2, 400, 2))
    rows = np.r_[a[:220, [0, 0, 1, 1]], 6 + b[:180, [0, 1, 1, 0]]]
    return rows + 0.4 * rng.normal(size=rows.shape)


@pytest.fixture(scope="module")
def pooled():
    return VineDensity(n_components="auto", n_estimators=3).fit(normal_rows(300))


def test_the_attributes_name_every_part(pooled):
    weights = pooled.part_weights_
    assert list(weights) == ["vine", "random vine 1", "random vine 2", "normal"]
    assert sum(weights.values()) == pytest.approx(1)
    assert (pooled.n_components_, len(pooled.vines_)) == (1, 3)
    assert_allclose(pooled.weights_ * (1 - weights["normal"]), list(weights.values())[:3])
    assert pooled.vine_.structure == VineDensity().fit(normal_rows(300)).vine_.structure


def test_without_random_vines_there_is_a_vine_for_each_cluster():
    model = VineDensity(n_components="auto").fit(two_clusters())
    assert len(model.vines_) == len(model.weights_) == model.n_components_ > 1
    assert model.weights_.sum() == pytest.approx(1)
    assert model.part_weights_["normal"] < 0.05
    assert VineDensity().fit(two_clusters()).part_weights_ == {"vine": 1}


@pytest.mark.parametrize("value", [0, 1.5, "auto", None])
def test_n_estimators_is_checked(value):
    with pytest.raises((ValueError, TypeError), match="n_estimators"):
        VineDensity(n_estimators=value).fit(normal_rows(50))


def test_random_vines_follow_the_options_and_the_seed():
    X, options = normal_rows(150, 7), {"n_estimators": 4, "families": ["frank"], "truncation": 2}
    first, parallel, other = (
        VineDensity(**options, **more).fit(X) for more in ({}, {"n_jobs": 2}, {"random_state": 1})
    )
    assert_array_equal(first.score_samples(X), parallel.score_samples(X))
    assert len({vine.structure for vine in first.vines_ + other.vines_}) > 4
    assert {vine.structure.truncation for vine in first.vines_} == {2}
    assert {record["family"] for record in first.summary().records} == {"frank"}


def test_the_normal_part_is_the_moment_fit(pooled):
    X = normal_rows(300)
    ours = pooled.model_.components[-1].log_density_by_level(X, 0, 1)[0]
    truth = stats.multivariate_normal(X.mean(0), np.cov(X.T, ddof=0)).logpdf(X)
    assert np.abs(ours - truth).mean() < 0.05


def test_the_normal_part_keeps_point_masses_and_bounds():
    X = normal_rows(300, 3)
    X = np.c_[X[:, 0].clip(0), np.exp(X[:, 1] / 2), X[:, 2] > 0]
    model = VineDensity(n_components="auto").fit(X)
    clipped, positive, flag = model.model_.components[-1].margins
    assert "normal" in model.part_weights_
    assert (clipped.atoms.tolist(), flag.atoms.tolist()) == ([0], [0, 1])
    assert min(m.quantile(np.array([-8.0]))[0] for m in (clipped, positive)) >= 0


@pytest.mark.parametrize(
    "options",
    [
        {"families": ["frank"]},
        {"margins": "kde"},
        {"structure": VineStructure.d_vine(range(4))},
        {"truncation": 2},
    ],
    ids=str,
)
def test_the_users_choices_exclude_the_normal_part(options):
    model = VineDensity(n_components="auto", **options).fit(normal_rows(80))
    assert "normal" not in model.part_weights_


@pytest.mark.parametrize("estimator", [VineImputer, VineOutlierDetector])
def test_other_estimators_have_no_normal_part(estimator):
    assert "normal" not in estimator(n_components="auto").fit(normal_rows(80)).part_weights_


def test_the_parameters_of_a_pool_are_averaged(pooled):
    counts = [component.n_params for component in pooled.model_.components]
    X = normal_rows(300)
    counted = pooled.aic(X) / 2 + pooled.score_samples(X).sum()
    assert counted == pytest.approx(np.average(counts, weights=list(pooled.part_weights_.values())))


@pytest.mark.parametrize("given", [{1: 1.0}, {2: 1.0, 3: 2.0}, {0: 1.0, 3: 2.0}], ids=str)
def test_conditional_draws_match_the_closed_form(pooled, given):
    X, known = normal_rows(300), list(given)
    mean, cov = X.mean(axis=0), np.cov(X.T)
    slopes = np.linalg.solve(cov[np.ix_(known, known)], cov[known])
    rows = pooled.sample(1500, seeded(0), given)
    assert_allclose(rows.mean(0), mean + (list(given.values()) - mean[known]) @ slopes, atol=0.15)
    assert_allclose(rows.var(0), np.diag(cov - cov[:, known] @ slopes), rtol=0.25, atol=1e-9)


def test_missing_values_are_integrated_out_and_the_cdf_is_the_draws(pooled):
    X = normal_rows(300)
    truth = stats.multivariate_normal(X.mean(0)[::3], np.cov(X.T)[::3, ::3])
    rows = np.where([True, False, False, True], X[:30], np.nan)
    assert np.abs(pooled.score_samples(rows) - truth.logpdf(X[:30, ::3])).mean() < 0.1
    assert_allclose(pooled.cdf(rows), truth.cdf(X[:30, ::3]), atol=0.03)


def test_a_pool_is_stored(pooled, tmp_path):
    save(pooled, tmp_path / "model")
    X = normal_rows(20)
    for copy in load(tmp_path / "model"), pickle.loads(pickle.dumps(pooled)):
        assert copy.part_weights_ == pooled.part_weights_
        assert_array_equal(copy.transform(X), pooled.transform(X))


def test_a_subclass_of_a_learner_is_honoured_in_a_mixture():
    class Empty(Dissmann):
        pass

    class Path(Dissmann):
        def learn(self, data):
            return VineStructure.d_vine([3, 1, 0, 2])

    X = two_clusters()
    plain, empty, path = (
        VineDensity(learner(), n_components=2, truncation=1).fit(X)
        for learner in (Dissmann, Empty, Path)
    )
    assert empty.score(X) == plain.score(X)
    assert [vine.structure for vine in path.vines_] == [VineStructure.d_vine([3, 1, 0, 2], 1)] * 2


def test_the_summary_lists_every_part(pooled):
    short, full = pooled.summary(), pooled.summary(full=True)
    assert "weighted average of 4 parts" in short
    assert "2 random vines" in short
    assert all(name in full for name in pooled.part_weights_)
    assert {record["part"] for record in short.records} == set(pooled.part_weights_)


@pytest.mark.parametrize("estimator", [VineDensity, VineOutlierDetector])
def test_the_line_of_fit_speaks_of_all_rows_when_a_column_is_mostly_missing(estimator):
    X = normal_rows(1000, 3)
    X[np.abs(X[:, 0]).argsort()[60:], 2] = np.nan
    text = " ".join(estimator().fit(X).summary().split())
    assert "On 200 of the training rows" in text
    assert "optimistic" in text
