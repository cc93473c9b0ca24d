import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from seeds import generator, seeded

from skvine import DataWarning, VineCopulaRegressor, VineDensity, VineImputer, load, save
from skvine._columns import Schema, read_table

pytestmark = pytest.mark.filterwarnings("error")
FORMS = {
    "QS": ["%Y Q{q}", "%YQ{q}", "%Y-Q{q}", "Q{q} %Y", "Q{q}/%Y", "%Yq{q}", "{q}Q%Y", "FY%Y Q0{q}"],
    "MS": [
        *("%Y %b", "%b %Y", "%B %Y", "%b-%Y", "%Y-%m", "%YM%m", "%Ym{m}"),
        *("%b%Y", "%Y%B", "%Y_%b", "{b} %Y"),
    ],
    "6MS": ["%Y-S{h}", "H{h} %Y"],
    "W-MON": ["%G-W%V", "%GW%V", "W%V %G"],
}
CONTAINERS = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "objects": lambda columns: np.array(list(columns.values()), dtype=object).T,
}


def spelt(starts, form):
    return [
        t.strftime(form).format(
            q=t.quarter, m=t.month, h=(t.quarter + 1) // 2, b=t.month_name().lower()
        )
        for t in starts
    ]


def table(cells):
    return read_table(pd.DataFrame({"a": cells}))


def infer(cells, feature_types=None):
    return Schema.infer(table(cells), np.ones(len(cells)), feature_types)


def first_column(data):
    return next(read_table(data).columns()).values.tolist()


@pytest.mark.parametrize(("frequency", "form"), [(k, form) for k in FORMS for form in FORMS[k]])
def test_a_period_is_its_start_and_the_nearest_one_is_written(frequency, form):
    starts = pd.date_range("2014-01-01", periods=120, freq=frequency)
    cells, seconds = spelt(starts, form), (starts - pd.Timestamp(0)).total_seconds().to_numpy()
    schema = infer(cells[:60])
    assert_array_equal(schema.encode(table(cells))[:, 0], seconds)
    for share in -0.45, 0, 0.45:
        moved = seconds + share * np.diff(seconds).min()
        assert schema.decode(moved[:, None])["a"].tolist() == cells
    assert np.isfinite(schema.decode(np.array([[-1e30], [1e30]]))["a"].str.len()).all()


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("frequency", FORMS)
def test_draws_and_imputations_keep_the_spelling(container, frequency, tmp_path):
    starts, make = pd.date_range("2001-01-01", periods=120, freq=frequency), CONTAINERS[container]
    cells, others = (spelt(starts, form) for form in FORMS[frequency][:2])
    x = (np.arange(40) + generator(0).normal(size=40)).tolist()
    X = make({"when": cells[40:80], "x": x})
    save(VineDensity(families="gaussian").fit(X), path := tmp_path / "model.json")
    drawn = set(first_column(load(path).sample(100, random_state=seeded(0))))
    assert len(drawn) > 20
    assert drawn <= set(cells)
    imputer = VineImputer(families="gaussian").fit(X)
    for own in cells, others:
        filled = imputer.transform(make({"when": [own[40], None], "x": [0.0, 20.0]}))
        assert first_column(filled)[1] in own[55:66]


def test_quarters_carry_a_trend_to_quarters_not_seen():
    step = np.arange(48).repeat(4)
    X = pd.DataFrame({"when": spelt(pd.date_range("2001", periods=48, freq="QS")[step], "%Y Q{q}")})
    y, new = step / 10 + 0.2 * generator(0).normal(size=len(X)), step % 3 == 1
    assert VineCopulaRegressor(n_stages=1).fit(X[~new], y[~new]).score(X[new], y[new]) > 0.9


def test_text_and_pandas_periods_stand_for_each_other_unless_these_are_fiscal():
    periods = pd.period_range("2013Q1", periods=4, freq="Q")
    expected = infer(periods).encode(table(periods))
    assert_array_equal(infer(periods).encode(table(periods.astype(str))), expected)
    assert_array_equal(infer(periods.strftime("Q%q %Y")).encode(table(periods)), expected)
    with pytest.raises(TypeError, match=r"'a'.*fiscal.*Q-MAR"):
        infer(periods.asfreq("Q-MAR")).encode(table(["2013Q1"]))


@pytest.mark.parametrize(
    "levels",
    [
        ["Q1", "Q2", "Q3"],
        ["Q1_13", "Q2_14"],
        ["2012 Q5", "2015 Q7", "2016 Q3"],
        ["4711 Q1", "4712 Q2"],
        ["MAR4711", "DEC0815"],
        ["2013M13", "2013M14"],
        ["Jan-13", "Feb-13"],
        [f"{year} T{k}" for year in range(2000, 2020) for k in (1, 2, 3)],
        [f"{room} B{k}" for room in range(100, 120) for k in (1, 2, 3, 4)],
    ],
    ids=lambda levels: levels[0],
)
def test_labels_that_resemble_periods(levels):
    assert infer(levels * 3).columns[0].levels == tuple(sorted(levels))


@pytest.mark.parametrize("unit", ["m2", "M2", "ft3", "g/cm3"])
def test_areas_and_volumes_are_still_spoilt_numbers(unit):
    with pytest.raises(ValueError, match="looks numeric"):
        infer([f"{k} {unit}" for k in range(40, 80)] * 2)


@pytest.mark.parametrize(
    ("form", "stray"), [("%Y Q{q}", "Total"), ("%YQ{q}", "2013M01"), ("%Y %b", "?")]
)
def test_periods_with_a_stray_are_labels_with_a_warning(form, stray):
    cells = [*spelt(pd.date_range("2001", periods=40, freq="QS"), form), stray] * 2
    with pytest.warns(DataWarning, match="'a' holds periods.*read as labels") as seen:
        assert infer(cells).columns[0].kind == "nominal"
    assert repr(stray) in str(seen[0].message)
    assert infer(cells, {"a": "nominal"}).columns[0].kind == "nominal"
    with pytest.raises(ValueError, match="'a' holds periods"):
        infer(cells, {"a": "continuous"})
