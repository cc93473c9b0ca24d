"""Draw rows from a mixture of vines, with or without some columns held fixed."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, softmax

from ..._core.unit_cube import random_scores
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.copula import walk_width
from ..._vine.given import Ends
from ..._vine.structure import sampling_order
from ..._vine.walk import Route, Walk
from .component import Component
from .levels import LevelVine
from .mixture import Mixture
from .scenarios import draws_given

# Draws by which a row's component is chosen. Their error is small beside that of the choice itself.
_EVIDENCE_DRAWS = 32
# An exact route costs about as much to set up as this many rows cost without one.
_ROWS_FOR_A_ROUTE = 30


def simulate(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool = False,
) -> Array:
    """Rows from the distribution given the values of some columns."""
    known = np.array([[given.get(column, np.nan) for column in range(mixture.n_columns)]])

    if given:
        return draws_given(mixture, Ends.of_values(known), n_samples, rng, quasi)[0]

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
        rows[plain] = _from_vines(mixture, plain.sum(), rng, quasi)
    if table := mixture.frequencies:
        cells = chosen(table.agreeing(known)[0] / np.exp(mixture.log_density(known)))
        rows[cells < len(table.cells)] = table.cells[cells[cells < len(table.cells)]]
    return rows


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
    """Draws in place of rows of which nothing is known."""
    rows = _from_vines(Mixture.of(part.inner), len(known), rng, quasi)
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
            filled[rows] = sampler.draw(rng.standard_normal(matrix[rows].T.shape))
            left[rows] = False
    if left.any():
        filled[left] = component.conditioner.fill(matrix[left], rng)
    return filled


def _from_vines(mixture: Mixture, n_samples: int, rng: np.random.Generator, quasi: bool) -> Array:
    """Draws from the components alone."""
    levels = random_scores(n_samples, mixture.n_columns + 1, rng, quasi)
    chosen = np.searchsorted(mixture.shares.cumsum()[:-1], ndtr(levels[-1]))
    rows = np.empty((n_samples, mixture.n_columns))
    for place in np.unique(chosen):
        component = mixture.components[place]
        sampler = _Sampler(component, component.vine.structure.order, {})
        rows[chosen == place] = sampler.draw(levels[:-1, chosen == place])
    return rows


class _Sampler:
    """Draws the other columns, in an `order` that starts with the `given` ones."""

    def __init__(
        self, component: Component, order: Sequence[int], given: Mapping[int, Array]
    ) -> None:
        self.component, self.given = component, given
        self.route = Route(component.vine.structure, component.vine.pair_copulas, order)

    def draw(self, levels: Array) -> Array:
        """Rows for normal scores of shape (column, row)."""
        width = walk_width(self.component.vine)
        return in_chunks(lambda rows: self._piece(levels[:, rows], rows), levels.shape[1], width)

    def _piece(self, levels: Array, part: slice) -> Array:
        rows, walk = np.empty(levels.T.shape), Walk(self.route)
        for column in self.route.order:
            margin = self.component.margins[column]
            if column in self.given:
                rows[:, column] = self.given[column][part]
            else:
                rows[:, column] = margin.quantile(walk.chain(column).backward(levels[column]))
            walk.observe(column, margin.encode(rows[:, column]))
        return rows
