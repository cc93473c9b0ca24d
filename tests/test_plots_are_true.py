"""What the displays draw, against the data and closed forms."""

import pickle
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator
from sklearn.base import BaseEstimator

from skvine import (
    PairCopula,
    VineBayesClassifier,
    VineCopula,
    VineCopulaRegressor,
    VineDensity,
    VineOrdinalClassifier,
    VineStructure,
)
from skvine import plotting as p

GAUSSIAN = {"families": "gaussian"}


class Sum(BaseEstimator):
    """The true model of a sum of the columns and standard normal noise."""

    def predict_quantiles(self, X, quantiles):
        return np.asarray(X, float).sum(axis=1)[:, None] + stats.norm.ppf(quantiles)


@pytest.fixture(scope="module")
def sums():
    rng = generator(0)
    a = rng.normal(size=4000)
    X = pd.DataFrame({"a": a, "b": 2 * a + 3 * rng.normal(size=4000), "c": 1.0 * (a > 0)})
    return X, X.sum(axis=1) + rng.normal(size=4000)


@pytest.fixture(scope="module")
def regressor(mixed):
    return VineCopulaRegressor(n_stages=1, **GAUSSIAN).fit(*mixed)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("feature", ["a", "b"])
def test_a_band_holds_its_share_of_the_points_drawn(sums, feature):
    X, y = sums
    fan = p.QuantileFanDisplay.from_estimator(Sum(), X, feature, y=y)
    points, *bands = fan.ax_.collections
    along = points.get_offsets()[X[feature].between(*fan.grid[[0, -1]])]
    for band, coverage, text in zip(bands, fan.coverages, legend(fan.ax_), strict=False):
        share = band.get_paths()[0].contains_points(along).mean()
        assert share == pytest.approx(coverage, abs=0.04)
        assert int(text.split(": ")[1].split("%")[0]) == pytest.approx(100 * share, abs=0.6)


def test_a_levels_band_pools_only_its_own_rows(sums):
    X, y = sums
    fan = p.QuantileFanDisplay.from_estimator(
        Sum(), X.astype({"c": str}), "c", y=y, coverages=[0.8]
    )
    assert_allclose(fan.quantiles, y.groupby(X["c"]).quantile([0.1, 0.5, 0.9]).unstack(), atol=0.3)


def test_with_one_feature_pooling_changes_nothing(sums):
    X, y = sums[0][["a"]], sums[1]
    fan = p.QuantileFanDisplay.from_estimator(Sum(), X, "a", y=y, coverages=[0.999, 0.3])
    levels = [0.0005, 0.35, 0.5, 0.65, 0.9995]
    assert_allclose(fan.quantiles, fan.grid[:, None] + stats.norm.ppf(levels))


def test_a_fan_with_the_others_fixed_says_so(sums):
    X, y = sums
    fan = p.QuantileFanDisplay.from_estimator(Sum(), X, "a", y=y, others="fixed")
    assert_allclose(np.diff(fan.quantiles[:, 3]), np.diff(fan.grid))
    assert "need not hold" in fan.ax_.get_title()
    assert_allclose(p.QuantileFanDisplay.from_estimator(Sum(), X, "a").quantiles, fan.quantiles)
    with pytest.raises(ValueError, match="row holds"):
        p.QuantileFanDisplay.from_estimator(Sum(), X, "a", row=0, others="observed")


def test_a_feature_is_found_by_an_integer_name_before_a_position():
    X = pd.DataFrame([[1.0, 10, 100], [2, 20, 200]], columns=[2, 1, 2020])
    for feature, low in {2: 1, "2": 1, 1: 10, 2020: 100, -1: 100}.items():
        assert p.QuantileFanDisplay.from_estimator(Sum(), X, feature).grid[0] == low
    with pytest.raises(ValueError, match="not a column"):
        p.QuantileFanDisplay.from_estimator(Sum(), X, 0)


class Peaked(BaseEstimator):
    """Log-normal predictions: a narrow one is a spike beside a wide one."""

    def predict_distribution(self, X):
        distribution = stats.lognorm(X[:, 0])
        distribution.atoms, distribution.is_discrete = np.empty(0), False
        return distribution


def test_spikes_get_lanes_and_a_grid_that_resolves_them():
    display = p.PredictiveDensityDisplay.from_estimator(Peaked(), [[0.002], [1.0]], [1.0, 3.0])
    assert_allclose(np.trapezoid(display.heights, display.grid, axis=0), 1, atol=0.03)
    assert_allclose(display.intervals[-1], np.exp(1.96 * np.array([0.002, 1])), rtol=1e-3)
    assert display.ax_.get_yticklabels()[1].get_text() == "row 1\n50%: 0.5 to 2.0"
    assert p.PredictiveDensityDisplay.from_estimator(Peaked(), [[0.2], [0.3]]).intervals is None
    with pytest.raises(ValueError, match="3"):
        p.PredictiveDensityDisplay.from_estimator(Peaked(), [[0.2], [0.3]], [1, 2, 3])


@pytest.mark.parametrize("target", ["count", "claim"])
def test_lanes_show_point_masses(mixed, target):
    X, y = mixed[0][["size", "gappy"]], mixed[0][target]
    model = VineCopulaRegressor(n_stages=1, **GAUSSIAN).fit(X, y)
    display = p.PredictiveDensityDisplay.from_estimator(model, X, y, rows=[0], layout="stacked")
    stems = display.ax_.collections[-3].get_segments()
    assert [stem[0, 0] for stem in stems] == display.grid[display.is_atom].tolist() != []


def test_a_features_gains_are_summed_over_the_stages():
    steps = [(1, "a", 9.0), (1, "b", 4.0), (2, "a", 2.0), (3, "c", 0.5), (3, "a", 1.0)]
    path = [dict(zip(("stage", "feature", "gain"), step, strict=True)) for step in steps]
    ax = p.SelectionPathDisplay(path).plot().ax_
    assert [text.get_text() for text in ax.get_yticklabels()] == ["a", "b", "c"]
    assert [bars.datavalues.tolist() for bars in ax.containers] == [[9, 4, 0], [3, 0, 0.5]]
    assert len(p.SelectionPathDisplay(path, by="step").plot().ax_.get_yticks()) == 5
    assert p.SelectionPathDisplay([]).plot().ax_.texts[0].get_text() == "No feature is used."


def test_the_calibration_bands_are_labelled():
    for ax in p.PITDisplay(np.linspace(0, 1, 50)).plot().axes_:
        assert "95% range if calibrated" in legend(ax)


def random_vine(n_columns, shape, length):
    rng = generator(n_columns)
    order = list(range(n_columns))
    names = ["W" * rng.integers(1, length) + str(k) for k in order]
    if shape != "regular":
        structure = getattr(VineStructure, shape)(order)
    else:
        u = stats.norm.cdf(rng.normal(size=(100, n_columns)) @ rng.normal(size=(n_columns,) * 2))
        structure = VineCopula.select(u, truncation=3, estimation="itau", **GAUSSIAN).structure
    copulas = [[PairCopula("clayton", 2, rotation=270)] * len(tree) for tree in structure.trees]
    return VineCopula(structure, copulas, names)


@pytest.mark.parametrize("shape", ["c_vine", "d_vine", "regular"])
@pytest.mark.parametrize(
    ("n_columns", "length", "size"), [(2, 5, None), (12, 30, None), (6, 9, (5, 8))]
)
def test_no_label_of_a_tree_touches_another_or_a_foreign_edge(shape, n_columns, length, size):
    vine, ax = random_vine(n_columns, shape, length), size and plt.subplots(figsize=size)[1]
    trees = [1, 2, 3][: n_columns - 1]
    display = p.VineTreeDisplay.from_estimator(vine, trees=trees, ax=ax)
    display.figure_.canvas.draw()
    for tree, ax in zip(trees, display.axes_, strict=True):
        boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
        assert len(boxes) == 2 * (n_columns - tree) + 1
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert all(ax.bbox.padded(2).contains(*xy) for box in boxes for xy in box.corners())
        for line in ax.lines:
            path = Path(ax.transData.transform(line.get_xydata()))
            assert sum(path.intersects_bbox(box, filled=False) for box in boxes) == 3


def test_the_drawn_edges_are_the_vines():
    vine = random_vine(7, "regular", 3)
    ax = p.VineTreeDisplay.from_estimator(vine, trees=1).ax_
    nodes = {text.get_position(): text.get_text() for text in ax.texts}
    drawn = {frozenset(nodes[tuple(end)] for end in line.get_xydata()) for line in ax.lines}
    edges = vine.structure.trees[0]
    assert drawn == {frozenset(vine.names[c] for c in edge.conditioned) for edge in edges}
    pickle.loads(pickle.dumps(ax.figure)).canvas.draw()


@pytest.mark.parametrize(("n_columns", "layout"), [(13, "auto"), (4, "outline")])
def test_an_outline_has_a_row_for_each_node(n_columns, layout):
    vine = random_vine(n_columns, "d_vine", 3)
    ax = p.VineTreeDisplay.from_estimator(vine, layout=layout).ax_
    assert {text.get_text() for text in ax.get_yticklabels()} == set(vine.names)


def test_a_regressions_trees_say_what_the_whole_model_uses():
    rng = generator(0)
    X = pd.DataFrame(rng.normal(size=(400, 3)), columns=list("abc"))
    model = VineCopulaRegressor().fit(X, 2 * X.a + X.c + X.a * X.b + rng.normal(size=400) / 4)
    display = p.VineTreeDisplay.from_estimator(model, trees=1)
    caption = " ".join(display.ax_.get_xlabel().split())
    assert f"stage 1 of {len(model.vines_)}" in caption
    shares = dict(zip(X, model.feature_importances_, strict=True))
    assert all(f"{name} {share:.0%}" in caption for name, share in shares.items())
    assert f"c\nimportance {shares['c']:.0%}" in [text.get_text() for text in display.ax_.texts]
    figure, ax = plt.subplots()  # with no layout engine
    p.VineTreeDisplay.from_estimator(model, trees=1, ax=ax)
    figure.canvas.draw()
    assert ax.xaxis.label.get_window_extent().y0 > 0


@pytest.fixture(scope="module")
def cut():
    """Normal columns with a common factor, two of them cut into levels."""
    rng = generator(0)
    z = rng.normal(size=(3, 3000)) + rng.normal(size=3000)
    z[2] += z[1]
    colour = np.array(["red", "green", "blue"])[np.digitize(z[2], [-1, 2])]
    return pd.DataFrame({"x": z[0], "smoker": np.where(z[1] > 1, "yes", "no"), "colour": colour})


@pytest.mark.parametrize("order", [[1, 0, 2], [0, 1, 2]], ids=["first tree", "second tree"])
def test_two_discrete_columns_make_the_table_of_their_shares(cut, order):
    X = cut.copy()
    X.loc[:99, "smoker"] = None
    model = VineDensity(VineStructure.c_vine(order), **GAUSSIAN).fit(cut)
    display = p.PairContourDisplay.from_estimator(model, X, edges=[("smoker", "colour")])
    table, (first, second) = display.discrete[0], display.pairs[0].names
    ticks = [
        [t.get_text() for t in a.get_ticklabels()] for a in (display.ax_.xaxis, display.ax_.yaxis)
    ]
    shares = pd.crosstab(X[first], X[second], normalize=True).loc[ticks[0], ticks[1]]
    assert_allclose(table.observed, shares)
    assert_allclose(table.model, shares, atol=0.02)
    assert np.abs(table.independent - shares.to_numpy()).max() > 0.05
    bare = p.PairContourDisplay.from_estimator(model, edges=[("smoker", "colour")]).discrete[0]
    assert bare.observed is None
    assert bare.model.sum() == pytest.approx(1)


def test_a_level_has_the_density_of_the_other_column(cut):
    model = VineDensity(**GAUSSIAN).fit(X := cut[["x", "smoker"]])
    violins = p.PairContourDisplay.from_estimator(model, X).discrete[0]
    scores = np.linspace(-3.2, 3.2, 65)
    means = (X["x"] / np.sqrt(2)).groupby(X["smoker"]).mean()[violins.levels]
    assert_allclose(violins.densities.sum(axis=1) / 10, 1, atol=0.01)
    assert_allclose(violins.densities @ scores / 10, means, atol=0.06)
    places, drawn = violins.points
    assert_allclose(pd.Series(drawn).groupby(places.round()).mean(), means, atol=0.15)


def test_levels_are_named_in_regressions_and_classifiers(mixed, regressor):
    X, y = mixed
    ordinal = VineOrdinalClassifier(n_stages=1, **GAUSSIAN).fit(y.to_frame(), X["grade"])
    assert p.PairContourDisplay.from_estimator(ordinal).discrete[0].levels == list("CBA")
    display = p.PairContourDisplay.from_estimator(regressor, X, y, edges=[("price", "grade")])
    assert display.discrete[0].levels == list("CBA")
    bayes = VineBayesClassifier(tree_weights=None, **GAUSSIAN).fit(X[["size", "owner"]], y > 0)
    display = p.PairContourDisplay.from_estimator(bayes, X[["size", "owner"]], y > 0, vine=1)
    assert sorted(display.discrete[0].levels) == ["False", "True"]
    assert "class True" in p.VineTreeDisplay.from_estimator(bayes, vine=1).ax_.get_xlabel()
