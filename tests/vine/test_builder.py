"""The builder's efficiency, and the view of it that learners get."""

import numpy as np
import pytest
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineStructure
from skvine._core.intervals import Intervals
from skvine._pair.selection import PairSelector
from skvine._regression.member import MemberFitter
from skvine._vine.options import Options
from skvine._vine.pinball import PinballLoss
from skvine.structure import CVineGreedy, Dissmann, Edge

# One family, so that lighter weights change no choice.
SELECTOR = PairSelector(("gaussian",))
ONES = np.ones(600)


@pytest.fixture
def columns():
    a, b, noise = generator(0).normal(size=(3, len(ONES)))
    return [Intervals.points(x) for x in (a, b, 0.8 * np.sign(a) * b + 0.6 * noise)]


def test_a_discount_scales_the_weights_of_every_pair(columns):
    options = Options(Dissmann(), SELECTOR, None)
    discounted, light = (
        [link.loglik for tree in options.fit_trees(columns, w, None, efficiency) for link in tree]
        for w, efficiency in [(ONES, lambda x, y: 0.5), (ONES / 2, None)]
    )
    assert len(light) == 3
    assert discounted == pytest.approx(light)


@pytest.mark.parametrize("member", [0, 1])
def test_a_discount_reaches_splits_and_sees_all_the_rows(columns, member):
    def gain(factor):
        def efficiency(x, y):
            assert len(x) == len(y) == len(ONES)
            return factor

        fitter = MemberFitter(Options(CVineGreedy(), SELECTOR, None), 9, True, "aby", 2)
        loss = PinballLoss(np.array([0.5]))
        stages = fitter.fit(columns[:2], columns[2], ONES, loss, 0, member, efficiency)
        return stages[1].gains[-1]

    assert gain(1.0) > 100
    assert gain(0.5) == pytest.approx(gain(1.0) / 2, rel=1e-3)


def test_a_learner_cannot_change_the_data():
    class Careless(Dissmann):
        def learn(self, data):
            for array in (data.weights, data.correlation, *data.scores(Edge((0, 1)))):
                array[:] = 0
            return VineStructure.d_vine([0, 1])

    u = PairCopula("gaussian", 0.7).sample(300, random_state=seeded(0))
    assert VineCopula.select(u, Careless()).summary() == VineCopula.select(u).summary()
