"""Draw intervals.png and vine.png of docs/_static, from simulated data."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import PairCopula, VineCopula, VineCopulaRegressor, VineStructure, plotting

STATIC = Path(__file__).parents[1] / "_static"

rng, n = np.random.default_rng(0), 3000
X = pd.DataFrame({"distance (km)": rng.uniform(1, 30, n), "rain": rng.random(n) < 0.3})
usual = 6 + 5 * X["distance (km)"] ** 0.6
y = (usual * (0.7 + rng.gamma(4, 0.07, n) + 0.15 * X["rain"])).rename("journey (minutes)")
model = VineCopulaRegressor().fit(X[:2000], y[:2000])
X, y = X[2000:], y[2000:]

plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False})
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), width_ratios=[3, 2], layout="tight")
plotting.QuantileFanDisplay.from_estimator(model, X, "distance (km)", y=y, ax=left)
left.set_title("Prediction intervals, and 1,000 journeys that the model has not seen", size=10)
trips = pd.DataFrame({"distance (km)": [5, 25, 25], "rain": [False, False, True]})
plotting.PredictiveDensityDisplay.from_estimator(model, trips, ax=right)
right.legend(right.lines[::2], ["5 km", "25 km", "25 km in the rain"], frameon=False, fontsize=9)
right.set_xlabel(y.name)
right.set_title("A whole distribution for each row", size=10)
figure.savefig(STATIC / "intervals.png", dpi=110)

copulas = [
    [PairCopula("gumbel", 2.5), PairCopula("clayton", 2), PairCopula("gaussian", -0.6)],
    [PairCopula("frank", 3), PairCopula("gaussian", -0.3)],
    [PairCopula("clayton", 0.3)],
]
vine = VineCopula(VineStructure.d_vine([0, 1, 2, 3]), copulas, names=list("abcd"))
figure, axes = plt.subplots(3, figsize=(6.4, 3.3), layout="constrained")
plotting.VineTreeDisplay.from_estimator(vine, trees=[1, 2, 3], ax=axes)
figure.savefig(STATIC / "vine.png", dpi=110)
