"""In a panel, a new subject is predicted by a model that held out whole subjects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from seeds import generator

import skvine
from skvine import VineCopulaRegressor, metrics

pytestmark = pytest.mark.filterwarnings("ignore:Categories not seen")


def panel(seed, n_subjects=230):
    """Eight visits of each subject, whose age is fixed and explains half of what sets it apart."""
    rng, subject = generator(seed), np.arange(n_subjects).repeat(8)
    age, effect = rng.normal(size=(2, n_subjects))[:, subject]
    X = pd.DataFrame({"id": [f"s{k}" for k in subject], "age": age})
    X["dose"] = rng.normal(size=len(X))
    return X, age + effect + 0.3 * X["dose"].to_numpy() + 0.2 * rng.normal(size=len(X))


@pytest.fixture(scope="module")
def fit():
    X, y = panel(0)
    return VineCopulaRegressor().fit(X[:240], y[:240]), X, y


@pytest.mark.parametrize("location", [None, "smooth"])
def test_intervals_cover_new_subjects(location):
    covered, scores = [], []
    for seed in range(3):
        X, y = panel(seed)
        model = VineCopulaRegressor(location=location).fit(X[:240], y[:240])
        covered.append(metrics.coverage(y[240:], model.predict_interval(X[240:])))
        scores.append(model.score(X[240:], y[240:]))
    assert 0.8 < np.mean(covered) < 0.98
    assert np.mean(scores) > 0.33  # the truth has 0.51


def test_known_subjects_keep_their_narrow_intervals_beside_new_ones(fit):
    model, X, _ = fit
    intervals = model.predict_interval(X[200:280])
    widths = np.ptp(intervals, axis=1)
    assert widths[:40].mean() < widths[40:].mean() / 2
    assert_allclose(
        intervals[[0, -1]], [model.predict_interval(X[k : k + 1])[0] for k in (200, 279)]
    )


def test_the_model_for_new_subjects_is_saved(fit, tmp_path):
    model, X, _ = fit
    skvine.save(model, tmp_path / "panel.json")
    assert_allclose(skvine.load(tmp_path / "panel.json").predict(X[::99]), model.predict(X[::99]))


def test_a_target_that_each_subject_keeps_is_continuous():
    X, _ = panel(0, 15)
    y = 3 * X["age"].to_numpy() + generator(1).normal(size=15).repeat(8)
    assert VineCopulaRegressor().fit(X.drop(columns="age"), y).target_type_ == "continuous"
    assert VineCopulaRegressor().fit(X[["dose"]], y).target_type_ == "ordinal"


def test_labels_that_fix_nothing_and_given_groups_need_no_second_model(fit):
    model, X, y = fit
    X, y = X[:240], y[:240]
    assert "new or missing id gets a second model" in " ".join(model.summary().split())
    assert VineCopulaRegressor().fit(X[["id", "dose"]], y).model_.subject is None
    assert VineCopulaRegressor().fit(X, y, groups=X["id"]).model_.subject is None


def test_a_number_that_labels_a_subject_gets_that_subjects_effect():
    rng, subject = generator(0), np.tile(np.arange(120), 6)
    y = rng.normal(size=120)[subject] + 0.1 * rng.normal(size=720)
    X = np.c_[subject, rng.normal(size=720)]
    assert VineCopulaRegressor().fit(X[:600], y[:600]).score(X[600:], y[600:]) > 0.9


def test_a_label_within_a_coarser_one_needs_no_second_model_where_both_matter_little():
    rng = generator(0)
    style, x = rng.integers(12, size=600), rng.normal(size=600)
    letters = np.array(list("abcdefghijkl"))
    X = pd.DataFrame({"style": letters[style], "kind": letters[style // 4], "x": x})
    y = 0.1 * np.cos(style) + 3 * x + 0.1 * rng.normal(size=600)
    assert VineCopulaRegressor().fit(X, y).model_.subject is None
    assert VineCopulaRegressor().fit(X, y + 3 * np.cos(style)).model_.subject == 0
