"""A stress scenario: the rest of a portfolio, given that one asset falls by 4%."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from skvine import VineDensity, plotting

names = ["bank", "insurer", "builder", "retailer", "gold"]
loadings = np.array([0.9, 0.8, 0.7, 0.5, -0.4])
shape = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
returns = pd.DataFrame(stats.multivariate_t(shape=shape, df=4, seed=0).rvs(2000), columns=names)

model = VineDensity().fit(returns)
figure, (top, bottom) = plt.subplots(
    2, figsize=(8, 6.5), height_ratios=[1, 1], layout="constrained"
)
plotting.VineTreeDisplay.from_estimator(model, trees=1, ax=top)
for title, given in ("an ordinary day", None), ("the bank falls by 4%", {"bank": -4.0}):
    rest = model.sample(8192, random_state=0, given=given, quasi=True)[names[1:]].mean(axis=1)
    print(f"{title}: the worst 1% of days lose over {-rest.quantile(0.01):.1f}%")
    bottom.hist(rest, np.linspace(-6, 4, 80), density=True, alpha=0.6, label=title)
bottom.set(xlabel="return of the other four, %", ylabel="density")
bottom.legend()
plt.show()
