"""A table's curves are held to the h-function that they stand in for."""

import numpy as np
import pytest
from scipy.special import ndtr
from seeds import generator, seeded

from skvine import PairCopula
from skvine._core.intervals import Intervals
from skvine._model.regression.curves import on_probabilities
from skvine._pair.split import SplitCopula
from skvine._vine.chain import Step

TAWN = PairCopula("tawn", [0.4, 0.9, 3], rotation=90)
SMOOTHED = PairCopula.select(TAWN.sample(500, seeded(0)), families="nonparametric")
COPULAS = {
    "nonparametric": (SMOOTHED, 1e-5),
    "asymmetric": (TAWN, 1e-3),
    "split": (SplitCopula(0, 0.3, SMOOTHED, PairCopula("clayton", 1.5)), 1e-3),
    "too strong for a table": (PairCopula("gaussian", 0.999), 1e-9),
}


def known(kind, scores):
    lower, upper = np.floor(scores), np.floor(scores) + 1
    lower[lower < -1], upper[upper > 1] = -np.inf, np.inf
    if kind == "intervals":
        return Intervals(lower, upper)
    if kind == "points":
        return Intervals.points(scores)
    # Some points, some intervals, and some missing.
    lower[::3], upper[::3] = scores[::3], scores[::3]
    lower[1::9], upper[1::9] = -np.inf, np.inf
    return Intervals(lower, upper)


@pytest.mark.parametrize("kind", ["points", "intervals", "all kinds"])
@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("name", COPULAS)
def test_curves_give_the_h_function(name, side, kind):
    rng, (copula, tolerance) = generator(0), COPULAS[name]
    first, context = rng.normal(size=(2, 100))
    step = Step(copula, side, known(kind, first), [Intervals.points(context)])
    rows, scores = rng.integers(100, size=1000), np.r_[-12, 12, 1.5 * rng.normal(size=998)]
    exact = ndtr(step.take(rows).forward(Intervals.points(scores)).upper)
    errors = np.abs(on_probabilities(step)(ndtr(scores), rows) - exact)
    # The largest error depends on how near a row comes to the sharpest bend of a curve.
    assert np.quantile(errors, 0.99) <= tolerance
    assert errors.max() <= 3 * tolerance
