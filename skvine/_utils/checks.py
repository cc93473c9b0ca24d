"""Checks of arguments, with errors that name the argument."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .text import quoted
from .typing import Array, Seed

# No table has more rows than this. Past 2**53 every float is whole, and would pass for a count.
MOST_COPIES = 2**40


def check_option(name: str, value: object, options: Collection[object]) -> None:
    """Require one of a few strings, booleans or None."""
    if not _is_option(value, options):
        raise ValueError(f"{name} must be one of {quoted(options, len(options))}; got {value!r}.")


def check_integer(name: str, value: object, minimum: int, *, also: Collection[object] = ()) -> None:
    """Require a whole number of at least `minimum`, or one of the values in `also`."""
    if not (is_integer(value) and value >= minimum) and not _is_option(value, also):
        others = f", or one of {quoted(also, len(also))}" if also else ""
        raise ValueError(f"{name} must be an integer of at least {minimum}{others}; got {value!r}.")


def check_number(
    name: str,
    value: object,
    low: float,
    high: float = np.inf,
    *,
    strict: bool = False,
    also: Collection[object] = (),
) -> None:
    """Require a finite number between `low` and `high`, or one of the values in `also`."""
    if _is_option(value, also):
        return
    number = float(value) if is_real(value) else np.nan
    if not (np.isfinite(number) and (low < number < high if strict else low <= number <= high)):
        span = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        others = f", or one of {quoted(also, len(also))}" if also else ""
        raise ValueError(f"{name} must be a number in {span}{others}; got {value!r}.")


def is_integer(value: object) -> TypeGuard[int]:
    """Whether a value is an integer and no boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_real(value: object) -> TypeGuard[float]:
    """Whether a value is a real number and no boolean."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_auto(setting: object) -> bool:
    """Whether a parameter that may be any object is left to us."""
    return isinstance(setting, str) and setting == "auto"


def check_lengths(n_rows: int, n_targets: int) -> None:
    """Require one target for each row."""
    if n_rows != n_targets:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n_rows} and {n_targets}.")


def check_weights(sample_weight: ArrayLike | None, n_rows: int) -> Array:
    """Return weights that count rows.

    Whole numbers are counts already. Other weights are relative, so they are scaled to add up
    to Kish's effective sample size.
    """
    weights = read_weights(sample_weight, n_rows)
    if np.all(weights == np.round(weights)) and weights.max() < MOST_COPIES:
        return weights
    weights /= weights.max()
    return weights * (weights.sum() / (weights @ weights))


def read_weights(sample_weight: ArrayLike | None, n_rows: int) -> Array:
    """A new array of finite weights that are not negative, and not all zero."""
    if sample_weight is None:
        return np.ones(n_rows)
    try:
        weights = np.asarray(sample_weight, dtype=float).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold numbers: {error}") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weights.shape}.")
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise ValueError("sample_weight must be finite and not negative.")
    if not weights.any():
        raise ValueError("sample_weight is zero for every row; give some row a positive weight.")
    return weights


def mean_score(scores: Array, sample_weight: ArrayLike | None) -> float:
    """The mean of the rows' scores under the user's weights."""
    if len(scores) == 0:
        raise ValueError("y is empty; a score needs at least one row.")
    weights = check_weights(sample_weight, len(scores))
    # A row of zero weight may have an infinite score.
    return float(np.average(scores[weights > 0], weights=weights[weights > 0]))


def as_generator(random_state: Seed) -> np.random.Generator:
    """Turn anything that scikit-learn or NumPy takes as a seed into a generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if not isinstance(random_state, np.random.Generator):
        check_integer("random_state", random_state, 0, also=[None])
    return np.random.default_rng(random_state)


def _is_option(value: object, options: Collection[object]) -> bool:
    if isinstance(value, bool | np.bool_):
        return any(option is bool(value) for option in options)
    return (value is None or isinstance(value, str)) and value in options
