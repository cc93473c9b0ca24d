"""Pseudo-observations with missing values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr, ndtri
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineStructure
from skvine.diagnostics import check_vine
from skvine.inference import joint_mle

pytestmark = pytest.mark.filterwarnings("error")

LOADINGS = np.array([0.7, 0.7, 0.7, 0.7, 0.95])
CORR = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
STAR = VineStructure.c_vine([4, 0, 1, 2, 3], 1)
TAILED = VineCopula(STAR, [[PairCopula("clayton", 2), PairCopula("gumbel", 2)] * 2])
PATTERNS = ["late", "where another is high", "ranked where another is high", "scattered"]


def gaussian(n_rows, seed):
    return ndtr(generator(seed).normal(size=(n_rows, 5)) @ np.linalg.cholesky(CORR).T)


def hidden(u, pattern):
    u = u.copy()
    if pattern == "late":
        u[: int(0.73 * len(u)), 4] = np.nan
    elif pattern == "scattered":
        u[generator(99).random(u.shape) < 0.25] = np.nan
    else:
        u[u[:, 0] > 0.5, 4] = np.nan
    frame = pd.DataFrame(u)
    return (frame.rank() / (frame.count() + 1)).to_numpy() if "ranked" in pattern else u


def correlation(vine):
    return np.corrcoef(ndtri(vine.sample(2**13, 0, quasi=True)).T)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_missing_values_bias_no_correlation(pattern, seed=0):
    errors = correlation(VineCopula.select(hidden(gaussian(8000, seed), pattern))) - CORR
    assert abs(errors[np.triu_indices(4, 1)].mean()) < 0.035
    assert abs(errors[4, :4].mean()) < 0.035


@pytest.mark.parametrize("pattern", ["late", "scattered"])
def test_incomplete_rows_add_information(pattern, seed=0):
    new, gains = gaussian(5000, 1000), []
    for own in range(seed, seed + 8):
        u = hidden(gaussian(400, own), pattern)
        every, whole = (VineCopula.select(rows) for rows in (u, u[~np.isnan(u).any(axis=1)]))
        gains.append(every.logpdf(new).mean() - whole.logpdf(new).mean())
    assert np.mean(gains) > 0


@pytest.mark.parametrize("pattern", ["late", "scattered"])
def test_draws_keep_the_tails(pattern, seed=0):
    """A Gaussian vine loses 0.4."""
    new = TAILED.sample(4096, seeded(1000), quasi=True)
    vine = VineCopula.select(hidden(TAILED.sample(3000, seeded(seed)), pattern))
    assert TAILED.logpdf(new).mean() - vine.logpdf(new).mean() < 0.06


def test_draws_are_no_evidence_for_their_column(seed=0):
    """Counted as observed, the draws would make most of these pairs dependent."""
    found = []
    for own in range(seed, seed + 12):
        u = generator(own).random((600, 2))
        u[30:, 1] = np.nan
        found.append(VineCopula.select(u, criterion="bic", truncation=None).n_params > 0)
    assert sum(found) <= 3


def test_discrete_columns_may_have_missing_values(seed=0):
    u = gaussian(6000, seed)[:, 2:]
    u[u[:, 0] > 0.6, 2] = np.nan
    vine = VineCopula.select(np.ceil(3 * u) / 3, lower=np.floor(3 * u) / 3, families="gaussian")
    assert_allclose(correlation(vine), CORR[2:, 2:], atol=0.08)


def test_a_table_of_frequencies_is_drawn_as_its_rows_are(seed=0):
    u = gaussian(3000, seed)[:, 2:]
    u[u[:, 0] > 0.5, 2] = np.nan
    cells, counts = np.unique(np.nan_to_num(np.ceil(2 * u) / 2), axis=0, return_counts=True)
    cells[cells == 0] = np.nan
    vine = VineCopula.select(cells, lower=cells - 0.5, sample_weight=counts, families="gaussian")
    assert_allclose(correlation(vine), CORR[2:, 2:], atol=0.08)


@pytest.mark.parametrize(
    "options", [{}, {"families": "all", "criterion": "bic"}, {"nonconstant": True}]
)
def test_columns_that_tell_nothing(options):
    u = np.column_stack([gaussian(200, 0), np.full((200, 2), [np.nan, 0.5])])
    u[:100, 0] = u[100:, 1] = u[2:, 2] = u[:5] = np.nan
    before = u.copy()
    vine = VineCopula.select(u, truncation=None, **options)
    assert_array_equal(u, before)
    for edge, copula in vine.edges():
        if {2, 5, 6} & {*edge.conditioned} or {*edge.conditioned} == {0, 1}:
            assert copula.family == "independence"
    assert correlation(vine)[3, 4] == pytest.approx(CORR[3, 4], abs=0.1)


def test_the_fit_repeats_and_one_missing_value_hardly_moves_it():
    moves = []
    for seed in range(7):
        u = gaussian(1000, seed)
        whole = correlation(VineCopula.select(u))
        u[0, 4] = np.nan
        moved = correlation(VineCopula.select(u))
        moves.append(np.abs(moved - whole).max())
    assert_array_equal(correlation(VineCopula.select(u)), moved)
    # In one table of six, the value tips a close choice of structure or family.
    assert np.sort(moves)[2] < 0.01
    assert max(moves) < 0.1


def test_joint_estimates_and_checks_allow_for_a_missing_conditioning_column(seed=0):
    first, second = [PairCopula("gaussian", 0.8)] * 2, [PairCopula("gaussian", 0.1)]
    truth = VineCopula(VineStructure.c_vine([2, 0, 1]), [first, second])
    u = truth.sample(1000, seeded(seed))
    whole = joint_mle(truth, u)
    u[:600, 2] = np.nan
    joint = joint_mle(truth, u)
    assert_allclose([c.params[0] for _, c in joint.vine.edges()], [0.8, 0.8, 0.1], atol=0.12)
    assert joint.loglik >= truth.logpdf(u).sum()
    assert np.all(np.ravel(joint.standard_errors) > np.ravel(whole.standard_errors))
    assert not check_vine(truth, u, level=0.01).doubtful
