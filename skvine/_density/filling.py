"""Complete a density's training rows with draws, given the rest of each row.

A normal mixture draws first. It is right where relations are linear, and blurs the others. So a
draft is fitted to the complete rows, which no draw has touched, and the values are drawn again
from it: one step of stochastic EM from a start without bias, as in a regression.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._margins import Margin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._margins.spline import Spline
from .._profile.bounds import DUE
from .._rows import Sample
from .._utils.typing import Array
from .mixture import Mixture
from .simulation import draw_missing

# The draft needs this share of the rows, and this many. Filled rows make up for a lack of others.
_DRAFT_SHARE, _DRAFT_ROWS = 0.25, 200
# Under this share of the rows, the normal mixture's blur is not worth the time of a draft.
_NEGLIGIBLE = 0.02
# A margin's shape is judged on its middle 98%, and its straightened form is exact over these knots.
_MIDDLE, _KNOTS = np.linspace(-2.3, 2.3, 24), np.linspace(-5, 5, 41)


def completions(
    margins: Sequence[Margin],
    columns: Sequence[int],
    matrix: Array,
    sample: Sample,
    fit_draft: Callable[[Array, Sample], Mixture],
    rng: np.random.Generator,
) -> Iterator[Array]:
    """The rows again and again, with new draws for the missing values of the `columns`."""
    incomplete, own = np.isnan(matrix[:, columns]).any(axis=1), [margins[c] for c in columns]
    normals = None
    if len(columns) <= MOST_COLUMNS:
        straight = [_straightened(margin) for margin in own]
        normals = MissingValues.fit(straight, matrix[:, columns], sample, rng)

    def from_normals() -> Array:
        filled = matrix.copy(order="F")
        if normals is not None:
            drawn = np.column_stack(list(map(_on_support, own, normals.draw(rng).T)))
            filled[:, columns] = np.where(np.isnan(normals.matrix), drawn, normals.matrix)
        return filled

    share = np.average(incomplete, weights=sample.weights)
    while normals is not None and share < _NEGLIGIBLE:
        yield from_normals()
    # A table too wide for a normal mixture gives the draft each pair's known values.
    wanted = max(_DRAFT_SHARE * sample.size, _DRAFT_ROWS) if normals else np.inf
    drafted = ~incomplete | (rng.random(len(matrix)) * share < wanted / sample.size - (1 - share))
    draft = fit_draft(from_normals()[drafted], sample.take(drafted))
    rows = np.flatnonzero(incomplete & _within_range(matrix, drafted))
    while True:
        filled = from_normals()
        filled[rows[:, None], columns] = draw_missing(draft, matrix[rows], rng)[:, columns]
        yield filled


def _within_range(matrix: Array, drafted: Array) -> Array:
    """The rows that a draft speaks for: not those beyond its range, where more lie than by chance.

    That happens where a value is missing whenever another is high. Only a line reaches there.
    """
    own = matrix[drafted]
    beyond = (matrix < np.fmin.reduce(own)) | (matrix > np.fmax.reduce(own))
    return ~beyond[:, beyond.mean(axis=0) * len(own) > 2 * DUE].any(axis=1)


def _straightened(margin: Margin) -> Margin:
    """The nearer of a normal and a log-normal margin, whose scores keep linear relations straight.

    A margin's own scores would bend them wherever the missing values lie beyond the known ones.
    """
    has_point_masses = len(margin.atoms) and not margin.is_discrete
    if has_point_masses or np.ptp(x := margin.quantile(_MIDDLE)) == 0:
        return margin
    is_log = x[0] > 0 and _straightness(np.log(x)) > _straightness(x)
    slope, centre = np.polyfit(_MIDDLE, np.log(x) if is_log else x, 1)
    knots = centre + slope * _KNOTS
    knots = np.exp(knots.clip(-700, 700)) if is_log else knots
    slopes = 1 / (slope * (knots if is_log else np.ones(len(knots))))
    return Spline.through(knots, _KNOTS, slopes, "normal", 2)


def _straightness(x: Array) -> float:
    return float(np.corrcoef(_MIDDLE, (x - x[0]) / np.ptp(x))[0, 1])


def _on_support(margin: Margin, x: Array) -> Array:
    if margin.is_discrete:
        atoms = margin.atoms
        return atoms[(atoms[1:] / 2 + atoms[:-1] / 2).searchsorted(x)]
    return x.clip(*margin.quantile(np.array([-np.inf, np.inf])))
