import numpy as np
import pytest
from seeds import seeded

from skvine import VineStructure
from skvine.datasets import make_hard_correlation
from skvine.structure import (
    MCTS,
    BruteForce,
    Dissmann,
    NeighborSearch,
    RandomVine,
    comparative_fit_index,
    enumerate_vines,
    partial_correlations,
    random_correlation,
)

# Chang (2019), section 3.2.3.
CHANG = [
    [1, 0.40, 0.15, 0.41, 0.32, 0.62],
    [0.40, 1, 0.45, 0.54, 0.76, 0.48],
    [0.15, 0.45, 1, 0.20, 0.51, 0.26],
    [0.41, 0.54, 0.20, 1, 0.42, 0.41],
    [0.32, 0.76, 0.51, 0.42, 1, 0.36],
    [0.62, 0.48, 0.26, 0.41, 0.36, 1],
]


def objective(corr, structure):
    return -np.log1p(-(np.concatenate(partial_correlations(corr, structure)) ** 2)).sum()


@pytest.mark.parametrize(
    ("learner", "value"), [(Dissmann(), 2.33266), (MCTS(), 2.36181), (BruteForce(), 2.36181)]
)
def test_changs_matrix(learner, value):
    assert objective(CHANG, learner.search(CHANG, 2)) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("truncation", [2, 3])
def test_brute_force_is_the_best_of_all_vines(truncation):
    corr = random_correlation(5, random_state=seeded(1))
    best = max(objective(corr, vine) for vine in enumerate_vines(5, truncation))
    assert objective(corr, BruteForce().search(corr, truncation)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_mcts_finds_the_optimum_and_neighbours_lie_between(seed):
    corr = random_correlation(6, random_state=seeded(seed))
    learners = Dissmann(), NeighborSearch(), MCTS(), BruteForce()
    greedy, neighbours, found, best = (objective(corr, each.search(corr, 2)) for each in learners)
    assert found == pytest.approx(best)
    assert greedy - 1e-9 <= neighbours <= best + 1e-9


def test_hard_case():
    corr = make_hard_correlation(10, random_state=seeded(1))
    whole = -np.linalg.slogdet(corr)[1]
    assert objective(corr, VineStructure.d_vine(range(10), 2)) == pytest.approx(whole)
    assert objective(corr, MCTS().search(corr, 3)) >= 0.995 * whole
    # The greedy search misses 3% on average, with a standard deviation of 1%.
    cases = [make_hard_correlation(10, random_state=seeded(seed)) for seed in range(20)]
    shares = [objective(c, Dissmann().search(c, 3)) / -np.linalg.slogdet(c)[1] for c in cases]
    assert np.mean(shares) < 0.98


def test_trace_rises_to_the_result_and_a_time_budget_ends_it():
    corr, search = random_correlation(12, random_state=seeded(0)), MCTS(n_iter=10**9, max_time=0.05)
    structure = search.search(corr, 3)
    assert np.all(np.diff(search.trace_) >= 0)
    assert search.trace_[-1] == pytest.approx(objective(corr, structure))


def test_without_a_truncation_the_search_stops_at_a_good_fit():
    corr = make_hard_correlation(8, random_state=seeded(0))
    structure = Dissmann().search(corr, n_samples=1000)
    shorter = structure.truncate(structure.truncation - 1)
    assert comparative_fit_index(corr, shorter, 1000) < 0.99
    assert comparative_fit_index(corr, structure, 1000) >= 0.99


def test_more_random_draws_do_better():
    few, many = (objective(CHANG, RandomVine(n).search(CHANG, 2)) for n in (1, 200))
    assert few < many


@pytest.mark.parametrize(
    ("learner", "corr", "message"),
    [
        (BruteForce(), np.eye(12), "use MCTS"),
        (MCTS(n_iter=10**9), np.eye(12), "max_time"),
        (MCTS(n_iter=0), np.eye(4), "n_iter"),
        (MCTS(), [[1, 2], [2, 1]], "positive semi-definite"),
        (Dissmann(), np.ones((2, 3)), "corr must be"),
    ],
)
def test_refusals(learner, corr, message):
    with pytest.raises(ValueError, match=message):
        learner.search(corr, 2)
