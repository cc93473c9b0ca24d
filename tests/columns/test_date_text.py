import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator, seeded

from skvine import DataWarning, VineDensity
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


def test_two_digit_years_at_prediction_take_the_century_of_fit():
    born = ["25/03/1935", "25/03/1961"]
    expected = seconds((1950, 3, 25), (1972, 3, 25))
    for cells in born, pd.to_datetime(born, dayfirst=True):
        for new in ["25/03/50", "25/03/72"], ["25-Mar-50", "25-Mar-72"]:
            assert_array_equal(infer(cells).encode(table(new))[:, 0], expected)
    assert (
        infer(["25/03/2035", "25/03/2061"]).encode_value(0, "25/03/50") == seconds((2050, 3, 25))[0]
    )
    assert infer(["25/03/55", "25/03/99"]).encode_value(0, "25-Mar-50") == expected[0]


def test_two_digit_years_are_in_doubt_only_if_fit_saw_over_a_century():
    schema = infer(["25/03/1920", "25/03/2019"])
    found = schema.encode(table(["25-Mar-20", "25-Mar-19"]))[:, 0]
    assert_array_equal(found, seconds((1920, 3, 25), (2019, 3, 25)))
    with pytest.warns(DataWarning, match="'a'.*1920 to 2020.*century"):
        infer(["25/03/1920", "25/03/2020"]).encode_value(0, "25-Mar-20")


@pytest.mark.parametrize("spell", [str, pd.Timestamp, lambda text: text.replace("-", "/")])
def test_a_whole_year_outside_the_century_assumed_in_fit_gets_a_warning(spell):
    schema = infer(["25/03/35", "25/03/61"])
    with pytest.warns(DataWarning, match="'a'.*two-digit years.*1950.*in full"):
        schema.encode(table([spell("1950-03-25"), None]))
    assert schema.encode_value(0, spell("2050-03-25")) == schema.encode_value(0, "25/03/50")


@pytest.mark.parametrize("zone", ["Europe/Paris", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("hour", [0, 9])
@pytest.mark.parametrize("read", [str, dt.datetime.fromisoformat])
def test_a_local_time_of_day_is_kept_across_changes_of_offset(zone, hour, read):
    days = pd.date_range(f"2021-01-01 {hour}:00", periods=900, tz=zone)
    cells = pd.Series([*map(read, days[::7].astype(str)), None], dtype=object)
    schema, numbers = infer(cells), encoded(cells)
    assert list(map(str, schema.decode(numbers[:-1, None])["a"])) == list(map(str, cells[:-1]))
    assert_array_equal(np.diff(numbers[:-1]), 7 * 86400)
    assert_array_equal(schema.encode(table(days[::7]))[:, 0], numbers[:-1])
    assert schema.encode_value(0, f"2021-07-02 {hour:02}:00") == numbers[26]


@pytest.mark.parametrize("hour", [0, 9])
def test_draws_keep_the_local_time_of_text_with_two_offsets(hour):
    rng = generator(0)
    days = pd.date_range(f"2021-01-01 {hour}:00", periods=900, tz="Europe/Paris")
    X = pd.DataFrame({"day": days[rng.integers(900, size=60)].astype(str), "x": rng.random(60)})
    drawn = VineDensity(families="gaussian").fit(X).sample(50, random_state=seeded(0))["day"]
    assert set(drawn.str[11:]) == {f"{hour:02}:00:00+01:00", f"{hour:02}:00:00+02:00"}


@pytest.mark.parametrize("other", ["2021-07-01 05:00+02:00", "2021-01-01 00:00+09:00"])
def test_other_times_of_day_and_one_day_in_two_places_stay_in_utc(other):
    cells = ["2021-01-01 00:00+01:00", other]
    assert_array_equal(encoded(cells), [pd.Timestamp(cell).timestamp() for cell in cells])


def test_a_day_halfway_between_two_offsets_keeps_its_local_time():
    days = pd.date_range("2021-03-20 09:00", periods=9, freq="2D", tz="Europe/Paris")
    X = pd.DataFrame({"day": days.append(days[[0]] - pd.Timedelta(days=1)).astype(str)})
    X = X[~X["day"].str.startswith("2021-03-28")]
    drawn = VineDensity().fit(X).sample(500, random_state=0)["day"]
    assert drawn.str.startswith("2021-03-28").any()
    assert set(drawn.str[11:16]) == {"09:00"}
