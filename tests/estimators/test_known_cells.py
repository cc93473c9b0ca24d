"""The imputer gives known cells back as they went in, and fills gaps in the same form."""

import datetime as dt
import pickle
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from seeds import generator
from sklearn import clone, config_context
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skvine import DataWarning, VineImputer

pytestmark = pytest.mark.filterwarnings("error")
N = 90
A, B = generator(0).normal(size=(2, N))
GAPS = np.arange(N) % 7 == 3
ORDER = ["lo", "mid", "hi"]
GRADES = [ORDER[k] for k in np.digitize(A, [-0.5, 0.5])]
DAYS = pd.Series(pd.Timestamp("2023-06-01") + pd.to_timedelta((100 * B).round(), "D"))
MONEY = [Decimal(f"{50 + 10 * b:.2f}") for b in B]


def imputer(**options):
    return VineImputer(n_components=1, families="gaussian", truncation=1, **options)


def gappy(cells, dtype=None):
    return pa.array([None if gap else cell for cell, gap in zip(cells, GAPS, strict=True)], dtype)


TABLE = pa.table(
    {
        "real": gappy(A, pa.float32()),
        "long": gappy([10**18 + 1 + 10**6 * k**2 for k in range(N)]),
        "money": gappy(MONEY, pa.decimal128(10, 2)),
        "flag": gappy((B > 0).tolist()),
        "label": gappy(GRADES),
        "grade": pa.array(pd.Series(pd.Categorical(GRADES, ORDER, ordered=True)).mask(GAPS)),
        "digits": gappy([str(10**18 + 7 * k**5) for k in range(N)]),
        "area": gappy([f"{1200 + 300 * a:,.0f}" for a in A]),
        "sold": gappy(DAYS.dt.strftime("%d/%m/%Y")),
        "day": gappy(DAYS.dt.date),
        "moment": gappy(DAYS.dt.tz_localize("Europe/Berlin"), pa.timestamp("us", "Europe/Berlin")),
    }
)
FRAMES = {
    "arrow": TABLE,
    "polars": pl.from_arrow(TABLE).with_columns(
        pl.col("grade").cast(pl.String).cast(pl.Enum(ORDER))
    ),
    "pandas": TABLE.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get),
    "pandas on arrow": TABLE.to_pandas(types_mapper=pd.ArrowDtype),
}


def cells(column):
    return column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()


@pytest.fixture(scope="module", params=FRAMES)
def fitted(request):
    return FRAMES[request.param], imputer().fit(FRAMES[request.param])


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_known_cells_come_back_under_every_output(fitted, output):
    X, model = fitted
    with config_context(transform_output=output):
        filled = model.transform(X)
    if output == "default" or type(X).__module__.startswith(output):
        assert type(filled) is type(X)
        assert filled.schema == X.schema if hasattr(X, "schema") else filled.dtypes.equals(X.dtypes)
    else:
        assert type(filled).__module__.startswith(output)
    back = pa.Table.from_pandas(filled) if isinstance(filled, pd.DataFrame) else pa.table(filled)
    assert back["real"].type == pa.float32() and back["grade"].type.ordered
    assert back["grade"].combine_chunks().dictionary.to_pylist() == ORDER
    back = back.set_column(9, "day", back["day"].cast(pa.date32()))
    rows = np.array(back.to_pylist())
    assert rows[~GAPS].tolist() == TABLE.filter(~GAPS).to_pylist()
    for row in rows[GAPS]:
        assert list(map(type, row.values())) == list(map(type, TABLE.to_pylist()[0].values()))
        assert re.fullmatch(r"\d\d/\d\d/202\d (\d,)?\d{3}", f"{row['sold']} {row['area']}")
        assert row["moment"].time() == dt.time(0)


@pytest.mark.parametrize("copied", [clone, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_keeps_its_output(copied):
    filled = copied(imputer().set_output(transform="pandas")).fit_transform(TABLE.select([0, 4]))
    assert filled["real"].dtype == "float32" and list(filled) == ["real", "label"]


def test_what_polars_lacks_stays_objects():
    X = pd.DataFrame(
        {"month": DAYS.dt.to_period("M"), "bin": pd.qcut(A, 3), "mixed": [1, "a"] * 45}
    )
    filled = imputer().set_output(transform="polars").fit_transform(X)
    assert filled.to_dict(as_series=False) == X.to_dict("list")


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "X",
    [
        np.array([cells(TABLE[name]) for name in ("real", "long", "label", "day")], object).T,
        np.where(GAPS[:, None], "", np.column_stack([A.round(2).astype(str), GRADES])),
        np.ma.array(np.column_stack([A, B]), "float32", mask=np.column_stack([GAPS, GAPS[::-1]])),
    ],
    ids=["objects", "text", "masked"],
)
def test_arrays(X, output):
    filled = imputer().set_output(transform=output).fit_transform(X)
    assert output != "default" or filled.dtype.kind == X.dtype.kind
    rows = filled.rows() if output == "polars" else np.asarray(filled).tolist()
    known = np.flatnonzero(~GAPS & ~GAPS[::-1])
    assert [list(rows[k]) for k in known] == X[known].tolist()


def test_an_array_of_dates_with_indicators():
    X = np.column_stack([DAYS.mask(GAPS), DAYS[::-1]]).astype("M8[ns]")
    assert imputer().fit_transform(X).dtype == X.dtype
    filled = imputer(add_indicator=True).fit_transform(X)
    assert all(isinstance(cell, np.datetime64) for cell in filled[:, :2].flat)
    assert_array_equal(filled[~GAPS, :2].astype(X.dtype), X[~GAPS])


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("fit", "known", "pattern"),
    [
        ((50 + 10 * B).astype("int8"), ["50.7", "300"], r"\d\d"),
        (DAYS.to_numpy(), ["2023-03-05T10:30:15.250"], r"202\d-..-..T00:00:00\.000"),
        (DAYS.to_numpy(), ["25 March 2023"], r"\d\d \w+ 202\d"),
        (DAYS.dt.strftime("%d/%m/%Y").tolist(), ["01/02/2023"], r"\d\d/\d\d/202\d"),
        (DAYS.dt.strftime("%d/%m/%Y").tolist(), [dt.date(2023, 2, 1)], r"202\d-..-.."),
        (B + 50, [Decimal("50.125")], r"\d\d\.\d{3}"),
        (MONEY, [50.125], r"\d\d\.\d\d?"),
    ],
    ids=range(7),
)
def test_a_batch_in_another_form_than_fit_saw(container, fit, known, pattern):
    model = imputer().fit(container({"a": A, "v": fit}))
    new = container({"a": A[: len(known) + 1], "v": [*known, None]})
    *back, filled = cells(model.transform(new)["v"])
    assert back == known and type(filled) is type(known[0])
    assert re.fullmatch(pattern, str(filled))


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X,
        pa.table,
        lambda X: pa.table(X).to_pandas(types_mapper=pd.ArrowDtype),
        lambda X: pl.DataFrame(
            {
                "a": X["a"],
                "v": pl.Series(cells(pa.array(X["v"])), dtype=pl.Enum(list(X["v"].cat.categories))),
            }
        ),
    ],
    ids=["pandas", "arrow", "pandas on arrow", "polars"],
)
def test_a_level_that_the_batch_lacks_takes_its_place_and_a_new_one_stays(convert):
    model = imputer().fit(convert(pd.DataFrame({"a": A, "v": pd.Categorical(GRADES, ORDER, True)})))
    v = pd.Categorical(["lo", "hi", "new", None], ["lo", "hi", "new"], ordered=True)
    with pytest.warns(DataWarning, match="'new'"):
        filled = model.transform(convert(pd.DataFrame({"a": [-2.0, 2, 2, 0], "v": v})))
    column = pa.table(filled)["v"].combine_chunks()
    assert column.to_pylist() == ["lo", "hi", "new", "mid"] and column.type.ordered
    assert column.dictionary.to_pylist() == [*ORDER, "new"]


def test_categories_keep_their_dtype_and_every_answer():
    answers = pd.Series(["N/A", *GRADES[1:]], dtype="string").mask(GAPS).astype("category")
    X = pd.DataFrame({"a": A, "answer": answers})
    both = pd.concat([X, imputer().fit_transform(X)])["answer"]
    assert both.dtype == answers.dtype and both.iloc[N] == "N/A"


def test_periods_beyond_the_dates_of_pandas():
    years = pd.Series(
        [pd.Period(year=int(1500 + 30 * a + 5 * b), freq="Y") for a, b in zip(A, B, strict=True)]
    )
    filled = imputer().fit_transform(pd.DataFrame({"a": A, "p": years.mask(GAPS)}))["p"]
    assert (filled.dt.year - years.dt.year).abs().max() < 20


@pytest.mark.parametrize("hour", [0, 9])
def test_a_local_time_of_day_is_kept_across_summer_time(hour):
    times = (DAYS + pd.Timedelta(hours=hour)).dt.tz_localize("Europe/Berlin")
    X = pd.DataFrame({"b": B + A / 3, "t": times.mask(GAPS)})
    assert set(imputer(strategy="sample").fit_transform(X)["t"].dt.time) == {dt.time(hour)}


def test_indicators_beside_names_that_are_no_text():
    X = pd.DataFrame({0: np.where(GAPS, np.nan, A), 1: B})
    pipeline = make_pipeline(imputer(add_indicator=True), Ridge()).fit(X, B)
    assert pipeline[-1].feature_names_in_.tolist() == ["0", "1", "missingindicator_0"]
