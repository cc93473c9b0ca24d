"""Heaping: values that recur, such as 37.5 hours a week, and the draws that stand for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._profile import Tally
from .._profile.point_masses import LEAST_TIES
from .._stored import stored
from .._utils.typing import Array

# A move fades out over this many times the share of the draws that it passes, which changes their
# density by at most a third. One heap must not shift a whole column.
_FADE = 4.0


@stored("heaps")
@dataclass(frozen=True, eq=False)
class Heaps:
    """Each of the `values` takes the draws between its two `cuts`, which keeps their order.

    `moves` take a draw next to a cut to where the nearest other value lay, and fade out within
    their `reaches`. These three have the shape (heap, side).
    """

    values: Array
    cuts: Array
    moves: Array
    reaches: Array

    def __post_init__(self) -> None:
        parts = self.cuts, self.moves, self.reaches
        if not (
            self.values.ndim == 1
            and all(part.shape == (len(self.values), 2) for part in parts)
            and np.isfinite(np.append(self.values, parts)).all()
        ):
            raise ValueError("Each heap needs two cuts, with their moves and reaches.")

    @classmethod
    def none(cls) -> Heaps:
        """No heaps."""
        return cls(np.empty(0), *np.empty((3, 0, 2)))

    @classmethod
    def fit(cls, tally: Tally, step: float, draws: Callable[[], Array]) -> Heaps:
        """Match the shares of the `tally` in the model's `draws`.

        Any value that recurs enough keeps its share: a false heap only gets the share it had.
        """
        if not (heaped := tally.ties >= LEAST_TIES).any():
            return cls.none()
        own, upper = np.sort(draws()), tally.counts.cumsum()
        grid = np.linspace(0, 1, len(own))
        levels = np.column_stack([upper - tally.counts, upper])[heaped] / upper[-1]
        padded, cuts = np.pad(tally.values, 1, mode="edge"), np.interp(levels, grid, own)
        targets = np.column_stack([padded[:-2] + step / 2, padded[2:] - step / 2])[heaped]
        passed = np.abs(np.interp(targets, own, grid) - levels)
        ends = np.interp(levels + _FADE * passed * [-1, 1], grid, own)
        return cls(tally.values[heaped], cuts, targets - cuts, np.abs(ends - cuts))

    def apply(self, x: Array) -> tuple[Array, Array]:
        """The draws once they have moved with the cuts; and their heaps, or NaN."""
        if not len(self.values):
            return x, np.full(len(x), np.nan)
        passed = self.cuts.ravel().searchsorted(x)
        heaped = np.where(passed % 2, self.values.take(passed // 2, mode="clip"), np.nan)
        cuts = np.pad(self.cuts.ravel(), 1, constant_values=(-np.inf, np.inf))
        moves, reaches = np.pad(self.moves.ravel(), 1), np.pad(self.reaches.ravel(), 1)
        moved, room = x.copy(), cuts[passed + 1] - cuts[passed]
        for side in passed, passed + 1:
            reach = np.minimum(room, reaches[side]).clip(1e-300)
            moved += moves[side] * (1 - np.minimum(np.abs(x - cuts[side]), reach) / reach)
        return moved, heaped
