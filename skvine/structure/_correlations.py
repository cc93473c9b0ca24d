"""Correlation matrices and their partial-correlation vines."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import as_generator, check_integer, check_number
from .._utils.limits import check_columns
from .._utils.typing import Array, Seed
from .._vine.structure import VineStructure, edges_by_column
from ._gaussian import check_correlation, fit_index, gain


def partial_correlations(corr: ArrayLike, structure: VineStructure) -> list[Array]:
    """The partial correlation on each edge of a vine.

    Parameters
    ----------
    corr : array-like of shape (n_columns, n_columns)
        A correlation matrix.
    structure : VineStructure
        The vine.

    Returns
    -------
    list of ndarray
        For each tree, one value an edge.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, section 3.3.2.
    """
    matrix = check_correlation(corr)
    if not isinstance(structure, VineStructure) or structure.n_columns != len(matrix):
        raise ValueError(f"structure must be a VineStructure on {len(matrix)} columns, as corr is.")
    partials = []
    for tree in structure.trees:
        columns = np.array([edge.conditioned + edge.conditioning for edge in tree])
        precision = np.linalg.inv(matrix[columns[:, :, None], columns[:, None]])
        partials.append(-precision[:, 0, 1] / np.sqrt(precision[:, 0, 0] * precision[:, 1, 1]))
    return partials


def correlation_from_partials(partials: Sequence[ArrayLike], structure: VineStructure) -> Array:
    """The correlation matrix with the given partial correlations, and 0 beyond the last tree.

    Parameters
    ----------
    partials : sequence of array-like
        For each tree, one value an edge, strictly between -1 and 1. Any such values will do.
    structure : VineStructure
        The vine.

    Returns
    -------
    ndarray of shape (n_columns, n_columns)
        A positive definite correlation matrix.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, Theorem 3.3.
    """
    values = [np.asarray(tree, dtype=float) for tree in partials]
    shapes = [(len(tree),) for tree in structure.trees]
    if [tree.shape for tree in values] != shapes or not all((abs(v) < 1).all() for v in values):
        raise ValueError("partials must hold a number in (-1, 1) for each edge of each tree.")
    corr, order = np.eye(structure.n_columns), list(structure.order)
    for position, chain in enumerate(edges_by_column(structure, order)):
        if not chain:
            continue
        column, earlier = order[position], order[:position]
        partners = [sum(structure.trees[t][i].conditioned) - column for t, i in chain]
        own = np.array([values[t][i] for t, i in chain])
        # The column's coordinates on its partners' vectors, made orthonormal in turn.
        loadings = own * np.append(1, np.sqrt(1 - own[:-1] ** 2).cumprod())
        slopes = np.linalg.solve(np.linalg.cholesky(corr[np.ix_(partners, partners)]).T, loadings)
        corr[column, earlier] = corr[earlier, column] = slopes @ corr[np.ix_(partners, earlier)]
    return corr


def random_correlation(n_columns: int, eta: float = 1.0, random_state: Seed = None) -> Array:
    """Draw a correlation matrix whose density is proportional to its determinant^(eta - 1).

    Parameters
    ----------
    n_columns : int
        The size of the matrix.
    eta : float, default=1.0
        With 1 all matrices are equally likely. Larger values favour weak correlations.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    ndarray of shape (n_columns, n_columns)
        The matrix, built from independent beta variables on the edges of a vine.

    References
    ----------
    * Lewandowski, Kurowicka and Joe (2009). Generating random correlation matrices based on vines
      and extended onion method. Journal of Multivariate Analysis 100.
    """
    check_integer("n_columns", n_columns, 1)
    check_number("eta", eta, 0, strict=True)
    check_columns("The matrix", n_columns)
    rng = as_generator(random_state)
    shapes = [(eta + (size - 1) / 2, size) for size in range(n_columns - 1, 0, -1)]
    partials = [(2 * rng.beta(a, a, size) - 1) * (1 - 1e-12) for a, size in shapes]
    # A C-vine's partial correlations give the Cholesky factor, with no need of its many edges.
    factor, left = np.zeros((n_columns, n_columns)), np.ones(n_columns)
    for root, own in enumerate(partials):
        factor[root + 1 :, root] = own * left[root + 1 :]
        left[root + 1 :] *= np.sqrt(1 - own**2)
    np.fill_diagonal(factor, left)
    corr = factor @ factor.T
    np.fill_diagonal(corr, 1.0)
    return corr


def comparative_fit_index(corr: ArrayLike, structure: VineStructure, n_samples: float) -> float:
    """How well a truncated Gaussian vine fits a correlation matrix, from 0 to 1.

    Parameters
    ----------
    corr : array-like of shape (n_columns, n_columns)
        The correlation matrix of a sample.
    structure : VineStructure
        The vine, truncated at the level to judge.
    n_samples : float
        The number of rows in the sample.

    Returns
    -------
    float
        The share of the independence model's misfit, beyond chance, that the vine removes.

    References
    ----------
    * Brechmann and Joe (2015). Truncation of vine copulas using fit indices. Journal of
      Multivariate Analysis 138.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, equations 2.4 to 2.6.

    Examples
    --------
    >>> from skvine import VineStructure
    >>> from skvine.structure import comparative_fit_index
    >>> corr = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
    >>> comparative_fit_index(corr, VineStructure.d_vine([0, 1, 2], truncation=1), 500)
    1.0
    """
    check_number("n_samples", n_samples, 1)
    objective = sum(gain(tree).sum() for tree in partial_correlations(corr, structure))
    return fit_index(check_correlation(corr), objective, structure.truncation, n_samples)
