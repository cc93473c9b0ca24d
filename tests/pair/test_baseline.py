from dataclasses import replace

import numpy as np
import pytest
from interval_kinds import KINDS
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri
from scipy.stats import kendalltau
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineDensity
from skvine._core.intervals import Intervals
from skvine._pair.base import h_function, log_density
from skvine._pair.baseline import Pair
from skvine._pair.intervals import both_ways
from skvine._pair.selection import PairSelector

AUTO = PairSelector.checked("auto", "aic", "mle", None)


def pairs_of(copula, n_rows, seed=0):
    """Every kind of argument against every other."""
    x, y = ndtri(copula.sample(n_rows, seeded(seed))).T
    weights = generator(seed).integers(1, 3, n_rows) / 1.5
    return [Pair(a(x), b(y), weights, ()) for a in KINDS.values() for b in KINDS.values()]


@pytest.mark.parametrize("rho", [-0.95, 0.45, 0.7])
def test_a_batch_finds_each_pairs_maximum(rho):
    pairs = pairs_of(PairCopula("gaussian", rho), 400)
    exact, rough = (rules.baselines(pairs) for rules in (PairSelector(("gaussian",)), AUTO))
    for (x, y, weights, _), baseline, shrunk in zip(pairs, exact, rough, strict=True):

        def loss(value, x=x, y=y, weights=weights):
            return -log_density(PairCopula("gaussian", value), x, y) @ weights

        best = minimize_scalar(loss, bounds=(-0.9999, 0.9999))
        assert baseline.fit.loglik == pytest.approx(-best.fun, abs=0.01)
        assert shrunk.fit.loglik == pytest.approx(-loss(shrunk.fit.params), abs=1e-6)
        assert shrunk.fit.params == pytest.approx(best.x, abs=0.04 if rho > 0 else 0.3)


def test_a_baseline_does_not_depend_on_its_batch():
    pairs = pairs_of(PairCopula("clayton", 1), 200)
    for pair, baseline in zip(pairs, AUTO.baselines(pairs), strict=True):
        (alone,) = AUTO.baselines([pair])
        assert alone.final == baseline.final
        assert_allclose(alone.fit.params, baseline.fit.params, rtol=1e-7)


@pytest.mark.parametrize("copula", [PairCopula("gaussian", 0.999), PairCopula("joe", 3, 90)])
def test_both_ways_agrees_with_one_way_at_a_time(copula):
    for x, y, *_ in pairs_of(PairCopula("frank", 1), 100):
        logs, first, second = both_ways(copula._formulas, x, y)
        assert_allclose(logs, log_density(copula, x, y), atol=1e-3)
        for own, other in (
            (first, h_function(copula, 1, y, x)),
            (second, h_function(copula, 0, x, y)),
        ):
            assert_allclose([own.lower, own.upper], [other.lower, other.upper], atol=1e-3)


def test_gaussian_pairs_are_seldom_searched_and_others_are():
    def searched(copula, kinds, n_tables):
        pairs = [pairs_of(copula, 1000, seed)[k] for seed in range(n_tables) for k in kinds]
        pairs = [pair._replace(weights=np.ones(1000)) for pair in pairs]
        # Student's copula may be a baseline itself, which then needs no search.
        found = AUTO.baselines(pairs)
        return np.mean(
            [not b.final or b.fit.family.name == copula.family == "student" for b in found]
        )

    for rho in 0, 0.6:
        assert searched(PairCopula("gaussian", rho), range(25), 18) < 0.3
    for copula in PairCopula("student", [0, 3]), PairCopula("clayton", 1), PairCopula("frank", 8):
        assert searched(copula, [0, 1, 3], 6) == 1


def test_a_vine_finds_a_wave_with_no_correlation():
    rng = generator(0)
    x = rng.random(400)
    y = (np.cos(4 * np.pi * x) + rng.normal(size=400) / 2).argsort().argsort()
    vine = VineCopula.select(np.column_stack([x, (y + 0.5) / 400]))
    assert vine.pair_copulas[0][0].family == "nonparametric"


def test_flags_that_always_agree_do_not_rule_out_a_disagreement():
    rows = np.repeat([[0, 0], [1, 1]], 10, axis=0)
    model = VineDensity(truncation=1).fit(rows)
    assert 0.02 < np.exp(model.score_samples([[0, 1]])) < 0.15


def test_thirty_rows_lose_little_to_independence():
    rng = generator(0)
    new = rng.random((500, 5))
    losses = [-VineCopula.select(rng.random((30, 5))).logpdf(new).mean() for _ in range(300)]
    # Most fits lose nothing. The mean is 0.042, with a standard error of 0.0055.
    assert np.mean(losses) < 0.065


@pytest.mark.parametrize("options", [{}, {"estimation": "itau"}, {"criterion": "loglik"}], ids=str)
def test_auto_means_the_same_under_any_estimation_and_criterion(options):
    def chosen(truth, families):
        draws = (truth.sample(400, seeded(seed)) for seed in range(30))
        return [PairCopula.select(u, families=families, **options).family for u in draws]

    normal = PairCopula("gaussian", 0.2)
    named = ["gaussian", "student", "clayton", "gumbel", "frank", "joe"]
    assert chosen(normal, "auto").count("gaussian") >= 21 > chosen(normal, named).count("gaussian")
    assert "gaussian" not in chosen(PairCopula("clayton", 2), "auto")


def test_inverting_tau_under_auto_is_not_shrunk():
    u = PairCopula("gaussian", 0.6).sample(60, seeded(0))
    assert PairCopula.select(u, estimation="itau").tau == pytest.approx(kendalltau(*u.T).statistic)


def test_a_censored_argument_gives_the_probability_of_each_interval():
    """Points, intervals and half-lines in one column, against every kind in the other."""
    copula, rng = PairCopula("gumbel", 2, 90), generator(0)
    x, y = ndtri(copula.sample(200, seeded(0))).T
    below, above = np.array([[0, 0.3, np.inf, 0.2], [0, 0.4, 0.1, np.inf]])[
        :, rng.integers(4, size=200)
    ]
    target = Intervals(y - below, y + above)
    for given in (kind(x) for kind in KINDS.values()):
        # The mean of the h-function over each given cell, by the midpoint rule.
        inner = ndtr([given.inner(share) for share in (np.arange(400) + 0.5) / 400]).ravel()
        low, high = (
            copula.cond_cdf(np.column_stack([inner, np.tile(ndtr(end), 400)]))
            .reshape(400, -1)
            .mean(0)
            for end in (target.lower, target.upper)
        )
        moved = h_function(copula, 0, given, target)
        assert_allclose(ndtr([moved.lower, moved.upper]), [low, high], atol=2e-3)
        masses = np.exp(log_density(copula, given, target)) * target.mass
        assert_allclose(masses[target.wide], (high - low)[target.wide], atol=2e-3)


def test_only_rivals_that_may_win_are_searched():
    rng, noise = generator(0), generator(1).normal(size=(2, 400))
    x = rng.normal(size=400)
    columns = 0.3 * x + noise[0], x * x + noise[1]
    scores = [ndtri((z.argsort().argsort() + 0.5) / 400) for z in (x, *columns)]
    pairs = [Pair(*map(Intervals.points, (scores[0], z)), np.ones(400)) for z in scores[1:]]
    rivals = replace(AUTO.for_response, rivals=True)
    # The curve has no correlation, so only its misfit keeps it in the race.
    assert [own.final for own in rivals.baselines(pairs)] == [True, False]
    assert not any(own.final for own in AUTO.for_response.baselines(pairs))
