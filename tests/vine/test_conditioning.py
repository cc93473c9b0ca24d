"""Vines that start from given columns, and draws given values or ranges."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr, ndtri
from seeds import generator, seeded
from vine.closed_forms import box, elliptical, elliptical_chance

from skvine import VineCopula, VineStructure
from skvine import structure as learners
from skvine._vine.structure import sampling_order
from skvine.structure import StructureLearner, enumerate_vines, partial_correlations

pytestmark = pytest.mark.filterwarnings("error")

CORR = learners.random_correlation(6, random_state=seeded(0))
U = ndtr(generator(0).normal(size=(300, 6)) @ np.linalg.cholesky(CORR).T)


class Path(StructureLearner):
    """Knows nothing of conditioning."""

    def learn(self, data):
        return VineStructure.d_vine(range(data.n_columns))


class LazyPath(StructureLearner):
    """Asks for scores, which only its own last tree would allow."""

    def learn(self, data):
        for tree in VineStructure.d_vine(range(data.n_columns)).trees:
            data.scores(tree[0])
            yield tree


LEARNERS = [
    learners.Dissmann(),
    learners.Dissmann("aic"),
    learners.CVineGreedy(),
    learners.DVineGreedy(),
    learners.MCTS(n_iter=30),
    learners.NeighborSearch(3, 2),
    learners.RandomVine(2),
    Path(),
    LazyPath(),
]


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
@settings(max_examples=10)
@given(st.sets(st.integers(0, 5), min_size=1), st.sampled_from([1, 2, 3, None]))
def test_every_learner_starts_from_the_conditioning_columns(learner, columns, truncation):
    options = {"families": "gaussian", "truncation": truncation}
    structure = VineCopula.select(U, learner, conditioning=columns, **options).structure
    assert set(structure.order[: len(columns)]) == columns
    assert structure.truncation == (truncation or 5)
    degrees = np.bincount([c for edge in structure.trees[0] for c in edge.conditioned])
    assert degrees.max() == {"CVineGreedy": 5, "DVineGreedy": 2}.get(
        type(learner).__name__, degrees.max()
    )


def test_conditioning_that_a_learner_meets_anyway_changes_no_edge():
    for learner in learners.Dissmann(), Path():
        free = VineCopula.select(U, learner, families="gaussian", truncation=None).structure
        options = {"families": "gaussian", "truncation": None, "conditioning": free.order[:3]}
        assert VineCopula.select(U, learner, **options).structure == free


@pytest.mark.parametrize("learner", [learners.BruteForce(), learners.MCTS(n_iter=2000)])
def test_a_search_finds_the_best_vine_that_starts_from_them(learner):
    corr, columns = np.corrcoef(ndtri(U[:, :5]).T), [0, 2, 3]

    def objective(structure):
        return -np.log1p(-(np.concatenate(partial_correlations(corr, structure)) ** 2)).sum()

    best = max(objective(s) for s in enumerate_vines(5, 2) if sampling_order(s, columns))
    vine = VineCopula.select(
        U[:, :5], learner, families="gaussian", truncation=2, conditioning=columns
    )
    assert objective(vine.structure) == pytest.approx(best)


def test_draws_given_the_conditioning_columns_are_exact():
    names = list("abcdef")
    u = pd.DataFrame(U, columns=names)
    vine = VineCopula.select(u, families="gaussian", truncation=None, conditioning=["b", 4])
    partials = [[copula.params[0] for copula in tree] for tree in vine.pair_copulas]
    corr, fixed = learners.correlation_from_partials(partials, vine.structure), [1, 4]
    slopes = corr[:, fixed] @ np.linalg.inv(corr[np.ix_(fixed, fixed)])
    draws = vine.sample(4096, seeded(0), given={"b": 0.001, "e": 0.95}, quasi=True)
    assert_array_equal(draws[:, fixed], np.tile([0.001, 0.95], (4096, 1)))
    assert len(np.unique(draws[:, 0])) == 4096
    assert_allclose(ndtri(draws).mean(axis=0), slopes @ ndtri([0.001, 0.95]), atol=0.003)
    assert_allclose(np.cov(ndtri(draws).T), corr - slopes @ corr[fixed], atol=0.01)


@pytest.mark.parametrize("columns", [[1, 2], [0, 4], [0, 2, 4]])
@pytest.mark.parametrize("each_row", [False, True])
def test_draws_given_values_follow_the_conditional_t_distribution(columns, each_row):
    n_rows, nu, shape = 3000, 5, 0.5 + 0.5 * np.eye(5)
    values = generator(0).uniform(0.02, 0.5, (len(columns), n_rows if each_row else 1))
    conditions = dict(zip(columns, values if each_row else values[:, 0], strict=True))
    draws = elliptical(5, 0.5, nu).sample(n_rows, seeded(0), given=conditions)
    x, inverse = stats.t(nu).ppf(values), np.linalg.inv(shape[np.ix_(columns, columns)])
    slopes, degrees = shape[3, columns] @ inverse, nu + len(columns)
    variance = (1 - slopes @ shape[columns, 3]) * (nu + (x * (inverse @ x)).sum(axis=0)) / degrees
    standard = (stats.t(nu).ppf(draws[:, 3]) - slopes @ x) / np.sqrt(variance)
    assert stats.kstest(standard, stats.t(degrees).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "ranges", [{2: (0, 1e-6)}, {0: (0, 0.001), 4: (0, 0.001)}, {1: (0.99, 1), 2: (0.2, 0.6)}]
)
def test_draws_given_ranges_have_the_exact_conditional_chances(ranges):
    draws = elliptical(5, 0.5, 5).sample(12_000, seeded(0), given=ranges)
    lower, upper = box(5, ranges)
    assert np.all((lower <= draws) & (draws <= upper))
    for column in range(5):
        for share in 0.1, 0.5:
            part = ranges | {column: (lower[column], np.quantile(draws[:, column], share))}
            exact = elliptical_chance(*box(5, part), 0.5, 5) / elliptical_chance(
                lower, upper, 0.5, 5
            )
            assert exact == pytest.approx(share, abs=0.03)


def test_each_row_may_have_its_own_range_or_none():
    tops = np.tile([0.01, 0.3, np.nan], 1000)
    draws = elliptical(3, 0.7).sample(random_state=seeded(0), given={1: (None, tops), 0: 0.2})
    mean, spread = 0.7 * ndtri(0.2), np.sqrt(1 - 0.7**2)
    below, allowed = (ndtr((ndtri(u) - mean) / spread) for u in (draws[:, 1], np.fmin(tops, 1)))
    assert stats.kstest(below / allowed, "uniform").pvalue > 0.001


def test_approximate_draws_far_out_say_how_many_are_effective():
    vine, far = elliptical(5, 0.9), {0: 1e-9, 4: 1 - 1e-9}
    with pytest.warns(UserWarning, match=r"500 conditional .* effective sample of only \d+ rows"):
        vine.sample(500, seeded(0), given=far)
    vine.sample(500, seeded(0), given={0: 1e-9, 1: 1 - 1e-9})


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({0: (0.6, 0.4)}, "empty range"),
        ({0: (0.4, 0.4)}, "empty range"),
        ({0: (1, None)}, "empty range"),
        ({0: 1.5}, "unit interval"),
        ({0: (-0.1, 0.5)}, "unit interval"),
        ({0: np.nan}, "no usable value"),
        ({0: (np.nan, 0.5)}, "no usable value"),
        ({0: "low"}, "must hold numbers"),
        ({0: (0.1, 0.2, 0.3)}, "a tuple"),
        ({0: [0.1, 0.2]}, r"tuple \(low, high\) for a range"),
        ({0: [0.1] * 5, 1: [0.1] * 4}, "one length"),
        ({0: 0.1, "0": 0.2}, "single value or range"),
        ({7: 0.5}, "not a column"),
        ([0.5, 0.5, 0.5], "must be a dict"),
    ],
)
def test_bad_conditions(conditions, message):
    with pytest.raises((TypeError, ValueError), match=message):
        elliptical(3, 0.5).sample(5, given=conditions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditioning": [0, 2], "structure": VineStructure.d_vine(range(6))}, "cannot start"),
        ({"conditioning": [0, 0]}, "twice"),
        ({"conditioning": [9]}, "conditioning refers to 9"),
        ({"conditioning": 3}, "list of columns"),
    ],
)
def test_bad_conditioning(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        VineCopula.select(U, **options)


def test_a_fixed_structure_that_can_start_from_them_is_kept():
    path = VineStructure.d_vine(range(6))
    vine = VineCopula.select(U, path, families="gaussian", truncation=None, conditioning=[3, 2])
    assert vine.structure == path
    assert set(vine.structure.order[:2]) == {2, 3}
