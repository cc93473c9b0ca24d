"""The margin of a regressor's target: its kind and its bounds."""

from collections.abc import Sequence
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

from .._columns import has_few_values
from .._margins import Bounds, Margin, Method, fit_margin
from .._margins.counts import find_step
from .._margins.fitting import suggested_bounds
from .._margins.methods import check_method
from .._margins.tally import Tally
from .._utils.checks import check_option
from .._utils.typing import Array

TargetType: TypeAlias = Literal["auto", "continuous", "ordinal", "discrete"]
TargetBounds: TypeAlias = Literal["auto"] | Sequence[float | None]

# A target in steps other than 1 is discrete up to this effective number of values. Half stars and
# tenths of a share are well under it, and a normal target with 30 values in sight is over it.
_FEW_STEPS = 16
# Whole numbers are a count up to this effective number, that of a Poisson with a mean of 200,
_FEW_COUNTS = 50
# or if this share of their values recur. With more values than this, a density is as good.
_RECURRING, _MOST_COUNTS = 0.7, 500


def fit_target(
    y: Array,
    weights: Array,
    draws: Array | None,
    target_type: TargetType,
    target_margin: Method,
    target_bounds: TargetBounds,
) -> tuple[Margin, Bounds]:
    """Check the three parameters, and give the target's margin and the bounds in force."""
    check_option("target_type", target_type, ("auto", "continuous", "ordinal", "discrete"))
    tally = Tally.of(y, weights, draws)
    given = _given_bounds(target_bounds, tally.values)
    discrete = _is_discrete(tally) if target_type == "auto" else target_type != "continuous"
    try:
        check_method(target_margin)
        bounds = given or suggested_bounds(tally, target_margin)
        margin = fit_margin(
            y,
            weights,
            discrete=discrete,
            method=target_margin,
            draws=draws,
            bounds=bounds,
            point_masses=target_type != "continuous",
            drawn_from=True,
        )
    except (TypeError, ValueError) as error:
        raise type(error)(f"target_margin: {error}") from None
    return margin, bounds


def _given_bounds(target_bounds: object, values: Array) -> Bounds | None:
    """The user's bounds, which must hold the sorted `values`; None for "auto"."""
    if isinstance(target_bounds, str) and target_bounds == "auto":
        return None
    pair = target_bounds.tolist() if isinstance(target_bounds, np.ndarray) else target_bounds
    if not (
        isinstance(pair, tuple | list)
        and len(pair) == 2
        and all(
            end is None or (isinstance(end, Real) and not isinstance(end, bool)) for end in pair
        )
    ):
        raise ValueError(
            "target_bounds must be 'auto' or a pair (low, high) of numbers, with None for no "
            f"bound; got {target_bounds!r}."
        )
    low = -np.inf if pair[0] is None else float(pair[0])
    high = np.inf if pair[1] is None else float(pair[1])
    if not low < high:
        raise ValueError(f"target_bounds must have low under high; got {target_bounds!r}.")
    if values[0] < low or values[-1] > high:
        raise ValueError(
            f"The target holds {float(values[0] if values[0] < low else values[-1])!r}, outside "
            f"target_bounds={target_bounds!r}. Widen the bounds, or correct or drop those rows."
        )
    return low, high


def _is_discrete(tally: Tally) -> bool:
    """Whether the target gets probabilities, not a density.

    The two differ by the factor of the step, so log scores can be averaged over folds only if the
    step is 1 or the answer is the same in each. The number of values seen grows with the sample,
    so a target in other steps is judged by a number that does not.
    """
    step, ties = find_step(tally), tally.ties
    if step is not None and ties.max() > 1 and len(tally) > 5 and not np.isclose(step, 1):
        # A few heaps can make a small effective number out of a wide column.
        return _effective_values(ties) <= _FEW_STEPS and _width(tally) <= 4 * _FEW_STEPS * step
    if has_few_values(tally.values, ties):
        return True
    if step is None or not tally.is_whole or not np.isclose(step, 1):
        return False
    if _effective_values(ties) <= _FEW_COUNTS:
        return True
    return bool(len(tally) <= _MOST_COUNTS and np.mean(ties > 1) >= _RECURRING)


def _effective_values(ties: Array) -> float:
    """One over the chance that two rows tie: the inverse of Simpson's index.

    The commonest value is left out, so that a heap at 0 does not hide the spread of the rest.
    """
    rest = np.delete(ties, ties.argmax())
    tied = rest @ (rest - 1)
    return rest.sum() * (rest.sum() - 1) / tied if tied else np.inf


def _width(tally: Tally) -> float:
    """The range of the middle 90% of the rows, again without the commonest value."""
    rest = tally[np.arange(len(tally)) != tally.ties.argmax()]
    return np.ptp(rest.values[(rest.ties.cumsum() / rest.ties.sum()).searchsorted([0.05, 0.95])])
