"""Find the columns whose levels say more than their order does, and estimate their effects."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._core.measures import mean_scores
from .._core.stacking import MixturePool, charges, stack
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._model.density.component import Component
from .._model.density.levels import LevelVine, Moments, combined, residual_intervals
from .._model.density.mixture import Mixture
from .._profile import ValueCounts
from .._rows import Sample
from .._rows.level_effects import Shrinkage, level_means
from .._rows.order import column_order
from .._utils.typing import Array
from .filling import as_values
from .fitter import JointFitter
from .frequencies import fit_cells

# Rows that lack any key are left out of the fit, so the keys must be few.
_MOST_KEYS = 3
# Numbers are taken for codes if their levels take this much off the others' log variances. If they
# never are, the corpus loses 0.02 a column.
_NUMBER_COST = 0.25
# Repeated rows are spread out into single ones, up to this number.
_MOST_COPIES = 5000
# A level's values are taken to vary by at least this share of their column's standard deviation.
_LEAST_SPREAD = 0.003
# Rounds of backfitting, each with a new draw of the scores within their intervals.
_ROUNDS = 8
# The rows that stack the two models, of which few may be incomplete, for those take many draws.
_STACKED_ROWS, _INCOMPLETE_ROWS, _N_DRAWS = 2000, 150, 8


class _Fitted(NamedTuple):
    """One column's effects. Its `moments` and `residuals` leave each row's value out."""

    margin: Margin
    tables: list[Array]  # for each key: (shift, scale or error; level)
    moments: Moments
    residuals: Array
    loglik: float


def fit_level_vine(
    fitter: JointFitter, plain: Mixture, margins: Sequence[Margin], matrix: Array, sample: Sample
) -> LevelVine | None:
    """The part that joins the `plain` vines, if any column has effects on others."""
    if not 0 < len(coupled := fitter.coupled) <= MOST_COLUMNS:
        return None
    columns = [c for c in column_order(matrix) if c in coupled]
    rng = np.random.default_rng(fitter.seed)
    matrix, sample = _single_rows(matrix, sample, rng)
    keys, shifted, scores = search_keys(fitter, margins, matrix, sample, rng)
    rows = np.flatnonzero(~np.isnan(matrix[:, keys]).any(axis=1))
    whole, matrix, weights = matrix, matrix[rows], sample.weights[rows]
    if not (shifted := [c for c in shifted if len(ValueCounts.of(matrix[:, c], weights)) > 1]):
        return None
    codes = [np.unique(matrix[:, key], return_inverse=True)[1] for key in keys]
    covariates = scores[rows][:, [c for c in columns if c not in keys + shifted]]

    margins, inner, residuals, fits = list(margins), list(margins), matrix.copy(), []
    for column in shifted:
        # Scores suit effects that multiply, but bend where the levels form clusters.
        options = dict.fromkeys([margins[column], as_values(margins[column])])
        tried = (
            _fit_column(m, matrix[:, column], codes, covariates, weights, rng) for m in options
        )
        fits.append(fit := max(tried, key=lambda option: option.loglik))
        margins[column], residuals[:, column] = fit.margin, fit.residuals
        inner[column] = fit_smooth_margin(fit.residuals, weights)
    for key in keys:
        inner[key] = fit_frequencies(ValueCounts.of(matrix[:, key], weights))

    if np.isnan(coupled_residuals := residuals[:, columns]).any():
        residuals[:, columns] = MissingValues.fit(
            [inner[c] for c in columns], coupled_residuals, sample.take(rows), rng
        ).draw(rng)
    intervals = [margin.encode(x) for margin, x in zip(inner, residuals.T, strict=True)]
    for column, fit in zip(shifted, fits, strict=True):
        if (missing := np.isnan(matrix[:, column])).any():
            # Values may be missing where a residual is high.
            inner[column] = fit_smooth_margin(residuals[:, column], weights)
        known = residual_intervals(
            fit.margin.encode(matrix[:, column]), *fit.moments, inner[column]
        )
        drawn = inner[column].encode(residuals[:, column]).lower
        intervals[column] = Intervals(*np.where(missing, drawn, [known.lower, known.upper]))

    tables = (np.stack([fit.tables[k] for fit in fits], axis=2) for k in range(len(keys)))
    shifts, scales, errors = zip(*tables, strict=True)
    vine = fitter.vine(
        [column.unknown() if c in keys else column for c, column in enumerate(intervals)],
        sample.take(rows),
    )
    component = Component(tuple(inner), vine)
    part = LevelVine(tuple(margins), tuple(shifted), tuple(keys), shifts, scales, errors, component)
    if len(keys) > 1:
        table = fit_cells(matrix[:, keys], weights > 0, sample.take(rows), part.log_alone)
        part = replace(part, combinations=table)
    held_out = part.moments(part.codes(whole))
    for moment, values in zip(
        held_out, np.stack([fit.moments for fit in fits], axis=2), strict=True
    ):
        moment[rows] = values
    return _stacked(part, plain, whole, held_out, sample)


def search_keys(
    fitter: JointFitter,
    margins: Sequence[Margin],
    matrix: Array,
    sample: Sample,
    rng: np.random.Generator,
) -> tuple[list[int], list[int], Array]:
    """The keys and the shifted columns among the coupled ones, and all columns' normal scores."""
    columns = [c for c in column_order(matrix) if c in fitter.coupled]
    labels = [c for c, profile in enumerate(fitter.profiles) if not profile.numeric]
    scores = np.column_stack(
        [mean_scores(m.encode(x)) for m, x in zip(margins, matrix.T, strict=True)]
    )
    return *find_keys(matrix, scores, sample.weights, columns, labels, rng), scores


def find_keys(
    matrix: Array,
    scores: Array,
    weights: Array,
    columns: Sequence[int],
    labels: Collection[int],
    rng: np.random.Generator,
) -> tuple[list[int], list[int]]:
    """The keys, each the best for what the earlier ones leave, and the columns that they shift.

    A key must explain what the other columns and a curve in the key's score do not.
    """
    known, keys, shifted = ~np.isnan(matrix), list[int](), dict[int, float]()
    # With this noise, a column that is a mere function of a key's score leaves nothing to explain.
    scores = scores + 0.03 * rng.standard_normal(scores.shape)
    codes = {c: np.unique(matrix[:, c], return_inverse=True)[1] for c in columns}
    # A key has three levels or more, and no more than two for every three rows.
    free = [
        c for c in columns if 2 <= codes[c][known[:, c]].max(initial=0) < known[:, c].sum() / 1.5
    ]
    chance = chance_gain(len(free) * len(columns))

    def shrinkage(key: int, column: int, x: Array) -> Shrinkage:
        rows = known[:, key] & known[:, column]
        if rows.sum() < 3:
            return Shrinkage(np.inf, 0.0)
        return Shrinkage.of_rows(codes[key][rows], x[rows], weights[rows])

    def gains(key: int) -> dict[int, float]:
        """What the levels clearly add for each column, beyond the others and the levels' order."""
        targets = [c for c in columns if c not in (key, *keys)]
        curve = scores[:, [key]] ** ([1] if key in labels else [1, 2])
        regressors = np.column_stack([scores[:, [*targets, *keys]], curve])
        errors = zip(targets, _given_the_rest(regressors, weights).T, strict=False)
        found = {c: shrinkage(key, c, x).gain for c, x in errors}
        # These take the variance within levels as known, and so grow like its inverse.
        return {c: np.log1p(2 * g / weights.sum()) for c, g in found.items() if g > chance}

    while free and len(keys) < _MOST_KEYS:
        found = {k: gains(k) for k in free}
        # An amount that becomes a key is no longer shifted, nor smooth.
        costs = {k: 0 if k in labels else shifted.get(k, 0) + _NUMBER_COST for k in free}
        net = {k: sum(found[k].values()) - costs[k] for k in free}
        if net[key := max(net, key=net.__getitem__)] <= 0:
            break
        keys.append(key)
        free.remove(key)
        for column in (c for c in columns if c not in keys):
            prior_rows, gain = shrinkage(key, column, scores[:, column])
            if column in found[key] or gain > chance_gain(1):
                shifted[column] = shifted.get(column, 0) + np.log1p(
                    2 * max(gain, 0) / weights.sum()
                )
                counted = weights * known[:, key] * known[:, column]
                means = _level_means(codes[key], scores[:, column], counted, prior_rows)[1]
                scores[:, column] -= means * known[:, column]
    return keys, [c for c in columns if c in shifted and c not in keys]


def _single_rows(matrix: Array, sample: Sample, rng: np.random.Generator) -> tuple[Array, Sample]:
    """A row for each observation, so that each can be left out and has a separate score."""
    kept = min(max(len(matrix), _MOST_COPIES) / sample.counts.sum(), 1)
    rows = np.arange(len(matrix)).repeat(rng.binomial(sample.counts.astype(int), kept))
    return matrix[rows], replace(sample.part(1 / sample.counts), counts=sample.counts**0).take(rows)


def _given_the_rest(scores: Array, weights: Array) -> Array:
    """Each column's errors in least squares on the others, but for a factor."""
    centred = scores - np.average(scores, axis=0, weights=weights)
    products = (centred.T * weights) @ centred
    return centred @ np.linalg.inv(products + 1e-6 * np.diag(products.diagonal()))


def _level_means(
    codes: Array, values: Array, weights: Array, prior_rows: float
) -> tuple[Array, Array]:
    """The shrunken means of the levels and of a new one; and each row's leave-one-out mean."""
    means = level_means(codes, values, weights, prior_rows, codes.max() + 2)
    sizes = np.bincount(codes, weights)[codes]
    deviations = weights * (values - np.average(values, weights=weights))
    sums = means[codes] * (sizes + prior_rows)
    return means, (sums - deviations) / (np.maximum(sizes - weights, 0) + prior_rows)


def _fit_column(
    margin: Margin,
    x: Array,
    codes: list[Array],
    covariates: Array,
    weights: Array,
    rng: np.random.Generator,
) -> _Fitted:
    """Backfit the keys' shifts beside a line in the `covariates`; then fit their scales.

    A score that is known only to lie in an interval is drawn within it, as in a probit model.
    `x` and `weights` have the shape (row,), `codes` (key, row) and `covariates` (row, column).
    """
    intervals, known = margin.encode(x), ~np.isnan(x)
    weights, noise = weights * known, _LEAST_SPREAD * rng.standard_normal(len(x))
    design = np.column_stack([np.ones(len(x)), covariates])
    solver = np.linalg.pinv((design.T * weights) @ design, 1e-9) @ (design.T * weights)
    sizes = [np.append(np.bincount(key_codes, weights), 0) for key_codes in codes]
    fitted, shifts, errors = np.zeros((3, len(codes), len(x)))
    tables = [np.ones((3, len(level_sizes))) for level_sizes in sizes]
    expected, spread = np.zeros(len(x)), np.ones(len(x))
    for _ in range(_ROUNDS if intervals.wide.any() else 1 + len(codes)):
        standard = Intervals(
            (intervals.lower - expected) / spread, (intervals.upper - expected) / spread
        )
        drawn = (expected + spread * standard.inner(rng.random(len(x)))).clip(
            intervals.lower, intervals.upper
        )
        z = np.where(known, drawn + noise, 0)
        line = design @ (solver @ (z - fitted.sum(axis=0)))
        for k, (key_codes, table) in enumerate(zip(codes, tables, strict=True)):
            y = z - line - fitted.sum(axis=0) + fitted[k]
            prior_rows = Shrinkage.of_rows(key_codes, y, weights).prior_rows
            table[0], shifts[k] = _level_means(key_codes, y, weights, prior_rows)
            table[2] = 1 / (sizes[k] + prior_rows)
            fitted[k] = table[0, key_codes]
            errors[k] = 1 / (np.maximum(sizes[k][key_codes] - weights, 0) + prior_rows)
        expected, inflation = line + shifts.sum(axis=0), 1 + errors.sum(axis=0)
        variance = np.average((z - expected) ** 2 / inflation, weights=weights)
        spread = np.sqrt(variance * inflation)

    # The line goes back into the residual, for the vine to describe, and dilutes the errors.
    centre = np.average(line, weights=weights)
    total = variance + np.average((line - centre) ** 2, weights=weights)
    scales, errors = np.ones(errors.shape), errors * variance / total
    scales[0], tables[0][1] = np.sqrt(total), np.sqrt(total)
    shifts[0] += centre
    tables[0][0] += centre
    for k, (key_codes, table) in enumerate(zip(codes, tables, strict=True)):
        means, spreads = combined(shifts, scales, errors)
        # The root of an absolute error is nearly normal (Cressie and Hawkins, 1980).
        roots = np.sqrt(np.abs(z - means) / spreads)
        roots /= np.average(roots, weights=weights)
        prior_rows = max(Shrinkage.of_rows(key_codes, roots, weights).prior_rows, 1)
        by_level, by_row = _level_means(key_codes, roots, weights, prior_rows)
        table[1:] *= [(1 + by_level) ** 2, np.full(len(by_level), variance / total)]
        scales[k] *= (1 + by_row) ** 2
    moments = combined(shifts, scales, errors)
    residuals = np.where(known, (z - moments.means) / moments.spreads, np.nan)
    # Under Laplace's distribution, so that a few far rows do not choose the margin.
    size = np.average(np.abs(np.nan_to_num(residuals)), weights=weights)
    logs = margin.log_density(x) + z**2 / 2 - np.log(size * moments.spreads)
    return _Fitted(margin, tables, moments, residuals, float(logs @ weights))


def _stacked(
    part: LevelVine, plain: Mixture, matrix: Array, held_out: Moments, sample: Sample
) -> LevelVine | None:
    """The part with its share, from stacking; None if it adds no more than chance.

    `held_out` has each row's moments under effects that were estimated without it.
    """
    rows = sample.evenly(_STACKED_ROWS)
    incomplete = plain.is_incomplete(matrix[rows])
    rows = rows[~incomplete | (incomplete.cumsum() <= _INCOMPLETE_ROWS)]
    with_levels = part.log_density_at(matrix[rows], Moments(*(m[rows] for m in held_out)), _N_DRAWS)
    odds = with_levels - plain.log_density_by_level(matrix[rows], 0, _N_DRAWS)[:, 0]
    # The effects left each row out. The vines did not, and AIC says what that is worth.
    odds -= (part.inner.n_params - plain.n_params) / sample.size
    scores = np.column_stack([np.zeros(len(rows)), odds])
    both = MixturePool(scores, np.full(len(rows), sample.size / len(rows)))
    # Neither is ever certain: each keeps the share that Laplace's rule of succession leaves it.
    least = 1 / (sample.size + 2)
    stacked = np.clip(stack(both, charges(np.zeros(2)), 2)[1], least, 1 - least)
    if (gain := -both(np.array([1 - stacked, stacked]))[0]) < chance_gain(1):
        return None
    # That share suits the bulk of the rows, and blurs small groups. So it is averaged with the
    # part's posterior probability, where that is higher.
    posterior = np.clip(expit(odds.mean() * sample.size), stacked, 1 - least)
    return replace(part, share=float(stacked + posterior) / 2, gain=gain / sample.size)
