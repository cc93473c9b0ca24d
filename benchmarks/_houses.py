"""A simulated table of house sales, with the shape and the untidiness of a real one."""

import numpy as np
import pandas as pd

# Most text columns have a few levels, and one of those is far more common than the others.
LEVELS = (
    28,
    17,
    16,
    16,
    10,
    10,
    9,
    9,
    *[8] * 5,
    *[7] * 5,
    *[6] * 8,
    *[5] * 5,
    *[4] * 5,
    3,
    3,
    2,
    2,
)
N_AREAS, N_EXTRAS, N_COUNTS, N_YEARS = 8, 11, 11, 3


def house_sales(n_rows: int = 2500, seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """73 features and the prices. 40 features are text, and two have missing values.

    Every feature is a noisy sign of a house's size, quality, age and district.
    """
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(n_rows, 4)) + 0.5 * rng.normal(size=(n_rows, 1))
    traits /= traits.std(axis=0)

    def sign() -> np.ndarray:
        loadings = rng.dirichlet([0.4] * 4) ** 0.5 * rng.uniform(0.2, 0.95)
        scores = traits @ loadings + np.sqrt(1 - loadings @ loadings) * rng.normal(size=n_rows)
        return scores / scores.std()

    columns: dict[str, np.ndarray] = {}
    log_price = 12 + traits @ [0.16, 0.14, 0.07, 0.04] + 0.03 * traits[:, 0] * traits[:, 1]
    for k, n_levels in enumerate(LEVELS):
        shares = rng.permutation(np.arange(1, n_levels + 1) ** -rng.uniform(1, 3.5))
        scores = sign()
        codes = np.quantile(scores, np.cumsum(shares / shares.sum())[:-1]).searchsorted(scores)
        columns[f"kind_{k}"] = np.char.add("level_", rng.permutation(n_levels).astype(str))[codes]
        log_price += rng.normal(size=n_levels)[codes] * 0.06 / (1 + k / 3)
    for k in range(N_AREAS):
        columns[f"area_{k}"] = area = np.round(np.exp(7 + 0.35 * sign()))
        log_price += 0.25 / (1 + k) * np.log(area / 1100)
    for k in range(N_EXTRAS):
        has = sign() > rng.uniform(-1, 2.3)
        columns[f"extra_{k}"] = has * np.round(np.exp(5 + 0.7 * sign()))
        log_price += 0.05 / (1 + k) * has
    for k in range(N_COUNTS):
        mean = rng.uniform(0.1, 6)
        columns[f"count_{k}"] = np.round(np.maximum(mean + 0.6 * mean**0.5 * sign(), 0))
    for k in range(N_YEARS):
        columns[f"year_{k}"] = np.round(2010 - 140 * (1 + np.exp(1.2 + sign())) ** -1)
    X = pd.DataFrame(columns)
    X["area_7"] = X["area_7"].mask(rng.random(n_rows) < 0.15)
    X["kind_30"] = X["kind_30"].mask(rng.random(n_rows) < 0.5)
    return X, np.round(np.exp(log_price + 0.06 * rng.standard_t(4, n_rows)), -2)
