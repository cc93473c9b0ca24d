"""A portfolio's expected shortfall and a stress scenario, and a flood's joint return period."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from skvine import PairCopula, VineDensity

figure, (tail, stress, flood) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")

names = ["bank", "insurer", "builder", "retailer", "utility"]
market = stats.multivariate_t(shape=0.4 + 0.6 * np.eye(5), df=5)
returns = pd.DataFrame(market.rvs(1500, random_state=0), columns=names)
vine = VineDensity(margins=stats.t, conditioning=["bank", "insurer"]).fit(returns)
gaussian = VineDensity(margins=stats.t, families="gaussian").fit(returns)

n_days = 2**16
days = {
    "the true market": pd.DataFrame(market.rvs(16 * n_days, random_state=1)),
    "vine": vine.sample(n_days, random_state=0, quasi=True),
    "Gaussian copula": gaussian.sample(n_days, random_state=0, quasi=True),
}
periods = np.geomspace(10, 1000, 20)
for (label, rows), style in zip(days.items(), ["k:", "C0", "C1"], strict=True):
    worst = np.sort(rows.mean(axis=1))
    shortfalls = [-worst[: round(len(worst) / period)].mean() for period in periods]
    print(f"{label}: the 99.9% expected shortfall is {shortfalls[-1]:.1f}%")
    tail.semilogx(periods, shortfalls, style, label=label)
tail.set(title="Expected shortfall", xlabel="the worst day in so many", ylabel="mean loss, %")

crash = {"bank": (None, -6.0), "insurer": (None, -6.0)}
print(f"Both lose over 6% on one day in {1 / vine.probability(crash):,.0f}.")
for label, given in ("an ordinary day", None), ("bank and insurer lose over 6%", crash):
    rest = vine.sample(8192, random_state=0, given=given, quasi=True)[names[2:]].mean(axis=1)
    stress.hist(rest, np.linspace(-14, 6, 80), density=True, alpha=0.6, label=label)
stress.set(title="A stress scenario", xlabel="return of the other three, %", ylabel="density")
stress.margins(y=0.3)

years = PairCopula("gumbel", 2).sample(80, random_state=0)
peaks = stats.genextreme(-0.1, 300, 90).ppf(years[:, 0])
volumes = stats.genextreme(0.1, 50, 15).ppf(years[:, 1])
river = VineDensity(margins=stats.genextreme, families=["gumbel", "frank", "clayton"])
peak, volume = river.fit(pd.DataFrame({"peak": peaks, "volume": volumes})).marginals_.values()
print(peak)

x, y = np.meshgrid(*(np.linspace(m.ppf(0.001), m.isf(3e-4), 60) for m in (peak, volume)))
chances = river.probability({"peak": (x.ravel(), None), "volume": (y.ravel(), None)})
lines = flood.contour(x, y, -np.log10(chances).reshape(x.shape), [1, 2, 3], colors="C0")
flood.clabel(lines, fmt=lambda level: f"{10**level:,.0f} years")
flood.scatter(peaks, volumes, s=12, color="0.4", label="each year's flood")
flood.set(title="Return period of exceeding both", xlabel="peak, m³/s", ylabel="volume, hm³")

for ax in tail, stress, flood:
    ax.legend(loc="lower right" if ax is flood else "upper left")
plt.show()
