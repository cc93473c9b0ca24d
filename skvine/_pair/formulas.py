"""A family with its parameters and rotation: the formulas of one copula at points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .._core.intervals import clip_scores
from .._utils.cached import cached
from .._utils.typing import Array, Rows
from .families.base import Family, Params, take_rows, varies_by_row

# The normal tail underflows past this score.
_UNDERFLOW = 37.0


@dataclass(frozen=True, eq=False)
class Formulas:
    """The copula of (sign_x X, sign_y Y), where (X, Y) follows the family."""

    family: Family
    params: Params
    sign_x: int = 1
    sign_y: int = 1

    @classmethod
    def rotated(cls, family: Family, params: Params, rotation: int) -> Formulas:
        """Turn the density counter-clockwise by `rotation` degrees."""
        if rotation in (90, 270):
            params = family.transposed(params)
        return cls(family, params, -1 if rotation in (90, 180) else 1, -1 if rotation >= 180 else 1)

    @cached
    def transposed(self) -> Formulas:
        """The same copula with its arguments swapped."""
        return Formulas(self.family, self.family.transposed(self.params), self.sign_y, self.sign_x)

    @cached
    def batch(self) -> tuple[int, ...]:
        """The leading shape of results, where several parameter vectors are tried at once."""
        return max((getattr(p, "shape", ())[:-1] for p in self.params), default=())

    @cached
    def _varies(self) -> bool:
        return any(map(varies_by_row, self.params))

    def take(self, rows: Rows) -> Formulas:
        """The formulas for some of the rows."""
        if not self._varies:
            return self
        return Formulas(self.family, take_rows(self.params, rows), self.sign_x, self.sign_y)

    def logpdf(self, x: Array, y: Array) -> Array:
        """Log density."""
        return self._call(self.family.logpdf, x, y)

    def cdf(self, x: Array, y: Array) -> Array:
        """Distribution function."""
        quadrant = self._call(self.family.cdf, x, y)
        if self.sign_x < 0:
            quadrant = ndtr(y if self.sign_y > 0 else -y) - quadrant
        return ndtr(x) - quadrant if self.sign_y < 0 else quadrant

    def cond(self, x: Array, y: Array, limit: float = _UNDERFLOW) -> Array:
        """The h-function P(Y <= y | X = x), as a normal score within the `limit`."""
        scores = self._call(self.family.cond, x, y)
        return (scores if self.sign_y > 0 else -scores).clip(-limit, limit)

    def cond_inverse(self, x: Array, level: Array) -> Array:
        """The `y` at which `cond` equals `level`."""
        scores = self._call(self.family.cond_inverse, x, level)
        return clip_scores(scores if self.sign_y > 0 else -scores)

    @np.errstate(all="ignore")
    def _call(self, formula: Callable[[Array, Array, Params], Array], x: Array, y: Array) -> Array:
        return formula(x if self.sign_x > 0 else -x, y if self.sign_y > 0 else -y, self.params)
