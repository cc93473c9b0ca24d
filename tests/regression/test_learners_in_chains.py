"""The user's learner builds the first vine of every chain."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from seeds import generator

from skvine import VineCopulaRegressor, VineStructure
from skvine.plotting import VineTreeDisplay
from skvine.structure import StructureLearner

X = generator(0).normal(size=(400, 3))
Y = X[:, 0] + X[:, 1] + X[:, 2] ** 2 + 0.3 * generator(1).normal(size=400)


class LastFeature(StructureLearner):
    def select_predictors(self, vine):
        yield vine.extended([2])[0]


@pytest.mark.parametrize("location", [None, "linear"])
def test_every_chain_starts_with_the_learners_vine(location):
    model = VineCopulaRegressor(LastFeature(), location=location).fit(X, Y)
    # Read backwards, each chain ends on its first pair with a feature.
    records = [r for r in model.summary(full=True).records[::-1] if r["feature"] != "location"]
    assert {r["chain"]: r["feature"] for r in records} == {
        name: "x2" for name, weight in model.chain_weights_.items() if weight
    }
    assert model.vine_.names == ("x2", "y")


@pytest.mark.parametrize("location", [None, "linear"])
def test_spelling_out_the_default_changes_nothing(location):
    auto = VineCopulaRegressor(location=location).fit(X, Y)
    named = VineCopulaRegressor(auto.structure_learner_, location=location).fit(X, Y)
    assert_array_equal(named.predict(X[:20]), auto.predict(X[:20]))


@pytest.mark.parametrize(("location", "size"), [(None, 3), (None, 4), ("linear", 4), ("linear", 5)])
def test_a_fixed_structure_suits_every_chain(location, size):
    structure = VineStructure.d_vine(range(size)[::-1])
    rows = np.where(generator(2).random(X.shape) < 0.03, np.nan, X)
    assert VineCopulaRegressor(structure, location=location).fit(rows, Y).score(X, Y) > 0.85


def test_a_display_says_what_weight_its_chain_has():
    model = VineCopulaRegressor().fit(X, Y)
    share = model.chain_weights_["ranks"]
    figure = VineTreeDisplay.from_estimator(model).figure_
    texts = " ".join(
        " ".join(t.get_text().split()) for t in figure.findobj(lambda a: hasattr(a, "get_text"))
    )
    assert (f"'ranks', has {share:.0%} of the weight" in texts) == (share < 1)
