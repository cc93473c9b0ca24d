"""Quantiles back through the transformer of a `TransformedTargetRegressor`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from sklearn.base import TransformerMixin

from .._utils.typing import Array

_Map = Callable[[Array], Array]

# Each convergent at least doubles the denominator, and multiplies it by about 5 on average.
_N_CONVERGENTS = 12
# How far a round trip may move a target of each type, as a share of the largest value.
_ROUND_TRIP_ERRORS = {np.float64: 1e-9, np.float32: 1e-5}
# The end of an inverse's domain is found in rounds that each narrow it by this factor.
_GRID, _N_ROUNDS = 64, 9


def invert(transformer: TransformerMixin, values: Array) -> tuple[Array, Array]:
    """Predictions on the scale of y, and whether the way there reverses each target's order.

    `values` has the shape (row, level), or (row, level, target).
    """
    table = values.reshape(values.shape[0] * values.shape[1], -1)
    image = _apply(transformer.inverse_transform, table[:1])[0]
    if len(image) > 1:
        _refuse_mixing(transformer.inverse_transform, table[0])
    result, decreasing = np.empty(table.shape), np.empty(table.shape[1], dtype=bool)
    for target in range(table.shape[1]):
        backward = _along(transformer.inverse_transform, table[0], target)
        forward = _along(transformer.transform, image, target)
        result[:, target], decreasing[target] = _invert_one(forward, backward, table[:, target])
    return result.reshape(values.shape), decreasing


def _apply(function: _Map, table: Array) -> Array:
    # A quantile may lie beyond the function's domain, and the NaN that it gives there is handled.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*NaN", UserWarning)
        warnings.filterwarnings("ignore", "invalid value", RuntimeWarning)
        return np.asarray(function(table.copy())).reshape(len(table), -1)


def _along(function: _Map, row: Array, target: int) -> _Map:
    """A function of tables as one of a single target, with the others as in `row`."""

    def restricted(values: Array) -> Array:
        table = np.tile(row.astype(values.dtype), (len(values), 1))
        table[:, target] = values
        return _apply(function, table)[:, target]

    return restricted


def _refuse_mixing(inverse: _Map, row: Array) -> None:
    """Move each target alone, and see that no other moves."""
    still = np.tile(row, (len(row), 1))
    before, after = _apply(inverse, still), _apply(inverse, still + np.diag(1e-3 * (abs(row) + 1)))
    others = ~np.eye(len(row), dtype=bool)
    if before.shape != still.shape or not np.allclose(
        before[others], after[others], rtol=1e-12, atol=0, equal_nan=True
    ):
        raise ValueError(
            "The transformation mixes the targets, so it does not map quantiles to quantiles. "
            "Transform each target by itself, or fit y as it is."
        )


def _invert_one(forward: _Map, backward: _Map, values: Array) -> tuple[Array, bool]:
    points, positions = np.unique(values, return_inverse=True)
    images = backward(points)
    if np.count_nonzero(defined := ~np.isnan(images)) < 2:
        # One point shows no direction. With none, try where a standardised target has its mean.
        anchor = points[defined][0] if defined.any() else 0.0
        points = np.union1d(points, [anchor, anchor + 1e-6 * (abs(anchor) or 1.0)])
        positions, images = points.searchsorted(values), backward(points)
    images = _with_limits(backward, points, images)
    decreasing = bool(images[-1] < images[0])
    ordered = np.sort(images)[::-1] if decreasing else np.sort(images)
    if not np.allclose(images, ordered, rtol=1e-9, atol=0):
        raise ValueError(
            "The target's inverse transformation is not defined and monotone over the predicted "
            f"values, {points[0]:g} to {points[-1]:g}, so it does not map quantiles to quantiles. "
            "Use another transformation, or fit y as it is."
        )
    return _without_rounding(forward, points, images)[positions], decreasing


def _with_limits(backward: _Map, points: Array, images: Array) -> Array:
    """Give the sorted points beyond either end of the inverse's domain its limit at that end.

    A power transformation maps all targets into a half-line, and a predicted tail may leave that.
    """
    images, defined = images.astype(float), np.flatnonzero(~np.isnan(images))
    if len(defined) and (first := defined[0]) > 0:
        images[:first] = _limit(backward, points[first], points[first - 1], images[first])
    if len(defined) and (last := defined[-1]) < len(points) - 1:
        images[last + 1 :] = _limit(backward, points[last], points[last + 1], images[last])
    return images


def _limit(backward: _Map, inside: float, outside: float, image: float) -> float:
    """The inverse's limit where its domain ends, between `inside`, of `image`, and `outside`."""
    start, span = inside, outside - inside
    for _ in range(_N_ROUNDS):
        grid = np.linspace(inside, outside, _GRID + 1)
        beyond = np.isnan(backward(grid)).argmax()
        inside, outside = grid[beyond - 1], grid[beyond]
    far, near, end = backward(inside - np.copysign([1e-4, 1e-8, 1e-12], span) * abs(start or span))
    # Steps towards a finite limit shrink, and the last one bounds the digits that are known.
    if np.isinf(end) or abs(end - near) > abs(near - far) / 2:
        return float(np.copysign(np.inf, end - image))
    return round(float(end), -int(np.ceil(np.log10(abs(end - near) + 1e-300))))


def _without_rounding(forward: _Map, points: Array, images: Array) -> Array:
    """Replace each image by the simplest fraction beside it that transforms to the same point.

    A quantile of a count or a rounded target is one of its values, but `expm1(log1p(k))` is not
    always `k`, and a value on the end of an interval would fall outside it. Where a float64
    and a float32 give the same point, nothing tells them apart, and the float64 is taken.
    """
    result, pending = images.astype(float), np.isfinite(images)
    scale = abs(images[pending]).max(initial=0)
    with np.errstate(all="ignore"):
        for fractions in _convergents(result.copy()):
            for dtype, error in _ROUND_TRIP_ERRORS.items():
                near = np.flatnonzero(pending & (abs(fractions - images) <= error * scale))
                if not len(near):
                    continue
                guesses = fractions[near].astype(dtype)
                with suppress(ValueError):  # a guess may lie outside the transformer's domain
                    same = np.isclose(forward(guesses), points[near], rtol=1e-15, atol=0)
                    result[near[same]], pending[near[same]] = guesses[same], False
    return result


def _convergents(values: Array) -> Iterator[Array]:
    """Ever closer fractions, from the nearest-integer continued fraction of each value."""
    ones, zeros = np.ones_like(values), np.zeros_like(values)
    before, last = np.array([zeros, ones]), np.array([ones, zeros])
    for _ in range(_N_CONVERGENTS):
        whole = values.round()
        before, last = last, whole * last + before
        yield last[0] / last[1]
        values = 1 / (values - whole)
