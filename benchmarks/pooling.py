"""Coverage of 95% intervals that Rubin's rules pool from `VineImputer.sample`.

python benchmarks/pooling.py [--runs 400]

Each run has 200 rows of three correlated columns. Of the second and third, 45% are missing, which
is 30% of all cells: completely at random, or more often where the first is high.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from skvine import VineImputer

N_ROWS, N_TABLES, SLOPE = 200, 10, 0.5


def covers(estimates: np.ndarray, variances: np.ndarray, truth: float) -> bool:
    """With Rubin's (1987) degrees of freedom."""
    m = len(estimates)
    between = (1 + 1 / m) * estimates.var(ddof=1)
    total = variances.mean() + between
    half = stats.t.ppf(0.975, (m - 1) * (total / between) ** 2) * np.sqrt(total)
    return bool(abs(estimates.mean() - truth) < half)


def run(seed: int, selective: bool) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, N_ROWS))
    x = 0.5 * a + 0.8 * b
    X = np.column_stack([a, x, SLOPE * x + 0.3 * a + 0.7 * c])
    chances = expit(a - 0.24) if selective else np.full(N_ROWS, 0.45)
    X[:, 1:][rng.random((N_ROWS, 2)) < chances[:, None]] = np.nan
    means, slopes = [], []
    for table in VineImputer().fit(X).sample(X, N_TABLES):
        design, y = np.column_stack([np.ones(N_ROWS), table[:, :2]]), table[:, 2]
        coefficients, (squares,), *_ = np.linalg.lstsq(design, y)
        variance = squares / (N_ROWS - 3) * np.linalg.inv(design.T @ design)[2, 2]
        means.append((y.mean(), y.var(ddof=1) / N_ROWS))
        slopes.append((coefficients[2], variance))
    return {
        "mean covered": covers(*np.transpose(means), 0),
        "slope covered": covers(*np.transpose(slopes), SLOPE),
        "mean's bias": np.mean(means, axis=0)[0],
        "slope's bias": np.mean(slopes, axis=0)[0] - SLOPE,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    seeds = range(parser.parse_args().runs)
    results = {
        name: pd.DataFrame(run(seed, selective) for seed in seeds).mean()
        for name, selective in [("completely at random", False), ("at random", True)]
    }
    print(pd.DataFrame(results).to_string(float_format="%.3f"))
