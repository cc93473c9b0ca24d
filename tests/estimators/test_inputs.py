"""Inputs that break tools of this kind, on every estimator."""

import warnings
from io import StringIO

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import ndtr
from seeds import generator
from sklearn.base import is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity


@pytest.fixture
def data():
    rng = generator(0)
    X = rng.normal(size=(120, 3)) + rng.normal(size=(120, 1))
    return X, X[:, 0] + X[:, 1] + rng.normal(size=120)


def test_strong_dependence_and_a_row_of_alternating_extremes(case):
    rng = generator(0)
    X = rng.normal(size=(100, 1)) + 0.02 * rng.normal(size=(100, 30))
    case.result(X, X[:, 0], np.tile([-4.0, 4.0], (1, 15)), truncation=5, families="gumbel")


@pytest.mark.parametrize("sign", [-1, 1])
def test_far_values(case, data, sign):
    rows = np.zeros((5, 3))
    rows[:, 0] = sign * np.array([8, 50, 1e6, 1e100, 1e300]) * data[0][:, 0].std()
    values = case.result(*data, rows)
    if case.is_density:
        assert np.all(np.diff(values) < 0)
    else:
        assert np.abs(values).max() < 3 * np.abs(data[1]).max()


@pytest.mark.parametrize("shape", [(10, 30), (2, 3), (1, 2), (50, 1)])
def test_small_tables(case, shape):
    X = generator(0).normal(size=shape)
    case.result(X, X[:, 0], X + 0.1)


@pytest.mark.parametrize(("factor", "shift"), [(10, 0), (1e-20, 0), (1e20, 0), (1, 1e9)])
def test_units_do_not_matter(case, data, factor, shift):
    X, y = data
    changed = case.result(X * [factor, 1, 1] + [shift, 0, 0], y)
    jacobian = np.log(abs(factor)) if case.is_density else 0
    assert_allclose(changed + jacobian, case.result(X, y), atol=2e-3)


def test_mirrored_data_has_the_mirrored_density(data):
    X, flipped = data[0], data[0] * [-1, 1, 1]
    mirrored = VineDensity().fit(flipped).score_samples(flipped)
    assert_allclose(mirrored, VineDensity().fit(X).score_samples(X), atol=2e-3)


@pytest.mark.parametrize("factor", [1e-20, 1e20])
@pytest.mark.parametrize("location", [None, "auto"])
def test_the_targets_unit_does_not_matter(data, factor, location):
    X, y = data
    plain, scaled = (VineCopulaRegressor(location=location).fit(X, t) for t in (y, factor * y))
    assert_allclose(scaled.predict(X) / factor, plain.predict(X), atol=0.3 if location else 1e-3)


def test_constant_and_empty_columns_are_ignored(case, data):
    X, y = data
    padded = np.column_stack([X, np.full(len(X), 7.0), np.full(len(X), np.nan)])
    rows = np.column_stack([X, np.full(len(X), 7.0 if case.is_density else 9.0), X[:, 0]])
    values = case.result(padded, y, rows, truncation=2)
    assert_allclose(values, case.result(X, y, truncation=2), atol=1e-4)


def test_a_feature_constant_within_a_class(data):
    X, y = data[0].copy(), data[1] > 0
    X[y, 2] = 1.5
    assert VineBayesClassifier().fit(X, y).score(X, y) > 0.95


def test_new_integers_are_close_to_their_neighbours(case):
    rng = generator(0)
    x = rng.choice([0, 1, 2, 4, 5], 5000)
    X, y = x[:, None].astype(float), x + rng.normal(size=5000)
    rows = np.array([[2.0], [3], [4], [5], [6]])
    values = case.result(X, y, rows)
    scaler = StandardScaler().fit(X)
    assert_allclose(case.result(scaler.transform(X), y, scaler.transform(rows)), values, atol=1e-6)
    if not case.is_density:
        middle = values @ [0, 1, 2] if values.ndim == 2 else values
        assert middle[0] < middle[1] < middle[2]
        assert -0.3 < middle[4] - middle[3] < 1.1  # level, or on along the line


def test_binary_columns_have_probabilities_that_sum_to_one():
    rng = generator(0)
    X = (rng.normal(size=(300, 6)) + rng.normal(size=(300, 1)) > 0).astype(int)
    X[:, 5] = np.arange(300) == 0
    model = VineDensity().fit(X)
    assert set(model.feature_types_.values()) == {"ordinal"}
    cells = (np.arange(64)[:, None] >> np.arange(6)) & 1
    assert np.exp(model.score_samples(cells)).sum() == pytest.approx(1, abs=1e-6)


def test_kinds_of_frame_agree(case, mixed):
    X, y = mixed
    X = X.drop(columns="grade")
    expected = case.result(X, y)
    as_text = X.assign(size=X["size"].map(" {!r}".format), count=X["count"].astype(object))
    polars = pl.DataFrame({name: X[name].tolist() for name in X})
    for frame in X.convert_dtypes(), X.astype({"colour": "category"}), as_text, polars:
        assert_allclose(case.result(frame, y), expected, atol=1e-9)


def test_the_names_of_levels_and_the_order_of_rows_do_not_matter(case, mixed):
    X, y = mixed
    renamed = X.assign(colour=X["colour"].map({"red": "a", "green": "z", "blue": "m"}))
    assert_allclose(case.result(renamed[::-1], y[::-1], renamed), case.result(X, y), atol=1e-9)


def test_many_levels_do_not_leak_the_target():
    rng = generator(0)
    codes = rng.integers(50, size=(3300, 2))
    X, effect = pd.DataFrame(codes).map("level {}".format), rng.normal(size=50)
    y = effect[codes[:, 0]] / effect.std() + rng.normal(size=3300)
    model = VineCopulaRegressor().fit(X[:300], y[:300])
    # A leak would make the second column as important as the first. Chance may give it a little.
    assert model.feature_importances_[0] > 0.75
    assert model.score(X[300:], y[300:]) > 0.3


def test_a_new_category_is_missing_with_one_warning(case, mixed):
    X, y = mixed
    model = case.fit(X, y)
    with pytest.warns(UserWarning, match="'pink'.*'colour'") as caught:
        values = case.output(model, X.assign(colour="pink"))
    assert len(caught) == 1
    assert_array_equal(values, case.output(model, X.assign(colour=None)))


def test_a_row_with_nothing_known_gets_the_margin(case, data):
    X, y = data
    (value,) = case.result(X, y, np.full((1, 3), np.nan))
    if is_classifier(case.cls()):
        assert_allclose(value, [0.3, 0.4, 0.3])
    elif case.is_density:
        assert value == pytest.approx(0, abs=1e-12)
    else:
        # Calibration widens the margin's scores, as Student's interval does a normal fit's.
        model, scores = case.fit(X, y), np.linspace(-2, 2, 9)
        margin = model.target_marginal_.ppf(ndtr(scores * np.sqrt(1 + 4 / len(y))))
        assert_allclose(model.predict_quantiles([[np.nan] * 3], ndtr(scores))[0], margin, atol=1e-6)


@pytest.mark.parametrize("in_fit", [False, True])
def test_gaps_do_no_worse_than_the_median(in_fit):
    rng = generator(0)
    X = rng.normal(size=(2000, 4)) + rng.normal(size=(2000, 1))
    y = X.sum(axis=1) + rng.normal(size=2000)
    gappy = np.where(rng.random(X.shape) < 0.2, np.nan, X)
    scores = [
        VineCopulaRegressor()
        .fit((table if in_fit else X)[:1000], y[:1000])
        .score(table[1000:], y[1000:])
        for table in (gappy, np.where(np.isnan(gappy), np.nanmedian(gappy, axis=0), gappy))
    ]
    assert scores[0] >= scores[1]


@pytest.mark.parametrize("labels", [["a", "b", "c"], [False, True, True]])
def test_rare_and_separable_classes(labels):
    X = generator(0).normal(size=(63, 2))
    codes = np.repeat([0, 1, 2], [60, 2, 1])
    X[:, 0] += 30 * codes
    y = np.array(labels)[codes]
    model = VineBayesClassifier().fit(X, y)
    assert_array_equal(model.predict(X[:-1]), y[:-1])
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert model.predict_proba(X)[-1, -1] > 5 * model.class_prior_[-1]


def test_weights_count_rows(case, mixed):
    X, y = mixed
    weights, target = generator(0).integers(3, size=len(X)), case.target(y)
    rows = np.arange(len(X)).repeat(weights)
    weighted = case.cls().fit(X, target, sample_weight=weights)
    repeated = case.cls().fit(X.iloc[rows], target[rows])
    assert_allclose(case.output(weighted, X), case.output(repeated, X))


def test_the_scale_of_other_weights_does_not_matter(case, data):
    weights = generator(0).random(120)
    small, large = (case.result(*data, sample_weight=k * weights) for k in (1e-6, 1e3))
    assert_allclose(small, large, atol=1e-4)
    assert_allclose(case.result(*data, sample_weight=np.full(120, 0.3)), case.result(*data))


def test_kinds_of_array_agree_and_stay_unchanged(case, data, tmp_path):
    X, y = data[0].astype(np.float32).astype(float), data[1]
    expected, original = case.result(X, y), X.copy()
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    for array in X.astype(np.float32), np.asfortranarray(X), X.tolist(), mapped:
        assert_array_equal(case.result(array, y), expected)
    assert_array_equal(X, original)


@pytest.mark.parametrize(
    "column",
    [
        ["?", *range(119)],
        [f"{i},5" for i in range(120)],
        [f"{i} kg" for i in range(120)],
        [f"{1 + i % 12}/{1 + i // 12}/2020" for i in range(120)],
        np.arange(120) * 1j,
        [np.inf, *range(119)],
    ],
    ids=["marker", "comma", "unit", "date", "complex", "infinity"],
)
def test_an_unusable_column_is_named(case, data, column):
    X = pd.DataFrame(data[0], columns=list("abc")).assign(odd=column)
    with pytest.raises((ValueError, TypeError), match="'odd'"):
        case.fit(X, data[1])


def test_identifiers_and_spellings_get_warnings(case, data):
    X = pd.DataFrame(data[0], columns=list("abc"))
    with pytest.warns(UserWarning, match="'key' is ignored"):
        values = case.result(
            X.assign(key=[f"row-{i:x}-z" for i in range(120)]), data[1], truncation=2
        )
    assert_allclose(values, case.result(X, data[1], truncation=2), atol=1e-4)
    with pytest.warns(UserWarning, match="'male ' as 'Male'"):
        case.fit(X.assign(sex=["Male", "male ", "female"] * 40), data[1])


def test_other_refusals(case, mixed):
    X, y = mixed
    with pytest.raises(NotFittedError):
        case.output(case.cls(), X)
    with pytest.raises(TypeError, match="parse"):
        case.fit(sparse.eye(300, format="csr"), y)
    with pytest.raises(ValueError, match="feature names should match"):
        case.output(case.fit(X, y, truncation=1), X.iloc[:, ::-1])
    with pytest.raises(ValueError, match="limit"):
        case.fit(np.zeros((3, 6000)), [1, 2, 3])
    if not case.is_density:
        with pytest.raises(ValueError, match="NaN"):
            case.cls().fit(X, np.where(np.arange(300) == 5, np.nan, case.target(y)))


def test_every_parameter_is_checked_by_name(case, data):
    for name in case.cls().get_params():
        for value in "nonsense", -3.5:
            with pytest.raises((ValueError, TypeError), match=name):
                case.fit(*data, **{name: value})


def test_public_tables_as_they_come(case, public_table):
    for name in "penguins", "auto_mpg", "insurance", "bike_sharing_day":
        frame = public_table(name)[:400]
        y = frame.iloc[:, -1] if name != "penguins" else frame.iloc[:, -1].factorize()[0]
        with warnings.catch_warnings(action="error"):
            case.result(frame.iloc[:, :-1], y)


def test_files_as_spreadsheets_save_them(mixed):
    X, y = mixed
    X = X[["size", "count", "colour", "gappy"]].round(6)
    expected = VineCopulaRegressor().fit(X, y).predict(X)
    spaced = pd.read_csv(StringIO(X.to_csv(index=False).replace(",", ", ")))
    assert_allclose(VineCopulaRegressor().fit(spaced, y).predict(spaced), expected)
    commas = pd.read_csv(StringIO(X.to_csv(index=False, sep=";", decimal=",")), sep=";")
    with pytest.raises(ValueError, match=r"'size'.*decimal"):
        VineCopulaRegressor().fit(commas, y)
    empty_rows = pd.read_csv(StringIO(X.assign(y=y).to_csv(index=False) + ",,,,\n" * 2))
    model = VineCopulaRegressor().fit(empty_rows.iloc[:, :-1], empty_rows["y"])
    # The target has been through text, which can change its last digit.
    assert_allclose(model.predict(X), expected, atol=1e-5)
    assert VineDensity().fit(empty_rows).score_samples(empty_rows)[-1] == 0
