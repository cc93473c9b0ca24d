import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, ndtr
from seeds import generator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from skvine import VineBayesClassifier, load, save

NAMES = {None: [], "linear": ["linear"], "auto": ["linear", "kernel", "trees"]}


def mixed(n_rows, seed):
    rng = generator(seed)
    z = rng.normal(size=(5, n_rows)) + 0.5 * rng.normal(size=n_rows)
    shop = rng.integers(12, size=n_rows)
    columns = {
        "normal": z[0],
        "skewed": np.exp(z[1]),
        "count": rng.poisson(np.exp(z[2] / 2)),
        "kind": np.array(list("pqr"))[np.digitize(z[3], [-0.6, 0.3])],
        "shop": [f"shop {k}" for k in shop],
    }
    index = z[0] * z[1] + z[3] + np.sin(shop) + z[4] / 2
    return pd.DataFrame(columns), np.digitize(index, [-0.3, 1])


@pytest.mark.parametrize("discriminant", NAMES)
def test_each_term_has_a_weight_by_name_and_is_stored(discriminant, tmp_path):
    X, y = mixed(120, 0)
    model = VineBayesClassifier(discriminant=discriminant).fit(X, y)
    assert list(model.discriminant_weights_) == NAMES[discriminant]
    assert model.shared_weight_ == model.discriminant_weights_.get("linear", 0)
    assert ("not vines" in model.summary()) == bool(discriminant)
    save(model, tmp_path / "model.json")
    rows = X[:20].mask(np.eye(20, 5, dtype=bool))
    assert_array_equal(load(tmp_path / "model.json").predict_proba(rows), model.predict_proba(rows))


def test_it_is_checked_and_unused_without_tree_weights():
    X, y = mixed(90, 0)
    plain, other = (
        VineBayesClassifier(tree_weights=None, discriminant=name).fit(X, y)
        for name in (None, "auto")
    )
    assert other.discriminant_weights_ == {}
    assert_array_equal(other.predict_proba(X), plain.predict_proba(X))
    with pytest.raises(ValueError, match="discriminant"):
        VineBayesClassifier(discriminant="kernel").fit(X, y)


def losses(X, y, n_rows, models):
    fits = (model.fit(X[:n_rows], y[:n_rows]) for model in models)
    return [log_loss(y[n_rows:], model.predict_proba(X[n_rows:])) for model in fits]


def test_a_flat_boundary_among_skewed_features_is_drawn_as_logistic_regression_draws_it():
    X = generator(0).exponential(size=(2300, 4))
    y = X @ [1, 1, -1, -1] > 0
    models = VineBayesClassifier(), VineBayesClassifier(discriminant=None), LogisticRegression()
    ours, vines, peer = losses(X, y, 300, models)
    assert ours < min(peer, 0.5 * vines)


def test_the_kernel_and_the_trees_follow_what_no_pair_shows():
    X = generator(0).uniform(-1, 1, size=(1500, 3))
    models = [VineBayesClassifier(discriminant=name, truncation=1) for name in ("linear", "auto")]
    linear, auto = losses(X, X.prod(axis=1) > 0, 500, models)
    assert auto < 0.6 * linear


def test_the_kernel_and_the_trees_cost_little_where_the_truth_is_linear():
    models, found = [VineBayesClassifier(discriminant="auto"), LogisticRegression()], []
    for rng in map(generator, range(4)):
        X = rng.normal(size=(2300, 4))
        found.append(list(losses(X, rng.random(2300) < expit(X[:, 0] - X[:, 1]), 300, models)))
    auto, peer = np.mean(found, axis=0)
    assert auto < 1.03 * peer


def test_the_vines_alone_use_a_feature_of_many_levels():
    shop = np.arange(600) % 20
    X = pd.DataFrame({"shop": [f"shop {k}" for k in shop]})
    X["noise"] = generator(0).normal(size=600)
    assert VineBayesClassifier(discriminant=None).fit(X, shop % 3).score(X, shop % 3) == 1


@pytest.mark.parametrize("strength", [0, 1.5])
def test_an_interaction_is_found_among_idle_features_and_only_if_it_is_there(strength):
    rng = generator(0)
    codes = rng.integers(3, size=(4000, 6))
    truth = expit(codes[:, 0] - 1 + strength * rng.normal(size=(3, 3, 3))[*codes.T[3:]])
    X = pd.DataFrame(codes, columns=list("abcdef")).map("v{}".format)
    model = VineBayesClassifier().fit(X, rng.random(4000) < truth)
    assert np.abs(model.predict_proba(X)[:, 1] - truth).mean() < 0.045
    assert ("×" in model.summary()) == bool(strength)


CHANGES = {
    "columns": lambda X: X[X.columns[::-1]],
    "idle columns": lambda X: pd.DataFrame({"one": 1.0, "empty": np.nan, **X}),
    "units": lambda X: X.assign(normal=1e6 + 1e3 * X["normal"], skewed=1e-20 * X["skewed"]),
    "levels": lambda X: X.assign(
        kind=X["kind"].map({"p": "z", "q": "a", "r": "m"}), shop="a" + X["shop"].str[::-1]
    ),
    "rows": lambda X: X,
}


@pytest.fixture(scope="module", params=["linear", "auto"])
def fitted(request):
    return VineBayesClassifier(discriminant=request.param).fit(*mixed(150, 0))


@pytest.mark.parametrize("name", CHANGES)
def test_how_a_table_is_written_changes_nothing(fitted, name):
    (X, y), (new, _), change = mixed(150, 0), mixed(40, 1), CHANGES[name]
    rows = generator(0).permutation(150) if name == "rows" else np.arange(150)
    other = VineBayesClassifier(**fitted.get_params()).fit(change(X).iloc[rows], y[rows])
    assert_allclose(other.predict_proba(change(new)), fitted.predict_proba(new), atol=1e-4)


@pytest.mark.filterwarnings("ignore::skvine.DataWarning")
@pytest.mark.parametrize("discriminant", ["linear", "auto"])
@pytest.mark.parametrize("far", [1e3, 1e12])
def test_a_far_value_on_the_wrong_side_does_little_harm(discriminant, far):
    rng = generator(0)
    X = rng.normal(size=(1300, 3))
    y, spoilt = rng.random(1300) < expit(3 * X[:, 0] - X[:, 1]), X.copy()
    spoilt[np.argmin(y), 0] = far
    models = [VineBayesClassifier(discriminant=discriminant, margins="kde")]
    assert losses(spoilt, y, 300, models)[0] < 1.06 * losses(X, y, 300, models)[0]


@pytest.mark.parametrize("discriminant", ["linear", "auto"])
@pytest.mark.parametrize("share", [0, 0.25], ids=["whole", "missing in fit"])
def test_a_sharp_boundary_is_blurred_as_far_as_missing_values_ask(discriminant, share):
    rng = generator(0)
    X = rng.normal(size=(3500, 3))
    y, new = X[:1500].sum(axis=1) > 0, X[1500:]
    seen = np.where(rng.random((1500, 3)) < share, np.nan, X[:1500])
    model = VineBayesClassifier(discriminant=discriminant).fit(seen, y)
    assert log_loss(new.sum(axis=1) > 0, model.predict_proba(new)) < 0.1
    # A boundary left sharp would be off by 0.2.
    bound = 0.09 if share else 0.06
    for lost in 1, 2:
        found = model.predict_proba(np.where(np.arange(3) < lost, np.nan, new))[:, 1]
        assert np.abs(found - ndtr(new[:, lost:].sum(axis=1) / np.sqrt(lost))).mean() < bound


@pytest.mark.parametrize("discriminant", NAMES)
@pytest.mark.parametrize(
    ("X", "y", "groups"),
    [
        ([[0.0], [1.0]], [0, 1], None),
        (np.ones((12, 2)), np.arange(12) % 3, None),
        (np.arange(24.0).reshape(12, 2) ** 2, np.arange(12) % 2, np.zeros(12)),
        (np.arange(24.0).reshape(12, 2) ** 2, np.arange(12) % 2, np.arange(12) // 6),
        (np.arange(24.0).reshape(12, 2) ** 2, [0] * 6 + [1] * 5 + [2], None),
        (np.where(np.arange(12)[:, None] % 2, np.nan, 1.0), np.arange(12) % 2, None),
    ],
    ids=["two rows", "constants", "one group", "two groups", "a lone row", "only missingness"],
)
def test_tables_with_little_to_hold_out(discriminant, X, y, groups):
    model = VineBayesClassifier(discriminant=discriminant).fit(X, y, groups=groups)
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
