import numpy as np
import pytest
from scipy import stats

from skvine._rows.strays import stray_rows, totals_rows


@pytest.mark.parametrize(
    "tail",
    [stats.cauchy(), stats.pareto(1), stats.lognorm(3), stats.t(2)],
    ids=lambda d: d.dist.name,
)
def test_clean_heavy_tails_are_flagged_about_as_seldom_as_asked(tail):
    samples = tail.rvs((500, 200), random_state=0)
    assert np.mean([len(stray_rows(x, np.ones(200), 3e-3)) > 0 for x in samples]) < 0.012


@pytest.mark.parametrize("slips", [[4000.0], [-4000.0], [3000.0, 5000.0]])
def test_slips_are_found_even_if_one_hides_another(slips):
    x = np.append(slips, np.random.default_rng(0).normal(4, 1, 100))
    assert stray_rows(x, np.ones(len(x)), 3e-3).tolist() == list(range(len(slips)))
    assert not len(stray_rows(x, np.full(len(x), 2), 3e-3))


def test_a_slip_among_ratings_and_a_total_among_heavy_tails():
    rng = np.random.default_rng(0)
    assert stray_rows(np.append(4000.0, rng.integers(1, 6, 99)), np.ones(100), 3e-3).tolist() == [0]
    x = rng.lognormal(0, 1.5, 60)
    assert totals_rows(np.append(x, x.sum()), np.ones(61)).tolist() == [60]
    assert not len(totals_rows(np.append(x, 1.01 * x.sum()), np.ones(61)))
