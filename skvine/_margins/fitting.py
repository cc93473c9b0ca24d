"""Choose and fit the margin of a column.

A predictor's margin only ranks its values. One that is drawn from, of a target or of a column of
a density, also needs the right support: bounds, the tail of a count, and codes kept apart.
"""

from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from .atoms import UNSEEN, Discrete, PointMasses
from .base import IMPOSSIBLE, Absent, Margin
from .bounds import UNBOUNDED, Bounds, find_bounds, ordinary_bounds
from .confined import Confined
from .counts import count_margin
from .heaps import find_heaps, is_apart, ordinary_range
from .methods import Method, check_method, fit_spline
from .parametric import is_discrete_family, is_frozen, parametric_masses
from .spline import Spline
from .tally import Tally


def fit_margin(
    x: Array,
    weights: Array,
    *,
    discrete: bool,
    method: Method = "auto",
    draws: Array | None = None,
    bounds: Bounds = UNBOUNDED,
    point_masses: bool = True,
    drawn_from: bool = False,
) -> Margin:
    """The margin of a column, truncated to `bounds`.

    `draws` are the independent observations behind each row, by which ties are judged. A
    continuous SciPy distribution makes the column continuous, and a discrete one discrete. A margin
    that is `drawn_from` gives a count the values not seen, and keeps codes apart.
    """
    check_method(method)
    tally = Tally.of(x, weights, draws)
    if not len(tally):
        return Absent()
    if _is_discrete(tally, discrete, method):
        return _discrete(tally, method, bounds, drawn_from)
    if not point_masses:
        return fit_spline(method, tally.values, tally.counts).truncated(*bounds)
    return _continuous(tally, method, bounds, drawn_from)


def fit_joint_margin(
    x: Array,
    weights: Array,
    *,
    discrete: bool,
    method: Method = "auto",
    draws: Array | None = None,
    numeric: bool = True,
) -> Margin:
    """The margin of a column of a density, within the bounds that its values suggest.

    `numeric` is False where `x` holds the codes of labels, which have no others between or beyond.
    """
    check_method(method)
    tally = Tally.of(x, weights, draws)
    if not numeric or len(tally) < 2:
        return fit_margin(x, weights, discrete=discrete, method=method, draws=draws)
    bounds = suggested_bounds(tally, method)
    if _is_discrete(tally, discrete, method):
        return _discrete(tally, method, bounds, drawn_from=True)
    margin = _continuous(tally, method, UNBOUNDED, drawn_from=True)
    if isinstance(margin, Spline):
        return _confine(margin, tally, bounds, IMPOSSIBLE)
    rest = tally[~np.isin(tally.values, margin.values)]
    return replace(margin, rest=_confine(margin.rest, rest, bounds, IMPOSSIBLE))


def suggested_bounds(tally: Tally, method: Method) -> Bounds:
    """The bounds that the values suggest, unless a SciPy distribution says what is possible."""
    if isinstance(method, str):
        return find_bounds(tally)
    if is_discrete_family(method):
        return UNBOUNDED
    low, high = find_bounds(tally)
    if not is_frozen(method):
        return low, high
    least, most = method.support()
    return low if low <= least else -np.inf, high if high >= most else np.inf


def _is_discrete(tally: Tally, discrete: bool, method: Method) -> bool:
    return len(tally) == 1 or (discrete if isinstance(method, str) else is_discrete_family(method))


def _discrete(tally: Tally, method: Method, bounds: Bounds, drawn_from: bool) -> Discrete:
    if not isinstance(method, str) and is_discrete_family(method):
        return parametric_masses(method, tally.values, tally.counts, bounds)
    if drawn_from and method != "empirical" and (margin := count_margin(tally, bounds)):
        return margin
    return Discrete(tally.values, tally.counts / tally.counts.sum(), tally.tolerance())


def _continuous(
    tally: Tally, method: Method, bounds: Bounds, drawn_from: bool
) -> Spline | PointMasses:
    """A spline, with a point mass at each heap, each code, and each value on a bound."""
    values = tally.values
    ordinary = ordinary_range(tally) if drawn_from else slice(0, len(tally))
    is_atom = np.ones(len(tally), dtype=bool)
    is_atom[ordinary] = find_heaps(tally.ties)[ordinary] | np.isin(values[ordinary], bounds)
    rest = tally[~is_atom]
    if not is_atom.any() or len(rest) < 2:
        return fit_spline(method, values, tally.counts).truncated(*bounds)
    # The rest stops at the innermost code, or at an atom that is a floor or a cap.
    first, last = max(ordinary.start - 1, 0), min(ordinary.stop, len(tally) - 1)
    low = values[first] if is_atom[first] else bounds[0]
    high = values[last] if is_atom[last] else bounds[1]
    margin: Spline | Confined = fit_spline(method, rest.values, rest.counts).truncated(low, high)
    if drawn_from:
        margin = _confine(margin, rest, ordinary_bounds(tally, ordinary), IMPOSSIBLE)
        floor = _beside_code(tally, first) if is_atom[first] else -np.inf
        ceiling = (
            -_beside_code(tally.mirrored(), len(tally) - 1 - last) if is_atom[last] else np.inf
        )
        # One new row in n lies a little beyond the ordinary values, so that is rare, not absurd.
        margin = _confine(margin, rest, (floor, ceiling), np.log(UNSEEN))
    masses = tally.counts[is_atom] / tally.counts.sum()
    return PointMasses(values[is_atom], masses, tally.tolerance(is_atom), margin)


def _beside_code(tally: Tally, index: int) -> float:
    """The floor of the ordinary values above the atom at `index`."""
    code, least = tally.values[index : index + 2]
    # A heap at 0 is an amount, which small amounts may come close to.
    return least if code != 0 and is_apart(tally, index) else -np.inf


def _confine(
    margin: Spline | Confined, tally: Tally, bounds: Bounds, penalty: float
) -> Spline | Confined:
    """The margin within those of the bounds that are tighter than its own."""
    tighter = np.array([bounds[0] > margin.lower, bounds[1] < margin.upper])
    if not tighter.any():
        return margin
    if isinstance(margin, Spline):
        margin = Confined(margin, tally.values[[0, -1]], np.array(UNBOUNDED), np.zeros(2))
    return replace(
        margin,
        bounds=np.where(tighter, bounds, margin.bounds),
        penalties=np.where(tighter, penalty, margin.penalties),
    )
