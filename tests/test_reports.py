"""What a paper reports: stepwise standard errors, Clarke's test, and each feature's statistics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded
from vine.closed_forms import elliptical, star

from skvine import (
    PairCopula,
    VineCopula,
    VineCopulaRegressor,
    VineStructure,
    pseudo_observations,
    save_vinecopulib,
)
from skvine.inference import clarke_test, stepwise_standard_errors
from skvine.structure import DVineGreedy

TRUTH = VineCopula(
    VineStructure.d_vine(range(3)),
    [[PairCopula("clayton", 3), PairCopula("gumbel", 2.5)], [PairCopula("gaussian", 0.6)]],
)


def parameters(vine):
    return np.concatenate([copula.params for _, copula in vine.edges()])


@pytest.mark.parametrize("ranks", [False, True])
def test_stepwise_intervals_cover(ranks):
    estimates, errors = [], []
    for seed in range(200):
        u = TRUTH.sample(1000, seeded(seed))
        u = pseudo_observations(u) if ranks else u
        vine = TRUTH.refit(u)
        estimates.append(parameters(vine))
        errors.append(np.concatenate(stepwise_standard_errors(vine, u)))
    covered = np.abs(estimates - parameters(TRUTH)) < 1.96 * np.array(errors)
    assert_allclose(covered.mean(axis=0), 0.94, atol=0.055)
    assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0), rtol=0.17)


def test_a_gaussian_pairs_errors_have_closed_forms():
    u = PairCopula("gaussian", 0.7).sample(20_000, seeded(0))
    known, ranked = (
        stepwise_standard_errors(PairCopula("gaussian", 0).refit(rows), rows)[0]
        for rows in (u, pseudo_observations(u))
    )
    assert_allclose(ranked, (1 - 0.7**2) / np.sqrt(20_000), rtol=0.06)
    assert_allclose(known, (1 - 0.7**2) / np.sqrt(20_000 * (1 + 0.7**2)), rtol=0.06)


def test_with_known_margins_they_are_pyvinecopulibs_sandwich(tmp_path):
    pv = pytest.importorskip("pyvinecopulib")
    u = elliptical(3, 0.6, 4).sample(1000, seeded(0))
    vine = elliptical(3, 0.6, 4).refit(u)
    save_vinecopulib(vine, tmp_path / "vine.json")
    peer = pv.Vinecop.from_json((tmp_path / "vine.json").read_text())
    inverse, meat = np.linalg.inv(peer.hessian(u)), peer.scores_cov(u)
    ours = np.sort(np.concatenate(stepwise_standard_errors(vine, u)))
    theirs = [np.sort(np.sqrt(np.diag(b @ meat @ b.T) / len(u))) for b in (inverse, inverse.T)]
    assert min(np.abs(ours / errors - 1).max() for errors in theirs) < 0.01


def test_bounds_weights_discrete_values_and_gaps():
    first = [PairCopula("clayton", 1, 90), PairCopula("gaussian", 0)]
    u, counts = TRUTH.sample(300, seeded(0)), generator(0).integers(1, 3, 300)
    vine = VineCopula(TRUTH.structure, [first, [PairCopula()]]).refit(u)
    at_bound, free, none = stepwise_standard_errors(vine, u, counts, margins="ranks")
    assert np.isnan(at_bound).all()
    assert not len(none)
    repeated = stepwise_standard_errors(vine, u.repeat(counts, axis=0), margins="ranks")
    assert_allclose(free, repeated[1], rtol=1e-3)
    cells = {"u": np.ceil(3 * u) / 3, "lower": np.floor(3 * u) / 3}
    coarse = stepwise_standard_errors(TRUTH.refit(**cells), **cells)
    assert np.all(np.ravel(coarse) > np.ravel(stepwise_standard_errors(TRUTH.refit(u), u)))
    u[0, 1] = np.nan
    with pytest.raises(ValueError, match="missing values in column 1"):
        stepwise_standard_errors(vine, u)


def test_clarkes_test_is_a_sign_test_of_the_corrected_differences():
    u, plain = TRUTH.sample(200, seeded(0)), star(3, PairCopula("frank", 5))
    wins = np.sum(TRUTH.logpdf(u) - plain.logpdf(u) > np.log(200) / 2 / 200)
    test = clarke_test(TRUTH, plain, u, correction="bic")
    assert (test.statistic, test.n_rows) == (wins, 200)
    assert test.pvalue == pytest.approx(stats.binomtest(wins, 200).pvalue)
    assert test.pvalue < 0.001
    assert clarke_test(plain, TRUTH, u, correction="bic").statistic == 200 - wins
    assert clarke_test(TRUTH, TRUTH, u).pvalue == 1


def test_a_features_statistics_are_those_of_nested_linear_models():
    rng = generator(0)
    X = rng.normal(size=(300, 2)) + rng.normal(size=(300, 1))
    y = X[:, 0] + X[:, 1] / 4 + rng.normal(size=300)
    options = {"families": "gaussian", "margins": stats.norm, "target_margin": stats.norm}
    model = VineCopulaRegressor(DVineGreedy(), n_stages=1, truncation=None, **options).fit(X, y)
    squares = [np.linalg.lstsq(np.c_[np.ones(300), X[:, :k]], y)[1][0] for k in range(3)]
    ratios = -300 * np.diff(np.log(squares))
    records = model.summary(full=True).records
    for found, record, ratio in zip(model.feature_statistics_, records, ratios, strict=True):
        assert found["edf"] == record["edf"] == 1
        assert found["caic"] == record["caic"] == pytest.approx(2 - ratio, abs=0.05)
        assert found["cbic"] == pytest.approx(np.log(300) - ratio, abs=0.05)
        assert found["p_value"] == record["p_value"]
        assert found["p_value"] == pytest.approx(stats.chi2(1).sf(ratio), rel=0.05)
    assert "p-value" in model.summary(full=True)
