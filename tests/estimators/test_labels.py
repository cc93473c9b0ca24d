import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skvine._estimators.labels import class_ranks, label_codes, read_labels

pytestmark = pytest.mark.filterwarnings("error", "ignore:A column-vector")
ORDER = ["low", "mid", "high"]
GRADES = pd.Categorical(["mid", "high", "low", "mid"], ORDER, ordered=True)


def ranks(y, order=None):
    return class_ranks(y, np.unique(read_labels(y)), order).tolist()


@pytest.mark.parametrize(
    "y",
    [
        GRADES,
        pd.Series(GRADES),
        pd.CategoricalIndex(GRADES),
        pd.DataFrame({"g": GRADES}),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(GRADES))),
        pa.array(GRADES),
        pa.table({"g": GRADES}),
        pl.Series(list(GRADES), dtype=pl.Enum(ORDER)),
        pl.Series(list(GRADES), dtype=pl.Enum(ORDER)).to_frame(),
    ],
)
def test_an_ordered_target_keeps_its_order(y):
    assert ranks(y) == [2, 0, 1]


def test_bins_are_classes_in_their_own_order():
    y = pd.cut([50, 5, 500, 5], [2, 10, 100, 1000])
    classes = np.unique(read_labels(y))
    assert classes.tolist() == y.categories.tolist()
    assert label_codes(y, classes).tolist() == [1, 0, 2, 0]
    assert ranks(y) == ranks(y.as_unordered()) == [0, 1, 2]
    assert ranks(y, y.categories[::-1]) == [2, 1, 0]


def test_codes_stand_for_the_sorted_labels():
    assert ranks([0, 1, 2], ORDER) == ranks(list(GRADES), ORDER) == [2, 0, 1]
    assert ranks([0, 2], ORDER) == ranks(["high", "mid"], ORDER) == [1, 0]
    assert ranks([0, 1, 2], [30, 10, 20]) == [1, 2, 0]
    assert ranks([0, 1, 2], [1, 2, 0]) == [2, 0, 1]


def test_codes_that_may_skip_a_label_get_a_warning():
    with pytest.warns(UserWarning, match="leave it out of classes"):
        assert ranks([0, 1, 2], [*ORDER, "top"]) == [2, 0, 1]


@pytest.mark.parametrize(
    ("y", "order"),
    [([1, 2, 3], ORDER), ([0, 1], "ab"), ([0, 1], ["a", "a"]), ([0, 1], ["a", 5]), (["x"], ORDER)],
)
def test_an_order_must_cover_the_labels(y, order):
    with pytest.raises(ValueError, match="classes must list"):
        ranks(y, order)
