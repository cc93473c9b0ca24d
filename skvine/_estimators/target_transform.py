"""Quantiles back through the transformer of a `TransformedTargetRegressor`."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from sklearn.base import TransformerMixin

from .._utils.typing import Array

# Each convergent at least doubles the denominator, and multiplies it by about 5 on average.
_N_CONVERGENTS = 12
# How far a round trip may move a target of each type, as a share of the largest value.
_ROUND_TRIP_ERRORS = {np.float64: 1e-9, np.float32: 1e-5}


def invert(transformer: TransformerMixin, values: Array) -> tuple[Array, bool]:
    """Predictions on the scale of y, and whether the way there reverses their order."""
    points, positions = np.unique(values, return_inverse=True)
    if len(points) == 1:
        # One point shows no direction.
        points = np.append(points, points + 1e-6 * (abs(points[0]) or 1.0))
    images = np.asarray(transformer.inverse_transform(points[:, None])).ravel()
    decreasing = bool(images[-1] < images[0])
    ordered = np.sort(images)[::-1] if decreasing else np.sort(images)
    if not np.allclose(images, ordered, rtol=1e-9, atol=0):
        raise ValueError(
            "The target's inverse transformation is not defined and monotone over the predicted "
            f"values, {points[0]:g} to {points[-1]:g}, so it does not map quantiles to quantiles. "
            "Use another transformation, or fit y as it is."
        )
    return _without_rounding(transformer, points, images)[positions].reshape(
        values.shape
    ), decreasing


def _without_rounding(transformer: TransformerMixin, points: Array, images: Array) -> Array:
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
                    again = np.asarray(transformer.transform(guesses[:, None].copy())).ravel()
                    same = np.isclose(again, points[near], rtol=1e-15, atol=0)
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
