"""How well a model fits, in a sentence for its summary."""

import numpy as np
from scipy.special import log_softmax

from .._classification.fitting import FittedClasses
from .._data.dataset import Dataset
from .._model.classifier import Classifier
from .._model.regression.pool import Regression
from .._utils.typing import Array

# Enough for two digits of a share, and cheap beside the fit.
_MOST_ROWS = 200
# Integrating a missing value out takes dozens of evaluations, so about this many rows may need it.
_MOST_INCOMPLETE = 40
_OPTIMISTIC = "These figures are optimistic; cross-validate to see how new rows fare."


def regression_quality(model: Regression, filled: Dataset) -> str:
    """The errors of the median beside the margin's, and the coverage of 90% intervals.

    `filled` has draws for the missing values, so that incomplete rows count too.
    """
    if filled.censored_share:
        return f"{filled.censored_share:.1%} of the targets are censored."
    rows = filled.sample.evenly(_MOST_ROWS)
    if not np.ptp(y := filled.y[rows]):
        return ""
    distribution = model.filled_distribution(filled.as_new_rows()[rows], filled.missing[rows])
    low, median, high = distribution.ppf(np.c_[[0.05, 0.5, 0.95]])
    ours, plain = (np.abs(y - guess).mean() for guess in (median, np.median(y)))
    return (
        f"On {len(y)} of the training rows the median is off by {_digits(ours)} on average "
        f"({_digits(plain)} without features), and 90% intervals hold "
        f"{np.mean((low <= y) & (y <= high)):.0%}. {_OPTIMISTIC}"
    )


def classes_quality(model: Classifier, fitted: FittedClasses, data: Dataset) -> str:
    """Accuracy and log loss beside those of the classes' shares, on held-out rows if any were."""
    if (held := fitted.held) and fitted.held_out is not None and held.scored.any():
        priors = model.priors[model.priors > 0]
        # The user's priors would make the model another than the one that was scored.
        if priors.shape == held.shares.shape and np.allclose(priors, held.shares):
            labels, weights = held.labels[held.scored], held.sample.weights[held.scored]
            figures = _class_figures(fitted.held_out, labels, weights, held.shares)
            n_rows = held.sample.counts[held.scored].sum()
            return f"On {n_rows:,} of the training rows, held out in turn, {figures}"
    incomplete = data.missing[:, ~data.missing.all(axis=0)].any(axis=1)
    share = np.average(incomplete, weights=data.sample.weights)
    rows = data.sample.evenly(int(_MOST_INCOMPLETE / max(share, _MOST_INCOMPLETE / _MOST_ROWS)))
    if not model.priors[labels := data.labels[rows]].all():
        return ""
    scores = log_softmax(model.scores(data.matrix[rows]), axis=1)
    figures = _class_figures(scores, labels, np.ones(len(rows)), model.priors)
    return f"On {len(rows)} of the training rows {figures} {_OPTIMISTIC}"


def _class_figures(log_proba: Array, labels: Array, weights: Array, priors: Array) -> str:
    """The end of a sentence on log probabilities of shape (row, class)."""
    rows = [log_proba.argmax(axis=1) == labels, -log_proba[np.arange(len(labels)), labels]]
    accuracy, loss, plain = np.average([*rows, -np.log(priors[labels])], axis=1, weights=weights)
    return (
        f"the accuracy is {accuracy:.0%} and the log loss {loss + 0.0:.2f} ({plain + 0.0:.2f} "
        "without features)."
    )


def _digits(value: float) -> str:
    """Three significant digits, with no exponent for an ordinary size."""
    return f"{float(f'{value:.3g}'):,.12g}"
