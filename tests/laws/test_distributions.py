"""Laws that every predicted distribution obeys, whatever the shape of its target."""

import numpy as np
import pytest
from laws.targets import SETTINGS, SHAPES, fit
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri
from seeds import seeded

pytestmark = pytest.mark.filterwarnings("ignore::skvine.DataWarning")

LEVELS = np.array([0.02, 0.15, 0.4, 0.6, 0.85])
# Every shape meets the default and a location, and each other setting meets a third of the shapes.
DESIGNS = [
    (shape, setting)
    for k, shape in enumerate(SHAPES)
    for j, setting in enumerate(SETTINGS)
    if j < 2 or (j + k) % 3 == 0
]


def usual_values(found):
    return np.quantile(found.y, LEVELS, method="lower")


def quantiles_invert_the_distribution_function(found):
    distribution, step = found.distribution, 1e-7 * np.ptp(found.y)
    levels = np.append(LEVELS, 0.98)[:, None]
    quantiles = distribution.ppf(levels)
    assert np.all(np.diff(quantiles, axis=0) >= 0)
    assert np.all(distribution.cdf(quantiles) > levels - 0.002)
    assert np.all(distribution.cdf(quantiles - step) < levels + 0.002)


def a_quantile_within_a_jump_is_the_value_there(found):
    for value in np.intersect1d(usual_values(found), found.distribution.atoms):
        jumps = found.distribution.pdf(value)
        levels = (found.distribution.cdf(value) - np.c_[[0.01, 0.99]] * jumps).clip(0, 1)
        assert np.all(found.distribution.ppf(levels)[:, jumps > 0.01] == value)


def the_two_tails_add_up_to_one(found):
    values = usual_values(found)[:, None]
    assert_allclose(found.distribution.cdf(values) + found.distribution.sf(values), 1)


def the_rows_average_to_the_training_targets(found):
    for value in usual_values(found):
        share = np.average(found.y <= value, weights=found.weights)
        assert found.distribution.cdf(value).mean() == pytest.approx(share, abs=0.06)


def a_common_value_has_its_share_as_a_jump_and_in_pdf(found):
    distribution, step = found.distribution, 1e-7 * np.ptp(found.y)
    for value in np.unique(usual_values(found)):
        if (share := np.average(found.y == value, weights=found.weights)) > 0.1:
            jumps = distribution.cdf(value) - distribution.cdf(value - step)
            assert jumps.mean() == pytest.approx(share, abs=0.05)
            assert_allclose(distribution.pdf(value), jumps, atol=1e-3)


def the_density_is_the_slope_of_the_distribution_function(found):
    distribution = found.distribution
    values = distribution.ppf(np.array([[0.3], [0.7], [0.9]]))
    step = 1e-9 * np.ptp(found.y)
    slopes = (distribution.cdf(values + step) - distribution.cdf(values - step)) / (2 * step)
    # Whole numbers and point masses have a probability, not a density.
    smooth = ~np.isin(values, distribution.atoms) & (values != values.round())
    if smooth.any():
        assert np.quantile(np.abs(distribution.pdf(values) / slopes - 1)[smooth], 0.95) < 0.02


def draws_follow_the_distribution_function(found):
    draws = found.distribution.rvs(40, seeded(0))
    for value in usual_values(found):
        assert np.mean(draws <= value) == pytest.approx(
            found.distribution.cdf(value).mean(), abs=0.02
        )


def the_moments_are_those_of_the_quantiles(found):
    distribution, scores = (
        found.model.predict_distribution(found.new[::60]),
        # A censored target's tail can be so long that scores past 5 count in its variance.
        np.linspace(-7, 7, 2801),
    )
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    quantiles = distribution.ppf(ndtr(scores)[:, None])
    means = weights @ quantiles
    spreads = np.sqrt(weights @ (quantiles - means) ** 2)
    assert_allclose(distribution.mean(), means, atol=0.01 * found.y.std(), rtol=0.01)
    assert_allclose(distribution.std(), spreads, atol=0.03 * found.y.std(), rtol=0.03)


def the_means_average_to_the_targets_mean(found):
    if not hasattr(found.model, "predict_survival_function"):
        mean = np.average(found.y, weights=found.weights)
        assert found.distribution.mean().mean() == pytest.approx(mean, abs=0.1 * found.y.std())


def counts_get_whole_numbers(found):
    if np.all(found.y == found.y.round()) and not hasattr(found.model, "predict_survival_function"):
        values = np.vstack([found.distribution.ppf(LEVELS[:, None]), found.distribution.rvs(3, 0)])
        assert np.all(values == values.round())


def survival_curves_are_the_distribution(found):
    if hasattr(found.model, "predict_survival_function"):
        curves = found.model.predict_survival_function(found.new, return_array=True)
        exact = found.distribution.sf(found.model.unique_times_[::9, None])
        assert_allclose(curves[:, ::9], exact.T, atol=0.01)


def a_row_gets_the_same_answer_alone(found):
    alone = found.model.predict_distribution(found.new[:1]).ppf(LEVELS[:, None])
    assert_allclose(alone[:, 0], found.distribution.ppf(LEVELS[:, None])[:, 0], rtol=1e-6)


LAWS = [
    quantiles_invert_the_distribution_function,
    a_quantile_within_a_jump_is_the_value_there,
    the_two_tails_add_up_to_one,
    the_rows_average_to_the_training_targets,
    a_common_value_has_its_share_as_a_jump_and_in_pdf,
    the_density_is_the_slope_of_the_distribution_function,
    draws_follow_the_distribution_function,
    the_moments_are_those_of_the_quantiles,
    the_means_average_to_the_targets_mean,
    counts_get_whole_numbers,
    survival_curves_are_the_distribution,
    a_row_gets_the_same_answer_alone,
]


@pytest.mark.parametrize(("shape", "setting"), DESIGNS)
def test_a_distribution_obeys_every_law(shape, setting):
    found, broken = fit(shape, setting, correlation=0.7), []
    for law in LAWS:
        try:
            law(found)
        except AssertionError as error:
            broken.append(f"{law.__name__}: {error}"[:400])
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(("shape", "setting"), DESIGNS)
def test_useless_features_leave_every_row_near_the_margin(shape, setting):
    found = fit(shape, setting, correlation=0.0)
    chances = found.distribution.cdf(usual_values(found)[:, None])
    assert np.abs(chances - chances.mean(axis=1, keepdims=True)).max() < 0.25


@pytest.mark.parametrize("shape", SHAPES)
def test_a_useful_feature_moves_the_rows(shape):
    found = fit(shape, "default", correlation=0.7)
    chances = found.distribution.cdf(usual_values(found)[:, None])
    scores = ndtri(np.mean(found.y <= usual_values(found)[:, None], axis=1, keepdims=True))
    truth = ndtr((scores - 0.7 * found.new[:, 0]) / np.sqrt(1 - 0.7**2))
    move, true_move = (
        np.max(own[:, :10].mean(axis=1) - own[:, -10:].mean(axis=1)) for own in (chances, truth)
    )
    # With 40 rare amounts the true move is 0.45, and a fit's has a standard error of 0.08.
    assert move > true_move - 0.3
