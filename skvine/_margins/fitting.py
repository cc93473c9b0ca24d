"""Fit the margin of a column, on the support that its profile gives.

A predictor's margin only ranks its values. One that is drawn from, of a target or of a column of
a density, also needs the right support: bounds, the tail of a count, and sentinels kept apart.
"""

from dataclasses import replace

import numpy as np

from .._profile import UNBOUNDED, Bounds, Profile, ValueCounts
from .._utils.typing import Array
from .atoms import UNSEEN, Discrete, PointMasses
from .base import IMPOSSIBLE, Absent, Margin
from .confined import Confined
from .counts import count_margin
from .methods import Method, check_method, fit_spline
from .parametric import (
    Candidates,
    Distribution,
    family_of,
    is_discrete_family,
    is_frozen,
    parametric_masses,
)
from .spline import Spline


def suited_to(profile: Profile, method: Method) -> Profile:
    """A SciPy distribution says whether a column is discrete, and may say what is possible."""
    check_method(method)
    if isinstance(method, str) or len(profile.distinct) < 2:
        return profile
    profile = replace(profile, discrete=is_discrete_family(method))
    if profile.declared is None and profile.discrete:
        return replace(profile, declared=UNBOUNDED)
    if profile.declared is not None:
        return profile
    # A family keeps its own tails, so a guessed bound stays only if it cuts none.
    least, most = method.support() if is_frozen(method) else _usual_support(method)
    low, high = profile.bounds
    kept = np.array([low <= least, high >= most])
    if not is_frozen(method):
        kept |= profile.piled
        # Values that stop abruptly where the family goes on show that it has not their tails.
        if kept.all() or (np.isfinite(profile.edges) & np.isinf([least, most])).any():
            return profile
    return replace(profile, declared=(low if kept[0] else -np.inf, high if kept[1] else np.inf))


def _usual_support(method: Distribution | Candidates) -> Bounds:
    """What a family covers before it is shifted and scaled; for several, what they all cover."""
    families = method.distributions if isinstance(method, Candidates) else [method]
    ends = np.array([(family.a, family.b) for family in map(family_of, families) if family])
    return ends[:, 0].max(), ends[:, 1].min()


def fit_frequencies(distinct: ValueCounts) -> Margin:
    """Each value's own share."""
    return (
        Discrete(distinct.values, distinct.shares, distinct.tolerance())
        if len(distinct)
        else Absent()
    )


def fit_smooth_margin(x: Array, weights: Array) -> Margin:
    """The margin of a quantity that a model made, such as its errors: no ties, and no bounds."""
    distinct = ValueCounts.of(x, weights)
    if len(distinct) < 2:
        return fit_frequencies(distinct)
    # Rows that are nearly alike get nearly one value, which leaving one out takes for a mode.
    return fit_spline("auto", distinct.values, distinct.counts, charge=1.0)


def fit_predictor_margin(
    profile: Profile, method: Method, distinct: ValueCounts | None = None
) -> Margin:
    """A margin that only ranks. `distinct` has some or all of the rows, with values drawn."""
    distinct = profile.distinct if distinct is None else distinct
    atoms = np.isin(distinct.values, profile.point_masses)
    # A spline needs two values, and a subset of the rows may have few but the point masses.
    if profile.discrete or np.sum(~atoms) < 2:
        return _discrete(distinct, method, UNBOUNDED)
    # A value beyond a floor or a cap is most like the values on it.
    ends = np.where(atoms[[0, -1]], distinct.values[[0, -1]], UNBOUNDED)
    return _with_atoms(distinct, atoms, _spline(distinct[~atoms], method).truncated(*ends))


def fit_target_margin(profile: Profile, method: Method) -> Margin:
    """A margin that is truncated to the bounds."""
    distinct = profile.distinct
    if profile.discrete or len(distinct) < 2:
        return _drawn_from(profile, method)
    atoms = np.isin(distinct.values, profile.point_masses)
    # A lone value on a bound would have an infinite score.
    on_bound = np.isin(distinct.values, profile.bounds) & profile.has_point_masses
    atoms |= on_bound & (np.sum(~atoms & ~on_bound) >= 2)
    rest = distinct[~atoms]
    # Every row's density inherits the margin's bumps, so each must be worth its charge.
    spline = fit_spline(method, rest.values, rest.counts, charge=1.0).truncated(
        *profile.rest_bounds
    )
    return _with_atoms(distinct, atoms, _clear_of_sentinels(spline, profile))


def fit_joint_margin(profile: Profile, method: Method) -> Margin:
    """A margin for a density, which its bounds do not change within the range of the values."""
    distinct = profile.distinct
    if profile.discrete or len(distinct) < 2:
        return _drawn_from(profile, method)
    atoms, bounds = np.isin(distinct.values, profile.point_masses), np.array(profile.rest_bounds)
    spline = _spline(profile.rest, method)
    spline = spline.truncated(*np.where(np.isin(bounds, profile.point_masses), bounds, UNBOUNDED))
    margin = _confine(spline, profile.rest, profile.rest_bounds, IMPOSSIBLE)
    return _with_atoms(distinct, atoms, _clear_of_sentinels(margin, profile))


def _discrete(distinct: ValueCounts, method: Method, bounds: Bounds) -> Margin:
    if len(distinct) and not isinstance(method, str) and is_discrete_family(method):
        return parametric_masses(method, distinct.values, distinct.counts, bounds)
    return fit_frequencies(distinct)


def _drawn_from(profile: Profile, method: Method) -> Margin:
    """A discrete margin, which gives a count the values not seen."""
    smoothed = isinstance(method, str) and method != "empirical" and len(profile.distinct) > 1
    margin = count_margin(profile) if smoothed else None
    return margin or _discrete(profile.distinct, method, profile.bounds)


def _spline(distinct: ValueCounts, method: Method) -> Spline:
    return fit_spline(method, distinct.values, distinct.counts)


def _with_atoms(distinct: ValueCounts, atoms: Array, rest: Spline | Confined) -> Margin:
    if not atoms.any():
        return rest
    return PointMasses(
        distinct.values[atoms], distinct.shares[atoms], distinct.tolerance(atoms), rest
    )


def _clear_of_sentinels(margin: Spline | Confined, profile: Profile) -> Spline | Confined:
    # One new row in n lies a little beyond the ordinary values, so that is rare, not absurd.
    return _confine(margin, profile.rest, profile.clearances, np.log(UNSEEN))


def _confine(
    margin: Spline | Confined, distinct: ValueCounts, bounds: Bounds, penalty: float
) -> Spline | Confined:
    """The margin within those of the bounds that are tighter than its own."""
    tighter = np.array([bounds[0] > margin.lower, bounds[1] < margin.upper])
    if not tighter.any():
        return margin
    if isinstance(margin, Spline):
        margin = Confined(margin, distinct.values[[0, -1]], np.array(UNBOUNDED), np.zeros(2))
    return replace(
        margin,
        bounds=np.where(tighter, bounds, margin.bounds),
        penalties=np.where(tighter, penalty, margin.penalties),
    )
