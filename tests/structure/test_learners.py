import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineCopulaRegressor, VineDensity, VineStructure
from skvine.datasets import bin_edges, make_binned_predictor, make_lookahead_regression
from skvine.structure import (
    MCTS,
    BruteForce,
    CVineGreedy,
    Dissmann,
    DVineGreedy,
    NeighborSearch,
    RandomVine,
    StructureLearner,
)


class Chain(StructureLearner):
    def __init__(self, reverse=False):
        self.reverse = reverse

    def learn(self, data):
        return VineStructure.d_vine(range(data.n_columns)[:: -1 if self.reverse else 1])


LEARNERS = [
    Dissmann(),
    MCTS(n_iter=50),
    NeighborSearch(),
    BruteForce(),
    RandomVine(),
    DVineGreedy(),
    CVineGreedy(lookahead=2, n_candidates=2),
    Chain(reverse=True),
    VineStructure.c_vine([3, 1, 0, 2]),
]


@pytest.fixture(scope="module")
def linear():
    rng = generator(0)
    X = rng.normal(size=(500, 4)) + rng.normal(size=(500, 1))
    return X, X[:, 0] - X[:, 2] + 0.5 * rng.normal(size=500)


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_every_learner_in_every_estimator(case, learner, linear):
    X, y = linear
    # The classifier's shared term would hide what its vines do.
    plain = {"tree_weights": None} if "tree_weights" in case.cls().get_params() else {}
    model = case.fit(X[:300], y[:300], structure=learner, families="gaussian", **plain)
    independent = case.fit(X[:300], y[:300], truncation=0, **plain)
    rows = X[300:], case.target(y)[300:]
    assert model.score(*rows) > independent.score(*rows) + 0.03


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_degenerate_columns_with_every_learner(case, learner):
    x, other = generator(0).normal(size=(2, 40))
    swapped = np.sort(x)[[1, 0, *range(2, 40)]]
    for columns in [x, x, -x, np.exp(x)], [np.sort(x), swapped, other, np.sort(x) + other]:
        case.result(np.column_stack(columns), x + other, structure=learner)


@pytest.mark.parametrize(
    "weight",
    ["tau", "rho", "partial", "polyserial", "nonmonotone", "aic", lambda u, v, w: u @ (w * v)],
)
def test_every_weight_finds_a_markov_chain(weight):
    X = generator(0).normal(size=(400, 4)).cumsum(axis=1)
    model = VineDensity(Dissmann(weight), truncation=1).fit(X)
    assert model.vine_.structure == VineStructure.d_vine(range(4), 1)


def test_only_some_weights_see_a_parabola():
    x, a, b = generator(0).normal(size=(3, 1000))
    X = np.column_stack([x, x**2 + a / 5, x + x**2 + 3 * b])
    for weight, seen in ("tau", False), ("nonmonotone", True):
        (tree,) = VineDensity(Dissmann(weight), truncation=1).fit(X).vine_.structure.trees
        assert ({0, 1} in [edge.columns for edge in tree]) == seen


@pytest.mark.parametrize("cls", [CVineGreedy, DVineGreedy])
@pytest.mark.parametrize(
    "options",
    [
        *({"score": score} for score in ("aic", "bic", "gain", "pinball", "loglik")),
        *({"screen": s, "n_candidates": 1} for s in ("partial", "residual", "tau", "nonmonotone")),
    ],
    ids=str,
)
def test_forward_selection_takes_the_true_predictors_first(cls, options, linear):
    model = VineCopulaRegressor(cls(**options), n_stages=1).fit(*linear)
    assert set(model.selected_features_[:2]) == {0, 2}
    assert [step["feature"] for step in model.selection_path_[:2]] in (["x0", "x2"], ["x2", "x0"])


@pytest.mark.parametrize("cls", [CVineGreedy, DVineGreedy])
def test_two_steps_ahead_picks_another_predictor_and_wins(cls):
    train, test = (make_lookahead_regression(2000, random_state=seeded(seed)) for seed in (0, 1))
    one, two = (VineCopulaRegressor(cls(k), truncation=2, n_stages=1).fit(*train) for k in (1, 2))
    assert one.selected_features_[0] == 2
    assert set(two.selected_features_) == {0, 1}
    assert two.score(*test) > one.score(*test) + 0.1


@pytest.mark.parametrize("screen", ["tau", "polyserial"])
def test_the_final_choice_keeps_a_continuous_predictor_over_its_binned_copy(screen):
    X, y = make_binned_predictor(PairCopula("frank", 8), bin_edges(4), 3000, random_state=seeded(0))
    first = [
        VineCopulaRegressor(DVineGreedy(n_candidates=k, screen=screen), truncation=1, n_stages=1)
        .fit(X, y)
        .selected_features_[0]
        for k in (1, 2)
    ]
    assert first == [1, 0]


def test_a_fixed_structure_may_hold_the_response(linear):
    X, y = linear
    structure = VineStructure.d_vine([4, 2, 0, 1, 3])
    textbook = {"n_stages": 1, "truncation": None, "families": "gaussian"}
    model = VineCopulaRegressor(structure, margins=norm, target_margin=norm, **textbook).fit(X, y)
    assert model.vine_.structure == structure
    design = np.column_stack([X, np.ones(len(X))])
    assert_allclose(model.predict(X), design @ np.linalg.lstsq(design, y, rcond=None)[0], atol=0.03)
    with pytest.raises(ValueError, match="leaf"):
        VineCopulaRegressor(VineStructure.c_vine([4, 0, 1, 2, 3])).fit(X, y)


@pytest.mark.parametrize("learner", [Dissmann(), CVineGreedy()])
def test_ties_of_tau_are_not_broken_by_position(learner):
    """Among so few rows most tables have pairs with exactly one tau."""
    for seed in range(10):
        rng = generator(seed)
        u = norm.cdf((rng.normal(size=(12, 6)) + rng.normal(size=(12, 1))) / 2**0.5)
        first, second = (
            VineCopula.select(rows, learner, families="gaussian", truncation=2)
            for rows in (u, u[:, ::-1])
        )
        assert first.logpdf(u) == pytest.approx(second.logpdf(u[:, ::-1]))
