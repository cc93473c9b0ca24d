"""Forecast a load whose level wanders, and check the intervals under `TimeSeriesSplit`."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import TimeSeriesSplit

from skvine import VineCopulaRegressor, metrics

rng, hours = np.random.default_rng(0), np.arange(0, 24 * 63, 4)
X = pd.DataFrame({"date": pd.Timestamp("2025-01-06") + pd.to_timedelta(hours, unit="h")})
X["hour"], X["workday"] = X["date"].dt.hour, X["date"].dt.weekday < 5
cycle = 6 * np.sin(np.pi * (X["hour"] - 8) / 12) + 4 * X["workday"]
load = 50 + cycle + rng.normal(0, 0.35, len(X)).cumsum() + rng.normal(0, 0.7, len(X))

figure, axes = plt.subplots(figsize=(10, 4), layout="constrained")
for train, test in TimeSeriesSplit(n_splits=3, test_size=42).split(X):
    model = VineCopulaRegressor(location="smooth").fit(X.iloc[train], load.iloc[train])
    interval, dates = model.predict_interval(X.iloc[test], coverage=0.9), X["date"].iloc[test]
    covered = metrics.coverage(load.iloc[test], interval)
    print(f"The 90% intervals hold {covered:.0%} of the week from {dates.iloc[0]:%d %B}.")
    band = axes.fill_between(dates, *interval.T, color="C0", alpha=0.3, linewidth=0)
    axes.axvline(dates.iloc[0], color="grey", linestyle=":")

(points,) = axes.plot(X["date"][-168:], load[-168:], "k.", markersize=4)
axes.legend([points, band], ["observed", "90% interval"], loc="lower left")
axes.set(ylabel="load", title="Each week is forecast from the rows before its dotted line")
plt.show()
