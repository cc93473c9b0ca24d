import numpy as np
import pytest
from scipy.special import ndtri
from seeds import generator, seeded

from skvine import PairCopula
from skvine._pair.families import FAMILIES
from skvine._pair.screen import screen


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize(
    "copula",
    [
        PairCopula("frank", -4),
        PairCopula("gumbel", 1.5, 90),
        PairCopula("clayton", 1, 180),
        PairCopula("tawn", [0.4, 0.9, 2], 270),
    ],
    ids=str,
)
def test_the_best_start_has_the_rotation_and_its_own_likelihood(copula, coarse):
    u, weights = copula.sample(1500, seeded(0)), generator(0).random(1500) + 0.5
    starts = screen([FAMILIES[copula.family]], *ndtri(u).T, weights, coarse)
    best = max(starts, key=lambda start: start.loglik)
    found = PairCopula(copula.family, np.round(best.params, 12), best.rotation)
    assert best.rotation == copula.rotation
    assert best.loglik == pytest.approx(found.logpdf(u) @ weights, rel=0.02)
