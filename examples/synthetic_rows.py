"""Synthetic rows from a table of numbers and categories."""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine

from skvine import VineDensity

wine = load_wine(as_frame=True)
real = wine.data[["alcohol", "flavanoids", "color_intensity", "magnesium"]].assign(
    cultivar=wine.target.map({0: "first", 1: "second", 2: "third"})
)
synthetic = VineDensity(n_components=3).fit(real).sample(len(real), random_state=0)
print(synthetic.head())

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, sharey=True, layout="constrained")
for ax, title, frame in zip(axes, ["real", "synthetic"], [real, synthetic], strict=True):
    for cultivar, rows in frame.groupby("cultivar"):
        ax.scatter(rows["flavanoids"], rows["color_intensity"], s=14, label=cultivar)
    ax.set(title=title, xlabel="flavanoids", ylabel="color_intensity")
axes[0].legend(title="cultivar")
plt.show()
