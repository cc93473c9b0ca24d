"""Vines whose boxes have a probability that quadrature gives."""

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from skvine import PairCopula, VineCopula, VineStructure


def elliptical(n_columns, rho, nu=None):
    """The Gaussian or t copula with equal correlations, as a D-vine."""

    def pair(level):
        partial = rho / (1 + level * rho)
        return (
            PairCopula("student", [partial, nu + level]) if nu else PairCopula("gaussian", partial)
        )

    trees = [[pair(level)] * (n_columns - 1 - level) for level in range(n_columns - 1)]
    return VineCopula(VineStructure.d_vine(range(n_columns)), trees)


def elliptical_chance(lower, upper, rho, nu=None):
    """Given a common factor and a common scale, the columns are independent."""
    z = np.linspace(-10, 10, 401)
    scales, quantile, inside = np.ones((len(z), 1)), ndtri, 1.0
    if nu:
        squares = np.where(z < 0, stats.chi2(nu).ppf(ndtr(z)), stats.chi2(nu).isf(ndtr(-z)))
        scales, quantile = np.sqrt(squares / nu)[:, None], stats.t(nu).ppf
    for ends in zip(quantile(lower), quantile(upper), strict=True):
        low, high = (ndtr((end * scales - rho**0.5 * z) / (1 - rho) ** 0.5) for end in ends)
        inside = inside * (high - low)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    return weights @ inside @ weights


def star(n_columns, pair):
    """Columns that are independent given the first."""
    return VineCopula(VineStructure.c_vine(range(n_columns), 1), [[pair] * (n_columns - 1)])


def star_chance(lower, upper, pair):
    edges = np.linspace(*ndtri([lower[0], upper[0]]).clip(-8, 8), 4001)
    hubs, masses = ndtr((edges[1:] + edges[:-1]) / 2), np.diff(ndtr(edges))
    for ends in zip(lower[1:], upper[1:], strict=True):
        low, high = (pair.cond_cdf(np.c_[hubs, np.full(len(hubs), end)]) for end in ends)
        masses = masses * (high - low)
    return masses.sum()


def box(n_columns, ranges):
    """The two corners, from ranges by column."""
    return np.transpose([ranges.get(column, (0.0, 1.0)) for column in range(n_columns)])
