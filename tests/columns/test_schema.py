import io
from decimal import Decimal
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal
from scipy import sparse
from seeds import generator

from skvine import VineDensity
from skvine._columns import Column, Schema, read_table, read_target
from skvine._utils.limits import MAX_COLUMNS, MAX_LEVELS

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parents[3] / "shared" / "data"
NUMBERS = generator(0).normal(size=40).round(4)


def infer(X, feature_types=None, weights=None):
    table = read_table(X)
    return Schema.infer(table, np.ones(table.n_rows) if weights is None else weights, feature_types)


def fitted(X):
    """The schema as `fit` leaves it, with discrete numbers told from continuous ones."""
    return VineDensity(truncation=0).fit(X).encoder_.schema


def encoded(X, **options):
    return infer(X, **options).encode(read_table(X))


def kinds(schema):
    return [column.kind for column in schema.columns]


def one(values):
    return pd.DataFrame({"a": values})


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "real": NUMBERS.astype("float32"),
            "count": np.tile([3, 1, 2, 2], 10).astype("uint8"),
            "flag": [True, False] * 20,
            "text": ["b", "a", None, "c"] * 10,
            "category": pd.Categorical([7, 5] * 20, [5, 6, 7]),
            "ordered": pd.Categorical(["high", "low"] * 20, ["low", "mid", "high"], ordered=True),
            "Int": pd.array([1, None, 4, 4] * 10, "Int16"),
            "boolean": pd.array([True, None, False, True] * 10, "boolean"),
            "string": pd.array(["x", None, "y", "y"] * 10, "string"),
            "constant": "k",
            "empty": np.nan,
        }
    )


def test_kinds_and_codes(frame):
    expected = "continuous ordinal ordinal nominal nominal ordinal ordinal ordinal nominal"
    assert kinds(fitted(frame)) == [*expected.split(), "constant", "ignored"]
    nan = np.nan
    assert_array_equal(
        encoded(frame)[:2, 1:],
        [[3, 1, 1, 1, 2, 1, 1, 0, 0, nan], [1, 0, 0, 0, 0, nan, nan, nan, 0, nan]],
    )


def test_pandas_round_trip_leaves_the_frame_alone(frame):
    before = frame.copy()
    pd.testing.assert_frame_equal(infer(frame).decode(encoded(frame)), before)
    pd.testing.assert_frame_equal(frame, before)


def test_polars_round_trip():
    frame = pl.DataFrame(
        [
            pl.Series("real", NUMBERS, pl.Float32),
            pl.Series("count", [3, None, 2, 2] * 10, pl.UInt16),
            pl.Series("flag", [True, None, False, True] * 10),
            pl.Series("text", ["b", "a", None, "c"] * 10),
            pl.Series("category", ["u", "v"] * 20, pl.Categorical),
            pl.Series("enum", ["high", "low"] * 20, pl.Enum(["low", "mid", "high"])),
        ]
    )
    schema = fitted(frame)
    assert kinds(schema) == ["continuous", "ordinal", "ordinal", "nominal", "nominal", "ordinal"]
    assert_array_equal(encoded(frame)[0, 1:], [3, 1, 1, 0, 2])
    assert_frame_equal(schema.decode(encoded(frame)), frame)


@pytest.mark.parametrize("dtype", ["float32", "int32", "bool", "object"])
def test_array_round_trip(dtype):
    X = np.asfortranarray(np.arange(12).reshape(6, 2) % 5).astype(dtype)
    X.flags.writeable = False
    back = infer(X).decode(encoded(X))
    # Numbers held as objects come back as the clean column would.
    assert back.dtype == ("float64" if dtype == "object" else dtype)
    assert_array_equal(back, X)
    assert not np.shares_memory(encoded(X), X)


def test_integers_are_rounded_into_their_range():
    schema = infer(pd.DataFrame({5: np.arange(9, dtype="uint8"), 2: np.arange(9)}))
    back = schema.decode(np.array([[-3, 1.6], [300, 1e30]]))
    assert back[5].tolist() == [0, 255]
    assert back[2][0] == 2 and back[2][1] > 9e18


@pytest.mark.parametrize("container", [np.array, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("rows", [slice(1, 3), np.array([1, 2]), np.array([False, True, True])])
def test_take(container, rows):
    X = np.arange(6.0).reshape(3, 2)
    assert_array_equal(infer(X).encode(read_table(container(X)).take(rows)), X[1:])


def test_lists_and_masked_arrays():
    rows = [[1.5, "a"], [np.nan, np.nan], [2.5, "b"]]
    assert_array_equal(encoded(rows), [[1.5, 0], [np.nan, np.nan], [2.5, 1]])
    assert_array_equal(encoded(np.ma.masked_equal([[1], [9], [2]], 9)), [[1], [np.nan], [2]])


def test_binned_column_keeps_its_order():
    X = one(pd.cut(NUMBERS, [-9, -0.5, 0.5, 9]))
    assert_array_equal(encoded(X)[:, 0], np.digitize(NUMBERS, [-0.5, 0.5]))


@pytest.mark.parametrize("convert", [" {} ".format, float, lambda x: Decimal(str(x))])
@pytest.mark.parametrize("gap", [None, pd.NA, np.nan, " "])
def test_numbers_in_disguise(convert, gap):
    X = one(pd.Series([*map(convert, NUMBERS), gap], dtype=object))
    assert kinds(infer(X)) == ["continuous"]
    assert_array_equal(encoded(X)[:, 0], [*NUMBERS, np.nan])


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([*NUMBERS, "?"], r"\?"),
        (["0", "1", "?"], r"\?"),
        ([*NUMBERS, "12 kg"], "12 kg"),
        (["1,5", "2,5"], "1,5"),
        (["about 2.5", *NUMBERS], "about 2.5.*decimal point"),
        ([f"{n} kg" for n in range(12, 40)] * 2, "12 kg"),
        ([f"${n},000.50" for n in range(12, 40)] * 2, "12,000"),
        (["0", "1", "2", "NA"], "NA"),
        (["0", "1", "2", "1,5"], "1,5.*decimal=','"),
        (["0.5", "1.25", "3.5", "none"], "none"),
        ([*map(str, range(30)), "none"], "none"),
    ],
)
def test_spoilt_numbers_are_refused_unless_declared_nominal(values, shown):
    with pytest.raises(ValueError, match=f"'a'.*{shown}"):
        infer(one(values))
    assert kinds(infer(one(values), {"a": "nominal"})) == ["nominal"]


@pytest.mark.parametrize(
    "levels",
    [
        ["1st", "2nd", "3rd"],
        ["18-25", "26-40"],
        ["Nan", "Bo"],
        ["K", "1", "2", "3"],
        ["PK", "K", *map(str, range(1, 13))],
        ["0", "1", "2", "3+"],
        ["0.5", "1", "2", "some"],
        [f"{number}{letter}" for number in range(9) for letter in "ABCDEFG"],
    ],
)
def test_levels_that_resemble_numbers(levels):
    assert infer(one(levels * 5)).columns[0].levels == tuple(sorted(levels))


def test_an_identifier_of_which_some_are_digits_is_ignored():
    with pytest.warns(UserWarning, match="'a' is ignored"):
        infer(one([f"{'S' * (n % 3 == 0)}{1000 + n}" for n in range(90)]))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["987", "1,566", "2,000"], [987, 1566, 2000]),
        (["1,566", "-1,234,567"], [1566, -1234567]),
        (["1,566.50", "12.25"], [1566.5, 12.25]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["1.566,5", "2.000", "12,25"], [1566.5, 2000, 12.25]),
        (["1.234.567", "1.566"], [1234567, 1566]),
        (["1 566", "2\u202f000,5"], [1566, 2000.5]),
        (["1'566.5", "7"], [1566.5, 7]),
        (["987", "1.566"], [987, 1.566]),
    ],
)
def test_thousands_separators_that_leave_no_doubt(cells, numbers):
    X = one([*cells, None])
    assert_array_equal(encoded(X)[:, 0], [*numbers, np.nan])
    assert_array_equal(read_target(cells), numbers)
    for cell, number in zip(cells, numbers, strict=True):
        assert infer(X).encode_value(0, cell) == infer(X).encode_value(0, number) == number


@pytest.mark.parametrize(
    ("cells", "cure", "wrong"),
    [
        (["1,566", "2,125"], "thousands=',' or with decimal=','", "unit"),
        (["27.9", "33,770", "22.7"], "thousands=',' or with decimal=','", "unit"),
        (["987", "1,566", "2,5"], "'2,5'.*decimal=','", "thousands"),
        (["0,750", "1,566"], "decimal=','", "thousands"),
        (["987", "1,566", "?"], r"'\?'.*na_values", "decimal="),
    ],
)
def test_commas_in_doubt_get_the_right_cure(cells, cure, wrong):
    with pytest.raises(ValueError, match=f"'a'.*{cure}") as caught:
        infer(one(cells))
    assert wrong not in str(caught.value)


def test_text_in_a_numeric_column_at_prediction():
    with pytest.raises(ValueError, match=r"'a'.*'1,5'"):
        infer(one(NUMBERS)).encode(read_table(one(["2", "1,5"])))


def test_warnings_name_spellings_and_identifiers():
    with pytest.warns(UserWarning, match=r"'a'.*'male ' as 'Male'"):
        infer(one(["Male", "male ", "female"]))
    names = one([f"id{n}" for n in range(50)])
    with pytest.warns(UserWarning, match="'a' is ignored"):
        schema = infer(names)
    assert np.isnan(schema.encode(read_table(names))).all()


def test_unseen_categories_give_one_warning():
    schema = infer(pd.DataFrame({"a": ["x", "y"], "b": ["u", "v"]}))
    with pytest.warns(UserWarning, match="'z' in column 'a'; 'w' in column 'b'") as caught:
        matrix = schema.encode(read_table(pd.DataFrame({"a": ["z", "y"], "b": ["u", "w"]})))
    assert len(caught) == 1
    assert_array_equal(matrix, [[np.nan, 0], [1, np.nan]])


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (np.ones(3), ValueError, "Reshape your data"),
        (np.ones((0, 3)), ValueError, "0 sample"),
        (np.ones((3, 0)), ValueError, r"0 feature\(s\) \(shape=\(3, 0\)\) while a minimum of 1"),
        ([[1, 2], [3]], ValueError, "equal length"),
        (np.ones((1, MAX_COLUMNS + 1)), ValueError, "limit"),
        (one([f"k{n}" for n in range(MAX_LEVELS + 1)] * 2), ValueError, "'a'.*limit"),
        (sparse.eye(3), TypeError, "sparse"),
        (one(pd.arrays.SparseArray([0, 1])), TypeError, "'a' is sparse"),
        (np.ones((2, 2)) * 1j, ValueError, "Complex data not supported"),
        (one([1j, "x"]), ValueError, "Complex data not supported"),
        (one([1, np.inf]), ValueError, "'a' contains infinity"),
        (one(["1", "-inf"]), ValueError, "'a' contains infinity"),
        (one([1, {}]), TypeError, "'a'.*argument must be .* string.* number"),
        (pl.DataFrame({"a": [[1], [2]]}), TypeError, "'a' holds List"),
        (pl.LazyFrame({"a": [1]}), TypeError, "collect"),
    ],
)
def test_bad_tables(X, error, message):
    with pytest.raises(error, match=message):
        infer(X)


def test_feature_types(frame):
    schema = infer(frame, {"count": "nominal", 0: "ordinal", "Int": "continuous", 4: "ordinal"})
    assert [kinds(schema)[j] for j in (1, 0, 6, 4)] == [
        "nominal",
        "ordinal",
        "continuous",
        "ordinal",
    ]
    matrix = schema.encode(read_table(frame))
    assert_array_equal(matrix[:3, [1, 4]], [[2, 7], [0, 5], [1, 7]])
    pd.testing.assert_series_equal(schema.decode(matrix)["count"], frame["count"])


@pytest.mark.parametrize(
    "types",
    [
        ["ordinal"],
        {"z": "ordinal"},
        {99: "ordinal"},
        {0: "real"},
        {"text": "ordinal"},
        {0: "ordinal", "real": "nominal"},
    ],
)
def test_bad_feature_types(frame, types):
    with pytest.raises((TypeError, ValueError), match="feature_types"):
        infer(frame, types)


def test_single_values(frame):
    schema = infer(frame)
    assert schema.encode_value(schema.index("text", "given"), "c") == 2
    assert schema.encode_value(schema.index(0, "given"), 0.25) == 0.25
    with pytest.raises(ValueError, match="'text' has no level 'z'"):
        schema.encode_value(3, "z")
    with pytest.raises(ValueError, match="given refers to 'z'"):
        schema.index("z", "given")


@pytest.mark.parametrize(
    "fields", [{"kind": "odd"}, {"kind": "nominal"}, {"levels": (1, 1)}, {"dtype": "V999"}]
)
def test_inconsistent_columns(fields):
    with pytest.raises(ValueError, match="'a'"):
        Column(**{"name": "a", "kind": "ordinal", **fields})


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 3)), max_size=20),
    st.permutations("abcdefgh"),
)
def test_weights_equal_repeats_whatever_the_levels_are_called(rows, names):
    values, weights = np.array([(0, 1), *rows]).T
    weighted = pd.DataFrame({"n": values, "t": np.array(names)[values]})
    repeated = pd.DataFrame({"n": values, "t": [f"k{v}" for v in values]}).iloc[
        np.arange(len(values)).repeat(weights)
    ]
    schema = infer(weighted, weights=weights)
    assert kinds(schema) == kinds(infer(repeated))
    matrix = schema.encode(read_table(weighted[weights > 0]))
    matrix, expected = matrix.repeat(weights[weights > 0], axis=0), encoded(repeated)
    assert_array_equal(matrix[:, 0], expected[:, 0])
    assert_array_equal(pd.factorize(matrix[:, 1])[0], pd.factorize(expected[:, 1])[0])


@pytest.mark.parametrize(
    "cells", [["b", "c", "a"], [True, 1, 0, False], [1.0, 1, "a", "b", "c"], [2, "1", 1.0]]
)
def test_the_order_of_the_rows_changes_no_kind_or_level(cells):
    columns = (infer(one(pd.Series(p * 2, dtype=object))).columns[0] for p in permutations(cells))
    assert len({repr(column) for column in columns}) == 1


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["03158", "10115", "80331"], "nominal"),
        (["01", "02", "99", "100"], "nominal"),
        (["03158", "10115", "2A004"], "nominal"),
        (["0", "10", "200"], "ordinal"),
        (["01.5", "02", "10.5"], "ordinal"),
        (["07", "8", "9", "10"], "ordinal"),
    ],
)
def test_padded_digits_are_labels(cells, kind):
    assert kinds(fitted(one(cells * 5))) == [kind]


def test_padded_codes_come_back_and_survive_being_read_as_numbers():
    X = one(["03158", "10115", "00501"] * 5)
    pd.testing.assert_frame_equal(infer(X).decode(encoded(X)), X)
    assert encoded(X, feature_types={"a": "continuous"})[0, 0] == 3158
    with pytest.warns(UserWarning, match="3158 as '03158'"):
        assert_array_equal(infer(X).encode(read_table(X.astype(int))), encoded(X))


@pytest.mark.parametrize(
    ("cell", "dtype", "message"),
    [
        (np.inf, float, "infinity"),
        ("-inf", object, "infinity"),
        (10**400, object, "infinity"),
        (1j, complex, "complex"),
        (1j, object, "complex"),
        ("?", object, "text"),
    ],
    ids=range(6),
)
@pytest.mark.parametrize(("container", "name"), [(pd.DataFrame, "1"), (np.array, "'x1'")])
def test_an_error_names_the_first_row_among_all_those_given(cell, dtype, message, container, name):
    X = np.column_stack([NUMBERS, NUMBERS]).astype(dtype)
    X[[7, 20], 1] = cell
    X = (
        container(X)
        if container is np.array
        else container({0: NUMBERS, 1: pd.Series(X[:, 1], dtype=dtype)})
    )
    with pytest.raises(ValueError, match=f"Column {name} .*{message}.* position 7\\b"):
        infer(X, weights=(np.arange(40) > 2).astype(float))


@pytest.mark.skipif(not DATA.is_dir(), reason="the public tables are not beside the checkout")
@pytest.mark.parametrize("name", ["auto_mpg", "penguins", "insurance", "concrete"])
def test_real_tables_as_spreadsheets_save_them(name):
    path = DATA / f"{name}.csv"
    clean = pd.read_csv(path)
    expected = encoded(clean)
    np.testing.assert_allclose(encoded(pl.read_csv(path, infer_schema_length=None)), expected)
    spaced = path.read_text().upper().replace(",", " , ") + "," * (clean.shape[1] - 1) + "\n"
    matrix = encoded(pd.read_csv(io.StringIO(spaced)))
    np.testing.assert_allclose(matrix[:-1], expected)
    assert np.isnan(matrix[-1]).all()
    commas = pd.read_csv(io.StringIO(clean.to_csv(sep=";", decimal=",", index=False)), sep=";")
    with pytest.raises(ValueError, match=r"Column '\w+' looks numeric.*\d,\d"):
        infer(commas)
