import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded
from sklearn.datasets import make_moons
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.naive_bayes import GaussianNB

from skvine import VineBayesClassifier, VineOrdinalClassifier
from skvine.datasets import make_vogelaere_classification


@pytest.fixture(scope="module")
def two_normals():
    rng, y = generator(0), np.arange(1500) % 3 == 0
    X = rng.normal(size=(1500, 3))
    X[:, 1] += np.where(y, X[:, 0], 0.5 - X[:, 0])
    return X, y


@pytest.mark.parametrize(
    ("truncation", "peer"), [(0, GaussianNB()), (None, QuadraticDiscriminantAnalysis())]
)
def test_gaussian_settings_give_the_classical_classifiers(two_normals, truncation, peer):
    X, y = two_normals
    options = {"families": "gaussian", "margins": stats.norm, "tree_weights": None}
    model = VineBayesClassifier(truncation=truncation, **options).fit(X, y)
    assert_allclose(model.predict_proba(X), peer.fit(X, y).predict_proba(X), atol=0.01)


def test_the_textbook_rule_is_prior_times_density(two_normals):
    X, y = two_normals
    model = VineBayesClassifier(priors=[0.1, 0.9], tree_weights=None).fit(X, y)
    densities = np.column_stack([density.score_samples(X) for density in model.densities_])
    assert_allclose(model.predict_joint_log_proba(X), densities + np.log([0.1, 0.9]))
    assert model.densities_[0].sample(2).shape == (2, 3)


def test_vogelaeres_hard_problem():
    # Each seed is another problem, and some leave naive Bayes little to lose.
    problems = (make_vogelaere_classification(10, 2000, random_state=seeded(k)) for k in range(10))
    areas = [
        roc_auc_score(y[1000:], model.fit(X[:1000], y[:1000]).predict_proba(X[1000:])[:, 1])
        for X, y in problems
        for model in (VineBayesClassifier(truncation=0), VineBayesClassifier())
    ]
    naive, vine = np.mean(areas[::2]), np.mean(areas[1::2])
    assert vine > naive + 0.05


def test_tree_weights_correct_overconfidence():
    rng, y = generator(0), np.arange(1100) % 2
    X = rng.standard_t(3, size=(1100, 8)) + rng.normal(size=(1100, 1)) + 0.5 * y[:, None]
    plain, weighted = (
        log_loss(
            y[100:],
            VineBayesClassifier(tree_weights=w).fit(X[:100], y[:100]).predict_proba(X[100:]),
        )
        for w in (None, "auto")
    )
    assert weighted < 0.9 * plain


def test_components_are_fitted_for_each_class():
    X, y = make_moons(600, noise=0.1, random_state=seeded(0))
    model = VineBayesClassifier(n_components=3).fit(X[:400], y[:400])
    assert [density.n_components_ for density in model.densities_] == [3, 3]
    assert model.score(X[400:], y[400:]) > 0.97


def test_ordinal_classifier_matches_the_ordered_probit():
    x, noise = generator(0).normal(size=(2, 20_000))
    order = ["low", "middle", "high"]
    y = np.array(order)[np.digitize(x + noise, [-1, 0.5])]
    rows = np.array([[-1.5], [0], [1.0]])
    expected = np.diff(stats.norm.cdf([-np.inf, -1, 0.5, np.inf] - rows))[:, [2, 0, 1]]
    listed = VineOrdinalClassifier(classes=order).fit(x[:, None], y)
    assert listed.classes_.tolist() == ["high", "low", "middle"]
    assert_allclose(listed.predict_proba(rows), expected, atol=0.03)
    typed = VineOrdinalClassifier().fit(x[:, None], pd.Series(pd.Categorical(y, order, True)))
    assert_allclose(typed.predict_proba(rows), listed.predict_proba(rows))
    with pytest.raises(ValueError, match="classes must list"):
        VineOrdinalClassifier(classes=order[:2]).fit(x[:, None], y)


def mixed_table(n_rows, seed):
    rng, y = generator(seed), np.arange(n_rows) % 3
    z = rng.normal(size=(6, n_rows)) + rng.normal(size=n_rows) * (y - 0.5) + 0.4 * y
    columns = {
        "normal": z[0],
        "skewed": np.exp(z[1]),
        "count": rng.poisson(np.exp(z[2] / 3)),
        "zeros": np.maximum(z[3], 0),
        "flag": 1.0 * (z[4] > 0),
        "bent": z[0] ** 2 + z[5] / 3,
    }
    return pd.DataFrame(columns), y


CHANGES = {
    "mirror some": lambda X: X * [-1, 1, -1, 1, 1, -1],
    "mirror the rest": lambda X: X * [1, -1, 1, -1, -1, 1],
    "constant last": lambda X: X.assign(constant=1.0),
    "constants first": lambda X: pd.DataFrame({"one": 1.0, "empty": np.nan, **X}),
    "ignored": lambda X: pd.DataFrame({"name": [f"row {k}" for k in X.index], **X}),
}


@pytest.mark.filterwarnings("ignore:.*is ignored")
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_directions_and_idle_columns_change_nothing(change):
    (X, y), (new, _) = mixed_table(240, 0), mixed_table(60, 1)
    changed = VineBayesClassifier().fit(change(X), y).predict_proba(change(new))
    assert_allclose(changed, VineBayesClassifier().fit(X, y).predict_proba(new), atol=1e-5)


@pytest.mark.parametrize("tree_weights", ["auto", None])
def test_a_class_of_one_row_wins_on_it_if_it_lies_apart(tree_weights):
    X, y = mixed_table(240, 0)
    # The other rows reach about -5 and 250 in the first two columns, and 8 in the third.
    X.iloc[5], y[5] = [-20, 3000, 30, 30, 0, -9], 3
    model = VineBayesClassifier(tree_weights=tree_weights).fit(X, y)
    assert np.flatnonzero(model.predict(X) == 3).tolist() == [5]


def test_wide_tables_get_more_trees_only_if_they_serve(monkeypatch):
    monkeypatch.setattr("skvine._classification.weighted_vines._FIRST_PAIRS", 0)
    rng, y = generator(0), np.arange(1200) % 2
    noise = rng.normal(size=(1200, 8))
    # Dense dependence that the classes share, and dense dependence that is all that parts them.
    loadings = rng.normal(size=(2, 8, 8)) + 3 * np.eye(8)
    shared, own = noise @ loadings[0], np.einsum("ri,rij->rj", noise, loadings[y])
    own /= np.linalg.norm(loadings, axis=1)[y]
    assert len(VineBayesClassifier().fit(shared + y[:, None], y).tree_weights_) == 1 + 3
    assert len(VineBayesClassifier().fit(own, y).tree_weights_) > 1 + 3


def test_a_sample_of_held_out_rows_serves_as_well(monkeypatch):
    (X, y), (new, truth) = mixed_table(3000, 0), mixed_table(6000, 1)
    whole = log_loss(truth, VineBayesClassifier().fit(X, y).predict_proba(new))
    monkeypatch.setattr("skvine._data.class_folds._MOST_HELD_OUT", 1800)
    assert log_loss(truth, VineBayesClassifier().fit(X, y).predict_proba(new)) < 1.02 * whole


def test_verbose_counts_the_classes_of_each_fold(capsys):
    X, y = mixed_table(90, 0)
    quiet = VineBayesClassifier().fit(X, y).predict_proba(X)
    assert not capsys.readouterr().err
    assert_allclose(VineBayesClassifier(verbose=1).fit(X, y).predict_proba(X), quiet)
    assert "fold 3, class" in capsys.readouterr().err


def test_a_few_rows_that_separate_leave_an_ordinal_classifier_in_doubt():
    x = np.linspace(-2, 2, 14)[:, None]
    proba = VineOrdinalClassifier().fit(x, x[:, 0] > 0).predict_proba([[-0.5], [0.5]])
    assert 0.01 < proba[0, 1] < 0.5 < proba[1, 1] < 0.99
