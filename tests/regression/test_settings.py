"""A setting does what its name says, and leaves the other parts of a regression in place."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator
from sklearn.linear_model import LinearRegression

from skvine import VineCopulaRegressor, VineStructure
from skvine.structure import CVineGreedy, Dissmann
from skvine.terms._boosting import Growth

LEVELS = [0.1, 0.5, 0.9]


def formula(n_rows=400):
    """A sum of skewed features, which least squares gets exactly and ranks blur."""
    rng = generator(0)
    X = rng.gamma(2, size=(n_rows, 3))
    return X, X @ [1, 2, 3] + rng.normal(size=n_rows) / 10


def curves(n_rows=600):
    rng = generator(0)
    X = rng.normal(size=(n_rows, 4))
    return X, X[:, 0] * X[:, 1] + np.abs(X[:, 2]) + X[:, 3] + rng.normal(size=n_rows) / 4


def error_over_least_squares(**settings):
    """On new rows within the training range, since a vine follows no line far beyond it."""
    X, y = formula()
    table = np.c_[X, y]
    new = (np.arange(len(y)) >= 200) & np.all(table < table[:200].max(axis=0), axis=1)
    ours, plain = (
        np.abs(model.fit(X[:200], y[:200]).predict(X[new]) - y[new]).mean()
        for model in (VineCopulaRegressor(**settings), LinearRegression())
    )
    return ours / plain


@pytest.mark.parametrize(
    "settings",
    [
        {"structure": Dissmann()},
        {"structure": VineStructure.d_vine([3, 0, 1, 2])},
        {"truncation": 2},
        {"truncation": "bic"},
        {"margins": {0: "kde"}},
        {"n_stages": 2},
    ],
    ids=str,
)
def test_an_unrelated_setting_keeps_the_chain_from_least_squares(settings):
    assert error_over_least_squares(**settings) < 1.2


@pytest.mark.parametrize(
    "settings",
    [{"n_stages": 1}, {"truncation": 0}, {"families": ["frank"]}, {"target_margin": stats.gamma}],
    ids=lambda settings: next(iter(settings)),
)
def test_a_setting_that_rules_out_the_gaussian_vine_is_obeyed(settings):
    assert error_over_least_squares(**settings) > 2


@pytest.mark.parametrize(
    "settings",
    [
        {"structure": CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")},
        {"n_stages": 45},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_spelling_out_auto_changes_nothing(settings):
    X, y = curves()
    spelt, auto = (VineCopulaRegressor(**own).fit(X, y) for own in (settings, {}))
    assert_allclose(spelt.predict_quantiles(X, LEVELS), auto.predict_quantiles(X, LEVELS))


def test_n_stages_ends_the_same_stages_sooner():
    X, y = curves()
    short, full = (VineCopulaRegressor(n_stages=n).fit(X, y) for n in (3, "auto"))
    assert len(short.vines_) == 3 < len(full.vines_)
    assert short.selection_path_ == [step for step in full.selection_path_ if step["stage"] <= 3]


@pytest.mark.parametrize("n_stages", [1, "auto"])
def test_a_fixed_structure_may_cover_the_location(n_stages):
    X, y = curves()
    structure = VineStructure.d_vine([5, 2, 4, 0, 1, 3])
    model = VineCopulaRegressor(structure, location="linear", n_stages=n_stages).fit(X, y)
    assert model.score(X, y) > LinearRegression().fit(X, y).score(X, y) + 0.05


@pytest.mark.parametrize("structure", ["auto", Dissmann()], ids=str)
@pytest.mark.parametrize("shift", [0, 3])
def test_every_learner_finds_whether_being_missing_matters(structure, shift):
    rng = generator(0)
    X, missing = rng.normal(size=(600, 2)), rng.random(600) < 0.3
    y = X[:, 0] + shift * missing + rng.normal(size=600)
    X[missing, 1] = np.nan
    lacking, known = VineCopulaRegressor(structure).fit(X, y).predict([[0, np.nan], [0, 0]])
    assert lacking - known == pytest.approx(shift, abs=0.4)


@pytest.mark.parametrize(("n_groups", "are_cells"), [(400, False), (8, True)])
def test_groups_take_from_a_cells_shares_only_what_they_repeat(n_groups, are_cells):
    rng = generator(0)
    cells = rng.integers(8, size=4000)
    usual = rng.permutation(8)[cells]
    y = np.where(rng.random(4000) < 0.7, usual, rng.integers(8, size=4000))
    X, groups = np.column_stack(np.divmod(cells, 4)), cells if are_cells else np.arange(4000) // 10
    model = VineCopulaRegressor(target_type="ordinal").fit(X, y, groups=groups)
    shares = model.model_.cell_shares
    trusted = shares.values.sum(axis=1).mean() if shares else 0
    assert len(np.unique(groups)) == n_groups
    assert trusted < 0.3 if are_cells else trusted > 0.6


@pytest.mark.parametrize(
    "growth", [Growth(300, 0.12, 5, None, 2, 1.0), Growth(120, 0.1, 16, 400, 3, 0.7)]
)
def test_only_many_rows_get_fewer_and_larger_trees(growth):
    assert growth.for_rows(10) == growth.for_rows(10_000) == growth
    large = growth.for_rows(40_000)
    assert (large.n_trees, large.rate) == (growth.n_trees / 4, 2 * growth.rate)
    assert growth.for_rows(10**7) == large
