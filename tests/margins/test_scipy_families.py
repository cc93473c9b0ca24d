import numpy as np
import pytest
from scipy import stats
from seeds import seeded

from skvine._margins import fit_predictor_margin, suited_to
from skvine._profile import Profile, ValueCounts

FAMILIES = [
    stats.zipf(2),
    stats.yulesimon(2),
    stats.randint(-3, 4),
    stats.randint(-50, -20),
    stats.loguniform(1, 1000),
    stats.loguniform(1e-6, 1e-3),
]


def fit(x, method):
    profile = Profile(ValueCounts.of(np.asarray(x, float), np.ones(len(x))), discrete=False)
    return fit_predictor_margin(suited_to(profile, method), method)


@pytest.mark.parametrize("truth", FAMILIES, ids=lambda truth: f"{truth.dist.name}{truth.args}")
def test_a_family_fits_its_own_draws(truth):
    x = truth.rvs(1200, random_state=seeded(0)).astype(float)
    exact = truth.logpmf(x) if hasattr(truth.dist, "pmf") else truth.logpdf(x)
    # A log-uniform's fit falls a little short, since it has tails beyond its ends.
    bound = 0.06 if truth.dist.name == "loguniform" else 0.03
    assert fit(x, truth.dist).log_density(x).mean() == pytest.approx(exact.mean(), abs=bound)


def test_a_power_tail_may_have_a_far_value():
    x = np.append(stats.zipf(2).rvs(400, random_state=seeded(0)), 20_000.0)
    found = fit(x, stats.zipf).log_density(x).mean()
    assert found == pytest.approx(stats.zipf(2).logpmf(x).mean(), abs=0.05)


def test_a_refusal_gives_the_true_cause():
    with pytest.raises(ValueError, match="cannot give these values"):
        fit([-1, 0, 2], stats.poisson)
    for x, method in ([1, 2, 3], stats.zipf(1.1)), ([1, 2, 10**7], stats.zipf(2)):
        with pytest.raises(ValueError, match="1,000,000 values, the limit"):
            fit(x, method)
