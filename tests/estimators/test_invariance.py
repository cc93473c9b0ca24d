"""How a table is written down changes no prediction."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from seeds import generator
from sklearn.base import is_classifier, is_regressor

import skvine

ESTIMATORS = [
    skvine.VineBayesClassifier,
    skvine.VineCopulaRegressor,
    skvine.VineDensity,
    skvine.VineImputer,
    skvine.VineOrdinalClassifier,
    skvine.VineOutlierDetector,
    skvine.VineQuantileRegressor,
]
# None lies in [0, 1], whose ceiling is a bound that a change of unit may move.
NUMBERS = {
    "normal": lambda z, rng: 5 * z,
    "weight": lambda z, rng: 70 + 6 * z,
    "skewed": lambda z, rng: 20 * np.exp(z / 2),
    "count": lambda z, rng: 1.0 * rng.poisson(np.exp(1.5 + z / 3)),
    "rating": lambda z, rng: 1.0 + np.digitize(z, [-1.5, -0.5, 0.5, 2.5]),
    "zeros": lambda z, rng: 30 * np.maximum(z, 0),
}
TABLES = {
    "seed": st.integers(0, 10**6),
    "n_rows": st.integers(25, 120),
    "kinds": st.lists(st.sampled_from(list(NUMBERS)), min_size=3, max_size=4),
    "n_levels": st.sampled_from([3, 12]),
    "missing": st.sampled_from([0, 0.15]),
}


def table(seed, n_rows, kinds, n_levels, missing):
    rng = generator(seed)
    level = rng.integers(n_levels, size=n_rows)
    factor = rng.normal(size=n_rows) + rng.normal(size=n_levels)[level] / 2
    y, *columns = (NUMBERS[kind](factor + rng.normal(size=n_rows) / 2, rng) for kind in kinds)
    X = pd.DataFrame(dict(zip("abc", columns, strict=False)))
    X = X.mask(rng.random(X.shape) < missing).assign(place=[f"town {k}" for k in level])
    return X, y, rng


def outputs(estimator, X, y, rows, unit=1):
    """Predictions in the first unit, of a table whose column "a" and target are in `unit`."""
    model = estimator()
    if is_classifier(model):
        return model.fit(X, y > np.median(y)).predict_proba(rows)
    if is_regressor(model):
        return model.fit(X, unit * y).predict_quantiles(rows, [0.1, 0.5, 0.9]) / unit / y.std()
    if isinstance(model, skvine.VineImputer):
        model.set_params(strategy="mean")
        return model.fit(X).transform(rows.assign(a=np.nan))["a"] / X["a"].std()
    # A density has its unit, so a row is scored against the first with the same kind of value.
    scores = pd.Series(model.fit(X).score_samples(rows), rows.index)
    return scores - scores.groupby([rows["a"].isna(), rows["a"] == 0]).transform("first")


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=6)
@given(unit=st.sampled_from([2.2, 7.0, 1000.0]), **TABLES)
def test_a_change_of_unit(estimator, unit, **shape):
    X, y, _ = table(**shape)
    scaled = X.assign(a=unit * X["a"])
    expected = outputs(estimator, X, y, X[:20])
    assert_allclose(outputs(estimator, scaled, y, scaled[:20], unit), expected, atol=2e-3)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=6)
@given(**TABLES)
def test_other_names_for_the_levels_and_another_order_of_the_rows(estimator, **shape):
    X, y, rng = table(**shape)
    # Only their names can put two levels in order if their rows are the same.
    rows = X.drop(columns="place").map(repr).agg(" ".join, axis=1)
    assume(rows.groupby(X["place"]).agg(lambda own: tuple(sorted(own))).is_unique)
    names = {f"town {k}": f"{'zyxwvutsrqpo'[k * 5 % 12]} street" for k in range(12)}
    renamed, order = X.assign(place=X["place"].map(names)), rng.permutation(len(y))
    found = outputs(estimator, renamed.iloc[order], y[order], renamed[:20])
    assert_allclose(found, outputs(estimator, X, y, X[:20]), atol=1e-6)
