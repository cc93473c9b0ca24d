"""Row-by-row conditional draws from a Gaussian vine, against the normal distribution's closed form.

python benchmarks/conditional.py
"""

import time

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from skvine import VineDensity

N_ROWS, N_COLUMNS = 10_000, 10


def standardised(rows: np.ndarray, gaps: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """The drawn cells of centred rows, which are standard normal if the draws are right."""
    scores = []
    for row, free in zip(rows, gaps, strict=True):
        slopes = cov[free][:, ~free] @ np.linalg.inv(cov[~free][:, ~free])
        root = np.linalg.cholesky(cov[free][:, free] - slopes @ cov[~free][:, free])
        scores.extend(np.linalg.solve(root, row[free] - slopes @ row[~free]))
    return np.array(scores)


if __name__ == "__main__":
    lags = np.abs(np.subtract.outer(range(N_COLUMNS), range(N_COLUMNS)))
    X = stats.multivariate_normal(cov=0.3 + 0.7 * 0.8**lags).rvs(1000, random_state=0)
    model = VineDensity(families="gaussian", margins=stats.norm, truncation=None).fit(X)
    gaps = np.random.default_rng(0).random((N_ROWS, N_COLUMNS)) < 0.5
    given = np.where(gaps, np.nan, model.sample(N_ROWS, 1))
    with threadpool_limits(1):
        start = time.process_time()
        rows = model.sample(given=given, random_state=2)
        seconds = time.process_time() - start
    scores = standardised(rows - X.mean(axis=0), gaps, np.cov(X.T, ddof=0))
    print(f"{N_ROWS:,} rows in {seconds:.1f} CPU seconds; {len(scores):,} standardised draws")
    print(f"mean {scores.mean():.3f}, standard deviation {scores.std():.3f}")
    print(f"Kolmogorov's distance from the normal: {stats.kstest(scores, 'norm').statistic:.4f}")
