import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skvine import DataWarning
from skvine._columns import Column, Schema, read_table
from skvine._stored import restore

pytestmark = pytest.mark.filterwarnings("error")


def table(cells):
    return read_table(pd.DataFrame({"a": cells}))


def infer(cells, feature_types=None, weights=None):
    weights = np.ones(len(cells)) if weights is None else np.array(weights, dtype=float)
    return Schema.infer(table(cells), weights, feature_types)


@pytest.mark.parametrize("count", [1, 29])
@pytest.mark.parametrize(
    ("levels", "other"),
    [
        *((["yes", "no"], x) for x in ("yes.", "Yes", " yes", "yes\xa0", "YES. ", "\ufeffyes")),
        (["female", "male"], "ｆｅｍａｌｅ"),
        (["Zürich", "Bern"], unicodedata.normalize("NFD", "Zürich")),
        (["M", "F"], "m"),
        (["A+", "A-"], "A+."),
        ([True, False], "true"),
    ],
)
def test_another_spelling_is_read_as_its_level(levels, other, count):
    clean, typed = ([first] * count + levels * 30 for first in (levels[0], other))
    with pytest.warns(DataWarning, match="'a' has labels.*feature_types") as caught:
        schema = infer(typed)
    assert len(caught) == 1 and repr(other) in str(caught[0].message)
    assert caught[0].filename == __file__
    assert schema.columns[0].kind == infer(clean).columns[0].kind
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
        (["nitrate", "other"], ["nitrite"]),
        (["female", "male"], ["femael"]),
        (["yes", "no"], ["Y", "1", "ye", "'yes'", "yes?", "yes..."]),
        (["agree", "disagree"], ["N/A", "?"]),
        (["Zürich", "Bern"], ["Zurich"]),
        (["full-time", "part-time"], ["full time", "fulltime"]),
    ],
)
def test_distinct_levels_are_left_alone(levels, rare):
    assert infer(levels * 60 + rare).columns[0].levels == tuple(sorted(levels + rare))


def test_text_among_booleans_is_a_level():
    assert infer(["tbc", *[True, False] * 20]).columns[0].levels == (False, True, "tbc")


@pytest.mark.parametrize("other", ["low.", "Low", "lwo", "?", "N/A"])
def test_a_declared_category_is_never_merged_or_missing(other):
    cells, order = [other, *["low", "high"] * 50], ["low", other, "high"]
    for typed, types in (
        (cells, {"a": "nominal"}),
        (pd.Categorical(cells), None),
        (pd.Categorical(cells, order, ordered=True), None),
    ):
        schema = infer(typed, types)
        assert schema.decode(schema.encode(table(typed)))["a"].tolist() == cells


@pytest.mark.parametrize("count", [1, 30, 50])
def test_weights_equal_repeats(count):
    labels, counts = ["yes", "no", "yes."], [40, 40, count]
    with pytest.warns(DataWarning, match="'yes.' as 'yes'" if count < 40 else "'yes' as 'yes.'"):
        assert repr(infer(labels, weights=counts)) == repr(infer(np.repeat(labels, counts)))


def test_a_stored_model_reads_labels_as_it_did():
    strays = (("Bren", "Bern"), ("?", None))
    state = {"name": "a", "kind": "nominal", "levels": ("Bern", "Zürich"), "strays": strays}
    old = restore("schema", 2, {"columns": (restore("column", 2, state),)})
    with pytest.warns(DataWarning, match="'Zurich' as 'Zürich'"):
        assert_array_equal(old.encode(table(["Bren", "?", "Zurich"]))[:, 0], [0, np.nan, 1])
    with pytest.warns(DataWarning, match="missing: 'Zurich'"):
        infer(["Bern", "Zürich"]).encode(table(["Zurich"]))


def test_a_new_spelling_at_prediction():
    new = table(["No ", "perhaps"])
    with pytest.warns(DataWarning, match="'perhaps' in column 'a'.*'No ' as 'no'") as caught:
        assert_array_equal(infer(["no", "yes"]).encode(new), [[0], [np.nan]])
    assert len(caught) == 1
    # A column that was stored without strays goes on matching only exact spellings.
    with pytest.warns(DataWarning, match="missing: 'No ', 'perhaps'"):
        assert np.isnan(Schema((Column("a", "nominal", ("no", "yes")),)).encode(new)).all()
