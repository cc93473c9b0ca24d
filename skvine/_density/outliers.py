"""How ordinary a row is, which columns make it odd, and which rows a fit should not learn from."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.metrics import pairwise_distances_chunked

from .._core.normal_mixture import NormalMixture
from .._margins import IMPOSSIBLE, Margin
from .._margins.atoms import PointMasses
from .._rows import Sample
from .._utils.typing import Array
from .completion import expected_value
from .mixture import Mixture
from .simulation import simulate
from .synthetic import Rules
from .synthetic.regressions import close_regressions

# The share of the rows set aside. More costs accuracy on clean tables, and less lets outliers in.
_SET_ASIDE = 0.15
# With few columns that would cut into their own tails, so each allows this share, beside far rows.
_A_COLUMN = 0.025
# Tukey's far fence, in interquartile ranges.
FENCE = 3.0
# Distances are measured to at most so many rows. Among fewer than the least, none is set aside.
_MOST_ROWS, _LEAST_ROWS = 2000, 20
# The covariance is that of this share of the rows, as is usual, after so many concentration steps.
_CORE, _STEPS = 0.75, 8
# Beyond this many columns a covariance is too rough and too dear.
_MOST_COLUMNS = 60
# The model's own draws that say how surprising a column usually is, to about 0.06.
_USUAL_ROWS = 128
# Pair copulas hardly notice a town in the wrong region or a sum that is a little off. Such a broken
# rule costs as much as a value that cannot occur.
_BREACH = -IMPOSSIBLE
# A remainder of this share of a standard deviation is under the error of a margin.
_SHARP = 0.01


def trusted_rows(points: Array, sample: Sample, least: float) -> Array:
    """All but the most remote rows, at `least` this share, by measures that no cluster fools.

    One is the distance within which a large share of the rows lies. The other is Mahalanobis's from
    the core of the rows, as in Rousseeuw and Van Driessen's minimum covariance determinant.
    """
    reference = sample.evenly(_MOST_ROWS)
    if len(reference) < _LEAST_ROWS or not points.shape[1]:
        return np.ones(len(points), dtype=bool)
    share = max(least, _SET_ASIDE)
    points, rank = _standardised(points, reference), int(share * len(reference))
    reaches = pairwise_distances_chunked(
        points,
        points[reference],
        reduce_func=lambda distances, _: np.partition(distances, rank, axis=1)[:, rank].copy(),
        working_memory=32,
    )
    distances = [np.concatenate(list(reaches))]
    if points.shape[1] <= min(_MOST_COLUMNS, len(reference) / 4):
        distances.append(_from_core(points, reference, distances[0]))
        radii = np.sqrt(distances[1][reference])
        lower, upper = np.quantile(radii, [0.25, 0.75])
        far = np.mean(radii > upper + FENCE * (upper - lower))
        share = max(least, min(share, far + _A_COLUMN * points.shape[1]))
    # Rounding must not order rows that are equally remote.
    remoteness = rankdata(np.round(distances, 6), axis=1).sum(axis=0)
    return remoteness <= np.quantile(remoteness[reference], 1 - share, method="higher")


def worked_out(
    matrix: Array, sample: Sample, margins: Sequence[Margin], numeric: Sequence[int]
) -> list[int]:
    """The columns that are all but exactly a formula of others, and are better left to the rules.

    Pair copulas that are so sharp would magnify each margin's errors, until those drown the rest.
    """
    fits = close_regressions(matrix[sample.evenly(_MOST_ROWS)], numeric)
    results = (fit.columns[0] for fit in fits if fit.error < _SHARP)
    return [column for column in results if not margins[column].is_discrete]


def ordinariness(mixture: Mixture, rules: Rules, matrix: Array) -> Array:
    """Each row's log density without units, or its mean over the gaps, less for broken rules."""

    def score(rows: Array) -> Array:
        return mixture.log_density(rows) - _units(mixture, rows).sum(axis=1)

    return expected_value(score, mixture, matrix) - _BREACH * rules.breaches(matrix).sum(axis=1)


def surprise_shares(mixture: Mixture, rules: Rules, matrix: Array) -> Array:
    """Each known value's share of what its row has in surprise beyond the usual."""
    usual = simulate(mixture, _USUAL_ROWS, np.random.default_rng(0), {}, quasi=True)
    excess = _surprises(mixture, matrix) - _surprises(mixture, usual).mean(axis=0)
    excess = excess.clip(0) + _BREACH * rules.breaches(matrix)
    # A row with nothing odd is shared evenly.
    excess = (excess + 1e-6) * ~np.isnan(matrix + usual[0])
    return excess / excess.sum(axis=1, keepdims=True).clip(1e-300)


def _surprises(mixture: Mixture, matrix: Array) -> Array:
    """Minus the log density of each value, as the mean of that alone and given the rest.

    Alone would miss a broken relation, and given the rest two values that are far out together.
    """
    whole, surprises = mixture.log_density(matrix), _units(mixture, matrix)
    for column, x in enumerate(matrix.T):
        others = matrix.copy()
        others[:, column] = np.nan
        margins = np.array([c.margins[column].log_density(x) for c in mixture.components])
        alone = np.logaddexp.reduce(margins + np.log(mixture.shares)[:, None])
        surprises[:, column] -= (alone + whole - mixture.log_density(others)) / 2
    return surprises


def _units(mixture: Mixture, matrix: Array) -> Array:
    """For each value that has a density, the mean log density of its column's such values.

    With that taken off, a density compares with the probability of a point mass in any unit.
    """
    scores, units = ndtri((np.arange(64) + 0.5) / 64), np.zeros(matrix.shape)
    for share, component in zip(mixture.shares, mixture.components, strict=True):
        for margin, x, own in zip(component.margins, matrix.T, units.T, strict=True):
            smooth = ~np.isnan(x)
            if isinstance(margin, PointMasses):
                smooth, margin = smooth & ~margin.nearest(x)[1], margin.rest
            if not margin.is_discrete:
                own[smooth] += share * margin.log_density(margin.quantile(scores)).mean()
    return units


def _standardised(values: Array, reference: Array) -> Array:
    """In standard deviations that a few far values do not inflate, with a draw in each gap."""
    points = np.zeros(values.shape)
    for x, own in zip(values.T, points.T, strict=True):
        known = x[reference][~np.isnan(x[reference])]
        if len(known) and np.ptp(known):
            low, centre, high = np.quantile(known, [0.1, 0.5, 0.9])
            # A normal distribution has 2.56 standard deviations between these.
            scale = (high - low) / 2.56 or np.ptp(known) / 2
            own[:] = (x - centre).clip(-100 * scale, 100 * scale) / scale
    if np.isnan(points).any() and values.shape[1] <= _MOST_COLUMNS:
        mixture = NormalMixture.fit(points[reference].clip(-20, 20), np.ones(len(reference)))
        return mixture.draw_once(points, np.random.default_rng(0))
    return np.nan_to_num(points)


def _from_core(points: Array, reference: Array, distances: Array) -> Array:
    """Squared Mahalanobis distances from the core, at first the rows of least `distances`."""
    own, distances = points[reference], distances[reference]
    for _ in range(_STEPS):
        core = own[distances.round(6) <= np.quantile(distances.round(6), _CORE)]
        centre = core.mean(axis=0)
        covariance = (core - centre).T @ (core - centre) / len(core)
        inverse = np.linalg.inv(covariance + 1e-3 * np.eye(len(centre)))
        distances = ((own - centre) @ inverse * (own - centre)).sum(axis=1)
    return ((points - centre) @ inverse * (points - centre)).sum(axis=1)
