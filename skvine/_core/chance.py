"""Whether a gain is more than chance: one rule for training rows, and one for held-out rows.

References
----------
Foster and George (1994). The risk inflation criterion for multiple regression. Annals of
Statistics 22, 1947-1975.
Breiman, Friedman, Olshen and Stone (1984). Classification and Regression Trees, section 3.4.3.
"""

import numpy as np

from .._utils.typing import Array

# Twice a useless candidate's gain is about chi-squared, so the best of K gains about log K. It
# exceeds that by this much, beyond AIC's charge for its parameter, about one time in a hundred.
_MARGIN = 2.0


def chance_gain(n_candidates: float) -> float:
    """What the best of so many candidates must add to the training log-likelihood, net of AIC."""
    return float(np.log(max(n_candidates, 1)) + _MARGIN)


def standard_errors(gains: Array, weights: Array, n_rows: float | None = None) -> float:
    """The rows' mean gain in its standard errors. On held-out rows, more than 1 is no chance.

    The `weights` count observations, unless `n_rows` says what they are worth.
    """
    mean = np.average(gains, weights=weights)
    variance = np.average((gains - mean) ** 2, weights=weights)
    return float(mean / (np.sqrt(variance / (n_rows or weights.sum())) + 1e-300 + 1e-9 * abs(mean)))


def small_sample_factor(n_rows: float) -> float:
    """The share of its usual evidence that an effect must show, which is less under 100 rows.

    Among so few, an effect that fails a strict test can still be large, and it costs more to miss
    it than to take in a chance one. The benchmark's sweep set the number.
    """
    return min(n_rows / 100, 1.0)
