"""Missing values in a mixed table, filled with medians, and intervals from multiple imputations."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_iris

from skvine import VineImputer

iris = load_iris(as_frame=True)
whole = iris.data.assign(species=iris.target_names[iris.target])
incomplete = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.2)

imputer = VineImputer().fit(incomplete)
filled = imputer.transform(incomplete)
right = (filled["species"] == whole["species"])[incomplete["species"].isna()]
print(f"{right.sum()} of the {len(right)} missing species are right")

name = "petal length (cm)"
missing = incomplete[name].isna()
draws = [table[name][missing] for table in imputer.sample(incomplete, 100)]
low, high = np.quantile(draws, [0.05, 0.95], axis=0)
truth = whole[name][missing] + np.linspace(-0.04, 0.04, missing.sum())  # ties side by side

figure, ax = plt.subplots(layout="constrained")
ax.axline((1, 1), slope=1, color="0.8")
ax.vlines(truth, low, high, alpha=0.5, label="90% of the draws")
ax.scatter(truth, filled[name][missing], s=16, label="median")
ax.set(xlabel=f"true {name}", ylabel="imputed")
ax.legend()
plt.show()
