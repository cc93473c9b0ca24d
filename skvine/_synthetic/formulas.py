"""Columns that are nearly a sum or a product of others, which pair copulas follow only loosely."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._stored import stored
from .._utils.typing import Array
from .leaves import Leaves
from .regressions import Regression, close_regressions
from .resolution import Resolution

# The model's own draws will do unless their remainders spread this many times as widely as the real
# ones, or this share of them lies beyond all those. A formula ignores much that a vine knows.
_LOOSE, _BEYOND = 3.0, 0.005
# A term can take up a row's misfit if it varies this many times as much as the remainder.
_SOLVABLE = 3.0
# A formula is exact if this share of the rows keep to it within rounding.
_EXACT_SHARE = 0.995
# Relative errors of arithmetic are well under this.
_ROUNDING = 1e-11


@stored("formula")
@dataclass(frozen=True, eq=False)
class Formula:
    """A weighted sum of `columns`, or of their logarithms, equals a small `remainder`.

    The first column is the result. It or another of the first `n_solvable` is solved for.
    """

    columns: tuple[int, ...]
    coefficients: Array
    logarithmic: bool
    remainder: Leaves
    n_solvable: int

    def __post_init__(self) -> None:
        if not (
            self.coefficients.shape == (len(self.columns),)
            and np.all(np.isfinite(self.coefficients) & (self.coefficients != 0))
            and 0 < self.n_solvable <= len(self.columns)
        ):
            raise ValueError("A formula needs a coefficient other than 0 for each of its columns.")

    def remainders(self, matrix: Array) -> Array:
        """The weighted sum in each row; NaN where a term is missing or has no logarithm."""
        return self._terms(matrix).sum(axis=1)

    def enforce(
        self,
        matrix: Array,
        fixed: Array,
        rows: Array,
        scores: Array,
        resolutions: Sequence[Resolution | None],
    ) -> None:
        """Solve `rows` for their first free column, in place, and mark that cell as `fixed`.

        The remainder is taken at the normal `scores`. What a bound keeps one column from taking up
        goes to the next. The last may leave the range of the training rows.
        """
        wanted, pending = self.remainder.at(matrix, scores), rows.copy()
        for place, column in enumerate(self.columns[: self.n_solvable]):
            others = np.delete(self._terms(matrix), place, axis=1).sum(axis=1)
            own = np.flatnonzero(pending & ~fixed[:, column] & np.isfinite(others))
            x = (wanted - others)[own] / self.coefficients[place]
            resolution = resolutions[column]
            assert resolution is not None
            x = np.exp(x.clip(max=700)) if self.logarithmic else x
            values, pending[own] = resolution.nearest(x)
            is_last = fixed[own][:, self.columns[place + 1 : self.n_solvable]].all(axis=1)
            matrix[own, column] = np.where(
                is_last, resolution.nearest(x, determined=True)[0], values
            )
            fixed[own, column] = True

    def breaches(self, matrix: Array, step: float) -> Array:
        """From 0 to 1, how far each row's remainder is beyond those seen, relative to their range.

        `step` is the result's, whose rounding is no breach.
        """
        low, high = (self.remainder.at(matrix, end) for end in (-np.inf, np.inf))
        remainders, sizes = self.remainders(matrix), np.abs(matrix[:, self.columns[0]])
        slack = _ROUNDING * np.abs(self._terms(matrix)).sum(axis=1)
        slack += step / sizes.clip(1e-150) if self.logarithmic else step
        beyond = np.maximum(low - remainders, remainders - high) - slack
        width = (high - low + slack).clip(1e-300)
        return np.nan_to_num(beyond.clip(0, width) / width)

    def _terms(self, matrix: Array) -> Array:
        values = matrix[:, self.columns]
        if self.logarithmic:
            values = np.log(np.where(values > 0, values, np.nan))
        return values * self.coefficients


def find_formulas(
    matrix: Array,
    resolutions: Sequence[Resolution | None],
    discrete: Sequence[bool],
    draws: Callable[[], Array],
    filled: Callable[[], Array],
) -> Iterator[Formula]:
    """The formulas that the model's `draws` miss. No result is a term of a later formula.

    Draws are complete, so a remainder's tree learns from the `filled` rows.
    """
    numeric = [column for column, resolution in enumerate(resolutions) if resolution is not None]
    results = []
    for fit in close_regressions(matrix, numeric):
        formula = Formula(fit.columns, fit.coefficients, fit.logarithmic, Leaves.constant(0), 1)
        remainders, result = formula.remainders(matrix), fit.columns[0]
        known, resolution = ~np.isnan(remainders), resolutions[result]
        assert resolution is not None
        remainders, drawn = remainders[known], formula.remainders(draws())
        constant = _constant(fit, remainders, matrix[known, result], resolution.step.size)
        if constant is None and (discrete[result] or _agree(remainders, drawn[~np.isnan(drawn)])):
            continue
        results.append(result)
        if constant is None:
            features = filled()[known]
            features[:, results] = np.nan
            formula = replace(formula, remainder=Leaves.of_values(features, remainders))
        else:
            formula = replace(formula, remainder=Leaves.constant(constant))
        solvable = [
            spread > _SOLVABLE * fit.error and (constant is not None or not discrete[column])
            for column, spread in zip(fit.columns[1:], fit.spreads[1:], strict=True)
        ]
        yield replace(formula, n_solvable=1 + [*solvable, False].index(False))


def _constant(fit: Regression, remainders: Array, results: Array, step: float) -> float | None:
    """The remainder of a formula that is exact but for the rounding of its result; else None."""
    # A fitted coefficient is a little off, so a little more than half a step is allowed.
    slack = 0.55 * step + 1e-13 * np.abs(results).max()
    allowed = slack / results if fit.logarithmic else slack
    for constant in 0.0, float(np.median(remainders)):
        if np.mean(np.abs(remainders - constant) <= allowed) >= _EXACT_SHARE:
            return constant
    return None


def _agree(real: Array, drawn: Array) -> bool:
    """Whether drawn remainders are like the real ones, and seldom beyond them all."""
    if not len(drawn):
        return False
    beyond = np.mean((drawn < real.min()) | (drawn > real.max()))
    spreads = [np.abs(own - np.median(real)).mean() for own in (drawn, real)]
    # By chance 2 in n lie beyond n values, and seldom 6.
    return bool(spreads[0] < _LOOSE * spreads[1] and beyond < _BEYOND + 6 / len(real))
