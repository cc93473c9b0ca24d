"""A learner whose seed is a generator object."""

import pickle

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal

from skvine import VineBayesClassifier, VineCopulaRegressor, VineDensity, VineStructure
from skvine.structure import MCTS, RandomVine, StructureLearner


class Shuffled(StructureLearner):
    def __init__(self, generators):
        self.generators = generators

    def learn(self, data):
        return VineStructure.d_vine(self.generators[0].permutation(data.n_columns))


LEARNERS = [
    RandomVine(random_state=np.random.RandomState(0)),
    RandomVine(random_state=np.random.default_rng(0)),
    Shuffled([np.random.default_rng(0)]),
]
NOISE = np.random.default_rng(0).normal(size=(150, 6))
X = NOISE[:, :5] + NOISE[:, 5:]
Y = X.sum(axis=1)
QUICK = {"families": "gaussian", "truncation": 2, "random_state": 0}


@pytest.mark.parametrize("learner", LEARNERS)
def test_every_class_sees_the_same_seed_and_the_learner_is_unchanged(learner):
    before = pickle.dumps(learner)
    model = VineBayesClassifier(learner, tree_weights=None, **QUICK).fit(X, Y > 0)
    first, second = (density.vine_.structure for density in model.densities_)
    assert first == second
    assert pickle.dumps(learner) == before


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_results_do_not_depend_on_n_jobs(learner, backend):
    def predict(n_jobs):
        model = VineCopulaRegressor(learner, n_stages=1, n_estimators=3, n_jobs=n_jobs, **QUICK)
        return model.fit(X, Y).predict(X[:5])

    with parallel_config(backend):
        assert_array_equal(predict(1), predict(2))


def test_what_the_learner_records_is_kept():
    model = VineDensity(MCTS(20, random_state=np.random.RandomState(0)), truncation=2).fit(X)
    assert len(model.structure_learner_.trace_) == 20
