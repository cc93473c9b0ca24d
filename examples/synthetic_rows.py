"""Synthetic rows that keep a table's dates, round numbers and missing values."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import VineDensity

rng, n = np.random.default_rng(0), 1500
business = rng.random(n) < 0.4
arrival = pd.Timestamp("2015") + pd.to_timedelta(rng.integers(3650, size=n), "D")
nights = 1 + rng.poisson(np.where(business, 1, 5))
tip = rng.lognormal(2.3, 0.5, n)
real = pd.DataFrame(
    {
        "purpose": np.where(business, "business", "holiday"),
        "arrival": arrival,
        "departure": arrival + pd.to_timedelta(nights, "D"),
        "tip": np.where(rng.random(n) < 0.4, 5 * np.ceil(tip / 5), tip.round(2)),
        "expenses": np.where(business, (nights * rng.lognormal(4, 0.3, n)).round(2), np.nan),
    }
)
synthetic = VineDensity().fit(real).sample(n, random_state=0, keep_missing=True)
print(synthetic.head())

figure, axes = plt.subplots(2, 3, figsize=(11, 5), sharex="col", sharey="col", layout="constrained")
for (stays, tips, missing), title, table in zip(
    axes, ["real", "synthetic"], [real, synthetic], strict=True
):
    for purpose, rows in table.groupby("purpose"):
        days = (rows["departure"] - rows["arrival"]).dt.days
        stays.hist(days, np.arange(-2.5, 15), alpha=0.6, label=purpose)
        missing.bar(purpose, rows["expenses"].isna().mean(), alpha=0.6)
    tips.hist(table["tip"], np.arange(0.25, 35, 0.5), color="0.4")
    stays.set_ylabel(title)
labels = "days from arrival to departure", "tip", "share of expenses missing"
for ax, label in zip(axes[1], labels, strict=True):
    ax.set_xlabel(label)
axes[0, 0].legend()
plt.show()
