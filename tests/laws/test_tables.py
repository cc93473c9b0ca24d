"""Laws that hold for every estimator on every ordinary table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from laws.tables import CLASSES, COLUMNS, GAPS, TARGETS, WEIGHTS, Design, build
from numpy.testing import assert_allclose
from seeds import generator, seeded
from sklearn import clone

import skvine
from skvine import VineBayesClassifier, VineDensity, VineOrdinalClassifier

pytestmark = pytest.mark.filterwarnings("ignore::skvine.DataWarning")


def one_of(names):
    return st.sampled_from(list(names))


DESIGNS = st.builds(
    Design,
    seed=st.integers(0, 10_000),
    n_rows=one_of([40, 12, 120, 300]),
    columns=st.lists(st.tuples(one_of(COLUMNS), one_of(GAPS)), min_size=1, max_size=4).map(tuple),
    correlation=one_of([0.7, 0, 1]),
    target=one_of(TARGETS),
    classes=one_of(CLASSES),
    weights=one_of(WEIGHTS),
)
# Choosing among all families takes most of a fit's time, and tests/pair covers it.
QUICK = {"families": ["gaussian", "clayton"], "nonconstant": False}


def assert_finite(*arrays):
    for array in arrays:
        assert np.isfinite(np.asarray(array, dtype=float)).all()


def regression(table, **options):
    model = skvine.VineCopulaRegressor(**options).fit(table.X, table.y, table.weights)
    low, high = model.predict_interval(table.new).T
    assert_finite(low, high, model.predict(table.new[:3]), model.feature_importances_)
    assert np.all(low <= high)
    return model


def median(table, **options):
    model = skvine.VineQuantileRegressor(**options).fit(table.X, table.y, table.weights)
    assert_finite(model.predict(table.new))
    return model


def several_targets(table, **options):
    model = skvine.VineMultiOutputRegressor(n_stages=1, **options)
    model.fit(table.X, np.c_[table.y, table.labels], table.weights)
    assert_finite(model.sample_y(table.new, 2, seeded(0)))
    return model


def survival(table, **options):
    """The last class's events are seen. The other rows leave at various earlier times."""
    seen, times = table.labels > 0, 1 + table.y - table.y.min()
    times = np.where(seen, times, times * np.linspace(0.5, 1, len(times)))
    model = skvine.VineSurvivalAnalysis(**options)
    model.fit(table.X, np.rec.fromarrays([seen, times]), table.weights)
    curves = model.predict_survival_function(table.new, return_array=True)
    assert np.all((curves >= 0) & (curves <= 1))
    return model


def classification(table, cls=VineBayesClassifier, **options):
    model = cls(**options).fit(table.X, table.labels, table.weights)
    proba = model.predict_proba(table.new)
    assert proba.min() >= 0
    assert_allclose(proba.sum(axis=1), 1)
    assert_allclose(model.predict_proba(table.new[-1:]), proba[-1:], atol=1e-8)
    return model


def density(table, **options):
    model = VineDensity(**options).fit(table.X, sample_weight=table.weights)
    scores, levels = model.score_samples(table.new), model.transform(table.new)
    assert_finite(scores, model.score_samples(model.sample(10, seeded(0), keep_missing=True)))
    assert np.all(np.isnan(levels) | ((levels >= 0) & (levels <= 1)))
    # The third row is empty: it sets no limit, and its values are integrated out by a few draws.
    assert model.cdf(table.new[2:3]) == 1
    assert scores[2] == pytest.approx(0, abs=0.1)
    assert model.sample(10, seeded(0)).columns.equals(table.X.columns)
    return model


def detection(table, **options):
    model = skvine.VineOutlierDetector(**options).fit(table.X, sample_weight=table.weights)
    margins = model.decision_function(table.new)
    assert_finite(margins)
    assert np.array_equal(model.predict(table.new) < 0, margins < 0)
    assert model.explain(table.new).shape == table.new.shape
    return model


def imputation(table, **options):
    """Known cells come back as they were, and a column that the model has is left with no gap."""
    model = skvine.VineImputer(**options).set_output(transform="pandas")
    model.fit(table.X, sample_weight=table.weights)
    modelled = [name for name, kind in model.feature_types_.items() if kind != "ignored"]
    for rows in table.X[:10], table.new:
        for filled in model.transform(rows), *model.sample(rows, 1, seeded(0)):
            assert (rows.isna() | (filled.astype(object) == rows.astype(object))).all(axis=None)
            assert filled[modelled].notna().all(axis=None)
    return model


JOBS = {
    "regressor": (regression, {}),
    "located": (regression, {"location": "auto"}),
    "median": (median, {"location": "linear"}),
    "several_targets": (several_targets, {}),
    "survival": (survival, {}),
    "ordinal": (classification, {"cls": VineOrdinalClassifier}),
    "bayes": (classification, {}),
    "bayes_vines": (classification, {"discriminant": None, "n_components": "auto"}),
    "bayes_blend": (classification, {"discriminant": "auto"}),
    "bayes_rule": (classification, {"tree_weights": None}),
    "density": (density, {}),
    "mixture": (density, {"n_components": "auto"}),
    "detector": (detection, {}),
    "imputer": (imputation, {}),
}


def run(job, design):
    function, options = JOBS[job]
    assert function(build(design), **options, **QUICK).summary(full=True)


@pytest.mark.parametrize("job", JOBS)
def test_an_ordinary_table_gets_sound_answers(job):
    # Each estimator gets other designs, so that together they try more.
    @seed(seeded(list(JOBS).index(job)))
    @settings(max_examples=12, phases=[Phase.generate])
    @given(design=DESIGNS)
    def law(design):
        run(job, design)

    law()


@pytest.mark.parametrize("job", ["bayes", "bayes_vines", "bayes_rule"])
@pytest.mark.parametrize("gaps", ["none", "some"])
def test_a_column_may_be_missing_for_a_whole_class(job, gaps):
    run(job, Design(0, 60, (("normal", "last_class"), ("count", gaps))))


def test_a_few_amounts_may_all_lie_in_incomplete_rows():
    rng = generator(0)
    X, y = np.c_[np.zeros(600), rng.normal(size=600)], rng.normal(size=600)
    X[:5] = np.c_[rng.uniform(100, 800, 5), np.full(5, np.nan)]
    X[5:50, 1] = np.nan
    model = skvine.VineCopulaRegressor(feature_types={0: "continuous"}, **QUICK).fit(X, y)
    assert_finite(model.predict_interval(X[:9]))


def test_a_point_mass_of_the_target_may_lie_in_incomplete_rows_only():
    rng = generator(0)
    X = rng.normal(size=(1000, 2))
    y = X[:, 0] + rng.normal(size=1000) / 3
    X[:100, 1], y[:100] = np.nan, -1.0
    model = skvine.VineCopulaRegressor(**QUICK).fit(X, y)
    assert model.predict_distribution(X).pdf(-1.0).mean() > 0.05


def test_the_few_events_may_all_lie_in_incomplete_rows():
    rng = generator(0)
    X, seen = rng.normal(size=(400, 2)), np.arange(400) < 8
    X[:40, 1] = np.nan
    y = np.rec.fromarrays([seen, np.where(seen, rng.uniform(1, 5, 400), 5)])
    model = skvine.VineSurvivalAnalysis(**QUICK).fit(X, y)
    assert model.predict_distribution(X).cdf(4.99).mean() == pytest.approx(0.02, abs=0.02)


# The statistical laws. Their tables have enough rows that the bounds are far beyond chance.

MIXED = (("money", "some"), ("claims", "none"), ("word", "some"), ("count", "none"))
CLASSIFIERS = {
    "ordinal": VineOrdinalClassifier(),
    "bayes": VineBayesClassifier(),
    "bayes_vines": VineBayesClassifier(discriminant=None),
}


def halves(design):
    """Rows and labels to fit, and as many new rows from the same distribution."""
    table, n = build(design._replace(n_rows=2 * design.n_rows)), design.n_rows
    return table.X[:n], table.labels[:n], table.X[n:]


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("classes", ["rare", "five"])
def test_probabilities_average_to_the_classes_shares(name, classes):
    X, labels, _ = halves(Design(1, 600, MIXED, classes=classes))
    proba = clone(CLASSIFIERS[name]).fit(X, labels).predict_proba(X)
    shares = np.bincount(labels) / len(X)
    # The bound is three standard errors of a share.
    assert np.all(np.abs(proba.mean(axis=0) - shares) < 3 * np.sqrt(shares * (1 - shares) / len(X)))


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize(("classes", "share_of_rows"), [("rare", 1), ("halves", 0.99)])
def test_useless_features_leave_rows_near_the_shares(name, classes, share_of_rows):
    """Between two large classes, a row far out in a tail can still move by 0.4."""
    columns = (("normal", "none"), ("heavy", "none"), *MIXED[:3])
    X, labels, new = halves(Design(2, 900, columns, correlation=0, classes=classes))
    risks = clone(CLASSIFIERS[name]).fit(X, labels).predict_proba(new)[:, 1]
    assert np.quantile(np.abs(risks - labels.mean()), share_of_rows) < 0.25
    assert np.abs(risks - labels.mean()).mean() < 0.1 * np.sqrt(labels.mean())


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_row_without_values_gets_about_the_shares(name):
    X, labels, _ = halves(Design(3, 600, (("normal", "none"), ("count", "none")), classes="five"))
    proba = clone(CLASSIFIERS[name]).fit(X, labels).predict_proba(X[:1] * np.nan)
    assert_allclose(proba[0], np.bincount(labels) / len(X), atol=0.06)


@pytest.mark.parametrize("n_components", [1, "auto"])
def test_draws_keep_the_shares_of_common_values_and_of_gaps(n_components):
    kinds = "claims", "capped", "rating", "flag", "word", "count"
    X = build(Design(4, 600, (*((kind, "none") for kind in kinds), ("normal", "most")))).X
    model = VineDensity(n_components=n_components, **QUICK).fit(X)
    draws = model.sample(4000, seeded(0), keep_missing=True)
    for name, column in X.items():
        shares = column.value_counts(normalize=True, dropna=False).loc[lambda own: own > 0.05]
        drawn = draws[name].value_counts(normalize=True, dropna=False).reindex(shares.index)
        assert len(shares)
        assert_allclose(drawn, shares, atol=0.05, err_msg=name)


def test_a_densitys_draws_distribution_function_and_transform_agree():
    X = build(Design(5, 400, (("heavy", "some"), ("normal", "none"), ("claims", "none")))).X
    model, limits = VineDensity(**QUICK).fit(X), X.dropna()[:8]
    draws = model.sample(4000, seeded(0))
    below = (draws.to_numpy()[:, None] <= limits.to_numpy()).all(axis=2).mean(axis=0)
    assert_allclose(model.cdf(limits), below, atol=0.04)
    levels = np.sort(model.transform(draws)[:, :2], axis=0)
    assert np.abs(levels - np.linspace(0, 1, len(levels))[:, None]).max() < 0.04


def test_an_empty_column_changes_no_probability():
    X = build(Design(5, 100, (("normal", "none"), ("count", "none"), ("normal", "all")))).X
    known = X.iloc[:, :2]
    with_it, without = (VineDensity(**QUICK).fit(own).cdf(own[:9]) for own in (X, known))
    assert_allclose(with_it, without, atol=0.01)


def test_the_probabilities_of_a_discrete_tables_cells_sum_to_one():
    X = build(Design(6, 200, (("word", "some"), ("flag", "none"), ("grade", "late_rows")))).X
    values = [column.dropna().unique() for _, column in X.items()]
    cells = pd.MultiIndex.from_product(values, names=X.columns).to_frame(index=False)
    assert np.exp(VineDensity().fit(X).score_samples(cells)).sum() == pytest.approx(1, abs=0.01)


def test_the_detector_flags_the_share_asked_for_and_few_clean_rows_unasked():
    X, _, new = halves(Design(7, 600, MIXED))
    asked, unasked = (
        skvine.VineOutlierDetector(contamination=share, **QUICK).fit(X) for share in (0.1, "auto")
    )
    assert np.mean(asked.predict(X) < 0) == pytest.approx(0.1, abs=0.01)
    assert np.mean(asked.predict(new) < 0) == pytest.approx(0.1, abs=0.07)
    assert np.mean(unasked.predict(new) < 0) < 0.05


@pytest.mark.parametrize(("correlation", "most"), [(0, 1.05), (0.9, 0.65)])
def test_imputing_is_no_worse_than_the_median_and_better_where_it_can_be(correlation, most):
    X, _, new = halves(Design(8, 500, (("normal", "none"), *MIXED), correlation))
    model = skvine.VineImputer(**QUICK).set_output(transform="pandas").fit(X)
    filled, truth = model.transform(new.assign(normal_0=np.nan))["normal_0"], new["normal_0"]
    assert np.abs(filled - truth).mean() < most * np.abs(X["normal_0"].median() - truth).mean()
