import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats
from scipy.integrate import quad
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineCopulaRegressor, VineDensity, VineStructure
from skvine import diagnostics as dg
from skvine.datasets import make_gamma_factor

STRUCTURE = VineStructure.c_vine([0, 1, 2])
FIRST = [PairCopula("clayton", 2), PairCopula("gumbel", 2)]
SIMPLIFIED = VineCopula(STRUCTURE, [FIRST, [PairCopula("frank", 4)]])


def test_measures_agree_with_their_definitions():
    copula = PairCopula("gumbel", 2)
    u = copula.sample(50_000, seeded(0))
    assert dg.spearman_rho(u.round(1)) == pytest.approx(stats.spearmanr(u.round(1)).statistic)
    gamma = quad(lambda t: copula.cdf([[t**0.2, t**0.2]])[0], 0, 1)[0]
    assert dg.tail_weighted_dependence(u) == pytest.approx(2 - 5 * (1 / gamma - 1), abs=0.01)
    assert dg.tail_weighted_dependence(-u, "lower") == pytest.approx(dg.tail_weighted_dependence(u))
    assert dg.reflection_asymmetry(u) < -0.005 < dg.permutation_asymmetry(u) < 0.001


def test_asymmetries_are_the_integrals_that_define_them():
    copula, middles = PairCopula("tawn", [0.9, 0.4, 3]), np.arange(0.5, 400) / 400
    u, v = (grid.ravel() for grid in np.meshgrid(middles, middles))
    density, sample = (
        copula.pdf(np.column_stack([u, v])),
        copula.sample(600_000, seeded(0)),
    )
    for measure, gap in (dg.permutation_asymmetry, u - v), (dg.reflection_asymmetry, 1 - u - v):
        exact = np.mean(np.sign(gap) * np.abs(gap) ** 2.2 * density)
        assert abs(exact) > 0.005
        assert measure(sample) == pytest.approx(exact, abs=5e-4)


def test_measures_of_tied_rows_worked_by_hand():
    # The pseudo-observations are u = (1, 4, 4, 7) / 8 and v = (5, 1, 3, 7) / 8.
    pair = [[1, 30], [2, 10], [2, 20], [3, 40]]
    assert dg.permutation_asymmetry(pair, k=1) == pytest.approx((-64 + 27 + 1) / 512 / 4)
    assert dg.reflection_asymmetry(pair, k=1) == pytest.approx((8 + 27 + 1 - 216) / 512 / 4)
    # With alpha = 1, gamma is 1 - mean(max(u, v)) = 3 / 8, and mean(min(u, v)) = 3 / 8 below.
    for tail in "upper", "lower":
        assert dg.tail_weighted_dependence(pair, tail, alpha=1) == pytest.approx(2 - 5 / 3)


@pytest.mark.parametrize(
    ("measure", "exact", "tolerance"),
    [
        ("spearman", dg.spearman_rho, 0.06),
        ("upper_tail", dg.tail_weighted_dependence, 0.08),
        ("lower_tail", lambda pair: dg.tail_weighted_dependence(pair, "lower"), 0.08),
        ("permutation", dg.permutation_asymmetry, 0.01),
        ("reflection", dg.reflection_asymmetry, 0.015),
    ],
)
def test_smoothed_measures_follow_the_gamma_factor_model(measure, exact, tolerance):
    X, rng = make_gamma_factor(12_000, random_state=seeded(0)), generator(1)
    result = dg.conditional_dependence(X[:, 1:], X[:, 0], measure, bandwidth=0.2, n_bootstrap=20)
    for given, value in list(zip(result.grid[:, 0], result.values, strict=True))[3:-3:3]:
        # Given the first column, the factor is that times a beta variable.
        pair = given * rng.beta(3, 1, (50_000, 1)) + rng.gamma([1.5, 2], size=(50_000, 2))
        assert value == pytest.approx(exact(pair), abs=tolerance)


def test_bands_hold_the_true_constant_at_about_their_level():
    truth, held = dg.spearman_rho(SIMPLIFIED.pair_copulas[1][0].sample(400_000, seeded(0))), []
    for seed in range(150):
        u = SIMPLIFIED.sample(500, seeded(seed))
        result = dg.edge_dependence(SIMPLIFIED, u, edge=(1, 2), n_bootstrap=100)
        held.append(np.all((result.lower <= truth) & (truth <= result.upper)))
    assert 0.8 <= np.mean(held) <= 0.97


def test_two_conditioning_variables():
    x, a, b, noise = generator(0).normal(size=(4, 3000))
    result = dg.conditional_dependence(np.c_[x, a * x + noise], np.c_[a, b], n_bootstrap=20)
    assert np.corrcoef(result.grid[:, 0], result.values)[0, 1] > 0.95
    assert not result.is_constant


def test_check_vine_finds_a_fault_and_sees_it_mended():
    a, x, noise = generator(0).normal(size=(3, 1500))
    rho = 0.7 * np.tanh(a)
    X = np.c_[a, x, rho * x + np.sqrt(1 - rho**2) * noise]
    options = {"truncation": None, "families": "gaussian"}
    report = dg.check_vine(VineDensity(STRUCTURE, **options).fit(X), X)
    assert [(edge.columns, edge.varies_with) for edge in report.doubtful] == [(("x1", "x2"), "x0")]
    assert "nonconstant=True" in repr(report)
    assert not dg.check_vine(VineDensity(STRUCTURE, nonconstant=True, **options).fit(X), X).doubtful


@pytest.mark.parametrize(
    ("truth", "doubt"),
    [
        (PairCopula("tawn", [0.4, 1, 4]), "permutation"),
        (PairCopula("clayton", 2, 90), "reflection"),
    ],
)
def test_check_vine_finds_asymmetry(truth, doubt):
    samples = truth.sample(3000, seeded(0)).reshape(3, 1000, 2)
    for u in samples:
        (edge,) = dg.check_vine(PairCopula.select(u, families="frank"), u).doubtful
        assert f"{doubt} symmetry" in edge.doubts
    # Any test doubts the truth now and then.
    assert not np.median([len(dg.check_vine(truth, u).doubtful) for u in samples])


def test_check_vine_takes_raw_data_of_every_estimator(case, mixed):
    X, y = mixed
    report = dg.check_vine(case.fit(X, y, truncation=2), X, case.target(y))
    assert len(report.doubtful) < len(report.edges) / 3
    assert any("size" in edge.columns for edge in report.edges)


def test_goodness_of_fit_holds_its_level_and_rejects_a_wrong_family():
    samples = [SIMPLIFIED.sample(300, seeded(seed)) for seed in range(80)]
    tests = (
        dg.goodness_of_fit(SIMPLIFIED, u, n_simulations=99, random_state=1000 + k)
        for k, u in enumerate(samples)
    )
    assert 1 <= sum(test.pvalue <= 0.1 for test in tests) <= 13
    wrong = VineCopula.select(samples[0], STRUCTURE, families="gaussian")
    assert dg.goodness_of_fit(wrong, samples[0]).pvalue < 0.01


def test_goodness_of_fit_of_a_mixed_table(mixed):
    model = VineDensity().fit(mixed[0])
    rows = model.sample(1000, seeded(0))
    assert dg.goodness_of_fit(model, rows).pvalue > 0.02
    spoilt = dg.goodness_of_fit(model, rows.assign(size=rows["size"] * 3))
    assert spoilt.pvalue < 0.01


def test_pit_values_of_a_count_are_uniform():
    rng = generator(0)
    X = rng.normal(size=(10_000, 1))
    y = rng.poisson(np.exp(X[:, 0] / 2))
    model = VineCopulaRegressor().fit(X[:8000], y[:8000])
    assert stats.kstest(dg.pit_values(model, X[8000:], y[8000:]), "uniform").statistic < 0.055
    assert dg.goodness_of_fit(model, X[8000:], y[8000:] + 1).pvalue < 0.01


@pytest.mark.parametrize("frame", [pd.DataFrame, pa.table])
def test_a_curve_takes_the_names_of_any_frame(frame):
    a, b, c = generator(0).normal(size=(3, 100))
    curve = dg.conditional_dependence(frame({"a": a, "b": b}), frame({"c": c}))
    assert curve.names == ("a", "b", "c")
