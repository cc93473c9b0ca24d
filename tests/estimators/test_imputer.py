import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator, seeded
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skvine import VineImputer, load, save
from skvine.structure import DVineGreedy

COVARIANCE = 0.3 + 0.7 * 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
QUICK = {"n_components": 1, "families": "gaussian"}


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


def with_indicators(X, share=0.2):
    missing = generator(1).random(X.shape) < share
    return X.mask(missing) if isinstance(X, pd.DataFrame) else np.where(missing, np.nan, X)


@pytest.fixture(scope="module")
def normal():
    """Rows, the same with missing values, and the conditional means of those."""
    whole = normal_rows(2500)
    incomplete = with_indicators(whole)
    means = incomplete.copy()
    for row, free in zip(means, np.isnan(incomplete), strict=True):
        row[free] = COVARIANCE[free][:, ~free] @ np.linalg.solve(
            COVARIANCE[~free][:, ~free], row[~free]
        )
    return whole, incomplete, means


@pytest.fixture(scope="module")
def frame(mixed):
    X = mixed[0].astype({"count": "Int32", "owner": "boolean", "size": "float32"})
    X["day"] = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(X["size"].rank() // 1, "D")
    X = with_indicators(X).set_axis(np.arange(300)[::-1] // 2)
    return X, VineImputer(**QUICK).fit(X)


@pytest.mark.parametrize("strategy", ["median", "mean"])
def test_missing_values_get_the_normal_conditional_mean(normal, strategy):
    _, incomplete, means = normal
    errors = (VineImputer(strategy, **QUICK).fit_transform(incomplete) - means)[
        np.isnan(incomplete)
    ]
    assert np.abs(errors).mean() < 0.07


def test_the_default_is_near_the_best_possible_and_its_draws_are_calibrated(normal):
    whole, incomplete, means = normal
    model, missing = VineImputer().fit(incomplete[:1700]), np.isnan(incomplete[1700:])
    own, best = (
        np.abs(t - whole[1700:])[missing]
        for t in (model.transform(incomplete[1700:]), means[1700:])
    )
    assert own.mean() < 1.05 * best.mean()
    ranks = np.sum(np.array(model.sample(incomplete[1700:], 99)) < whole[1700:], axis=0)[missing]
    assert 0.85 < np.mean((ranks >= 5) & (ranks < 95)) < 0.95


def test_the_mean_and_the_median_of_a_skewed_value_differ():
    X = np.exp(normal_rows(3000, [[1, 0.6], [0.6, 1]]))
    for strategy, expected in ("median", 1), ("mean", np.exp(0.64 / 2)):
        found = VineImputer(strategy, **QUICK).fit(X).transform([[1, np.nan]])[0, 1]
        assert found == pytest.approx(expected, rel=0.08)


def test_missing_values_that_depend_on_another_column_leave_no_bias():
    whole = normal_rows(5000).round(1)
    incomplete = whole.copy()
    incomplete[whole[:, 0] > 0.5, 1] = np.nan
    filled = VineImputer("sample", **QUICK).fit_transform(incomplete)
    assert filled[:, 1].mean() == pytest.approx(whole[:, 1].mean(), abs=0.07)
    assert np.nanmean(incomplete[:, 1]) < whole[:, 1].mean() - 0.3


@pytest.mark.parametrize("strategy", ["median", "mean", "sample"])
def test_a_frame_keeps_its_cells_index_and_dtypes(frame, strategy):
    X, model = frame
    before, filled = X.copy(), model.set_params(strategy=strategy).transform(X)
    model.set_params(strategy="median")
    pd.testing.assert_frame_equal(X, before)
    pd.testing.assert_frame_equal(filled.mask(X.isna().to_numpy()), X)
    assert filled.notna().all(axis=None)
    assert (filled["day"] == filled["day"].dt.normalize()).all()


def test_a_row_does_not_depend_on_its_batch(frame):
    X, model = frame
    alone = pd.concat([model.transform(X.iloc[[row]]) for row in range(8)])
    pd.testing.assert_frame_equal(alone, model.transform(X)[:8])


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_frames_keep_their_schema(frame, convert):
    X = frame[0].reset_index(drop=True)[:60]
    table = convert(X)
    filled = VineImputer(truncation=1, **QUICK).fit_transform(table)
    assert filled.schema == table.schema
    assert filled.to_pandas().notna().all(axis=None)
    assert ((filled.to_pandas() == table.to_pandas()) | X.isna()).all(axis=None)


def test_categories_get_their_likeliest_level_or_a_draw():
    rng = generator(0)
    shares = {"a": [0.45, 0.2, 0.35], "b": [0.1, 0.3, 0.6]}
    rows = [
        (key, level) for key in shares for level in rng.choice(list("xyz"), 8000, p=shares[key])
    ]
    model = VineImputer().fit(pd.DataFrame(rows, columns=["key", "level"]))
    new = pd.DataFrame({"key": ["a", "b"], "level": np.nan})
    assert model.transform(new)["level"].tolist() == ["x", "z"]
    (draws,) = model.sample(pd.concat([new] * 4000), 1)
    found = pd.crosstab(*draws.to_numpy().T, normalize="index")
    assert_allclose(found, list(shares.values()), atol=0.04)


def test_dependencies_and_sums_are_filled_exactly():
    rng = generator(0)
    town, parts = rng.integers(30, size=900), rng.gamma(3, size=(900, 2)).round(2)
    X = pd.DataFrame({"town": town, "region": town // 5}).map("n{}".format)
    X = X.assign(net=parts[:, 0], tax=parts[:, 1], gross=parts.sum(axis=1).round(2))
    model = VineImputer(**QUICK).fit(with_indicators(X, 0.1))
    for name in "region", "net", "tax", "gross":
        pd.testing.assert_frame_equal(model.transform(X.assign(**{name: np.nan})), X)


def test_many_levels_are_nearly_as_good_as_their_own_means():
    rng, ratios = generator(0), []
    for _ in range(3):
        shop = np.r_[rng.permutation(1500) % 150, rng.integers(150, size=1500)]
        a, noise = rng.normal(size=(2, 3000))
        rest = pd.Series(rng.normal(size=150)[shop] + noise / 2)
        X = pd.DataFrame({"shop": pd.Categorical(shop.astype(str)), "a": a, "y": a + rest})
        found = VineImputer(**QUICK).fit(X[:1500]).transform(X[1500:].assign(y=np.nan))["y"]
        means = rest[:1500].groupby(shop[:1500]).mean()[shop[1500:]].to_numpy()
        ratios.append(np.std(found - X["y"][1500:]) / np.std(means - rest[1500:]))
    assert np.mean(ratios) < 1.12


def test_new_levels_stay_and_numbers_as_text_stay_text(frame):
    X, model = frame
    new = X.assign(colour=X["colour"].replace("red", "pink"))
    with pytest.warns(UserWarning, match="'pink'") as caught:
        filled = model.transform(new)
    assert len(caught) == 1
    assert_array_equal(filled["colour"] == "pink", X["colour"] == "red")
    as_text = X.assign(claim=X["claim"].map(repr, na_action="ignore"))
    filled = model.transform(as_text)
    assert filled["claim"].dtype == as_text["claim"].dtype
    assert set(map(type, filled["claim"])) == {str}
    pd.testing.assert_frame_equal(filled.astype({"claim": float}), model.transform(X))


def test_draws_keep_their_spread_when_rows_come_one_at_a_time():
    a, noise = generator(0).normal(size=(2, 1000))
    model = VineImputer("sample", **QUICK).fit(np.column_stack([a, a + noise / 2]))
    rows = np.column_stack([a[:120], np.full(120, np.nan)])[:, None]
    for draw in model.transform, lambda row: model.sample(row)[0]:
        assert np.std([draw(row)[0, 1] for row in rows] - a[:120]) == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize(("n_rows", "n_alike"), [(300, 1), (300, 2), (2000, 1)])
def test_tables_vary_as_rubins_rules_need(n_rows, n_alike):
    """Also where near copies are missing together, so that neither seems uncertain."""
    half, variances = n_rows // 2, []
    for rng in map(generator, range(3)):
        x = rng.normal(size=n_rows)
        y = 0.6 * x + 0.8 * rng.normal(size=n_rows)
        X = np.column_stack([x, *(y + 0.1 * rng.normal(size=(n_alike, n_rows)))])
        X[:half, 1:] = np.nan
        tables = VineImputer(**QUICK).fit(X).sample(X, 75)
        variances.append(np.var([table[:, 1].mean() for table in tables]))
    between = np.mean(variances)
    # The draws' noise, as much again for a line through the known rows, and a quarter for the
    # draws that the fit itself rests on. Without the fit's error it would be 1.
    # That 2.25 is estimated with an error that is skewed upwards.
    assert 1.35 < between / (0.65 * half / n_rows**2) < 4.5


def test_the_fits_error_is_as_small_as_a_curve_is_sharp():
    x, noise = generator(0).normal(size=(2, 400))
    X = np.column_stack([x, np.where(np.arange(400) % 2, np.nan, np.abs(x) + noise / 10)])
    draws = np.array(VineImputer().fit(X).sample(X, 100))[:, 1::2, 1]
    # The fit's error about doubles the variance of independent draws. A line's would add ten times.
    assert 1.2 < draws.sum(axis=1).var() / draws.var(axis=0).sum() < 3.5


def test_a_missing_label_does_not_get_its_draw_back_from_the_frequencies():
    rng, shares = generator(0), []
    for rows in rng.integers(4, size=(3, 300, 8)):
        rows[:100], rows[100:, 0] = rows[0], rng.choice(3, 200, p=[0.6, 0.2, 0.2])
        X = pd.DataFrame(rows).map("n{}".format)
        X.iloc[240:, 0] = None
        shares.append(np.mean(VineImputer().fit_transform(X).iloc[240:, 0] == "n0"))
    # The draws themselves would give 0.6. One table gives 0.9, with a standard deviation of 0.09.
    assert np.mean(shares) > 0.72


def test_constant_and_empty_columns(normal):
    X = np.column_stack([normal[1][:100], with_indicators(np.full(100, 7.0)), np.full(100, np.nan)])
    with pytest.warns(UserWarning, match="'x5' has no value"):
        filled = VineImputer("mean", **QUICK).fit_transform(X)
    assert np.isfinite(filled[:, :4]).all()
    assert_array_equal(filled[:, 4:], [[7, np.nan]] * 100)


def test_tables_of_draws_differ_only_in_their_missing_cells_and_repeat(frame):
    X, model = frame
    first, second = model.sample(X, 2)
    assert_array_equal(first["size"] != second["size"], X["size"].isna())
    assert model.sample(X, 2)[1].equals(second)
    assert not model.sample(X, 2, random_state=seeded(1))[1].equals(second)


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame, pl.from_pandas])
def test_indicators(normal, container, output):
    X = pd.DataFrame(normal[1][:60], columns=list("abcd")).assign(b=normal[0][:60, 1])
    model = VineImputer(add_indicator=True, **QUICK).set_output(transform=output)
    filled = model.fit_transform(container(X))
    assert_array_equal(np.asarray(filled)[:, 4:], X[list("acd")].isna())
    names = model.get_feature_names_out().tolist()
    assert names[-1] == "missingindicator_" + names[3]
    assert list(getattr(filled, "columns", names)) == names


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out_pandas",
        "check_dataframe_column_names_consistency",
    ],
)
def test_the_checks_that_scikit_learn_keeps_for_its_own(check):
    getattr(estimator_checks, check)("VineImputer", VineImputer(**QUICK))


def test_in_a_search_with_another_learner(normal):
    whole, incomplete, _ = normal
    pipeline = make_pipeline(VineImputer(structure=DVineGreedy(), **QUICK), LinearRegression())
    search = GridSearchCV(pipeline, {"vineimputer__strategy": ["sample", "mean"]}, cv=2)
    search.fit(incomplete[:300], whole[:300].sum(axis=1))
    assert search.best_params_ == {"vineimputer__strategy": "mean"}


def test_it_has_a_summary(frame):
    assert "with a missing value" in frame[1].summary()


def test_it_is_saved(frame, tmp_path):
    X, model = frame
    save(model, tmp_path / "model.json")
    pd.testing.assert_frame_equal(load(tmp_path / "model.json").transform(X), model.transform(X))


def test_every_parameter_is_checked_by_name(normal):
    for name in VineImputer().get_params():
        with pytest.raises((ValueError, TypeError), match=name):
            VineImputer(**{name: "nonsense"}).fit(normal[1][:40])
