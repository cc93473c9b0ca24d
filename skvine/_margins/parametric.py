"""Margins from SciPy's distributions.

The fit is tabulated, so that it is fast whatever the distribution, has a finite log density
outside its support, and can be stored as plain numbers.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import differential_evolution
from scipy.special import ndtr

from .._core.cells import log_normal_pdf
from .._utils.limits import MAX_LEVELS
from .._utils.typing import Array
from .atoms import Discrete
from .spline import Spline

_SCORES = np.linspace(-7.5, 7.5, 301)
_MOST_ROWS = 10_000


def family_of(method: Any) -> Any:
    """The SciPy distribution that `method` is or was frozen from, or None."""
    family = getattr(method, "dist", method)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None


def parametric_spline(method: Any, values: Array, counts: Array) -> Spline:
    """Fit a continuous distribution by maximum likelihood. A frozen one is taken as it is."""
    family = family_of(method)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        centre, scale, df = 0.0, 1.0, 0
        if method is family:
            sample = _sample(values, counts)
            centre, scale = np.median(sample), np.ptp(values) * np.std(sample / np.ptp(values))
            method, df = _fit(family, (sample - centre) / scale, -centre / scale)
        tails = ndtr(-np.abs(_SCORES))
        knots = np.append(method.ppf(tails[_SCORES < 0]), method.isf(tails[_SCORES >= 0]))
        slopes = np.exp(method.logpdf(knots) - log_normal_pdf(_SCORES)) / scale
    try:
        return Spline.through(centre + scale * knots, _SCORES, slopes, family.name, df)
    except ValueError:
        raise ValueError(f"{family.name} does not fit; choose another distribution.") from None


def parametric_masses(method: Any, values: Array, counts: Array) -> Discrete:
    """Fit a discrete distribution by maximum likelihood. A frozen one is taken as it is."""
    family, df = family_of(method), 0
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if method is family:
            bounds = [(0, 20 * abs(values).max() + 20)] * family.numargs
            optimizer = partial(differential_evolution, seed=0)
            params = stats.fit(family, _sample(values, counts), bounds, optimizer=optimizer).params
            method, df = family(*params), family.numargs
        least, most = min(method.ppf(1e-12), values[0]), max(method.isf(1e-12), values[-1])
        if not (np.isfinite(method.logpmf(values)).all() and most - least < 100 * MAX_LEVELS):
            raise ValueError(
                f"{family.name} cannot give these values; choose another distribution."
            )
        support = np.arange(least, most + 1)
        masses = np.maximum(method.pmf(support), 1e-30)
    return Discrete(support, masses / masses.sum(), 1e-3, family.name, df)


def _fit(family: Any, sample: Array, zero: float) -> tuple[Any, int]:
    """The better by AIC of a free location and, for a positive family, one fixed at zero."""
    fits = []
    for fixed in [{}, {"floc": zero}] if family.a == 0 and sample.min() > zero else [{}]:
        try:
            params = family.fit(sample, **fixed)
        except (ValueError, RuntimeError):
            continue
        df = len(params) - len(fixed)
        fits.append((np.nan_to_num(family.nnlf(params, sample), nan=np.inf) + df, params, df))
    if not fits:
        raise ValueError(f"SciPy could not fit {family.name}; choose another distribution.")
    _, params, df = min(fits)
    return family(*params), df


def _sample(values: Array, counts: Array) -> Array:
    """SciPy's fits take no weights, so values are repeated or thinned evenly."""
    whole = np.all(counts == counts.round()) and counts.sum() <= _MOST_ROWS
    size = int(counts.sum()) if whole else _MOST_ROWS
    return values[counts.cumsum().searchsorted((np.arange(size) + 0.5) * counts.sum() / size)]
