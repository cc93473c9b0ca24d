"""Outliers by density: rows that are ordinary in each column, and odd as a whole."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from skvine import PairCopula, VineDensity

u = PairCopula("gumbel", 4).sample(800, random_state=0)
low = np.array([0.04, 0.08, 0.12, 0.16])
u[:8] = np.column_stack([[*low, *(1 - low)], [*(1 - low), *low]])  # against the dependence
X = np.column_stack([stats.gamma(3).ppf(u[:, 0]), stats.norm.ppf(u[:, 1])])

scores = VineDensity().fit(X).score_samples(X)
flagged = np.argsort(scores)[:10]
print(f"{np.sum(flagged < 8)} of the 8 altered rows are among the 10 least likely")

figure, ax = plt.subplots(layout="constrained")
figure.colorbar(ax.scatter(*X.T, c=scores, s=10), label="log density")
ax.scatter(*X[flagged].T, s=110, facecolors="none", edgecolors="red", label="least likely")
ax.scatter(*X[:8].T, marker="x", color="black", label="altered")
ax.legend()
plt.show()
