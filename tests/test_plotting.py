from datetime import date
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from seeds import generator
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from skvine import VineCopulaRegressor, VineDensity
from skvine import plotting as p
from skvine.structure import MCTS, Dissmann


@pytest.fixture(scope="module")
def wide():
    """Fifteen columns with long names that matplotlib would take for broken formulas."""
    rng = generator(0)
    names = [f"{i} a very long name in $ per \\unit^ and $ of column {i}" for i in range(15)]
    X = pd.DataFrame(rng.normal(size=(300, 15)).cumsum(axis=1) * (-1) ** np.arange(15), None, names)
    y = pd.Series(
        X.iloc[:, 2] + X.iloc[:, 9] * X.iloc[:, 0] + rng.normal(size=300), name="target $"
    )
    density = VineDensity(MCTS(n_iter=200), truncation=3).fit(X)
    return X, y, density, make_pipeline(VineCopulaRegressor()).fit(X, y)


DISPLAYS = {
    "trees": lambda X, y, d, r: p.VineTreeDisplay.from_estimator(d, trees=[1, 2, 3]),
    "contours": lambda X, y, d, r: p.PairContourDisplay.from_estimator(d, X),
    "edge": lambda X, y, d, r: p.ConditionalDependenceDisplay.from_estimator(
        d, X, edge=d.vine_.structure.trees[1][0]
    ),
    "fan": lambda X, y, d, r: p.QuantileFanDisplay.from_estimator(r, X, X.columns[2], y=y),
    "densities": lambda X, y, d, r: p.PredictiveDensityDisplay.from_estimator(r, X, y),
    "pit": lambda X, y, d, r: p.PITDisplay.from_estimator(r, X, y),
    "path": lambda X, y, d, r: p.SelectionPathDisplay.from_estimator(r),
    "truncation": lambda X, y, d, r: p.TruncationDisplay.from_estimator(d, X),
    "index": lambda X, y, d, r: p.FitIndexDisplay.from_estimator(d, X),
    "searches": lambda X, y, d, r: p.FitIndexDisplay.from_learners([Dissmann()], X.corr(), 300),
    "progress": lambda X, y, d, r: p.SearchProgressDisplay.from_estimator(d),
}


@pytest.mark.parametrize("name", DISPLAYS)
def test_nothing_overlaps_or_is_cut_off(wide, name):
    display = DISPLAYS[name](*wide)
    display.figure_.canvas.draw()
    boxes, page = [ax.get_tightbbox() for ax in display.axes_], display.figure_.bbox.padded(1)
    assert all(page.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.has_data() for ax in display.axes_)


@pytest.fixture(scope="module")
def narrow():
    rng = generator(0)
    names = ["alcohol", "malic acid", "ash", "alkalinity of ash", "magnesium", "total phenols"]
    return VineDensity(truncation=2).fit(
        pd.DataFrame(rng.normal(size=(200, 6)).cumsum(axis=1), None, names)
    )


def lettering(display):
    """The boxes of a display's titles, axis labels, legends, nodes and named rows."""
    for ax in display.axes_:
        texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
        if isinstance(display, p.VineTreeDisplay):
            texts += [text for side in (ax, *ax.child_axes) for text in side.get_yticklabels()]
        yield from (text.get_window_extent() for text in texts if text.get_text())
        if ax.get_legend():
            yield ax.get_legend().get_window_extent()


@pytest.mark.parametrize("engine", [None, "constrained"])
def test_displays_keep_to_their_cells_in_a_grid(wide, narrow, engine):
    X, y, _, regressor = wide
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout=engine)
    displays = [
        p.PITDisplay.from_estimator(regressor, X, y, ax=axes[0, 0]),
        p.VineTreeDisplay.from_estimator(narrow, trees=1, layout="graph", ax=axes[0, 1]),
        p.VineTreeDisplay.from_estimator(narrow, ax=axes[1, 0]),
        p.VineTreeDisplay.from_estimator(narrow, layout="outline", ax=axes[1, 1]),
    ]
    figure.canvas.draw()
    boxes = [box for display in displays for box in lettering(display)]
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    panels = [ax.get_tightbbox() for display in displays for ax in display.axes_]
    assert not any(a.overlaps(b) for a, b in combinations(panels, 2))


@pytest.mark.parametrize(("inches", "is_graph"), [((24, 8), True), ((7, 3), False)])
def test_a_graph_gives_way_to_an_outline_where_it_could_not_be_read(narrow, inches, is_graph):
    _, axes = plt.subplots(1, 2, figsize=inches)
    assert bool(p.VineTreeDisplay.from_estimator(narrow, ax=axes[0]).ax_.texts) == is_graph


def test_panels_share_the_place_of_one_axes(wide):
    figure, (left, right) = plt.subplots(1, 2)
    display = p.PITDisplay(np.linspace(0, 1, 50)).plot(right)
    assert figure.axes == [left, *display.axes_]


@pytest.mark.parametrize("feature", ["size", "colour", "gappy", "owner"])
def test_the_fan_of_one_row_is_its_predicted_quantiles(mixed, feature):
    X, y = mixed
    X = X.drop(columns="grade")
    model = VineCopulaRegressor().fit(X, y)
    for frame in X, pl.DataFrame({name: X[name].tolist() for name in X}):
        fan = p.QuantileFanDisplay.from_estimator(
            model, frame, feature, y=y, row=3, coverages=[0.8]
        )
        rows = X.iloc[[3] * len(fan.grid)].assign(**{feature: fan.grid})
        assert_allclose(fan.quantiles, model.predict_quantiles(rows, [0.1, 0.5, 0.9]))


@pytest.mark.parametrize("name", DISPLAYS)
@pytest.mark.parametrize("inset", [False, True])
def test_a_display_stays_within_free_axes(wide, name, inset):
    figure, box = plt.figure(), [0.2, 0.3, 0.7, 0.6]
    ax = figure.add_subplot().inset_axes(box) if inset else figure.add_axes(box)
    place = ax.get_position()
    axes = DISPLAYS[name](*wide).plot(ax).axes_
    boxes = [own.get_position() for own in axes]
    assert all(place.padded(1e-9).contains(*corner) for own in boxes for corner in own.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(own.has_data() for own in axes)


class Flat(BaseEstimator):
    """Takes any table, so that only the display's reading of it is tested."""

    def __sklearn_is_fitted__(self):
        return True

    def predict_quantiles(self, X, quantiles):
        return np.tile(quantiles, (len(X), 1))


GRADES, CODES = ["low", "mid", "high"], [2, 0, 1, 1, 2, 0]
SHUFFLED = [GRADES[code] for code in CODES]


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        (pd.Series(pd.Categorical([*SHUFFLED, None], ["none", *GRADES], True)), GRADES),
        (pl.Series([*SHUFFLED, None], dtype=pl.Enum(GRADES)), GRADES),
        (pd.Series(pd.Categorical.from_codes(CODES, [3, 1, 2], True)), ["3", "1", "2"]),
        (pd.Series(["10", "2", "30", None]), ["2", "10", "30"]),
        (pd.Series(["10", "2", "-1"], dtype="category"), ["-1", "2", "10"]),
        (pd.Series([10, "other", 2]), ["2", "10", "other"]),
        (pd.Series(pd.cut([15, 3, 7], [2, 5, 10, 20])), ["(2, 5]", "(5, 10]", "(10, 20]"]),
    ],
)
def test_the_fan_follows_the_columns_order(column, labels):
    X = (pl if isinstance(column, pl.Series) else pd).DataFrame({"s": column})
    fan = p.QuantileFanDisplay.from_estimator(Flat(), X, "s", y=np.arange(len(X)))
    assert [text.get_text() for text in fan.ax_.get_xticklabels()] == labels
    drawn = [labels[int(x)] for x, _ in fan.ax_.collections[0].get_offsets()]
    assert drawn == [str(value) for value in column if not pd.isna(value)]


@pytest.mark.parametrize(
    ("column", "ends"),
    [
        ([str(k) for k in range(30, 0, -1)], [1, 30]),
        (pd.to_timedelta([48, 12, None], unit="h"), [0.5, 2]),
        (pd.to_datetime(["1970-01-11", None, "1970-01-03"]), [2, 10]),
        (pd.to_datetime(["1970-01-11", None, "1970-01-03"]).tz_localize("UTC"), [2, 10]),
        ([date(1970, 1, 11), date(1970, 1, 3)], [2, 10]),
    ],
)
def test_the_fan_puts_measurements_on_a_scale(column, ends):
    X = pd.DataFrame({"s": column})
    fan = p.QuantileFanDisplay.from_estimator(Flat(), X, "s", y=np.arange(len(X)))
    assert_allclose(fan.ax_.lines[0].get_xydata()[[0, -1], 0], ends)


def test_curves_are_the_models_numbers(wide):
    X, _, density, _ = wide
    gain = density.score(X) - VineDensity(truncation=0).fit(X).score(X)
    assert p.TruncationDisplay.from_estimator(density, X).logliks[-1] == pytest.approx(300 * gain)
    ((*_, heights, _),) = p.PairContourDisplay.from_estimator(density).pairs[:1]
    assert heights.sum() * 0.1**2 == pytest.approx(1, abs=0.01)


def test_refusals(wide):
    X, _, density, regressor = wide
    with pytest.raises(ValueError, match="3 trees"):
        p.VineTreeDisplay.from_estimator(density, trees=9)
    with pytest.raises(ValueError, match="feature must"):
        p.QuantileFanDisplay.from_estimator(regressor, X, "other")
    with pytest.raises(ValueError, match="MCTS"):
        p.SearchProgressDisplay.from_estimator(regressor)
    with pytest.raises(ValueError, match="edge must"):
        p.PairContourDisplay.from_estimator(density, edges=[("a", "b")])


def test_an_arrow_table_and_dates_as_text_draw_as_a_frame_of_dates_does():
    a, b = generator(0).normal(size=(2, 100))
    days = pd.Timestamp("2023") + pd.to_timedelta((100 * a).round(), "D")
    grade = pd.Categorical.from_codes(np.digitize(b, [-0.5, 0.5]), ["lo", "mid", "hi"], True)
    X = pd.DataFrame({"day": days, "grade": grade})
    model = VineCopulaRegressor(n_stages=1, families="gaussian").fit(X, a + b + np.roll(a, 1))
    for other in pa.table(X), X.assign(day=days.strftime("%d/%m/%Y")):
        for name in X:
            own, fan = (p.QuantileFanDisplay.from_estimator(model, t, name) for t in (X, other))
            np.testing.assert_allclose(fan.quantiles, own.quantiles)
        assert p.PredictiveDensityDisplay.from_estimator(model, other).figure_
