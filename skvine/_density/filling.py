"""Impute a density's training rows with draws, given the rest of each row.

A normal mixture draws first. It is right where relations are linear, and blurs the others. So a
pilot model is fitted to the complete rows, which no draw has touched, and the values are drawn
again from it: one step of stochastic EM from a start without bias, as in a regression.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._margins import Margin, fit_submargin
from .._margins.confined import Confined
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._margins.spline import Spline
from .._model.density.simulation import draw_missing
from .._profile.bounds import DUE
from .._rows import Sample
from .._rows.order import column_order
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .._vine.edge_weights import check_weight
from ..structure import Dissmann, StructureLearner
from .fitter import JointFitter
from .mixing import fit_mixture

# The pilot fit needs this share of the rows, and this many. Imputed rows make up any shortfall.
_PILOT_SHARE, _PILOT_ROWS = 0.25, 200
# It lowers the error of imputation on the corpus by about 2%, which is not worth its time for a
# smaller share of incomplete rows than this.
_NEGLIGIBLE = 0.02


def fill(
    fitter: JointFitter, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
) -> Array:
    """The rows with a draw for each missing value of a column that a vine would couple.

    Were its pairs merely dropped, the pairs conditioned on it would be fitted to a blend of
    conditioned and unconditioned rows.
    """
    if not np.isnan(matrix[:, fitter.coupled]).any():
        return matrix
    # In this order the draws do not depend on the user's, nor on idle columns.
    order = [c for c in column_order(matrix) if fitter.pooled[c].n_params]
    pilot_fitter = JointFitter(
        replace(fitter.options, learner=_quick(fitter.options.learner)),
        [fitter.pooled[c] for c in order],
        [fitter.methods[c] for c in order],
        [fitter.names[c] for c in order],
        # One vine would blur what a mixture is to learn, and a few rows may bear no mixture.
        1 if fitter.n_components == 1 else "auto",
        fitter.seed,
        [k for k, c in enumerate(order) if c in fitter.uncoupled],
    )
    margins, filled = margins or fitter.margins(matrix, sample), matrix.copy(order="F")
    filled[:, order] = _imputed(pilot_fitter, [margins[c] for c in order], matrix[:, order], sample)
    return filled


def _quick(learner: StructureLearner) -> Dissmann:
    """Dissmann's algorithm, with any weight of edges that the learner has: it may find a bend."""
    weight = getattr(learner, "weight", "tau")
    with suppress(TypeError, ValueError):
        check_weight("weight", weight)
        return Dissmann(weight)
    return Dissmann()


def margins_with_draws(
    fitter: JointFitter, matrix: Array, filled: Array, sample: Sample
) -> list[Margin]:
    """Margins that take in the draws, for values may be missing where a column is high."""
    margins, missing = list(fitter.pooled), np.isnan(matrix)
    known = 1 - np.average(missing, axis=0, weights=sample.weights)
    for column in np.flatnonzero(missing.any(axis=0) & ~np.isnan(filled).any(axis=0)).tolist():
        if isinstance(method := fitter.methods[column], str) or not margins[column].is_discrete:
            x, weights, _ = sample.of_column(filled[:, column])
            margins[column] = fit_submargin(margins[column], x, known[column] * weights, method)
    return margins


def _imputed(
    pilot_fitter: JointFitter, margins: Sequence[Margin], matrix: Array, sample: Sample
) -> Array:
    """The rows with draws from a normal mixture, and then from the pilot fit."""
    columns, rng = pilot_fitter.coupled, np.random.default_rng(pilot_fitter.seed)
    missing, coupled_margins = np.isnan(matrix[:, columns]), [margins[c] for c in columns]
    incomplete = missing.any(axis=1)
    # All that is missing may be in columns of which these rows, such as a class's, have no value.
    if not incomplete.any():
        return matrix
    normals, filled = None, matrix.copy(order="F")
    if len(columns) <= MOST_COLUMNS:
        # Scores straighten a monotone relation, but bend a line where only part of it is known.
        scales = coupled_margins, [as_values(margin) for margin in coupled_margins]
        fits = (MissingValues.fit(scale, matrix[:, columns], sample, rng) for scale in scales)
        normals = max(fits, key=lambda fit: _log_likelihoods(fit) @ sample.weights)
        drawn = zip(coupled_margins, normals.draw(rng).T, strict=True)
        kept = [x.clip(*margin.quantile(np.array([-np.inf, np.inf]))) for margin, x in drawn]
        filled[:, columns] = np.where(missing, np.transpose(kept), normals.matrix)

    share = np.average(incomplete, weights=sample.weights)
    if normals is not None and share < _NEGLIGIBLE:
        return filled
    # A table too wide for a normal mixture gives the pilot fit each pair's known values.
    wanted = max(_PILOT_SHARE * sample.size, _PILOT_ROWS) if normals else np.inf
    lacking = np.clip((wanted / sample.size - (1 - share)) / share, 0, 1)
    parts = np.where(
        incomplete, rng.binomial(sample.counts.astype(int), lacking) / sample.counts, 1
    )
    in_pilot = parts > 0
    pilot = fit_mixture(pilot_fitter, filled[in_pilot], sample.part(parts).take(in_pilot))
    rows = np.flatnonzero(incomplete & _within_range(matrix, in_pilot))
    filled[rows[:, None], columns] = draw_missing(pilot, matrix[rows], rng)[:, columns]
    return filled


def _within_range(matrix: Array, in_pilot: Array) -> Array:
    """The rows within the pilot fit's range, in columns where more lie beyond it than by chance.

    That happens where a value is missing whenever another is high. Only a line extends there.
    """
    seen = matrix[in_pilot]
    beyond = (matrix < np.fmin.reduce(seen)) | (matrix > np.fmax.reduce(seen))
    return ~beyond[:, beyond.mean(axis=0) * len(seen) > 2 * DUE].any(axis=1)


def as_values(margin: Margin) -> Margin:
    """For a continuous column a normal margin, whose scores are its standardised values."""
    if isinstance(margin, Confined):
        spline = as_values(margin.spline)
        assert isinstance(spline, Spline)
        return replace(margin, spline=spline)
    low, high = margin.quantile(np.array([-2.0, 2.0]))
    if len(margin.atoms) or not high > low:
        return margin
    # Five standard deviations out, the spline's tails take over and draw far values in.
    scores, scale = np.array([-5.0, 5.0]), (high - low) / 4
    return Spline(low + scale * (scores + 2), scores, np.full(2, 1 / scale), "normal", 2)


def _log_likelihoods(fit: MissingValues) -> Array:
    """The log density of each row's known values, up to a term that no choice of scale moves."""
    size = fit.mixture.covariances.size
    logs = in_chunks(lambda rows: fit.mixture.log_density(fit.scores[rows]), len(fit.scores), size)
    for margin, x, scores in zip(fit.margins, fit.matrix.T, fit.scores.T, strict=True):
        logs += margin.log_density(x) + np.nan_to_num(scores) ** 2 / 2
    return logs
