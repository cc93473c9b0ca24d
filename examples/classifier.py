"""The vine classifier against naive Bayes, on classes that differ only in their dependence."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm
from sklearn.inspection import DecisionBoundaryDisplay
from sklearn.naive_bayes import GaussianNB

from skvine import PairCopula, VineBayesClassifier

copulas = PairCopula("clayton", 4), PairCopula("gumbel", 2.5, rotation=90)
X = norm.ppf(np.vstack([copula.sample(400, seed) for seed, copula in enumerate(copulas)]))
y = np.repeat([0, 1], 400)

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax, model in zip(axes, [GaussianNB(), VineBayesClassifier()], strict=True):
    accuracy = model.fit(X[::2], y[::2]).score(X[1::2], y[1::2])
    print(f"{type(model).__name__} is right on {accuracy:.0%} of held-out rows")
    shading = {"cmap": "RdBu", "levels": np.linspace(0, 1, 11), "alpha": 0.6}
    display = DecisionBoundaryDisplay.from_estimator(model, X, ax=ax, eps=0.2, **shading)
    ax.scatter(*X[1::2].T, c=y[1::2], cmap="RdBu", s=8)
    ax.set_title(f"{type(model).__name__}: {accuracy:.0%} right")
figure.colorbar(display.surface_, ax=axes, label="probability of the blue class")
plt.show()
