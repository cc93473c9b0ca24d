"""How well a model fits some of its training rows, in a line for its summary."""

import numpy as np
from scipy.special import log_softmax

from .._classification.model import ClassModel
from .._data.training import Training
from .._model.density.mixture import Mixture
from .._model.regression.pool import Regression
from .._utils.typing import Array

# Enough for two digits of a share, and cheap beside the fit.
_MOST_ROWS = 200


def regression_quality(model: Regression, data: Training) -> str:
    """The errors of the median beside the margin's, and the coverage of 90% intervals."""
    matrix, y = _some_rows(data)
    if not len(y) or not np.ptp(y):
        return ""
    low, median, high = model.distribution(matrix).ppf(np.c_[[0.05, 0.5, 0.95]])
    ours, plain = (np.abs(y - guess).mean() for guess in (median, np.median(y)))
    return (
        f"{_on(y)} the median is off by {_digits(ours)} on average ({_digits(plain)} without "
        f"features), and 90% intervals hold {np.mean((low <= y) & (y <= high)):.0%}."
    )


def classes_quality(model: ClassModel, data: Training) -> str:
    """Accuracy and log loss beside those of the priors."""
    matrix, y = _some_rows(data)
    labels = y.astype(np.intp)
    if not len(y) or not model.priors[labels].all():
        return ""
    scores = log_softmax(model.scores(matrix), axis=1)
    loss, plain = -scores[np.arange(len(y)), labels].mean(), -np.log(model.priors[labels]).mean()
    return (
        f"{_on(y)} the accuracy is {np.mean(scores.argmax(axis=1) == labels):.0%} and the log loss "
        f"{loss + 0.0:.2f} ({plain + 0.0:.2f} without features)."
    )


def density_quality(model: Mixture, data: Training) -> str:
    """The mean log density beside that of the margins alone."""
    matrix, y = _some_rows(data)
    if not len(y):
        return ""
    plain, ours = model.without_levels.log_density_by_level(matrix, 1).mean(axis=0)
    ours = model.log_density(matrix).mean() if model.level_vine else ours
    return f"{_on(y)} the mean log density is {ours:.2f} ({plain:.2f} without pair copulas)."


def _some_rows(data: Training) -> tuple[Array, Array]:
    """Complete rows, since a missing value takes dozens of evaluations."""
    missing = np.isnan(data.matrix)
    rows = data.sample.evenly(_MOST_ROWS)
    rows = rows[~missing[rows][:, ~missing.all(axis=0)].any(axis=1)]
    return data.matrix[rows], data.y[rows]


def _digits(value: float) -> str:
    """Three significant digits, with no exponent for an ordinary size."""
    return f"{float(f'{value:.3g}'):,.12g}"


def _on(y: Array) -> str:
    return f"On {len(y)} of the training rows, which flatter it,"
