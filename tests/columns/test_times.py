import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skvine._columns import Schema, read_table

pytestmark = pytest.mark.filterwarnings("error")
# These cross 1970 and many changes to and from summer time.
MOMENTS = pd.Series(pd.date_range("1969-12-01 01:02:03.000004", periods=30, freq="17003h"))
BERLIN = MOMENTS.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")


def table(cells):
    if isinstance(cells, pl.Series):
        return read_table(pl.DataFrame({"a": cells}))
    return read_table(
        pa.table({"a": cells}) if isinstance(cells, pa.Array) else pd.DataFrame({"a": cells})
    )


def infer(cells, feature_types=None):
    return Schema.infer(table(cells), np.ones(len(cells)), feature_types)


def objects(cells):
    return pd.Series(list(cells), dtype=object)


@pytest.mark.parametrize(
    "cells",
    [
        MOMENTS,
        MOMENTS.astype("datetime64[us]"),
        objects(MOMENTS),
        objects(t.to_pydatetime() for t in MOMENTS),
        objects(t.to_datetime64() for t in MOMENTS),
        objects(t.isoformat() for t in MOMENTS),
        MOMENTS.astype("category"),
        pl.Series(MOMENTS.to_numpy()),
        pa.array(MOMENTS),
    ],
)
def test_every_form_gives_the_seconds_since_1970(cells):
    seconds = infer(MOMENTS).encode(table(cells))[:, 0]
    expected = [t.to_pydatetime().replace(tzinfo=dt.UTC).timestamp() for t in MOMENTS]
    np.testing.assert_allclose(seconds, expected, rtol=0, atol=3e-7)
    assert_array_equal(seconds, infer(MOMENTS).encode(table(MOMENTS))[:, 0])


@pytest.mark.parametrize(
    "cells",
    [
        BERLIN.dt.tz_convert("Asia/Tokyo"),
        objects(t.to_pydatetime().astimezone(ZoneInfo("America/Lima")) for t in BERLIN),
        pl.Series(pa.array(BERLIN)).dt.convert_time_zone("UTC"),
        pa.array(BERLIN).cast(pa.timestamp("us", "+05:30")),
    ],
)
def test_another_zone_is_the_same_moment(cells):
    assert_array_equal(infer(BERLIN).encode(table(cells)), infer(MOMENTS).encode(table(MOMENTS)))


@pytest.mark.parametrize(
    "cells",
    [
        MOMENTS,
        MOMENTS.astype("datetime64[s]"),
        BERLIN,
        BERLIN.dt.tz_convert("-03:30"),
        BERLIN.dt.tz_convert("UTC"),
        MOMENTS - MOMENTS[3],
        pd.Series(pd.to_timedelta(np.arange(30) * 7)),
        *(MOMENTS.dt.to_period(freq) for freq in ("M", "Q-MAR", "W", "D", "h", "Y")),
        objects(MOMENTS.dt.to_period("M")),
        MOMENTS.dt.date,
        MOMENTS.dt.time,
        objects(t.to_pydatetime() for t in BERLIN),
        objects(dt.timedelta(minutes=k) for k in range(30)),
        objects(dt.date(300 * k + 1, 2, 3) for k in range(30)),
        objects([dt.date.min, dt.date.max] * 3),
        objects([dt.datetime(9999, 12, 31, 23, 59, 59), dt.datetime(1, 1, 1)] * 3),
        objects(
            [dt.datetime(9999, 12, 31, tzinfo=dt.UTC), dt.datetime(1, 1, 1, tzinfo=dt.UTC)] * 3
        ),
        pd.Series(pd.period_range("1400", periods=30, freq="Q")),
        pd.Series(pd.period_range("2020", periods=30, freq="ms")),
        objects(pd.period_range("2400", periods=30, freq="Y")),
        BERLIN.dt.normalize(),
        BERLIN.dt.tz_convert(ZoneInfo("America/Lima")),
    ],
)
@pytest.mark.parametrize("feature_types", [None, {"a": "nominal"}])
def test_times_come_back_as_they_were(cells, feature_types):
    cells = cells.copy()
    cells[4] = None
    schema = infer(cells, feature_types)
    assert schema.columns[0].kind == (feature_types or {"a": "continuous"})["a"]
    back = schema.decode(schema.encode(table(cells)))["a"]
    assert back.dtype == cells.dtype and back.isna().tolist() == cells.isna().tolist()
    assert list(map(str, back.dropna())) == list(map(str, cells.dropna()))


@pytest.mark.parametrize("dtype", ["M8[Y]", "M8[M]", "M8[W]", "M8[D]", "M8[ns]", "m8[h]", "m8[M]"])
def test_numpys_units_round_to_the_nearest(dtype):
    X = np.array([-3, 0, 1, 40, 41]).astype(dtype)[:, None]
    schema = Schema.infer(read_table(X), np.ones(5))
    seconds = schema.encode(read_table(X))
    for shift in -0.4, 0, 0.4:
        back = schema.decode(seconds + shift * (seconds[2] - seconds[1]))
        assert back.dtype == X.dtype
        assert_array_equal(back, X)


def test_draws_keep_to_whole_days_and_to_what_the_dtype_can_hold():
    days = infer(MOMENTS.dt.floor("D").dt.as_unit("ns"))
    clock = infer(MOMENTS.dt.floor("min").dt.time)
    back = days.decode(np.array([[86400 * 1.7 + 0.3], [1e30], [-1e30]]))["a"]
    assert back[0] == pd.Timestamp("1970-01-03") and back.dt.year[1:].tolist() == [2262, 1677]
    assert clock.decode(np.array([[-5.5], [9e4]]))["a"].tolist() == [dt.time(0), dt.time(23, 59)]


@pytest.mark.parametrize(
    ("fitted", "given", "message"),
    [
        (BERLIN, MOMENTS, "dates with a time zone in fit, but now holds dates\\."),
        (MOMENTS, MOMENTS - MOMENTS[0], "dates in fit, but now holds durations"),
        (MOMENTS, np.arange(30), "dates in fit, but now holds numbers"),
        (MOMENTS, ["01/02/2024"], "dates in fit"),
        (np.arange(30), MOMENTS, "now holds dates"),
        (MOMENTS, objects([MOMENTS[0], "?"]), "'\\?', first in the row at position 1"),
        (MOMENTS, objects([MOMENTS[0], BERLIN[0]]), "mixes dates and dates with a time zone"),
    ],
)
def test_times_of_another_sort_are_refused(fitted, given, message):
    with pytest.raises(TypeError, match=f"'a'.*{message}"):
        infer(fitted).encode(table(given))


@pytest.mark.parametrize("gap", [None, np.nan, pd.NaT])
def test_a_wholly_missing_column_needs_no_dtype(gap):
    for fitted in BERLIN, np.arange(30):
        assert np.isnan(infer(fitted).encode(table([gap, gap]))).all()
