"""Survival curves for times of which half are censored, and their calibration on new rows."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import VineSurvivalAnalysis, plotting

# The treatment helps the young most, and hazards are not proportional.
rng, n = np.random.default_rng(0), 2400
X = pd.DataFrame({"age": rng.uniform(40, 80, n), "arm": rng.choice(["control", "treated"], n)})
treated = X["arm"] == "treated"
years = 6 * np.exp((60 - X["age"]) / 20 * (1 + treated / 2)) * rng.weibull(1 + treated, n)
followed = rng.uniform(1, 10, n)
y = np.rec.fromarrays([years <= followed, np.minimum(years, followed)], names="event,years")

model = VineSurvivalAnalysis().fit(X[:1200], y[:1200])
X_new, y_new = X[1200:], y[1200:]
print(f"Concordance on new rows: {model.score(X_new, y_new):.2f}")
print("Expected years of the next five:", model.predict_restricted_mean(X_new[:4], 5).round(1))

figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
plotting.SurvivalCurveDisplay.from_estimator(model, X_new, rows=range(4), ax=axes[0])
plotting.SurvivalCalibrationDisplay.from_estimator(model, X_new, y_new, ax=axes[1])
plt.show()
