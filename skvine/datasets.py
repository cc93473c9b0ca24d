"""Seeded generators for the simulations of the papers behind skvine. Nothing is downloaded."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from sklearn.datasets import make_classification

from ._core.unit_cube import unit_scores
from ._pair.copula import PairCopula
from ._utils.checks import as_generator, check_integer, check_number, check_option
from ._utils.typing import Array, Seed

__all__ = [
    "bin_edges",
    "make_binned_predictor",
    "make_chang_regression",
    "make_gamma_factor",
    "make_hard_correlation",
    "make_lookahead_regression",
    "make_vogelaere_classification",
]


def make_hard_correlation(n_columns: int = 10, random_state: Seed = None) -> Array:
    """Chang's correlation matrix on which greedy spanning trees do badly.

    Each variable is a Z[j-1] + b Z[j-2] plus noise, with a in (0.2, 0.3) and b in (0.5, 0.6). The
    D-vine in this order needs only two trees, but the strongest pairs are not its neighbours.

    Parameters
    ----------
    n_columns : int, default=10
        The size of the matrix.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    ndarray of shape (n_columns, n_columns)
        The exact correlation matrix.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 3.3.
    """
    check_integer("n_columns", n_columns, 3)
    rng, corr = as_generator(random_state), np.eye(n_columns)
    for j in range(1, n_columns):
        row = rng.uniform(0.2, 0.3) * corr[j - 1, :j]
        if j > 1:
            row += rng.uniform(0.5, 0.6) * corr[j - 2, :j]
        corr[j, :j] = corr[:j, j] = row
    return corr


def make_chang_regression(
    case: int = 1, n_samples: int = 1000, *, n_features: int = 2, random_state: Seed = None
) -> tuple[Array, Array]:
    """Chang's three regression simulations, on normal features with correlation 0.5.

    Parameters
    ----------
    case : {1, 2, 3}, default=1
        Linear with constant spread, linear with changing spread, or neither.
    n_samples : int, default=1000
        Number of rows.
    n_features : {2, 4}, default=2
        Those of his Table 5.1 or Table 5.2.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features.
    y : ndarray of shape (n_samples,)
        The target.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 5.4.
    """
    for name, value, allowed in ("case", case, (1, 2, 3)), ("n_features", n_features, (2, 4)):
        if np.ndim(value) or value not in allowed:
            raise ValueError(f"{name} must be one of {allowed}; got {value!r}.")
    check_integer("n_samples", n_samples, 1)
    shared, noise, *own = as_generator(random_state).standard_normal((n_features + 2, n_samples))
    X = np.sqrt(0.5) * (np.array(own) + shared).T
    u, half = ndtr(X), n_features // 2
    if case == 3:
        mean = u[:, :half].prod(axis=1) * np.exp(1.8 * u[:, half:].prod(axis=1))
        return X, mean + 0.5 * u.sum(axis=1) * noise
    mean = X @ ([10, 5] if n_features == 2 else [5, 5, 5, 5])
    return X, mean + 10 * (half if case == 1 else u.sum(axis=1)) * noise


def make_gamma_factor(
    n_samples: int = 1000, shapes: ArrayLike = (3, 1, 1.5, 2), random_state: Seed = None
) -> Array:
    """Chang's gamma factor model, for which the simplifying assumption fails.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    shapes : array-like, default=(3, 1, 1.5, 2)
        The shapes of independent gamma variables: the common factor, then each column's own.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    ndarray of shape (n_samples, len(shapes) - 1)
        The factor plus each column's own variable.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 4.4.
    """
    check_integer("n_samples", n_samples, 1)
    values = np.asarray(shapes, dtype=float)
    if values.ndim != 1 or len(values) < 2 or not np.all((values > 0) & (values < np.inf)):
        raise ValueError(f"shapes must be two or more positive numbers; got {shapes!r}.")
    parts = as_generator(random_state).gamma(values, size=(n_samples, len(values)))
    return parts[:, :1] + parts[:, 1:]


def make_lookahead_regression(
    n_samples: int = 500, random_state: Seed = None
) -> tuple[Array, Array]:
    """A regression in which the best single feature is not one of the best two.

    The target is the sum of the first two features, plus noise. The third is a noisy copy of that
    sum, so one-step selection takes it first, and selection two steps ahead does not.

    Parameters
    ----------
    n_samples : int, default=500
        Number of rows.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    X : ndarray of shape (n_samples, 3)
        The features.
    y : ndarray of shape (n_samples,)
        The target.

    Notes
    -----
    The method is theirs, and this example is our own.

    References
    ----------
    * Tepegjozova and others (2022). Nonparametric C- and D-vine-based quantile regression.
      Dependence Modeling 10.
    """
    check_integer("n_samples", n_samples, 1)
    first, second, blur, noise = as_generator(random_state).standard_normal((4, n_samples))
    return np.column_stack(
        [first, second, first + second + 1.2 * blur]
    ), first + second + 0.3 * noise


def bin_edges(n_bins: int, binning: Literal["equal", "tails"] = "equal") -> Array:
    """Molendijk's bins on the unit interval.

    For data on its own scale, equal bins are those of `KBinsDiscretizer(strategy="quantile")`.

    Parameters
    ----------
    n_bins : int
        Number of bins.
    binning : {"equal", "tails"}, default="equal"
        Bins of equal probability, or bins that keep more of the tails: of equal width in normal
        scores between -2.56 and 2.56, with the outer two left open.

    Returns
    -------
    ndarray of shape (n_bins + 1,)
        The edges, from 0 to 1.

    Notes
    -----
    The rule for other than four tail bins is our own.

    References
    ----------
    * Molendijk (2025). Copula-based regression for discrete data. MSc thesis, TU Delft, Table 4.3.

    Examples
    --------
    >>> from skvine.datasets import bin_edges
    >>> bin_edges(4, "tails").round(2).tolist()
    [0.0, 0.1, 0.5, 0.9, 1.0]
    """
    check_integer("n_bins", n_bins, 2)
    check_option("binning", binning, ("equal", "tails"))
    even = np.linspace(0, 1, n_bins + 1)
    if binning == "tails":
        even[1:-1] = ndtr(ndtri(0.9) * (4 * even[1:-1] - 2))
    return even


def make_binned_predictor(
    copula: PairCopula, edges: ArrayLike, n_samples: int = 1000, random_state: Seed = None
) -> tuple[Array, Array]:
    """Molendijk's study: a predictor, its binned copy, and a response, all tied by one copula.

    Parameters
    ----------
    copula : PairCopula
        The copula of the predictor and the response, which are both standard normal.
    edges : array-like
        The bins' edges on the unit interval, from 0 to 1, such as `bin_edges` gives.
    n_samples : int, default=1000
        Number of rows.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    X : ndarray of shape (n_samples, 2)
        The predictor, and the number of its bin from 0.
    y : ndarray of shape (n_samples,)
        The response.

    References
    ----------
    * Molendijk (2025). Copula-based regression for discrete data. MSc thesis, TU Delft, chapters 4
      and 5.
    """
    if not isinstance(copula, PairCopula):
        raise TypeError(f"copula must be a PairCopula; got {copula!r}.")
    cuts = np.asarray(edges, dtype=float)
    if cuts.ndim != 1 or len(cuts) < 2 or (cuts[0], cuts[-1]) != (0, 1) or min(np.diff(cuts)) <= 0:
        raise ValueError(f"edges must rise from 0 to 1; got {edges!r}.")
    u = copula.sample(n_samples, random_state)
    x, y = unit_scores(u, 2)
    return np.column_stack([x, cuts[1:-1].searchsorted(u[:, 0])]), y


def make_vogelaere_classification(
    n_features: int = 20,
    n_samples: int = 10_000,
    *,
    class_sep: float = 0.5,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Vogelaere's two-class problems, from scikit-learn's `make_classification`.

    Two fifths of the features are informative, one fifth are exact linear combinations of those,
    and the rest are noise.

    Parameters
    ----------
    n_features : int, default=20
        Number of features, at least 5.
    n_samples : int, default=10000
        Number of rows.
    class_sep : float, default=0.5
        1 for the easy problems and 0.5 for the hard ones.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features.
    y : ndarray of shape (n_samples,)
        The classes, 0 or 1.

    References
    ----------
    * Vogelaere (2020). Using truncated vine copulas in supervised probabilistic classification,
      section 4.1.
    """
    check_integer("n_features", n_features, 5)
    check_integer("n_samples", n_samples, 1)
    check_number("class_sep", class_sep, 0, strict=True)
    return make_classification(
        n_samples,
        n_features,
        n_informative=2 * n_features // 5,
        n_redundant=n_features // 5,
        class_sep=class_sep,
        random_state=int(as_generator(random_state).integers(2**31)),
    )
