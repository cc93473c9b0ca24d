"""Incomplete rows add information, and do not bias the fit."""

import sys

import numpy as np
import pytest
from seeds import generator, seeded

from skvine import VineDensity, VineImputer
from skvine.structure import Dissmann

# The second column, from two normal scores of which the first is the first column.
RELATIONS = {
    "linear": lambda a, noise: 0.8 * a + 0.6 * noise,
    "nearly exact": lambda a, noise: a + 0.02 * noise,
    "curved": lambda a, noise: a**2 + 0.2 * noise,
}
PATTERNS = {
    "scattered": lambda X, rng: rng.random(X.shape) < 0.25,
    "late": lambda X, rng: np.outer(np.arange(len(X)) < len(X) / 2, [False, True, False]),
    "where another is high": lambda X, rng: np.outer(X[:, 0] > 0.4, [False, True, False]),
}


def tables(relation, pattern, seed, n_rows=800):
    """Rows with missing values, those of them that are complete, and new rows."""
    rng = generator(seed)
    a, noise, c = rng.normal(size=(3, n_rows + 400))
    X, new = np.split(np.c_[a, RELATIONS[relation](a, noise), 0.6 * a + 0.8 * c], [n_rows])
    missing = PATTERNS[pattern](X, rng)
    return np.where(missing, np.nan, X), X[~missing.any(axis=1)], new


def error(model, new, relation):
    """Of the filled second column, over that of its true median."""
    filled = model.transform(new * [1, np.nan, 1])[:, 1]
    best = RELATIONS[relation](new[:, 0], 0)
    return np.abs(filled - new[:, 1]).mean() / np.abs(best - new[:, 1]).mean()


@pytest.mark.parametrize("pattern", ["scattered", "late"])
@pytest.mark.parametrize("relation", RELATIONS)
def test_a_density_is_as_sharp_as_that_of_the_complete_rows(relation, pattern):
    # By default a parabola is found erratically, so one family and tree must serve both fits.
    curved = {"families": "nonparametric", "structure": Dissmann("nonmonotone")}
    model = VineDensity(**curved) if relation == "curved" else VineDensity()
    gains = []
    for seed in range(3):
        X, complete, new = tables(relation, pattern, seed)
        gains.append(model.fit(X).score_samples(new) - model.fit(complete).score_samples(new))
    assert np.mean(gains) > (-0.1 if relation == "curved" else -0.02)


@pytest.mark.parametrize("pattern", ["scattered", "late"])
@pytest.mark.parametrize("relation", RELATIONS)
def test_an_imputer_is_as_accurate_as_that_of_the_complete_rows(relation, pattern):
    # Kendall's tau leaves a parabola out of the first tree in about two fits of five.
    model = (
        VineImputer(structure=Dissmann("nonmonotone")) if relation == "curved" else VineImputer()
    )
    ratios = []
    # With half of a parabola's values drawn, one seed's ratio is noisy.
    for seed in range({"late": 6, "scattered": 3}[pattern] if relation == "curved" else 1):
        *both, new = tables(relation, pattern, seed, 1600)
        own, complete = (error(model.fit(X), new, relation) for X in both)
        ratios.append(own / complete)
    assert np.mean(ratios) < 1.05


@pytest.mark.parametrize(
    ("relation", "scale"),
    [("linear", np.asarray), ("nearly exact", np.asarray), ("linear", np.exp)],
)
def test_a_line_is_followed_beyond_the_complete_rows(relation, scale):
    X, complete, _ = tables(relation, "where another is high", 0, 4000)
    back = np.log if scale is np.exp else np.asarray
    a, b, _ = back(VineDensity().fit(scale(X)).sample(4096, seeded(0), quasi=True)).T
    assert complete[:, 1].mean() < -0.35
    assert b.mean() == pytest.approx(0, abs=0.1)
    assert np.std(b - RELATIONS[relation](a, 0)) == pytest.approx(
        RELATIONS[relation](0, 1), rel=0.4
    )


def test_the_draft_shows_its_progress_too(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    for X, n_fits in zip(tables("linear", "late", 0)[:2], (2, 1), strict=True):
        VineDensity(families="gaussian", verbose=1).fit(X)
        assert capsys.readouterr().err.count("tree 1 ") == n_fits
