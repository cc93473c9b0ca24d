"""`cv` says which rows are held out together."""

import numpy as np
import pytest
from seeds import generator
from sklearn.base import clone
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    PredefinedSplit,
    RepeatedKFold,
    TimeSeriesSplit,
)

import skvine
from skvine import VineCopulaRegressor
from skvine._data.arguments import FitArguments
from skvine._data.blocks import read_blocks
from skvine._rows import RowCounter


@pytest.fixture(scope="module")
def table():
    rng = generator(0)
    X = rng.normal(size=(60, 2))
    return X, X[:, 0] + rng.normal(size=60)


def blocks(cv, n_rows=6, groups=None, y=None):
    given = FitArguments(np.zeros((n_rows, 1)), y, None, groups)
    return read_blocks(cv, given, np.zeros(n_rows) if y is None else y, y is not None).tolist()


def test_each_test_set_is_a_block_and_so_are_the_rows_in_none():
    assert blocks(3) == [1, 1, 2, 2, 3, 3]
    assert blocks(TimeSeriesSplit(2)) == [0, 0, 1, 1, 2, 2]
    assert blocks([([0], [1, 2]), ([0], [2, 3])]) == [0, 1, 1, 2, 0, 0]
    assert blocks(2, 4, y=np.array([0.0, 0, 1, 1])) == [1, 2, 1, 2]
    by_group = blocks(GroupKFold(2), groups=list("ababab"))
    assert by_group in ([1, 2] * 3, [2, 1] * 3)


def test_blocks_are_groups_unless_groups_are_given(table):
    X, y = table
    expected = VineCopulaRegressor().fit(X, y, groups=np.arange(60) // 12).predict(X)
    for cv in 5, KFold(5), list(KFold(5).split(X)):
        np.testing.assert_allclose(VineCopulaRegressor(cv=cv).fit(X, y).predict(X), expected)
    assert np.abs(VineCopulaRegressor().fit(X, y).predict(X) - expected).max() > 1e-6


def test_beside_groups_the_blocks_decide_the_folds():
    groups, periods = np.arange(24.0) % 4, np.arange(24.0) // 8
    counter = RowCounter(np.ones(24), "auto", groups, periods)
    rows, sample = counter.count(generator(0).normal(size=(24, 1)), [False])
    folds = sample.split(10, 0).folds
    assert len({*zip(folds, periods[rows], strict=True)}) == len({*folds}) == 3
    assert len({*zip(sample.groups, groups[rows], strict=True)}) == 4


@pytest.mark.parametrize(
    "cv", [1, True, 2.5, "time", 61, GroupKFold(2), [([0], [99])], [([], list(range(60)))]], ids=str
)
def test_a_cv_that_cannot_split_the_rows_is_refused(table, cv):
    with pytest.raises(ValueError, match=r"^cv "):
        VineCopulaRegressor(cv=cv).fit(*table)


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(3, gap=2),
        RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
        PredefinedSplit(np.arange(60) % 3),
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_a_splitter_is_saved(table, cv, tmp_path):
    model = VineCopulaRegressor(truncation=1, cv=cv).fit(*table)
    skvine.save(model, tmp_path / "model.json")
    loaded = skvine.load(tmp_path / "model.json")
    assert repr(loaded.cv) == repr(cv)
    np.testing.assert_allclose(clone(loaded).fit(*table).predict(table[0]), model.predict(table[0]))
