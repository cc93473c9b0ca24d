"""Frames from untidy files and other libraries, from fit to stored model to samples."""

import datetime as dt
import pickle
import warnings
from decimal import Decimal
from io import StringIO
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded
from sklearn.exceptions import DataConversionWarning
from sklearn.neighbors import KernelDensity

from skvine import (
    DataWarning,
    VineBayesClassifier,
    VineCopulaRegressor,
    VineDensity,
    VineImputer,
    load,
    save,
)

pytestmark = pytest.mark.filterwarnings("error")
N = 60
Z = generator(0).normal(size=(N, 4))
CODES = np.digitize(Z[:, 0], [-0.5, 0.5])
WHEN = pd.Series(pd.Timestamp("2021-03-01") + pd.to_timedelta((Z[:, 1] * 1e7).round(), "s"))
GRADES = pd.Categorical.from_codes(CODES, ["low", "mid", "high"], ordered=True)


@pytest.fixture(params=["save", "pickle"])
def stored_density(request, tmp_path):
    def fit(X):
        model = VineDensity(truncation=0).fit(X)
        if request.param == "pickle":
            back = pickle.loads(pickle.dumps(model))
        else:
            save(model, tmp_path / "model.json")
            back = load(tmp_path / "model.json")
        assert_array_equal(back.score_samples(X), model.score_samples(X))
        return back

    return fit


def arrow_table():
    gaps = np.arange(N) % 9 == 0
    text = np.array(["a", "b", "c"])[CODES]
    return pa.table(
        {
            "real": pa.array(Z[:, 0].astype("float32"), mask=gaps),
            "count": pa.array(CODES.astype("uint8"), mask=gaps),
            "money": pa.array([Decimal(f"{z:.2f}") for z in Z[:, 2]], pa.decimal128(3, 2)),
            "flag": pa.array(CODES > 0, mask=gaps),
            "text": pa.array(text, mask=gaps),
            "large": pa.array(text.tolist(), pa.large_string()),
            "coded": pa.array(text, mask=gaps).dictionary_encode(),
            "grade": pa.array(GRADES),
            "moment": pa.array(WHEN, mask=gaps).cast(pa.timestamp("ms", "Asia/Tokyo")),
            "naive": pa.array(WHEN),
            "day": pa.array(WHEN.dt.date, pa.date32(), mask=gaps),
            "day64": pa.array(WHEN.dt.date, pa.date64()),
            "time": pa.array(WHEN.dt.time, pa.time32("s")),
            "span": pa.array(WHEN - WHEN[0], mask=gaps),
            "null": pa.nulls(N),
        }
    )


def test_pandas_dtypes_and_labels_come_back(stored_density):
    X = pd.DataFrame(
        {
            "zip": np.array(["01234", "00501", "92139"])[CODES],
            "qcut": pd.qcut(Z[:, 0], 3),
            "cut": pd.cut(CODES, [0, 1, 2, 3], right=False),
            "open": pd.cut(Z[:, 0], [-np.inf, 0, np.inf]),
            "interval": pd.qcut(Z[:, 0], 3).astype("interval"),
            "era": pd.qcut(WHEN.dt.tz_localize("Asia/Tokyo"), 2),
            "wait": pd.qcut(WHEN - WHEN[0], 2),
            "string": pd.array(np.array(["a", "b", "c"])[CODES], "string[pyarrow]"),
            "zoned": WHEN.dt.tz_localize("UTC").dt.tz_convert("America/New_York"),
            "span": WHEN - WHEN[0],
            "month": WHEN.dt.to_period("M"),
        }
    )
    model = stored_density(X)
    rows = model.sample(30, random_state=seeded(0), given={"qcut": X["qcut"][0]})
    assert rows.dtypes.tolist() == X.dtypes.tolist()
    assert all(set(rows[name]) <= set(X[name]) for name in X.columns[:8])
    assert set(rows["qcut"]) == {X["qcut"][0]}
    assert model.feature_types_["interval"] == "ordinal"


def test_arrow_types_come_back(stored_density):
    table = arrow_table()
    model = stored_density(table)
    assert list(model.feature_types_) == table.column_names
    assert [model.feature_types_[name] for name in ("coded", "grade")] == ["nominal", "ordinal"]
    assert model.sample(30, random_state=seeded(0)).schema == table.schema
    back = model.encoder_.decode(model._read(table))
    assert back.to_pylist() == table.to_pylist()

    frame = table.to_pandas(types_mapper=pd.ArrowDtype)
    other = stored_density(frame)
    assert other.sample(5, random_state=seeded(0)).dtypes.tolist() == frame.dtypes.tolist()
    assert_array_equal(other.score_samples(frame), model.score_samples(table))


def test_arrow_chunks_views_and_zero_weights():
    text = pa.array(["b", "a", "c"] * 10, pa.string_view())
    parts = [pa.array(labels * 15).dictionary_encode() for labels in (["u"], ["v"])]
    table = pa.table({"view": text, "chunked": pa.chunked_array(parts)})
    model = VineDensity(truncation=0).fit(table, sample_weight=np.arange(30) % 3 > 0)
    rows = model.sample(50, random_state=seeded(0)).to_pydict()
    assert (set(rows["view"]), set(rows["chunked"])) == ({"a", "c"}, {"u", "v"})


def test_polars_times_come_back(stored_density):
    X = pl.from_arrow(arrow_table().select(["moment", "naive", "day", "time", "span"]))
    model = stored_density(X)
    assert model.sample(5, random_state=seeded(0)).schema == X.schema
    assert model.encoder_.decode(model._read(X)).equals(X)


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        (WHEN, WHEN[3], WHEN[3]),
        (WHEN, np.datetime64("2021-05-01"), pd.Timestamp("2021-05-01")),
        (WHEN.dt.floor("D"), "2021-05-01 12:00", pd.Timestamp("2021-05-01 12:00")),
        (WHEN.dt.tz_localize("Asia/Tokyo"), "2021-05-01", pd.Timestamp("2021-04-30 15:00Z")),
        (WHEN.dt.date, dt.date(2021, 5, 1), dt.date(2021, 5, 1)),
        (WHEN.dt.to_period("M"), "2021-05", pd.Period("2021-05")),
        (WHEN - WHEN[0], dt.timedelta(days=2), pd.Timedelta(days=2)),
    ],
)
def test_a_time_can_be_given(column, value, expected):
    model = VineDensity(families="gaussian").fit(pd.DataFrame({"t": column, "z": Z[:, 0]}))
    assert (
        model.sample(3, random_state=seeded(0), given={"t": value})["t"].tolist() == [expected] * 3
    )


def test_a_date_predicts_as_its_number_does(case):
    y, days = Z[:, 1] + Z[:, 2] / 3, (WHEN - pd.Timestamp(0)).dt.total_seconds()
    dated, plain = (case.result(t.to_frame("t"), y, families="gaussian") for t in (WHEN, days))
    assert_allclose(dated, plain)


NAMES = [
    pd.Index([1, 2, 3, 4]),
    pd.Index([3, 2, 1, 0], name="wave"),
    pd.Index([0.5, 1.0, 1.5, 2.0]),
    pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["site", None]),
    pd.date_range("2020", periods=4, tz="Europe/Paris"),
    pd.period_range("2020", periods=4, freq="Q"),
    pd.interval_range(0, 4),
]


@pytest.mark.parametrize("names", NAMES, ids=lambda names: str(names.dtype))
def test_names_mean_names(stored_density, names):
    X = pd.DataFrame(Z, columns=names)
    model = stored_density(X)
    rows = model.sample(3, random_state=seeded(0), given={names[1]: 2.0})
    assert rows.columns.equals(names)
    assert (rows.columns.dtype, rows.columns.names) == (names.dtype, names.names)
    assert (rows == 2).all().tolist() == [False, True, False, False]
    assert_array_equal(model.score_samples(Z), model.score_samples(X))
    with pytest.raises(ValueError, match="same order"):
        model.score_samples(X.iloc[:, ::-1])
    with pytest.raises(ValueError, match="now missing"):
        model.score_samples(X.set_axis([7, 8, 9, 10], axis=1))


class OtherFrame:
    """A frame of a library that skvine has no reader for."""

    def __init__(self, columns):
        self.columns, self.values = list(columns), np.column_stack(list(columns.values()))

    def __array__(self, dtype=None, copy=None):
        return self.values


def outcome(model, X):
    """The error or warning that a prediction raises."""
    with pytest.raises((ValueError, UserWarning)) as caught:
        model.score_samples(X)
    return caught.type, str(caught.value).replace(type(model).__name__, "model")


@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, OtherFrame]
)
def test_names_are_checked_in_scikit_learns_words(frame):
    def columns(names):
        return dict(zip(names, np.tile(Z, 2).T, strict=False))

    ours = VineDensity(truncation=0).fit(frame(columns("abcd")))
    theirs = KernelDensity().fit(pd.DataFrame(columns("abcd")))
    assert_array_equal(ours.feature_names_in_, theirs.feature_names_in_, strict=True)
    assert np.isfinite(ours.score_samples(frame(columns("abcd")))).all()
    for names in "abdc", "abc", "abcde", "0123", "zyxwvut":
        assert outcome(ours, frame(columns(names))) == outcome(theirs, pd.DataFrame(columns(names)))
    assert outcome(ours, Z) == outcome(theirs, Z)

    assert not hasattr(ours.fit(Z), "feature_names_in_")
    assert outcome(ours, frame(columns("abcd"))) == outcome(
        theirs.fit(Z), pd.DataFrame(columns("abcd"))
    )
    assert outcome(ours, Z[:, :3]) == outcome(theirs, Z[:, :3])


def test_repeated_or_partly_textual_names_are_refused():
    with pytest.raises(ValueError, match="repeats 'a'"):
        VineDensity().fit(pd.DataFrame(Z, columns=list("abac")))
    with pytest.raises(TypeError, match="string names, but X also has 3"):
        VineDensity().fit(pd.DataFrame(Z, columns=["a", "b", "c", 3]))


@pytest.mark.parametrize("names", NAMES[:4], ids=lambda names: str(names.dtype))
def test_options_refer_to_names(names):
    X = pd.DataFrame(Z.round(1), columns=names)
    options = {"feature_types": {names[0]: "continuous", names[1]: "nominal"}}
    model = VineDensity(truncation=0, margins={names[0]: stats.norm}, **options).fit(X)
    assert list(model.feature_types_.values())[:2] == ["continuous", "nominal"]
    assert ["norm" in m.describe() for m in model.model_.components[0].margins[:2]] == [True, False]


def test_an_integer_is_a_position_only_where_no_name_could_be_one():
    def fixed(names, key):
        model = VineDensity(truncation=0).fit(pd.DataFrame(Z, columns=names))
        return (model.sample(2, random_state=seeded(0), given={key: 2.0}) == 2).all().argmax()

    assert fixed(list("abcd"), 1) == fixed([2020, 2021, 2022, 2023], 1) == fixed(NAMES[3], 1) == 1
    assert fixed([1, 2, 3, 4], -1) == 3
    with pytest.raises(ValueError, match="given refers to 0, which is not a column"):
        fixed([1, 2, 3, 4], 0)


def test_one_stray_label_changes_no_prediction(case, tmp_path):
    X = pd.DataFrame({"smoker": np.where(CODES > 1, "yes", "no"), "z": Z[:, 1]})
    y, typed = Z[:, 1] + 2 * (CODES > 1), X.copy()
    typed.loc[CODES.argmin(), "smoker"] += "."
    with pytest.warns(UserWarning, match=r"'smoker'.*'no\.' as 'no'") as caught:
        save(case.fit(typed, y, families="gaussian"), tmp_path / "model.json")
    assert len(caught) == 1
    values = case.output(load(tmp_path / "model.json"), typed)
    assert_array_equal(values, case.result(X, y, families="gaussian"))


def test_a_stray_class_is_named_and_kept():
    y = ["yes.", *np.where(CODES > 0, "yes", "no")[1:]]
    with pytest.warns(UserWarning, match=r"target y.*'yes\.' as 'yes'"):
        model = VineBayesClassifier(truncation=0).fit(Z, y)
    assert model.classes_.tolist() == ["no", "yes", "yes."]
    assert len(VineBayesClassifier(truncation=0).fit(Z, pd.Categorical(y)).classes_) == 3


def test_a_rare_label_one_letter_from_another_has_its_own_effect():
    salt = np.repeat(["nitrate", "other", "nitrite"], [2500, 2490, 10])
    noise = 0.3 * generator(0).normal(size=5000)
    y = 5.0 * (salt == "nitrite") + (salt == "other") + noise
    model = VineCopulaRegressor().fit(pd.DataFrame({"salt": salt}), y)
    assert model.predict(pd.DataFrame({"salt": ["nitrite"]}))[0] > 3.5


def test_a_rare_declared_level_is_drawn():
    salt = pd.Categorical(np.repeat(["nitrate", "chloride", "nitrite"], [750, 747, 3]))
    rows = VineDensity().fit(pd.DataFrame({"salt": salt})).sample(20000, random_state=seeded(0))
    assert 20 < (rows["salt"] == "nitrite").sum() < 70


def test_warnings_point_at_the_caller():
    X = pd.DataFrame({"kind": ["a", "b"] * 30})
    with pytest.warns((DataWarning, DataConversionWarning)) as caught:
        VineCopulaRegressor().fit(X, Z[:, :1]).predict(pd.DataFrame({"kind": ["c"]}))
        VineBayesClassifier().fit(X, CODES[:, None])
    assert {(w.category, w.filename) for w in caught} == {
        (DataWarning, __file__),
        (DataConversionWarning, __file__),
    }


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d-%b-%y", "%b %d, %Y", "%d/%m/%Y", "%Y-%m"])
def test_dates_as_text_predict_as_dates_do(form):
    text = WHEN.dt.strftime(form)
    held, dates = (
        VineCopulaRegressor(families="gaussian").fit(t.to_frame("t"), Z[:, 1] + Z[:, 2] / 3)
        for t in (text, pd.to_datetime(text, format=form))
    )
    new = text.to_frame("t")
    assert_allclose(held.predict(new), dates.predict(new.apply(pd.to_datetime, format=form)))


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table])
def test_dates_as_text_are_drawn_and_given_as_text(stored_density, container):
    text = WHEN.dt.strftime("%d.%m.%Y").tolist()
    model = stored_density(container({"t": text, "z": Z[:, 0]}))
    drawn = np.asarray(model.sample(50, random_state=seeded(0))["t"]).tolist()
    assert pd.to_datetime(drawn, format="%d.%m.%Y").strftime("%d.%m.%Y").tolist() == drawn
    for value in "02.05.2021", "2021-05-02", dt.date(2021, 5, 2):
        assert np.asarray(model.sample(1, given={"t": value})["t"]).tolist() == ["02.05.2021"]
    rows = model.sample(given=container({"t": ["2.5.2021", None]}), random_state=seeded(0))
    assert np.asarray(rows["t"])[0] == "2.5.2021"


def test_given_cells_are_not_rounded_to_the_dtype_of_fit():
    model = VineDensity(truncation=0).fit(pd.DataFrame({"n": (20 * Z[:, 0]).astype("int8")}))
    assert model.sample(given=pd.DataFrame({"n": [50.7, 300]}))["n"].tolist() == [50.7, 300]
    assert model.sample(given=pd.DataFrame({"n": [50.0, 3]}))["n"].dtype == "int8"


LONG = (1234567890123456789 + CODES).tolist()


@pytest.mark.parametrize(
    "container", [lambda d: pd.DataFrame(d, dtype="Int64"), pl.DataFrame, pa.table]
)
def test_long_codes_keep_their_digits_beside_a_gap(container):
    X, types = container({"id": [None, *LONG[1:]]}), {"id": "nominal"}
    model = VineCopulaRegressor(feature_types=types).fit(X, 10.0 * CODES + Z[:, 1])
    assert_allclose(model.predict(X)[1:], 10 * CODES[1:], atol=2)
    assert_array_equal(model.predict(X)[1:], model.predict(container({"id": LONG[1:]})))
    # A wholly empty row would be skipped.
    X = container({"id": [None] * 20 + LONG[20:], "count": list(range(len(LONG)))})
    drawn = VineDensity(feature_types=types).fit(X).sample(100, seeded(0), keep_missing=True)
    assert set(pa.table(drawn)["id"].to_pylist()) == {None, *LONG}


def test_an_open_ended_date_is_drawn_as_itself():
    ends = WHEN.dt.date.where(Z[:, 0] < 0, dt.date.max).to_frame("end")
    assert VineDensity().fit(ends).sample(100, seeded(0))["end"].mode()[0] == dt.date.max


def test_draws_join_the_rows_that_they_came_from(stored_density):
    X = pd.DataFrame(
        {
            "zoneinfo": WHEN.dt.tz_localize("UTC").dt.tz_convert(ZoneInfo("America/New_York")),
            "named": WHEN.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
            "labels": pd.Series(list(GRADES), dtype="string").astype("category"),
            "codes": pd.Series(CODES, dtype="int8").astype("category"),
            "money": [Decimal(f"{z:.2f}") for z in Z[:, 2]],
        }
    )
    both = pd.concat([X, stored_density(X).sample(3, seeded(0))])
    assert both.dtypes.tolist() == X.dtypes.tolist()
    assert {cell.as_tuple().exponent for cell in both["money"]} == {-2}
    money = pl.DataFrame({"money": pl.Series(X["money"].tolist(), dtype=pl.Decimal(10, 2))})
    assert stored_density(money).sample(3, seeded(0)).schema == money.schema


@pytest.mark.parametrize(
    "names",
    [
        pd.date_range("2020", periods=4),
        pd.date_range("2020", periods=4, tz="Europe/Paris"),
        pd.period_range("2020", periods=4, freq="Q"),
        pd.to_timedelta(range(4), "D"),
        [dt.date(2020, 1, day) for day in range(1, 5)],
        [dt.time(hour) for hour in range(4)],
    ],
    ids=range(6),
)
def test_options_that_name_a_column_by_a_time_are_saved(names, tmp_path):
    types = {names[0]: "continuous"}
    model = VineDensity(feature_types=types, truncation=0).fit(pd.DataFrame(Z, columns=names))
    save(model, tmp_path / "model.json")
    assert load(tmp_path / "model.json").feature_types == types


@pytest.mark.parametrize(
    "y",
    [
        ["a", "b", np.nan] * 20,
        pd.Series(["a", "b", pd.NA] * 20, dtype="string"),
        pl.Series(["a", "b", None] * 20),
        pa.chunked_array([pa.array(["a", "b", None] * 20).dictionary_encode()]),
        pd.cut([1, 2, 9] * 20, [0, 1, 2]),
        np.array([0, 1, np.inf] * 20),
        np.array([0, 1, 1j] * 20),
    ],
)
def test_a_bad_class_is_located(y):
    with pytest.raises(ValueError, match=r"target y.*position 2\b"):
        VineBayesClassifier().fit(Z, y)


FILE = pd.DataFrame({"size": Z[:, 0], "grade": GRADES, "count": CODES, "price": Z[:, 1]}).round(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Sales,,,\n" + FILE.to_csv(index=False), "title row"),
        ("Sales,,,\nby month,,,\n,,,\n" + FILE.to_csv(index=False), "title row"),
        ("Sales\n" + FILE.to_csv(index=False), "title row"),
        ("Sales, by month\n" + FILE.to_csv(index=False), "title row"),
        ("Sales,\n" + FILE[["grade", "grade"]].to_csv(index=False), "title row"),
        (FILE.to_csv(index=False, sep=";"), "sep=';'|separator"),
        (FILE.to_csv(index=False, sep="\t"), r"sep='\\t'|separator"),
        (FILE[["size", "price"]].to_csv(index=False, sep=";", decimal=","), "sep=';'|separator"),
    ],
    ids=range(8),
)
def test_a_misread_file_is_refused_for_its_cause(text, cause):
    frame = pd.read_csv(StringIO(text))
    with pytest.raises(ValueError, match=cause) as caught:
        VineDensity().fit(frame)
    assert "decimal" not in str(caught.value)
    if frame.iloc[-1, -1] not in GRADES.categories:
        for estimator in VineCopulaRegressor(), VineBayesClassifier():
            with (
                pytest.raises(ValueError, match=cause) as caught,
                warnings.catch_warnings(action="ignore"),
            ):
                estimator.fit(frame.iloc[:, :-1], frame.iloc[:, -1])
            assert "decimal" not in str(caught.value)


def test_other_misreadings():
    text = FILE.to_csv(index=False)
    with pytest.raises(ValueError, match="title row"):
        VineDensity().fit(pl.read_csv(StringIO("Sales,,,\n" + text)))
    with pytest.raises(ValueError, match=r"'size'.*the header as data"):
        VineDensity().fit(pd.read_csv(StringIO(text), header=None))
    with pytest.raises(ValueError, match="sep=','"):
        VineDensity().fit(pd.read_csv(StringIO(text), sep=";"))


@pytest.mark.parametrize(
    "X",
    [
        pd.DataFrame({"city, state": ["Austin, TX", "Reno, NV"] * 9}),
        pd.DataFrame({"tags": ["a;b", "b;c"] * 9}),
        pd.DataFrame({"weight; net; kg": Z[:, 0]}),
        pd.DataFrame({"Unnamed: 0": Z[:, 0], "grade": GRADES}),
        pd.DataFrame({"grade": GRADES}, index=[f"row {k}" for k in range(N)]),
    ],
)
def test_tables_that_only_resemble_misread_files(X):
    assert "ignored" not in VineDensity(truncation=0).fit(X).feature_types_.values()


@pytest.mark.skipif(not hasattr(pl, "Categories"), reason="this Polars has no Categories")
@pytest.mark.parametrize("key", [(), ("mine",), ("mine", "space", pl.UInt8)])
def test_polars_samples_keep_their_categories(stored_density, key):
    dtype = pl.Categorical(pl.Categories(*key))
    X = pl.DataFrame({"c": pl.Series(list("abc") * 10, dtype=dtype), "x": np.arange(30.0)})
    model = stored_density(X)
    for given in None, {"c": "a"}:
        drawn = model.sample(3, random_state=seeded(0), given=given)
        assert pl.concat([X, drawn]).schema == X.schema
    blank = X.with_columns(c=pl.lit(None, dtype))
    assert VineImputer().fit(X).transform(blank).schema == X.schema
