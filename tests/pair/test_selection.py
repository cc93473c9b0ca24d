import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri
from scipy.stats import bernoulli, kendalltau, poisson, rankdata
from seeds import generator, seeded

from skvine import PairCopula
from skvine._core.intervals import Intervals
from skvine._core.measures import kendall_tau
from skvine._pair.base import log_density
from skvine._pair.baseline import Pair
from skvine._pair.copula import pair_from_fit
from skvine._pair.families import FAMILIES
from skvine._pair.selection import PairSelector

TRUTHS = [
    PairCopula("gaussian", 0.98),
    PairCopula("student", [-0.5, 3]),
    PairCopula("clayton", 0.6, 270),
    PairCopula("gumbel", 6, 180),
    PairCopula("frank", -3),
    PairCopula("joe", 2, 90),
    PairCopula("bb1", [1, 2]),
    PairCopula("bb6", [2, 2], 90),
    PairCopula("bb7", [2.5, 2]),
    PairCopula("bb8", [5, 0.7], 180),
    PairCopula("tawn", [0.4, 0.9, 4], 90),
]


def aic(copula, u):
    return 2 * copula.n_params - 2 * copula.logpdf(u).sum()


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_selection_is_as_good_as_pyvinecopulibs(truth):
    pv = pytest.importorskip("pyvinecopulib")
    u = truth.sample(400, random_state=seeded(1))
    peer = pv.Bicop.from_data(
        u,
        controls=pv.FitControlsBicop(family_set=pv.families.parametric, selection_criterion="aic"),
    )
    assert aic(PairCopula.select(u, families="parametric"), u) <= peer.aic(u) + 0.5


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_the_fit_is_a_maximum(truth):
    u = truth.sample(4000, random_state=seeded(2))
    fitted = PairCopula.select(u, families=[truth.family])
    assert fitted.logpdf(u).sum() >= truth.logpdf(u).sum() - 1e-3
    assert fitted.tau == pytest.approx(truth.tau, abs=0.04)


@pytest.mark.parametrize(
    "truth", [TRUTHS[2], TRUTHS[4], TRUTHS[5], PairCopula("gumbel", 2)], ids=repr
)
@pytest.mark.parametrize("both", [False, True])
def test_parameters_are_recovered_from_binned_data(truth, both):
    edges = ndtri([0, 0.15, 0.5, 0.85, 1])
    scores = ndtri(truth.sample(3000, random_state=seeded(3))).T
    level = np.searchsorted(edges, scores)
    x, y = (Intervals(edges[k - 1], edges[k]) for k in level)
    y = y if both else Intervals.points(scores[1])
    fit = PairSelector.checked("parametric", "bic", "mle", None).choose(Pair(x, y, np.ones(3000)))
    assert fit.loglik >= log_density(truth, x, y).sum() - 1e-2
    assert pair_from_fit(fit).tau == pytest.approx(truth.tau, abs=0.03)


@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_negative_dependence_gets_a_rotation(family):
    u = PairCopula("gaussian", -0.6).sample(300, random_state=seeded(0))
    assert PairCopula.select(u, families=[family]).rotation in (90, 270)


@pytest.mark.parametrize("families", ["parametric", "nonparametric"])
def test_whole_weights_are_repeats_and_others_are_relative(families):
    u = PairCopula("gumbel", 2).sample(300, random_state=seeded(0))
    counts = generator(0).integers(4, size=300)
    weighted = PairCopula.select(u, families=families, sample_weight=counts)
    repeated = PairCopula.select(u.repeat(counts, axis=0), families=families)
    assert_allclose(weighted.params, repeated.params, rtol=1e-3, atol=1e-4)
    small, large = (
        PairCopula.select(u, families=families, sample_weight=counts * c) for c in (1e-3, 77.7)
    )
    assert_allclose(small.params, large.params, rtol=1e-3, atol=1e-4)


def test_a_relation_that_is_not_monotone_gets_the_nonparametric_fit():
    rng = generator(0)
    x = rng.standard_normal(3000)
    u = rankdata(np.column_stack([x, np.sin(2.5 * x) + 0.4 * rng.standard_normal(3000)]), axis=0)
    train, test = np.split(u / 3001, 2)
    fitted = PairCopula.select(train)
    assert fitted.family == "nonparametric"
    assert fitted.logpdf(test).mean() > 0.45


def test_effective_degrees_of_freedom_measure_optimism():
    truth = PairCopula("bb1", [0.5, 1.5])
    test = truth.sample(20_000, random_state=seeded(99))
    optimism, df = [], []
    for seed in range(20):
        u = rankdata(truth.sample(500, random_state=seeded(seed)), axis=0) / 501
        fitted = PairCopula.select(u, families="nonparametric")
        own = (fitted.logpdf(u) - truth.logpdf(u)).sum()
        optimism.append(own - 500 * (fitted.logpdf(test) - truth.logpdf(test)).mean())
        df.append(fitted.n_params)
    assert 0.5 < np.mean(optimism) / np.mean(df) < 2


def test_the_independence_test_and_bic_keep_noise_out():
    draws = [generator(seed).random((300, 2)) for seed in range(30)]
    for options in ({"independence_level": 0.01}, {"criterion": "bic"}):
        chosen = [PairCopula.select(u, **options).family for u in draws]
        assert chosen.count("independence") >= 26
    assert PairCopula.select(draws[0], criterion="loglik").family != "independence"


@pytest.mark.parametrize("truth", TRUTHS[:6], ids=repr)
def test_inverting_tau_matches_the_samples_tau(truth):
    u = truth.sample(500, random_state=seeded(0))
    fitted = PairCopula.select(u, families=[truth.family], estimation="itau")
    assert fitted.tau == pytest.approx(kendalltau(*u.T).statistic, abs=1e-6)


def test_weighted_tau_is_tau_of_repeated_rows():
    scores = ndtri(PairCopula("frank", 4).sample(900, random_state=seeded(0))).round(2).T
    counts = generator(0).integers(1, 12, size=900)
    expected = kendalltau(*scores.repeat(counts, axis=1)).statistic
    assert kendall_tau(*map(Intervals.points, scores), counts / 7) == pytest.approx(
        expected, abs=5e-3
    )


def test_missing_rows_are_left_out():
    u = PairCopula("clayton", 2).sample(300, random_state=seeded(0))
    padded = np.vstack([u, np.column_stack([ndtr(np.linspace(-2, 2, 50)), np.full(50, np.nan)])])
    assert_allclose(PairCopula.select(padded).params, PairCopula.select(u).params)


@pytest.mark.parametrize(
    "options",
    [
        {"families": "normal"},
        {"families": []},
        {"criterion": "cv"},
        {"estimation": "itau", "families": ["bb1"]},
        {"independence_level": 2},
        {"sample_weight": [1, -1]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        PairCopula.select([[0.2, 0.3], [0.6, 0.7]], **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_weak_pair_loses_nothing_to_the_screen(seed):
    u = PairCopula("frank", 0.6).sample(1200, seeded(seed))
    whole, *single = (
        PairCopula.select(u, families=names) for names in ("parametric", "frank", "student", "bb8")
    )
    best = max(copula.logpdf(u).sum() - copula.n_params for copula in single)
    assert whole.logpdf(u).sum() - whole.n_params > best - 0.5


@pytest.mark.parametrize(
    "family", [f for f in FAMILIES.values() if f.parameters], ids=lambda f: f.name
)
def test_the_search_never_leaves_a_familys_bounds(family):
    ends = np.array([parameter.search_bounds for parameter in family.parameters]).T
    for values in family.from_search(ends + np.array([[-1e-15], [1e-15]])):
        assert np.isfinite(PairCopula(family.name, values).logpdf([[0.3, 0.6]]))


FLAG, COUNT = bernoulli(0.25), poisson(0.5)


@pytest.mark.parametrize("margins", [(FLAG, COUNT), (COUNT, None), (None, FLAG)], ids=list("abc"))
@pytest.mark.parametrize(("family", "tau"), [("clayton", 0.7), ("gaussian", -0.5), ("joe", -0.6)])
def test_inverting_tau_is_not_misled_by_discrete_columns(family, tau, margins):
    u = PairCopula.from_tau(family, tau).sample(10_000, random_state=seeded(0))
    lower = u.copy()
    for k, margin in enumerate(margins):
        if margin:
            lower[:, k], u[:, k] = (margin.cdf(margin.ppf(u[:, k]) - step) for step in (1, 0))
    fitted = PairCopula.select(u, lower=lower, families=family, estimation="itau")
    assert fitted.tau == pytest.approx(tau, abs=0.05)


def test_missing_values_and_left_limits_of_points_leave_tau_to_be_inverted():
    u = PairCopula("clayton", 2).sample(300, random_state=seeded(0))
    u[:30, 0] = np.nan
    fitted = PairCopula.select(u, lower=u, families="clayton", estimation="itau")
    assert fitted.tau == pytest.approx(kendalltau(*u[30:].T).statistic, abs=1e-6)
