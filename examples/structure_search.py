"""How structures are chosen: three searches on a hard case, and a regression's features."""

import matplotlib.pyplot as plt
import numpy as np

from skvine import VineCopulaRegressor, VineDensity, plotting
from skvine.datasets import make_hard_correlation
from skvine.structure import MCTS, Dissmann, NeighborSearch

corr = make_hard_correlation(10, random_state=1)
X = np.random.default_rng(0).multivariate_normal(np.zeros(10), corr, size=1000, method="cholesky")
density = VineDensity(MCTS(n_iter=2000), families="gaussian", truncation=4).fit(X)
regressor = VineCopulaRegressor().fit(X[:, :-1], X[:, -1] + X[:, 0] * X[:, 1] / 2)

figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
learners = [Dissmann(), NeighborSearch(), MCTS(n_iter=2000)]
fits = plotting.FitIndexDisplay.from_learners(learners, corr, 1000, max_trees=4, ax=axes[0, 0])
for learner, curve in fits.curves.items():
    print(f"{learner}: fit index {curve[1]:.3f} with two trees, {curve[3]:.3f} with four")
plotting.SearchProgressDisplay.from_estimator(density, ax=axes[0, 1])
plotting.TruncationDisplay.from_estimator(density, X, ax=axes[1, 0])
plotting.SelectionPathDisplay.from_estimator(regressor, ax=axes[1, 1])
plt.show()
