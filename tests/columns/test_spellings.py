import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skvine._columns import Column, Schema, read_table

pytestmark = pytest.mark.filterwarnings("error")


def table(cells):
    return read_table(pd.DataFrame({"a": cells}))


def infer(cells, feature_types=None, weights=None):
    weights = np.ones(len(cells)) if weights is None else np.array(weights, dtype=float)
    return Schema.infer(table(cells), weights, feature_types)


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("levels", "stray"),
    [
        *((["yes", "no"], x) for x in ("yes.", "Yes", " yes", "yes\xa0", "'yes'", "ye", "Y", "1")),
        *(
            (["female", "male"], x)
            for x in ("femle", "femael", "femmale", "femsle", "ｆｅｍａｌｅ")
        ),
        *((["Zürich", "Bern"], x) for x in ("Zurich", "ZÃ¼rich", "Zürich\u200b")),
        (["Zürich", "Bern"], unicodedata.normalize("NFD", "Zürich")),
        (["full-time", "part-time"], "full time"),
        (["18-25", "26-40"], "18–25"),
        (["southeast", "southwest", "northeast"], "southeats"),
        (["red", "green"], "rde"),
        (["M", "F"], "m"),
        (["A+", "A-"], "A+."),
    ],
)
def test_a_stray_is_read_as_its_level(levels, stray, dtype):
    clean, typed = ([first, *levels * 30] for first in (levels[0], stray))
    with pytest.warns(UserWarning, match="'a' has stray") as caught:
        schema = infer(pd.Series(typed, dtype=dtype))
    assert len(caught) == 1 and repr(stray) in str(caught[0].message)
    assert_array_equal(schema.encode(table(typed)), infer(clean).encode(table(clean)))


@pytest.mark.parametrize(
    ("levels", "rare"),
    [
        (["A+", "B+"], ["A-"]),
        (["A", "B"], ["A+", "A*", "A'"]),
        (["s1", "s2"], ["s11"]),
        (["level 1", "level 2"], ["level 11"]),
        (["type A", "type B"], ["type C"]),
        (["zonea", "zoneb"], ["zonec"]),
        (["GasA", "Wall"], ["GasW"]),
        (["stage II", "none"], ["stage III"]),
        (["XXXL", "S"], ["XXXXL"]),
        (["typical", "other"], ["atypical"]),
        (["male", "child"], ["female"]),
        (["Iran", "Zambia", "Austria"], ["Iraq", "Gambia", "Australia"]),
        (["Ireland", "France"], ["Iceland", "Peru", "Chad", "Laos"]),
        (["cat", "dog"], ["car"]),
        (["yes", "no"], ["maybe"]),
        (["EU", "AS"], ["NA"]),
        (["v1.2", "v2"], ["v12"]),
        (["+", "++"], ["-"]),
    ],
)
def test_distinct_levels_are_left_alone(levels, rare):
    assert infer(levels * 60 + rare).columns[0].levels == tuple(sorted(levels + rare))


def test_a_level_with_rows_of_its_own_is_no_typo():
    assert len(infer(["Ireland"] * 500 + ["Iceland"] * 5).columns[0].levels) == 2
    with pytest.warns(UserWarning, match="kept apart"):
        assert len(infer(["AA"] * 500 + ["Aa"] * 8).columns[0].levels) == 2


@pytest.mark.parametrize(("stray", "code"), [("?", np.nan), ("yes", 1), ("F", 0), ("tbc", np.nan)])
def test_a_boolean_column_stays_one(stray, code):
    cells = [stray, *[True, False] * 20]
    with pytest.warns(UserWarning, match="stray"):
        schema = infer(cells)
    assert schema.columns[0].kind == "ordinal"
    assert_array_equal(schema.encode(table(cells))[:3, 0], [code, 1, 0])


def test_booleans_that_a_stray_made_text_match_clean_ones():
    with pytest.warns(UserWarning, match=r"'\?' as missing"):
        schema = infer(["?", *["True", "False"] * 20])
    with pytest.warns(UserWarning, match="True as 'True'"):
        assert_array_equal(schema.encode(table([True, False])), [[1], [0]])


@pytest.mark.parametrize(("stray", "code"), [("?", np.nan), ("low.", 0), ("hihg", 1)])
def test_an_ordered_column_keeps_its_order_and_dtype(stray, code):
    cells = pd.Categorical([stray, *["low", "high"] * 20], ["low", stray, "high"], ordered=True)
    with pytest.warns(UserWarning, match="stray"):
        schema = infer(cells)
    matrix = schema.encode(table(cells))
    assert_array_equal(matrix[:3, 0], [code, 0, 1])
    assert schema.decode(matrix)["a"].dtype == cells.dtype


def test_a_declared_nominal_column_keeps_every_spelling():
    cells = ["Ireland", "France"] * 50 + ["Iceland"]
    assert "Iceland" in infer(cells, {"a": "nominal"}).columns[0].levels


@pytest.mark.parametrize("count", [1, 2, 3, 30])
def test_weights_equal_repeats(count):
    labels, counts = ["yes", "no", "yes."], [40, 40, count]
    with pytest.warns(UserWarning, match="stray" if count < 3 else "kept apart"):
        assert repr(infer(labels, weights=counts)) == repr(infer(np.repeat(labels, counts)))


def test_a_new_spelling_at_prediction():
    new = table(["No ", "perhaps"])
    with pytest.warns(UserWarning, match="'perhaps' in column 'a'.*'No ' as 'no'") as caught:
        assert_array_equal(infer(["no", "yes"]).encode(new), [[0], [np.nan]])
    assert len(caught) == 1
    # A column that was stored without strays goes on matching only exact spellings.
    with pytest.warns(UserWarning, match="missing: 'No ', 'perhaps'"):
        assert np.isnan(Schema((Column("a", "nominal", ("no", "yes")),)).encode(new)).all()
