"""Fit a mixture for the sake of its rows' gaps.

A density draws them from one vine on the known values' ranks. That blurs clusters, and is slow to
see that a column's gaps lie beyond its known values. A normal mixture on the values does both.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from .._core.normal_mixture import NormalMixture
from .._margins import Margin
from .._rows import Sample
from .._utils.typing import Array
from .._vine.fixed import Fixed
from .fitting import JointFitter
from .mixture import Mixture
from .simulation import fill_gaps

# The sizes to blend. Each is fitted to its own draws, so they also differ as far as the gaps allow.
_SIZES = (6, 1)
_DRAFT_SIZE = 2
# The normal mixture is fitted to at most so many rows and columns.
_MOST_ROWS, _MOST_COLUMNS = 2000, 60
# A column is near enough to normal if its values, or their logarithms, are within this many
# standard deviations of its normal scores, on average over the middle 98%.
_NEARLY_NORMAL = 0.2
_SCORES = np.linspace(-2.3, 2.3, 24)
# Points count as at most this far out, so that one cannot bend the normal mixture.
_REACH = 5.0
# The gaps are drawn again, from vines, if some value has this probability and they touch this
# share of the rows.
_COARSE, _FEW_ROWS = 0.2, 0.05

_Map = Callable[[Array], Array]


def fit_for_gaps(fitter: JointFitter, matrix: Array, sample: Sample) -> Mixture:
    """A mixture of the size asked for; or for "auto", an even blend of several sizes."""
    rng = np.random.default_rng(fitter.seed)
    fill = _filler(fitter, matrix, sample, rng)
    if not isinstance(fitter.n_components, str):
        return fitter.fit(fill(), sample)
    parts = [replace(fitter, n_components=_SIZES[0]).fit(fill(), sample)]
    if parts[0].frequencies is not None:
        return parts[0]
    # One structure gives all components one order of the columns.
    deepest = max((c.vine for c in parts[0].components), key=lambda vine: len(vine.pair_copulas))
    options = replace(fitter.options, learner=Fixed(deepest.structure))
    for size in _SIZES[1:]:
        if size < len(parts[-1].components):
            parts.append(replace(fitter, options=options, n_components=size).fit(fill(), sample))
    shares = np.concatenate([part.shares for part in parts]) / len(parts)
    return Mixture(shares, sum((part.components for part in parts), ()), parts[0].order)


def _filler(
    fitter: JointFitter, matrix: Array, sample: Sample, rng: np.random.Generator
) -> Callable[[], Array]:
    """A function that gives the rows with new draws in their gaps."""
    varying = [column for column, margin in enumerate(fitter.pooled) if margin.n_params]
    margins, gaps = [fitter.pooled[column] for column in varying], np.isnan(matrix[:, varying])
    if not (gaps.any() and 2 <= len(varying) <= _MOST_COLUMNS):
        return cache(lambda: fitter.fill(matrix, sample))
    draw = _normal_draws(margins, matrix[:, varying], sample, rng)

    def first() -> Array:
        filled = matrix.copy(order="F")
        filled[:, varying] = draw()
        return filled

    # The normal mixture sees only the cell of a coarse value, and so weakens its relations.
    share = np.average(gaps.any(axis=1), weights=sample.weights)
    if share < _FEW_ROWS or not any(map(_is_coarse, margins)):
        return first
    draft = replace(fitter, n_components=_DRAFT_SIZE).fit(first(), sample)
    return lambda: fill_gaps(draft, matrix, rng)


def _normal_draws(
    margins: Sequence[Margin], values: Array, sample: Sample, rng: np.random.Generator
) -> Callable[[], Array]:
    scales, fitted = [_scale(margin, rng) for margin in margins], sample.evenly(_MOST_ROWS)
    points = np.column_stack([to(x) for (to, _), x in zip(scales, values.T, strict=True)])
    points = np.where(np.isnan(values), np.nan, points.clip(-_REACH, _REACH))
    mixture = NormalMixture.fit(points[fitted], np.ones(len(fitted)))

    def draw() -> Array:
        drawn = zip(scales, mixture.draw_once(points, rng).T, strict=True)
        return np.where(
            np.isnan(values), np.column_stack([back(x) for (_, back), x in drawn]), values
        )

    return draw


def _is_coarse(margin: Margin) -> bool:
    return bool(len(margin.atoms) and margin.encode(margin.atoms).mass.max() > _COARSE)


def _scale(margin: Margin, rng: np.random.Generator) -> tuple[_Map, _Map]:
    """Maps to about a standard normal scale and back: the values, their logs, or else scores."""
    quantiles, ends = margin.quantile(_SCORES), margin.quantile(np.array([-_REACH, _REACH]))
    options: list[tuple[_Map, _Map]] = [(np.asarray, np.asarray)]
    if ends[0] > 0:
        options.append((lambda x: np.log(x.clip(ends[0])), np.exp))
    lines = [np.polyfit(_SCORES, to(quantiles), 1) for to, _ in options]
    misfits = [
        np.abs(to(quantiles) - np.polyval(line, _SCORES)).mean() / max(line[0], 1e-300)
        for (to, _), line in zip(options, lines, strict=True)
    ]
    atoms = margin.atoms
    if (
        min(misfits) > _NEARLY_NORMAL
        or _is_coarse(margin)
        or (len(atoms) and not margin.is_discrete)
    ):
        return lambda x: margin.encode(x).inner(rng.random(len(x))), margin.quantile
    (to, back), (slope, centre) = options[np.argmin(misfits)], lines[np.argmin(misfits)]

    def values(points: Array) -> Array:
        x = back(centre + slope * points).clip(*ends)
        return atoms[(atoms[1:] / 2 + atoms[:-1] / 2).searchsorted(x)] if len(atoms) else x

    return lambda x: (to(x) - centre) / slope, values
