"""A draw for each row of a table of known values, and draws that meet a rule."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import load_wine

from skvine import VineDensity

wine = load_wine(as_frame=True).data[["alcohol", "flavanoids", "color_intensity", "hue"]]
model = VineDensity(n_components=3).fit(wine)

known = pd.DataFrame({"flavanoids": np.repeat([0.7, 1.9, 3.1], 100)})
tables = {
    "given flavanoids, row by row": model.sample(given=known, random_state=0),
    "where colour is over 3 times flavanoids": model.sample(
        300, random_state=0, where=lambda rows: rows["color_intensity"] > 3 * rows["flavanoids"]
    ),
}

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, sharey=True, layout="constrained")
for ax, (title, rows) in zip(axes, tables.items(), strict=True):
    ax.scatter(wine["flavanoids"], wine["color_intensity"], s=14, color="0.7", label="real")
    ax.scatter(rows["flavanoids"], rows["color_intensity"], s=8, alpha=0.6, label="drawn")
    ax.set(title=title, xlabel="flavanoids", ylabel="color_intensity")
axes[0].legend()
plt.show()
