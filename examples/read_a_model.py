"""What a regression has learnt from a table of numbers and text."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skvine import VineCopulaRegressor, plotting

rng, n = np.random.default_rng(0), 1000
age = rng.uniform(18, 70, n)
X = pd.DataFrame(
    {
        "age": age,
        "weight": rng.normal(70 + age / 5, 10),
        "smoker": rng.choice(["no", "yes"], n, p=[0.75, 0.25]),
        "shoe size": rng.normal(41, 2, n),
    }
)
usual = 60 * age + (X["smoker"] == "yes") * 80 * (X["weight"] - 50)
y = (usual * rng.lognormal(0, 0.15, n)).rename("cost")

model = VineCopulaRegressor().fit(X, y)
for name, importance in zip(X, model.feature_importances_, strict=True):
    print(f"{name:<10}{importance:5.0%}")

plotting.VineTreeDisplay.from_estimator(model)
figure, axes = plt.subplots(1, 3, figsize=(10, 3.3), layout="constrained")
plotting.SelectionPathDisplay.from_estimator(model, ax=axes[0])
edges = [("cost", "age"), ("cost", "smoker")]
plotting.PairContourDisplay.from_estimator(model, X, y, edges=edges, ax=axes[1:])
plt.show()
