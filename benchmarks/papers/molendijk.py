"""Molendijk (2025): binned predictors."""

import numpy as np
from _common import beside, show
from scipy.stats import kendalltau

from skvine import PairCopula, VineQuantileRegressor
from skvine.datasets import bin_edges, make_binned_predictor
from skvine.structure import DVineGreedy

# The conditional medians of Tables 4.1 and 4.3, recomputed to three decimals.
MEDIANS = {
    ("gaussian", 0.7): "-0.540 0.540 -0.877 -0.227 0.877 -1.220 1.220",
    ("clayton", 1.95): "-0.586 0.502 -1.062 -0.162 0.670 -1.570 0.756",
    ("gumbel", 1.97): "-0.515 0.554 -0.788 -0.266 0.982 -1.033 1.466",
    ("frank", 5.63): "-0.564 0.564 -0.859 -0.279 0.859 -1.041 1.041",
    ("joe", 2.81): "-0.498 0.589 -0.656 -0.338 1.073 -0.732 1.582",
}
BINS = (bin_edges(2), [0, 1]), (bin_edges(4), [0, 1, 3]), (bin_edges(4, "tails"), [0, 3])


def medians(copula):
    for edges, bins in BINS:
        X, y = make_binned_predictor(copula, edges, 100_000, random_state=0)
        yield from VineQuantileRegressor().fit(X[:, 1:], y).predict(np.c_[bins])


def preferences(copula, repeats=20):
    """How often each rule takes the binned copy before the predictor itself."""
    learners = [DVineGreedy(n_candidates=1, screen=screen) for screen in ("tau", "polyserial")]
    learners += [DVineGreedy(), DVineGreedy(score="pinball")]
    data = [make_binned_predictor(copula, bin_edges(4), random_state=s) for s in range(repeats)]
    yield from np.mean([[kendalltau(x, y).statistic for x in X.T] for X, y in data], axis=0)
    for learner in learners:
        model = VineQuantileRegressor(learner, truncation=1, n_stages=1, families="parametric")
        yield f"{np.mean([model.fit(*pair).selected_features_[0] for pair in data]):.0%}"


header = ["copula", *(f"{e[k]:g} to {e[k + 1]:g}" for e, bins in BINS for k in bins)]
rows = ([key[0], *beside(medians(PairCopula(*key)), exact)] for key, exact in MEDIANS.items())
show("Conditional medians, by bin", header, rows)
header = ["copula", "tau", "tau-b of 4 bins", "tau-b", "polyserial", "log-likelihood", "pinball"]
rows = ([key[0], *preferences(PairCopula(*key))] for key in MEDIANS)
show("Share of samples in which a rule prefers the binned copy", header, rows)
