"""The detector on repeated measures: a subject's slips are odd, and a new subject is not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seeds import generator

import skvine
from skvine import VineOutlierDetector
from skvine._outliers.subjects import _median_of_others

pytestmark = pytest.mark.filterwarnings("ignore::skvine.DataWarning")


def panel(n_subjects, n_visits, seed):
    """Two correlated measurements, which vary far more between subjects than within one."""
    rng, subject = generator(seed), np.arange(n_subjects).repeat(n_visits)
    own = rng.normal(size=(n_subjects, 2)) + 0.7 * rng.normal(size=(n_subjects, 1))
    values = own[subject] + 0.08 * rng.normal(size=(len(subject), 2))
    table = pd.DataFrame(values, columns=["a", "b"])
    return table.assign(subject=[f"s{number}" for number in subject]), subject


def flagged(model, X):
    return np.mean(model.predict(X) < 0)


@pytest.mark.parametrize("told", ["by a column", "by both", "by groups"])
def test_ordinary_new_subjects_pass_and_a_remote_one_does_not(told, tmp_path):
    X, subject = panel(140, 16, 0)
    X = X.drop(columns="subject") if told == "by groups" else X
    is_later = np.arange(len(X)) % 16 > 11
    train, new = (subject < 40) & ~is_later, X[(subject >= 40) & is_later]
    groups = None if told == "by a column" else subject[train]
    model = VineOutlierDetector().fit(X[train], groups=groups)
    assert flagged(model, new) < 0.18
    assert flagged(model, X[(subject < 40) & is_later]) < 0.1
    assert flagged(model, new.assign(a=6, b=-4)) == 1
    skvine.save(model, tmp_path / "model.json")
    again = skvine.load(tmp_path / "model.json")
    np.testing.assert_array_equal(again.score_samples(new), model.score_samples(new))


@pytest.mark.parametrize("label", [str, lambda name: int(name[1:])], ids=["text", "numbers"])
def test_slips_among_the_training_rows_are_found(label):
    X, _ = panel(90, 8, 1)
    X["subject"] = X["subject"].map(label)
    slipped = np.arange(len(X)) % 56 == 3
    assert np.mean(VineOutlierDetector().fit_predict(X) < 0) < 0.02
    # Towards the middle, where the value is ordinary among all subjects.
    X.loc[slipped, "b"] -= 1.2 * np.sign(X["b"][slipped])
    model = VineOutlierDetector().fit(X)
    assert flagged(model, X[slipped]) > 0.75
    assert flagged(model, X[~slipped]) < 0.025


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-9, 9)), min_size=1, max_size=20))
def test_each_value_is_compared_with_the_median_of_the_others(rows):
    codes, x = np.transpose(rows)
    for row, found in enumerate(_median_of_others(1.0 * x, codes)):
        others = np.delete(x, row)[np.delete(codes, row) == codes[row]]
        if len(others) < 2:
            assert np.isnan(found)
        else:
            assert found == np.clip(
                x[row], *(np.quantile(others, 0.5, method=m) for m in ("lower", "higher"))
            )
