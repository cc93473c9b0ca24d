"""Checks that a model's probability transforms are uniform and independent."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._columns import read_target
from .._data.reader import read_rows
from .._estimators.compose import one_distribution
from .._estimators.density import VineDensity
from .._estimators.inspection import Model, final_model, vines_of
from .._estimators.multi_output import VineMultiOutputRegressor
from .._model.regression.distribution import probability_transform
from .._utils.checks import as_generator, check_integer, check_lengths
from .._utils.typing import Array, Seed, TableLike
from .._vine.copula import rosenblatt_within
from ._unit_rows import copula_intervals

# Four terms see a misfit of location, scale, skewness and kurtosis.
_DEGREE = 4
# The null distribution hardly changes beyond this many rows.
_MOST_SIMULATED_ROWS = 500


@dataclass(frozen=True)
class GoodnessOfFit:
    """The result of `goodness_of_fit`.

    Attributes
    ----------
    statistic : float
        The sum of the squared, standardised moments.
    pvalue : float
        Small if the data is unlike the model.
    worst : tuple of str
        The column, or the pair of columns, that fits least.
    """

    statistic: float
    pvalue: float
    worst: tuple[str, ...]


def pit_values(model: Model, X: TableLike, y: ArrayLike, random_state: Seed = 0) -> Array:
    """Each target's place in its predicted distribution: uniform, if the model is calibrated.

    Parameters
    ----------
    model : estimator
        A fitted regressor, bare or at the end of a pipeline or search.
    X : array-like or data frame of shape (n_rows, n_features)
        The rows, best held out.
    y : array-like of shape (n_rows,)
        Their targets.
    random_state : int, RandomState or Generator, default=0
        A target with a probability of its own gets a random place within that step.

    Returns
    -------
    ndarray of shape (n_rows,)
        The probability integral transforms.

    References
    ----------
    * Czado, Gneiting and Held (2009). Predictive model assessment for count data. Biometrics 65.
    """
    distribution, values = one_distribution(model, X), read_target(y)
    check_lengths(len(distribution), len(values))
    shares = 1 - as_generator(random_state).random(len(values))
    return ndtr(probability_transform(distribution, values).inner(shares))


def goodness_of_fit(
    model: Model,
    X: TableLike,
    y: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    n_simulations: int = 999,
    random_state: Seed = 0,
) -> GoodnessOfFit:
    """Test that the Rosenblatt transform of the data is uniform and independent.

    This is a smooth test on the polynomial moments of each column and each pair, up to degree 4.
    It looks at their total and at the worst pair, against simulated uniform rows. On the rows that
    the model was fitted to it is conservative. On other rows it also counts the error of
    estimation as misfit.

    Parameters
    ----------
    model : VineCopula, VineDensity or regressor
        A fitted model. For a regressor the transform is `pit_values`.
    X : array-like or data frame of shape (n_rows, n_features)
        Raw rows for an estimator, and rows on the unit cube for a copula.
    y : array-like of shape (n_rows,), optional
        The target, for a regressor.
    lower : array-like of the shape of `X`, optional
        For a copula, left limits of discrete values, as for `VineCopula.select`.
    n_simulations : int, default=999
        The least p-value is 2 / (n_simulations + 1).
    random_state : int, RandomState or Generator, default=0
        The seed.

    Returns
    -------
    GoodnessOfFit
        The statistic, its p-value, and where the fit is worst.

    Notes
    -----
    Combining the total with the worst pair is our own.

    References
    ----------
    * Neyman (1937). Smooth test for goodness of fit. Skandinavisk Aktuarietidskrift 20.
    """
    check_integer("n_simulations", n_simulations, 19)
    rng = as_generator(random_state)
    u, names = _transform(*final_model(model, X), y, lower, rng)
    misfit = _misfit(u)
    shape = min(len(u), _MOST_SIMULATED_ROWS), u.shape[1]
    simulated = (_misfit(rng.random(shape)) for _ in range(n_simulations))
    exceeded = np.sum([(m.sum() >= misfit.sum(), m.max() >= misfit.max()) for m in simulated], 0)
    worst = np.unique(np.unravel_index(misfit.argmax(), misfit.shape))
    pvalue = min(2 * (exceeded.min() + 1) / (n_simulations + 1), 1)
    return GoodnessOfFit(float(misfit.sum()), float(pvalue), tuple(names[i] for i in worst))


def _transform(
    model: Any, X: Any, y: Any, lower: ArrayLike | None, rng: np.random.Generator
) -> tuple[Array, list[str]]:
    """The randomised Rosenblatt transform, and its columns' names."""
    columns = copula_intervals(model, X, lower, allow_nan=False)
    if isinstance(model, VineMultiOutputRegressor):
        _, model, columns = vines_of(model, X, y)[0]
    if columns:
        shares = rng.random((len(columns[0]), len(columns)))
        return rosenblatt_within(model, columns, shares), list(model.names)
    if isinstance(model, VineDensity):
        matrix = read_rows(model, X)
        low, high = np.moveaxis(model.model_.rosenblatt(matrix), 2, 0)
        return rng.uniform(low, np.maximum(low, high)), model.encoder_.names
    return pit_values(model, X, y, rng)[:, None], [model.vine_.names[-1]]


def _misfit(u: Array) -> Array:
    """Chi-squared statistics: of each pair above the diagonal, and of each column on it."""
    n_rows, n_columns = u.shape
    basis = legvander(2 * u - 1, _DEGREE)[..., 1:] * np.sqrt(2 * np.arange(1, _DEGREE + 1) + 1)
    flat = basis.reshape(n_rows, -1)
    cross = (flat.T @ flat).reshape(n_columns, _DEGREE, n_columns, _DEGREE)
    own = (basis.sum(axis=0) ** 2).sum(axis=1)
    return (np.triu((cross**2).sum(axis=(1, 3)), 1) + np.diag(own)) / n_rows
