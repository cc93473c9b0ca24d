"""A day's demand at two shops, whose errors go together, and the interval of its total."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import VineMultiOutputRegressor, metrics

rng, n = np.random.default_rng(0), 1500
X = pd.DataFrame({"degrees": rng.uniform(5, 30, n), "day": rng.choice(["weekday", "weekend"], n)})
crowd = rng.lognormal(0, 0.25, n)  # no feature tells of it, and it fills both shops
beach, town = 6 * X["degrees"], np.where(X["day"] == "weekend", 140, 90)
Y = pd.DataFrame({"beach": rng.poisson(crowd * beach), "town": rng.poisson(crowd * town)})

model = VineMultiOutputRegressor().fit(X[:800], Y[:800])
joint = model.sample_y(X[800:], 400, random_state=0)
# Shuffling each target's draws keeps its own distribution, and undoes the dependence.
draws = {"joint": joint, "independent": rng.permuted(joint, axis=1)}

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
levels, total = np.linspace(0.05, 0.95, 19), Y[800:].sum(axis=1)
for name, own in draws.items():
    left.scatter(*own[0].T, s=8, alpha=0.6, label=name, zorder=2 if name == "joint" else 1)
    ends = [np.quantile(own.sum(axis=2), [(1 - p) / 2, (1 + p) / 2], axis=1).T for p in levels]
    covered = [metrics.coverage(total, interval) for interval in ends]
    print(f"{name}: the 90% interval of the total holds {covered[-2]:.0%} of new days")
    right.plot(levels, covered, marker=".", label=name)
right.axline((0, 0), slope=1, color="0.6", linestyle="--", linewidth=1)
left.set(xlabel="beach", ylabel="town", title="Draws for one day")
right.set(xlabel="nominal coverage", ylabel="observed coverage", title="Intervals of the total")
left.legend()
right.legend(frameon=False)
plt.show()
