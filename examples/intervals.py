"""Prediction intervals for a target whose spread grows with its features."""

import matplotlib.pyplot as plt

from skvine import VineCopulaRegressor, metrics, plotting
from skvine.datasets import make_chang_regression

X, y = make_chang_regression(case=3, n_samples=1500, random_state=0)
model = VineCopulaRegressor().fit(X[:1000], y[:1000])
X_new, y_new = X[1000:], y[1000:]
print(f"90% intervals cover {metrics.coverage(y_new, model.predict_interval(X_new)):.1%}")

figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
plotting.QuantileFanDisplay.from_estimator(model, X_new, 0, y=y_new, ax=axes[0, 0])
plotting.PredictiveDensityDisplay.from_estimator(model, X_new, y_new, rows=[0, 1, 2], ax=axes[0, 1])
plotting.PITDisplay.from_estimator(model, X_new, y_new, ax=axes[1])
plt.show()
