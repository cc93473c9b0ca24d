"""Draw rows from a mixture of vines, with or without some columns held fixed."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from ..._core.unit_cube import random_scores
from ..._utils.chunks import in_chunks
from ..._utils.doubts import warn
from ..._utils.typing import Array
from ..._vine.copula import walk_width
from ..._vine.structure import sampling_order
from ..._vine.walk import Route, Walk
from .component import Component
from .levels import LevelVine
from .mixture import Mixture

# Importance sampling goes on until it has this many effective rows for each one wanted,
_SPARE = 5
# or until it has drawn this many numbers.
_MAX_DRAWS = 10_000_000
_BATCH = 20_000
# Draws by which a row's component is chosen. Their error is small beside that of the choice itself.
_EVIDENCE_DRAWS = 32
# An exact route costs about as much to set up as this many rows cost without one.
_ROWS_FOR_A_ROUTE = 30
# Quasi-random draws that give a probability to about 1e-3.
_CDF_DRAWS = 2**15


def simulate(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool = False,
) -> Array:
    """Rows from the distribution given the values of some columns."""
    known = np.array([[given.get(column, np.nan) for column in range(mixture.n_columns)]])

    def chosen(shares: Array) -> Array:
        """Which of some parts takes each row, by their posterior `shares`; else one past them."""
        marks = (
            rng.permutation(n_samples) + rng.random()
            if quasi
            else rng.random(n_samples) * n_samples
        )
        return shares.cumsum().searchsorted(marks / n_samples, "right")

    rows, plain = known.repeat(n_samples, axis=0), np.ones(n_samples, dtype=bool)
    if part := mixture.level_vine:
        plain = chosen(softmax(_log_odds(mixture, known)[0, : len(mixture.parts)])[-1:]) > 0
        if not plain.all():
            rows[~plain] = _from_levels(part, rows[~plain], rng, quasi)
    if plain.any():
        rows[plain] = _from_vines(mixture, plain.sum(), rng, given, quasi)
    if table := mixture.frequencies:
        cells = chosen(table.agreeing(known)[0] / np.exp(mixture.log_density(known)))
        rows[cells < len(table.cells)] = table.cells[cells[cells < len(table.cells)]]
    return rows


def joint_cdf(mixture: Mixture, limits: Array, nominal: Sequence[bool]) -> Array:
    """The probability that no column exceeds a row of `limits`, in which NaN sets no limit.

    A `nominal` column must equal its value instead.
    """
    limits = np.nan_to_num(limits, nan=np.inf)
    draws = simulate(mixture, _CDF_DRAWS, np.random.default_rng(0), {}, quasi=True)

    def piece(rows: slice) -> Array:
        inside = np.ones((len(limits[rows]), _CDF_DRAWS), dtype=bool)
        for equal, limit, values in zip(nominal, limits[rows].T[:, :, None], draws.T, strict=True):
            # An ignored column's draws are missing too, and no comparison holds for those.
            inside &= (values == limit if equal else values <= limit) | np.isposinf(limit)
        return inside.mean(axis=1)

    return in_chunks(piece, len(limits), _CDF_DRAWS)


def draw_missing(mixture: Mixture, matrix: Array, rng: np.random.Generator) -> Array:
    """The rows with one draw for each missing value, given the rest of the row."""
    filled, incomplete = matrix.copy(), np.flatnonzero(mixture.is_incomplete(matrix))
    if not len(incomplete):
        return filled
    parts, n_vines = _draw_parts(mixture, matrix[incomplete], rng), len(mixture.parts)
    for part in np.unique(parts[parts < n_vines]):
        rows = incomplete[parts == part]
        chosen = mixture.parts[part]
        filled[rows] = (
            chosen.fill(matrix[rows], rng)
            if isinstance(chosen, LevelVine)
            else _fill_from(chosen, matrix[rows], rng)
        )
    if mixture.frequencies is not None:
        rows, cells = incomplete[parts >= n_vines], parts[parts >= n_vines] - n_vines
        filled[rows] = np.where(
            np.isnan(matrix[rows]), mixture.frequencies.cells[cells], matrix[rows]
        )
    return filled


def _draw_parts(mixture: Mixture, matrix: Array, rng: np.random.Generator) -> Array:
    """Each row's part, by its posterior. The cells of the frequencies follow the vines."""
    if mixture.frequencies is None and len(mixture.parts) == 1:
        return np.zeros(len(matrix), dtype=int)

    def piece(rows: slice) -> Array:
        known = matrix[rows]
        _, first, copies = np.unique(np.nan_to_num(known, nan=np.inf), True, True, axis=0)
        odds = _log_odds(mixture, known[first])[copies.ravel()]
        return (odds + rng.gumbel(size=odds.shape)).argmax(axis=1)

    return in_chunks(piece, len(matrix), mixture.width)


def _log_odds(mixture: Mixture, matrix: Array) -> Array:
    """Unnormalised log posteriors, as (row, part), with the frequencies' cells as further parts."""
    logs = [part.log_density_by_level(matrix, 0, _EVIDENCE_DRAWS) for part in mixture.parts]
    odds = np.vstack(logs).T + mixture.log_shares
    if mixture.frequencies is None:
        return odds
    with np.errstate(divide="ignore"):
        return np.hstack([odds, np.log(mixture.frequencies.agreeing(matrix))])


def _from_levels(part: LevelVine, known: Array, rng: np.random.Generator, quasi: bool) -> Array:
    """Completions of equal rows. They are exact unless a given column's level effects matter."""
    given = {column: x for column, x in enumerate(known[0]) if not np.isnan(x)}
    if given.keys() & part.shifted:
        return part.fill(known, rng)
    rows = _from_vines(Mixture.of(part.inner), len(known), rng, given, quasi)
    if (table := part.combinations) is not None:
        # The keys are apart from the vine, so a combination can take the place of their draws.
        alone = np.exp(part.log_alone(known[:1, part.keys])) * (1 - table.masses.sum())
        odds = np.append(table.agreeing(known[:1, part.keys]), alone)
        chosen = rng.choice(len(odds), len(rows), p=odds / odds.sum())
        seen = np.flatnonzero(chosen < len(table.cells))
        rows[seen[:, None], part.keys] = table.cells[chosen[seen]]
    return part.values(rows)


def _fill_from(component: Component, matrix: Array, rng: np.random.Generator) -> Array:
    """Draw exactly where many rows know columns that can come first, and else by resampling."""
    filled, left = np.empty(matrix.shape), np.ones(len(matrix), dtype=bool)
    patterns, codes, counts = np.unique(np.isnan(matrix), False, True, True, axis=0)
    for code in np.flatnonzero(counts >= _ROWS_FOR_A_ROUTE):
        known, rows = np.flatnonzero(~patterns[code]).tolist(), codes.ravel() == code
        if (order := sampling_order(component.vine.structure, known)) is not None:
            sampler = _Sampler(component, order, {c: matrix[rows, c] for c in known})
            filled[rows] = sampler.draw(rng.standard_normal(matrix[rows].T.shape))[:, :-1]
            left[rows] = False
    if left.any():
        filled[left] = component.conditioner.fill(matrix[left], rng)
    return filled


def _from_vines(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool,
) -> Array:
    """Draws from the components alone, given the values of some columns."""
    found = (sampling_order(c.vine.structure, list(given)) for c in mixture.components)
    orders = [order for order in found if order is not None]
    if len(orders) < len(mixture.components):
        if mixture.n_clusters < len(mixture.components):
            return _from_pool(mixture, n_samples, rng, given, quasi)
        return _resample(mixture, n_samples, rng, given, quasi)
    samplers = [_Sampler(*pair, given) for pair in zip(mixture.components, orders, strict=True)]
    # With the given columns first, every draw has the same weight: their density.
    probe = np.zeros((len(mixture.order), 1))
    evidence = [sampler.draw(probe)[0, -1] for sampler in samplers] if given else 0.0
    shares = softmax(np.log(mixture.shares) + evidence)
    return _draw(samplers, shares, n_samples, rng, quasi)[:, :-1]


def _from_pool(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool,
) -> Array:
    """Draws from each member of a pool apart, so that those which allow it stay exact."""
    known = np.array([[given.get(column, np.nan) for column in range(mixture.n_columns)]])
    shares = softmax(_log_odds(mixture, known)[0, : len(mixture.components)])
    chosen, rows = rng.choice(len(shares), n_samples, p=shares), known.repeat(n_samples, axis=0)
    if (of_clusters := chosen < mixture.n_clusters).any():
        rows[of_clusters] = _from_vines(mixture.clusters, of_clusters.sum(), rng, given, quasi)
    for place in np.unique(chosen[~of_clusters]):
        rows[chosen == place] = _fill_from(mixture.components[place], rows[chosen == place], rng)
    return rows


class _Sampler:
    """Draws the free columns in order, and weights each row by the given columns' densities.

    A given column has one value for all rows, or one for each.
    """

    def __init__(
        self, component: Component, order: Sequence[int], given: Mapping[int, float | Array]
    ) -> None:
        self.component, self.given = component, given
        self.route = Route(component.vine.structure, component.vine.pair_copulas, order)

    def draw(self, levels: Array) -> Array:
        """Rows for normal scores of shape (column, row), each followed by its log weight."""
        width = walk_width(self.component.vine)
        return in_chunks(lambda rows: self._piece(levels[:, rows], rows), levels.shape[1], width)

    def _piece(self, levels: Array, part: slice) -> Array:
        n_columns, n_rows = levels.shape
        rows, walk = np.empty((n_rows, n_columns + 1)), Walk(self.route)
        terms = np.zeros((len(self.component.vine.pair_copulas) + 1, n_rows))
        for column in self.route.order:
            margin = self.component.margins[column]
            if column in self.given:
                values = self.given[column]
                rows[:, column] = values[part] if isinstance(values, np.ndarray) else values
                terms[-1] += margin.log_density(rows[:, column])
            else:
                rows[:, column] = margin.quantile(walk.chain(column).backward(levels[column]))
            by_tree = terms if column in self.given else None
            walk.observe(column, margin.encode(rows[:, column]), by_tree)
        rows[:, -1] = terms.sum(axis=0)
        return rows


def _draw(
    samplers: list[_Sampler], shares: Array, n_samples: int, rng: np.random.Generator, quasi: bool
) -> Array:
    """Rows from samplers chosen by their `shares`, each followed by its log weight."""
    n_columns = len(samplers[0].route.order)
    levels = random_scores(n_samples, n_columns + 1, rng, quasi)
    chosen = np.searchsorted(shares.cumsum()[:-1], ndtr(levels[-1]))
    rows = np.empty((n_samples, n_columns + 1))
    for k in np.unique(chosen):
        rows[chosen == k] = samplers[k].draw(levels[:-1, chosen == k])
    return rows


def _resample(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool,
) -> Array:
    """Sampling importance resampling, for given columns that no order can put first."""
    samplers = [_Sampler(c, _early_order(c, list(given)), given) for c in mixture.components]
    most = max(_MAX_DRAWS // len(mixture.order), 2 * n_samples)
    batches: list[Array] = []
    effective = 0.0
    while effective < _SPARE * n_samples and len(batches) * _BATCH < most:
        batches.append(_draw(samplers, mixture.shares, _BATCH, rng, quasi))
        log_weights = np.concatenate([batch[:, -1] for batch in batches])
        effective = np.exp(2 * logsumexp(log_weights) - logsumexp(2 * log_weights))
    if effective < max(n_samples, 50):
        warn(
            f"The {n_samples} conditional samples rest on an effective sample of only "
            f"{effective:.0f} rows. Give less extreme values, or fit with a structure that allows "
            "exact sampling, such as VineStructure.c_vine with the given columns first.",
        )
    marks = (np.arange(n_samples) + rng.random()) / n_samples
    chosen = np.searchsorted(softmax(log_weights).cumsum()[:-1], marks)
    return np.concatenate(batches)[rng.permutation(chosen), :-1]


def _early_order(component: Component, given: list[int]) -> Sequence[int]:
    """An order that starts with few free columns beside the given ones, which evens the weights."""
    structure = component.vine.structure
    first = list(structure.order)
    for column in reversed(structure.order):
        fewer = [other for other in first if other != column]
        if column not in given and sampling_order(structure, fewer) is not None:
            first = fewer
    return sampling_order(structure, first) or structure.order
