"""Heaping: values that recur, such as 37.5 hours a week, and the draws that stand for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._profile import ValueCounts
from .._profile.point_masses import LEAST_TIES
from .._stored import stored
from .._utils.typing import Array

# A move fades out over this many times the share of the draws that it passes, which changes their
# density by at most a third. One heaped value must not shift a whole column.
_FADE = 4.0


@stored("heaps")
@dataclass(frozen=True, eq=False)
class Heaping:
    """Each of the `values` takes the draws between its two `cuts`, which keeps their order.

    `moves` take a draw next to a cut to where the nearest other value lay, and fade out within
    their `widths`. These three have the shape (value, side).
    """

    values: Array
    cuts: Array
    moves: Array
    widths: Array

    def __post_init__(self) -> None:
        parts = self.cuts, self.moves, self.widths
        if not (
            self.values.ndim == 1
            and all(part.shape == (len(self.values), 2) for part in parts)
            and np.isfinite(np.append(self.values, parts)).all()
        ):
            raise ValueError("Each heaped value needs two cuts, with their moves and widths.")

    @classmethod
    def none(cls) -> Heaping:
        """No heaping."""
        return cls(np.empty(0), *np.empty((3, 0, 2)))

    @classmethod
    def fit(cls, frequencies: ValueCounts, step: float, draws: Callable[[], Array]) -> Heaping:
        """Match the shares of the `frequencies` in the model's `draws`.

        Any value that recurs enough keeps its share: a chance tie only gets the share it had.
        """
        if not (heaped := frequencies.ties >= LEAST_TIES).any():
            return cls.none()
        own, upper = np.sort(draws()), frequencies.counts.cumsum()
        grid = np.linspace(0, 1, len(own))
        levels = np.column_stack([upper - frequencies.counts, upper])[heaped] / upper[-1]
        padded, cuts = np.pad(frequencies.values, 1, mode="edge"), np.interp(levels, grid, own)
        targets = np.column_stack([padded[:-2] + step / 2, padded[2:] - step / 2])[heaped]
        passed = np.abs(np.interp(targets, own, grid) - levels)
        ends = np.interp(levels + _FADE * passed * [-1, 1], grid, own)
        return cls(frequencies.values[heaped], cuts, targets - cuts, np.abs(ends - cuts))

    def apply(self, x: Array) -> tuple[Array, Array]:
        """The draws once they have moved with the cuts; and their heaped values, or NaN."""
        if not len(self.values):
            return x, np.full(len(x), np.nan)
        passed = self.cuts.ravel().searchsorted(x)
        heaped = np.where(passed % 2, self.values.take(passed // 2, mode="clip"), np.nan)
        cuts = np.pad(self.cuts.ravel(), 1, constant_values=(-np.inf, np.inf))
        moves, widths = np.pad(self.moves.ravel(), 1), np.pad(self.widths.ravel(), 1)
        moved, room = x.copy(), cuts[passed + 1] - cuts[passed]
        for side in passed, passed + 1:
            width = np.minimum(room, widths[side]).clip(1e-300)
            moved += moves[side] * (1 - np.minimum(np.abs(x - cuts[side]), width) / width)
        return moved, heaped
