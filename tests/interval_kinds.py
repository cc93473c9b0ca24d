"""Normal scores as each kind of interval."""

import numpy as np
from scipy.special import ndtri

from skvine._core.intervals import Intervals


def binned(scores, shares):
    edges = ndtri(shares)
    level = np.searchsorted(edges, scores)
    return Intervals(edges[level - 1], edges[level])


KINDS = {
    "points": Intervals.points,
    "missing": lambda z: Intervals.points(np.where(np.arange(len(z)) % 5, z, np.nan)),
    "flag": lambda z: binned(z, [0, 0.8, 1]),
    "levels": lambda z: binned(z, [0, 0.1, 0.3, 0.6, 0.9, 1]),
    "zeros": lambda z: Intervals(np.where(z < 0.5, -np.inf, z), np.maximum(z, 0.5)),
}
