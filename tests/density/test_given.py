"""Draws with other values fixed in each row, and draws that meet a rule."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator, seeded

from skvine import VineDensity, VineStructure

COVARIANCE = 0.3 + 0.7 * 0.8 ** np.abs(np.subtract.outer(range(5), range(5)))


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


@pytest.fixture(scope="module")
def gaussian():
    X = np.arange(5) + normal_rows(1000)
    options = {"families": "gaussian", "margins": stats.norm, "truncation": None}
    return VineDensity(VineStructure.d_vine(range(5)), **options).fit(X), X


@pytest.fixture(scope="module")
def model(mixed):
    return VineDensity(families="gaussian").fit(mixed[0])


@pytest.mark.parametrize("share", [0.2, 0.6])
def test_each_row_has_its_own_conditional_normal_distribution(gaussian, share):
    model, X = gaussian
    mean, cov, rng = X.mean(axis=0), np.cov(X.T, ddof=0), generator(0)
    # These values do not come from the model, so ignoring one of them would show.
    given = np.where(rng.random((4000, 5)) < share, np.nan, rng.normal(mean, 1, (4000, 5)))
    rows, gaps, scores = model.sample(random_state=seeded(0), given=given), np.isnan(given), []
    assert_array_equal(rows[~gaps], given[~gaps])
    for row, free in zip(rows - mean, gaps, strict=True):
        slopes = cov[free][:, ~free] @ np.linalg.inv(cov[~free][:, ~free])
        root = np.linalg.cholesky(cov[free][:, free] - slopes @ cov[~free][:, free])
        scores.extend(np.linalg.solve(root, row[free] - slopes @ row[~free]))
    assert stats.kstest(scores, "norm").pvalue > 0.001
    assert np.std(scores) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("noise", [False, True])
def test_discrete_draws_follow_the_models_own_probabilities(noise):
    rng = generator(0)
    X = np.digitize(rng.normal(size=(900, 4)) + rng.normal(size=(900, 1)), [-1, 1]) * 1.0
    X[:, 3] += noise * rng.normal(size=900)
    X[:, 1] = np.where(X[:, 0] == X[:, 2], 2 - X[:, 1], X[:, 1])
    model = VineDensity(VineStructure.d_vine(range(4)) if noise else "auto").fit(X)
    given = np.array([[0, np.nan, 0, 1], [2, np.nan, 1, np.nan]])
    rows = model.sample(random_state=seeded(0), given=np.tile(given, (6000, 1)))
    for k, row in enumerate(given):
        options = np.tile(row, (3, 1))
        options[:, 1] = range(3)
        heights = np.exp(model.score_samples(options))
        found = np.bincount(rows[k::2, 1].astype(int)) / 6000
        assert_allclose(found, heights / heights.sum(), atol=0.035)


def test_a_row_picks_its_own_cluster():
    rng = generator(0)
    centres = np.array([[0, 0, 0], [3, 3, 0], [3, 0, 3], [0, 3, 3]])[rng.integers(4, size=800)]
    X = centres + 0.3 * rng.normal(size=(800, 3))
    model = VineDensity(n_components=4, families="gaussian").fit(X)
    errors = model.sample(random_state=seeded(0), given=X * [1, 1, np.nan])[:, 2] - centres[:, 2]
    assert errors.std() == pytest.approx(0.3, abs=0.06)


def test_a_frame_may_have_some_columns_and_keeps_its_index(mixed, model):
    X = mixed[0]
    given = X[["grade", "count", "colour"]][::-3]
    given = given.mask(generator(0).random(given.shape) < 0.3)
    before, rows = given.copy(), model.sample(random_state=seeded(0), given=given)
    pd.testing.assert_frame_equal(given, before)
    assert rows.index.equals(given.index)
    assert rows.dtypes.equals(X.dtypes)
    assert rows.notna().all(axis=None)
    assert ((rows[given.columns] == given) | given.isna()).all(axis=None)
    pd.testing.assert_frame_equal(model.sample(len(given), seeded(0), given), rows)


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table])
def test_identifiers_and_long_numbers_come_back_exactly(container):
    rng = generator(0)
    columns = {"key": [f"row-{k}" for k in range(60)], "n": 2**60 + rng.integers(2**40, size=60)}
    with pytest.warns(UserWarning, match="identifier"):
        model = VineDensity().fit(container(columns | {"z": rng.normal(size=60)}))
    rows = model.sample(random_state=seeded(0), given=container(columns))
    assert type(rows) is type(container(columns))
    for name, values in columns.items():
        assert np.array(rows[name]).tolist() == list(values)


def test_where_gives_the_truncated_distribution(gaussian):
    model, X = gaussian
    rows = model.sample(2000, seeded(0), where=lambda t: t[:, 0] > 1.5)
    mean, scale = X[:, 0].mean(), X[:, 0].std()
    assert len(rows) == 2000
    tail = stats.truncnorm((1.5 - mean) / scale, np.inf, mean, scale)
    assert stats.kstest(rows[:, 0], tail.cdf).pvalue > 0.01


def test_where_sees_labels_gaps_and_given_values(mixed, model):
    def rule(t):
        return (t["colour"] != "red") & t["gappy"].isna() & (t["size"] > t["claim"])

    for given in {"claim": 0.5}, pd.DataFrame({"claim": np.linspace(0, 1, 50)}):
        rows = model.sample(50, seeded(0), given, where=rule, keep_missing=True)
        assert len(rows) == 50
        assert rule(rows).all()
        assert np.all(rows["claim"] == given["claim"])


def test_a_rule_that_is_too_rare_is_refused(gaussian):
    model = gaussian[0]
    with pytest.raises(ValueError, match=r"too rare.* 0 of [\d,]+ draws"):
        model.sample(500, where=lambda t: t[:, 0] > 50)
    given = np.array([[1.0], [-1.0]]) * [1, *[np.nan] * 4]
    with pytest.raises(ValueError, match=r"too rare.*position 1"):
        model.sample(given=given, where=lambda t: t[:, 0] > 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"given": pd.DataFrame({"other": [1]})}, "'other', which is not a column"),
        ({"given": pd.DataFrame({"colour": ["pink"]})}, "no level 'pink'"),
        ({"given": pd.DataFrame({"size": [np.inf]})}, "'size' contains infinity"),
        ({"given": pd.DataFrame({"size": []})}, "no rows"),
        ({"given": pd.DataFrame([[1, 2]], columns=["size"] * 2)}, "twice"),
        ({"given": pd.DataFrame({"size": [1, 2]}), "n_samples": 5}, "n_samples is 5"),
        ({"given": pd.DataFrame({"size": [1, 2]}), "quasi": True}, "quasi"),
        ({"given": np.ones((3, 2))}, "must have all 7"),
        ({"given": [1, 2]}, "given must be a dict"),
        ({"where": "size > 1"}, "where must be a function"),
        ({"where": lambda t: t["size"]}, "True or False"),
        ({"where": lambda t: t[["size", "claim"]] > 0}, "True or False"),
        ({"keep_missing": "yes"}, "keep_missing"),
    ],
)
def test_bad_conditions(model, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model.sample(**arguments)
