"""Outliers that are ordinary in each column, and the columns that make them odd."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import VineOutlierDetector

rng = np.random.default_rng(0)
height = rng.normal(172, 9, 800)
people = pd.DataFrame(
    {
        "height": height,
        "weight": 23 * (height / 100) ** 2 * rng.lognormal(0, 0.07, 800),
        "arm span": height + rng.normal(0, 3, 800),
        "age": rng.uniform(20, 70, 800),
    }
)
# A faulty scale gives 25 tall people the same low weight, and three arm spans are mistyped.
tall, short = np.flatnonzero(abs(height - 185) < 2)[:25], np.flatnonzero(height < 160)[:3]
people.loc[tall, "weight"] = rng.normal(56, 0.4, 25)
people.loc[short, "arm span"] += 25

detector = VineOutlierDetector()
flagged = detector.fit_predict(people) < 0
altered = np.append(tall, short)
print(f"{flagged.sum()} rows are flagged, among them {flagged[altered].sum()} of the 28 altered")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.scatter(people["height"], people["weight"], s=8, color="0.6")
left.scatter(people["height"][flagged], people["weight"][flagged], s=14, c="C3", label="flagged")
left.set(xlabel="height", ylabel="weight", title="Training rows")
left.legend()
rows = [*tall[:3], *short]
shares = detector.explain(people.iloc[rows], as_frame=True)
shares.plot.barh(stacked=True, ax=right, xlabel="share of the surprise", ylabel="row", xlim=(0, 1))
right.set_title("Wrong spans above, wrong weights below")
right.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()
