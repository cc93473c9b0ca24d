import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvine._columns import Schema, read_table

pytestmark = pytest.mark.filterwarnings("error")
MOMENTS = pd.date_range("2019-11-03 01:02:03.250", periods=40, freq="30011min")


def table(cells):
    return read_table(pd.DataFrame({"a": cells}))


def infer(cells, feature_types=None):
    return Schema.infer(table(cells), np.ones(len(cells)), feature_types)


def encoded(cells):
    return infer(cells).encode(table(cells))[:, 0]


def seconds(*dates):
    return [dt.datetime(*date, tzinfo=dt.UTC).timestamp() for date in dates]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m-%d-%y"),
        *("%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%d %B %Y", "%A, %B %d, %Y", "%Y-%b-%d"),
        *("%Y-%m", "%m/%Y", "%b %Y", "%Y %B"),
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.%f", "%m/%d/%Y %I:%M:%S %p"),
        *("%Y-%m-%dT%H:%M:%S%z", "%a, %d %b %Y %H:%M:%S %z"),
    ],
)
def test_a_format_is_read_as_pandas_reads_it_and_written_again(form):
    text = pd.Series([*MOMENTS.tz_localize("-03:30").strftime(form), None])
    schema = infer(text)
    assert schema.columns[0].kind == "continuous"
    expected = pd.to_datetime(text, format=form, utc=True) - pd.Timestamp(0, tz="UTC")
    assert_allclose(encoded(text), expected.dt.total_seconds(), rtol=0, atol=1e-6)
    pd.testing.assert_series_equal(schema.decode(encoded(text)[:, None])["a"], text.rename("a"))


@pytest.mark.parametrize(
    "cells",
    [
        ["1/2/2020 0:05", "12/25/2020 13:00"],
        ["10/3/2016", "10/25/2016"],
        ["01JAN2020", "15MAY2021"],
        ["March 1st, 2020", "May 22nd, 2020", "June 11th, 2021"],
        ["2020-01-05T10:00:00.250Z", "2020-02-05T10:00:00.000Z"],
        ["2020-01-05 10:00+05:30", "2020-02-05 11:00+05:30"],
        ["0987-01-05", "9999-12-31"],
        ["01/01/2020", "01/01/2021"],
    ],
)
def test_padding_capitals_and_endings_come_back(cells):
    assert infer(cells).columns[0].clock
    assert infer(cells).decode(encoded(cells)[:, None])["a"].tolist() == cells


def test_times_of_day_and_offsets_may_vary():
    assert_array_equal(
        encoded([" 2020-01-05", "2020-1-6 10:30"]), seconds((2020, 1, 5), (2020, 1, 6, 10, 30))
    )
    cells = ["2020-01-05T00:00Z", "2020-07-05T02:00+02:00"]
    assert_array_equal(encoded(cells), seconds((2020, 1, 5), (2020, 7, 5)))


def test_short_years_stay_together():
    cells = ["15-Jan-55", "15-Jan-75", "15-Jan-02"]
    assert_array_equal(encoded(cells), seconds((1955, 1, 15), (1975, 1, 15), (2002, 1, 15)))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "03/04/2024"], "day and month could swap.*2024-02-01 or 2024-01-02"),
        (["1.2.2024 10:00", "1.3.2024 10:00"], "day and month could swap"),
        (["22-01-15", "22-03-28", "23-05-02"], "day and year could swap"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "also '01/15/2024'"),
        (["2024-01-13", "2024-01-14", "2024-02-30"], "also '2024-02-30'"),
        (["2024-01-13", "2024-01-14", "?"], r"also '\?'.*na_values"),
        (["2024-01-13 10:00", "2024-01-14 10:00Z"], "with a time zone"),
    ],
)
def test_dates_in_doubt_are_refused_unless_declared(cells, message):
    with pytest.raises(ValueError, match=f"'a'.*{message}.*feature_types"):
        infer(cells)
    for schema in infer(cells, {"a": "nominal"}), infer(pd.Categorical(cells)):
        assert schema.columns[0].levels == tuple(sorted(cells))


@pytest.mark.parametrize(
    "levels",
    [
        ["1.2.10", "1.3.11"],
        ["2008-09", "2009-10", "2010-11"],
        ["1960-64", "1965-69"],
        ["4711-01", "4711-02"],
        ["April 17-23", "May 15-21"],
        ["1234-56-78", "2345-67-89"],
        ["January", "March"],
        ["1/2", "3/4"],
    ],
)
def test_labels_that_resemble_dates(levels):
    assert infer(levels * 3).columns[0].levels == tuple(sorted(levels))


def test_prediction_keeps_to_the_order_of_fit():
    day_first, month_first = infer(["13/01/2024", "14/01/2024"]), infer(["1/13/2024", "1/14/2024"])
    new = table(["01/02/2024", "2024-03-04", "5 Jun 2024"])
    later = seconds((2024, 3, 4), (2024, 6, 5))
    assert_array_equal(day_first.encode(new)[:, 0], seconds((2024, 2, 1)) + later)
    assert_array_equal(month_first.encode(new)[:, 0], seconds((2024, 1, 2)) + later)
    with pytest.raises(TypeError, match=r"'a'.*day and month swapped"):
        day_first.encode(table(["01/13/2024"]))
    with pytest.raises(TypeError, match=r"'a'.*day and month could swap"):
        infer(MOMENTS).encode(table(["01/02/2024"]))
    assert infer(MOMENTS).encode_value(0, "13/01/2024") == seconds((2024, 1, 13))[0]
