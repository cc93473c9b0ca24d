"""Price a book of policies beside a Poisson GLM: frequency, severity, and the book's total."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import GammaRegressor, PoissonRegressor
from sklearn.metrics import mean_gamma_deviance, mean_poisson_deviance

from skvine import VineCopulaRegressor

rng, n, features = np.random.default_rng(0), 12_000, ["age", "power"]
X = pd.DataFrame({"age": rng.uniform(18, 80, n), "power": rng.uniform(40, 200, n)})
X["years"] = np.minimum(rng.uniform(0.02, 1.4, n), 1)


def true_rate(X):
    return 0.15 * (1 + 4 * np.exp((18 - X["age"]) / 7)) * X["power"] / 100


def true_claims(X):
    """The position of each claim's policy, and the claim's size."""
    counts = rng.poisson(X["years"] * true_rate(X) * rng.gamma(2, 1 / 2, len(X)))
    policy = np.repeat(np.arange(len(X)), counts)
    return policy, rng.lognormal(np.log(12 * X["power"].to_numpy()[policy]), 0.8)


old, new = X[:10_000], X[10_000:]
policy, sizes = true_claims(old)
counts, claims = np.bincount(policy, minlength=len(old)), old[features].iloc[policy]

frequency = VineCopulaRegressor(exposure="years", monotonic_cst={"age": -1, "power": 1})
frequency.fit(old, counts)
severity = VineCopulaRegressor(monotonic_cst={"power": 1}).fit(claims, sizes)
poisson = PoissonRegressor(alpha=0, solver="newton-cholesky")
poisson.fit(old[features], counts / old["years"], sample_weight=old["years"])
gamma = GammaRegressor(alpha=0, solver="newton-cholesky").fit(claims, sizes)

new_policy, new_sizes = true_claims(new)
new_counts, new_claims = np.bincount(new_policy, minlength=len(new)), new[features].iloc[new_policy]
glm_counts = poisson.predict(new[features]) * new["years"]
print("Deviance  frequency  severity")
for name, expected, model in (
    ("skvine", frequency.predict(new), severity),
    ("GLM", glm_counts, gamma),
):
    of_sizes = mean_gamma_deviance(new_sizes, model.predict(new_claims))
    print(f"{name:8} {mean_poisson_deviance(new_counts, expected):10.3f} {of_sizes:9.3f}")

# Each of 500 simulated years draws every policy's number of claims, and then each claim's size.
n_years, distribution = 500, severity.predict_distribution(new[features])
year, row = np.divmod(np.arange(n_years * len(new)), len(new))
drawn = frequency.sample_y(new, n_years, random_state=0).T.ravel().astype(int)
totals = {"skvine": np.bincount(year.repeat(drawn), distribution[row.repeat(drawn)].rvs(None, rng))}
drawn = rng.poisson(glm_counts.to_numpy()[row])
dispersion = np.var(sizes / gamma.predict(claims))
means = gamma.predict(new[features])[row.repeat(drawn)]
totals["GLM"] = np.bincount(year.repeat(drawn), rng.gamma(1 / dispersion, dispersion * means))
totals["truth"] = np.array([true_claims(new)[1].sum() for _ in range(n_years)])
print("\nThe book's total, in thousands, at the levels 5%, 50% and 95%")
for name, total in totals.items():
    print(f"{name:8}", np.quantile(total / 1000, [0.05, 0.5, 0.95]).round())

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
drivers = pd.DataFrame({"age": np.linspace(18, 80, 100), "power": 120.0, "years": 1.0})
left.plot(drivers["age"], frequency.predict(drivers), label="skvine")
left.plot(drivers["age"], poisson.predict(drivers[features]), label="Poisson GLM")
left.plot(drivers["age"], true_rate(drivers), "k:", label="truth")
left.set(title="Frequency", xlabel="age", ylabel="claims a year, at the power 120")

cars = pd.DataFrame({"age": 45.0, "power": np.linspace(40, 200, 100)})
middle.fill_between(
    cars["power"], *severity.predict_interval(cars).T, alpha=0.2, label="90% interval"
)
middle.plot(cars["power"], severity.predict(cars), label="skvine's mean")
middle.plot(cars["power"], gamma.predict(cars), label="gamma GLM")
middle.plot(cars["power"], 12 * cars["power"] * np.exp(0.8**2 / 2), "k:", label="truth")
middle.set(title="Severity", xlabel="power", ylabel="size of a claim, at the age 45")

levels = np.linspace(0.01, 0.99, 99)
for (name, total), style in zip(totals.items(), ["C0", "C1", "k:"], strict=True):
    right.plot(levels, np.quantile(total / 1000, levels), style, label=name)
right.set(title="The book's total", xlabel="level", ylabel="quantile, in thousands")
for axes in left, middle, right:
    axes.legend()
plt.show()
