"""Diagnose a vine whose simplifying assumption fails, and mend it."""

import matplotlib.pyplot as plt
import pandas as pd

from skvine import VineDensity, VineStructure, diagnostics, plotting
from skvine.datasets import make_gamma_factor

X = pd.DataFrame(make_gamma_factor(3000, random_state=0), columns=["a", "b", "c"])
structure = VineStructure.c_vine([0, 1, 2])

plain = VineDensity(structure, families="parametric").fit(X)
print("Before:", diagnostics.check_vine(plain, X), sep="\n")
mended = VineDensity(structure, families="parametric", nonconstant=True).fit(X)
print("\nAfter:", diagnostics.check_vine(mended, X), sep="\n")
print(f"\nAIC falls from {plain.aic(X):.0f} to {mended.aic(X):.0f}")

figure = plt.figure(figsize=(9, 6.5), layout="constrained")
top, bottom = figure.subfigures(2)
plotting.PairContourDisplay.from_estimator(plain, X, ax=top.subplots(1, 3))
plotting.ConditionalDependenceDisplay.from_estimator(
    plain, X, edge=("b", "c"), ax=bottom.subplots()
)
plt.show()
