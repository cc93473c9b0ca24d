import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import DataConversionWarning

from skvine._columns import read_target


@pytest.mark.parametrize(
    "y", [[1, 0], [True, False], [" 1.0", "0"], pd.array([1, 0], "Int8"), pl.Series([1, 0])]
)
def test_numbers(y):
    assert read_target(y).dtype == float
    assert read_target(y).tolist() == [1, 0]


def test_column_vector():
    with pytest.warns(DataConversionWarning, match="A column-vector y was passed"):
        assert read_target([[1], [2]]).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y to be passed, but the target y is None"),
        (np.ones((2, 2)), "y should be a 1d array"),
        (pd.Series([1, pd.NA], name="price"), "'price'.* missing .* position 1"),
        ([1, np.inf], "infinity"),
        (["1", "1,5"], "'1,5'"),
        ([1j], "Complex data not supported"),
        (pd.date_range("2020", periods=2), "dates"),
    ],
)
def test_bad_targets(y, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read_target(y)
