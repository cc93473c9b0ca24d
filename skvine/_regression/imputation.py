"""Impute the training rows' missing values, by draws given the rest of each row and its target.

A normal mixture draws first. It is right where relations are linear, and blurs the others. So a
pilot model is fitted to the complete rows, which no draw has touched, and the values are drawn
again under it: one step of stochastic EM from a start without bias.

References
----------
Nielsen (2000). The stochastic EM algorithm: estimation and asymptotic results. Bernoulli 6.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.chance import chance_gain
from .._core.measures import correlation_matrix, mean_scores
from .._data.dataset import Dataset
from .._data.imputation import fit_imputation
from .._margins import Margin, fit_submargin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._model.imputation import Imputation
from .._model.regression.distribution import log_ratio
from .._model.regression.pool import Regression
from .._utils.typing import Array

# The pilot needs this share of the rows, and this many. Filled rows make up for a lack of others.
_PILOT_SHARE, _PILOT_ROWS = 0.25, 200
# Under this share of the rows, the mixture's blur is not worth the time of a pilot.
_NEGLIGIBLE = 0.02


def imputed(
    data: Dataset,
    fit_pilot: Callable[[Dataset, tuple[Margin, ...]], Regression],
    n_jobs: int | None,
) -> Dataset:
    """The rows with a draw for each missing value of a column that has any value.

    `fit_pilot` takes complete rows and the features' margins.
    """
    missing, sample = data.missing, data.sample
    incomplete = missing[:, ~missing.all(axis=0)].any(axis=1)
    if not incomplete.any():
        return data
    rng, filled = np.random.default_rng(data.seed), data.matrix.copy(order="F")
    margins = data.feature_margins(n_jobs)
    blocks = _blocks(data, margins, rng)
    for columns, values in blocks:
        filled[:, columns] = values.draw(rng)[:, :-1]
    data = replace(data, matrix=filled)
    if np.average(incomplete, weights=sample.weights) < _NEGLIGIBLE:
        return data

    lacking = max(_PILOT_SHARE * sample.size, _PILOT_ROWS) - sample.weights @ ~incomplete
    in_pilot = ~incomplete | ((sample.weights * incomplete).cumsum() <= lacking)
    in_pilot[_outermost(data)] = True
    part = replace(data, missing=np.isnan(filled)).take(in_pilot)
    if not in_pilot.all():
        margin = fit_submargin(part.target.margin, part.y, part.sample.weights, "auto")
        part = replace(part, target=part.target._replace(margin=margin))
    pilot, (columns, values) = fit_pilot(part, margins), blocks[0]
    as_new = data.as_new_rows()

    def log_likelihood(rows: Array, drawn: Array) -> Array:
        matrix = as_new[rows]
        matrix[:, columns] = np.where(missing[rows][:, columns], drawn[:, :-1], matrix[:, columns])
        scale, chain = pilot.conditional(matrix, missing[rows], mixed=True)
        return data.log_density(scale, rows) + log_ratio(chain, data.response(scale, rows))

    rows = np.flatnonzero(missing[:, np.intersect1d(columns, pilot.drawn).astype(int)].any(axis=1))
    if len(rows):
        drawn = values.draw_under(log_likelihood, rows, pilot.width, rng)
        filled[rows[:, None], columns] = drawn[:, :-1]
    return data


def predictor_imputation(model: Regression, data: Dataset) -> Imputation | None:
    """The model from which new rows get their missing values.

    It has the completed features that vary, and the missing flags that say something about them.
    """
    size, first, sample = model.n_columns, model.chains[0], data.sample
    intervals = {c: model.margins[c].encode(data.matrix[:, c]) for c in data.order}
    flagged = {c - size: k for k, f in enumerate(first.derived) for c in f.columns if c >= size}
    telling = {}
    for column in (c for c in data.order if c in flagged):
        margin = first.margins[first.first_derived - size + flagged[column]]
        flags = mean_scores(margin.encode(1.0 * data.missing[:, column]))
        # The draws differ from the known values if being missing tells of the target.
        shift = correlation_matrix([flags, mean_scores(intervals[column])], sample.weights)[0, 1]
        if shift**2 * sample.size / 2 - 1 > chance_gain(len(flagged)):
            telling[size + flagged[column]] = flags
    return fit_imputation(intervals, model.drawn, sample, data.seed, telling)


def _outermost(data: Dataset) -> list[int]:
    """The rows with the least and the greatest finite ends of a censored target.

    A pilot estimates that target's margin again, which it cannot do from rows without an event.
    """
    if not data.censored_share:
        return []
    finite = np.where(np.isfinite(data.target_ends), data.target_ends, np.nan)
    return [*np.nanargmin(finite, axis=0), *np.nanargmax(finite, axis=0)]


def _blocks(
    data: Dataset, margins: tuple[Margin, ...], rng: np.random.Generator
) -> list[tuple[Array, MissingValues]]:
    """Sets of features, each modelled with the target. Those that go most with it come first."""
    response = mean_scores(data.response(data.target.margin)) * data.sample.weights
    columns = np.array(data.order)
    strengths = [response @ mean_scores(margins[c].encode(data.matrix[:, c])) for c in columns]
    columns = columns[np.argsort(-np.abs(strengths).round(6), kind="stable")]
    return [
        (
            block,
            MissingValues.fit(
                [*(margins[column] for column in block), data.target.margin],
                np.column_stack([data.matrix[:, block], data.y]),
                data.sample,
                rng,
            ),
        )
        for block in np.split(columns, range(MOST_COLUMNS, len(columns), MOST_COLUMNS))
    ]
