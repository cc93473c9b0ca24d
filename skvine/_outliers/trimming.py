"""What a detector's vine leaves out: the rows furthest from the core, and results of formulas.

References
----------
Rousseeuw and Van Driessen (1999). A fast algorithm for the minimum covariance determinant
estimator. Technometrics 41, 212-223.
"""

from collections.abc import Sequence

import numpy as np

from .._profile import Profile
from .._rows import Sample
from .._synthetic.regressions import close_regressions
from .._utils.typing import Array
from .labels import allowed, fit_allowances, label_columns
from .neighbours import with_draws
from .subjects import Panel

# The most that is set aside. On the outlier benchmark, setting nothing aside gains 0.01 of AUC with
# clean training rows, and loses 0.03 with contaminated ones.
_SET_ASIDE = 0.15
# With few columns that would cut into their own tails, so each allows this share, beside far rows.
_A_COLUMN = 0.025
# Tukey's far fence, in interquartile ranges.
_FENCE = 3.0
# The core is found among at most so many rows. Among fewer than the least, none is set aside.
_MOST_ROWS, _LEAST_ROWS = 2000, 20
# The core is the usual share of the rows, after so many concentration steps.
_CORE, _STEPS = 0.75, 8
# A remainder of this share of a standard deviation is under the error of a margin.
_SHARP = 0.01


def central_rows(
    matrix: Array, sample: Sample, profiles: Sequence[Profile], panel: Panel, least: float
) -> Array:
    """All but the most remote rows, which are at `least` this share.

    A row is also remote if it lies far from its own subject's, however ordinary it is among all.
    """
    reference, labels = sample.evenly(_MOST_ROWS), label_columns(profiles)
    # Only amounts are measured. A rare level, or all beside a point mass, would be set aside whole.
    amounts = [c for c, profile in enumerate(profiles) if profile.numeric and len(profile.rest) > 2]
    if len(reference) < _LEAST_ROWS or not amounts:
        return np.ones(len(matrix), dtype=bool)
    on_mass = np.transpose([np.isin(matrix[:, c], profiles[c].point_masses) for c in amounts])

    def remoteness(rows: Array, labels: dict[int, int]) -> Array:
        values = with_draws(np.where(on_mass, np.nan, rows[:, amounts]), sample)
        radii = _from_core(_standardised(values, reference), reference)
        logs = np.log(radii + np.median(radii) / 2 + 1e-9)
        logs -= allowed(fit_allowances(logs, matrix, sample.weights, labels), matrix)
        return np.exp(logs).round(6)

    # Two rows vouch for their subject: were it set aside whole, nothing would show its slips.
    radii = remoteness(matrix, labels | dict.fromkeys(panel.keys, 2))
    far = _far(radii, reference)[reference].mean()
    share = max(least, min(_SET_ASIDE, far + _A_COLUMN * len(amounts)))
    central = radii <= np.quantile(radii[reference], 1 - share, method="higher")
    if panel.keys:
        central &= ~_far(remoteness(panel.residuals, labels), reference)
    return central


def formula_results(matrix: Array, sample: Sample, profiles: Sequence[Profile]) -> list[int]:
    """The columns that are all but exactly a formula of others, and are better left to the rules.

    Pair copulas that are so sharp would magnify each margin's errors, and raise false alarms.
    """
    numeric = [c for c, own in enumerate(profiles) if own.numeric and len(own.distinct) > 1]
    fits = close_regressions(matrix[sample.evenly(_MOST_ROWS)], numeric)
    results = (fit.columns[0] for fit in fits if fit.error < _SHARP)
    return [column for column in results if not profiles[column].discrete]


def _far(radii: Array, reference: Array) -> Array:
    lower, upper = np.quantile(radii[reference], [0.25, 0.75])
    return radii > upper + _FENCE * (upper - lower)


def _standardised(values: Array, reference: Array) -> Array:
    """In standard deviations that a few far values do not inflate. What is missing is 0."""
    points = np.zeros(values.shape)
    for x, own in zip(values.T, points.T, strict=True):
        known = x[reference][~np.isnan(x[reference])]
        if len(known) and np.ptp(known):
            low, centre, high = np.quantile(known, [0.1, 0.5, 0.9])
            # A normal distribution has 2.56 standard deviations between these.
            scale = (high - low) / 2.56 or np.ptp(known) / 2
            own[:] = (x - centre).clip(-100 * scale, 100 * scale) / scale
    return np.nan_to_num(points)


def _from_core(points: Array, reference: Array) -> Array:
    """Mahalanobis's distances from the core, which starts as the rows nearest to the medians."""
    own, size = points[reference], points.shape[1]
    # Where columns are many for the rows, this ridge leaves little but Euclid's distance.
    ridge = (1e-3 + (size / len(own)) ** 2) * np.eye(size)
    distances = (own**2).sum(axis=1)
    for _ in range(_STEPS):
        # Rounding must not order rows that are equally remote.
        core = own[distances.round(6) <= np.quantile(distances.round(6), _CORE)]
        centre = core.mean(axis=0)
        inverse = np.linalg.inv((core - centre).T @ (core - centre) / len(core) + ridge)
        distances = ((own - centre) @ inverse * (own - centre)).sum(axis=1)
    return np.sqrt(((points - centre) @ inverse * (points - centre)).sum(axis=1).clip(0)).round(6)
