"""Functions that are built on others: a weighted sum, an encoding, and the user's own regressor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .functions import Curve, Function, are_finite, check_columns

# The blocks of an encoded table, each with a column for every input. The features follow them.
VALUES, RANKS, POSITIONS, EXCESS, FEATURES = range(5)


@stored("sum_function")
@dataclass(frozen=True, eq=False)
class Sum:
    """The `intercepts` plus each part times its row of `weights`, as (part, output).

    With a `log_top` the sum is a logarithm, which `from_logs` undoes. The parts of a stack have
    `names`.
    """

    parts: tuple[Function, ...]
    weights: Array
    intercepts: Array
    log_top: float | None = None
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (
            self.intercepts.ndim == 1
            and self.weights.shape == (len(self.parts), len(self.intercepts))
            and len(self.names) in (0, len(self.parts))
            and np.isfinite(np.append(self.weights, self.intercepts)).all()
            and are_finite(self.log_top or 0)
        ):
            raise ValueError("A sum needs finite weights for each of its parts.")

    @classmethod
    def of(cls, parts: Sequence[Function], weights: Array | float, intercept: float = 0.0) -> Sum:
        """A sum with one output."""
        return cls(tuple(parts), np.c_[weights * np.ones(len(parts))], np.array([intercept]))

    def n_outputs(self, n_columns: int) -> int:
        if not {part.n_outputs(n_columns) for part in self.parts} <= {1, len(self.intercepts)}:
            raise ValueError("The parts of a sum differ in their number of outputs.")
        return len(self.intercepts)

    def evaluate(self, table: Array) -> Array:
        total = np.tile(self.intercepts.astype(float), (len(table), 1))
        for part, weights in zip(self.parts, self.weights, strict=True):
            total += part.evaluate(table) * weights
        return total if self.log_top is None else from_logs(total, self.log_top)


def from_logs(logs: Array, top: float) -> Array:
    """The exponential, and its tangent beyond `top`: no growth is compounded far past the data."""
    return np.exp(np.minimum(logs, top).clip(top - 100)) * (1 + np.maximum(logs - top, 0))


@stored("encoded_function")
@dataclass(frozen=True, eq=False)
class Encoding:
    """A `function` of the encoded features, which are the table's first `len(fill)` columns.

    A missing feature gets its value in `fill`, and all are held within `limits`, as (side,
    feature). Each curve in `effects` then replaces the numbers of its column's levels.

    An input is a feature in `columns`, or its indicator of the value in `levels` if that is not
    NaN. It is standardised, and its `knots` have the given `ranks`, both as (input, knot). The
    function's table has these blocks:

    - VALUES: the standardised values, held within the knots.
    - RANKS: their ranks, from 0 to 1.
    - POSITIONS: the mean of the standardised rank and the value held within `clip`. These are
      spread evenly, yet keep the spacing.
    - EXCESS: how far a value lies beyond the knots, up to `furthest`.
    - FEATURES: the filled features themselves.
    """

    fill: Array
    limits: Array
    effects: tuple[Curve, ...]
    columns: Array
    levels: Array
    centres: Array
    spreads: Array
    knots: Array
    ranks: Array
    clip: float
    furthest: float
    function: Function

    def __post_init__(self) -> None:
        size = (self.columns.size,)
        if not (
            self.limits.shape == (2, *self.fill.shape)
            and self.fill.ndim == 1
            and np.all(self.limits[0] <= self.limits[1])
            and self.columns.shape == self.levels.shape == self.centres.shape == size
            and self.spreads.shape == self.knots.shape[:-1] == size
            and self.knots.shape == self.ranks.shape
            and self.knots.shape[-1]
            and np.all(self.spreads > 0)
            and all(np.isfinite(a).all() for a in (self.fill, self.centres, self.knots, self.ranks))
            and 0 < self.clip <= self.furthest < 1e100
        ):
            raise ValueError("Each input of a function needs a column, a spread and its ranks.")

    def __len__(self) -> int:
        return len(self.columns)

    def n_outputs(self, n_columns: int) -> int:
        check_columns([len(self.fill) - 1], n_columns)
        for columns in self.columns, [curve.column for curve in self.effects]:
            check_columns(columns, len(self.fill))
        return self.function.n_outputs(FEATURES * len(self) + len(self.fill))

    def evaluate(self, table: Array) -> Array:
        def piece(rows: slice) -> Array:
            features = table[rows, : len(self.fill)]
            features = np.where(np.isnan(features), self.fill, features).clip(*self.limits)
            recoded = features.copy() if self.effects else features
            for curve in self.effects:
                recoded[:, curve.columns] = curve.evaluate(features)
            encoded = self.encode(recoded, FEATURES, len(self.fill))
            encoded[:, FEATURES * len(self) :] = features
            return self.function.evaluate(encoded)

        return in_chunks(piece, len(table), 8 * len(self) + 3 * len(self.fill))

    def encode(self, features: Array, n_blocks: int = EXCESS, spare: int = 0) -> Array:
        """The first blocks of the encoded table of complete rows, and `spare` empty columns."""
        size = len(self)
        encoded = np.empty((len(features), n_blocks * size + spare), order="F")
        within, ranks, positions = (encoded[:, k * size : (k + 1) * size] for k in range(EXCESS))
        values, (bent, slopes) = features.T[self.columns].T, self._bends
        np.copyto(values, values == self.levels, where=~np.isnan(self.levels))
        with np.errstate(over="ignore"):
            values -= self.centres
            values /= self.spreads
        values.clip(-self.furthest, self.furthest, out=values)
        values.clip(self.knots[:, 0], self.knots[:, -1], out=within)
        np.subtract(within, self.knots[:, 0], out=ranks)
        ranks *= slopes
        ranks += self.ranks[:, 0]
        for place in bent:
            ranks[:, place] = np.interp(within[:, place], self.knots[place], self.ranks[place])
        if n_blocks > EXCESS:
            np.subtract(values, within, out=encoded[:, EXCESS * size : FEATURES * size])
        np.subtract(ranks, 0.5, out=positions)
        positions *= np.sqrt(12)
        positions += within.clip(-self.clip, self.clip, out=values)
        positions /= 2
        return encoded

    @cached_property
    def _bends(self) -> tuple[list[int], Array]:
        """The inputs whose ranks need interpolation, and the slopes of those with two values."""
        curves = np.array([self.knots, self.ranks])
        at_ends = (curves == curves[..., :1]).all(axis=0) | (curves == curves[..., -1:]).all(axis=0)
        runs, rises = curves[..., -1] - curves[..., 0]
        straight = at_ends.all(axis=1) & (runs > 1e-100)
        return np.flatnonzero(~straight).tolist(), straight * rises / np.where(straight, runs, 1)


def block(number: int, n_inputs: int) -> Array:
    """The columns of one block of an encoded table."""
    return np.arange(number * n_inputs, (number + 1) * n_inputs)


class Decoder(Protocol):
    """What turns the features' numbers back into the user's kind of table."""

    def table(self, matrix: Array) -> Any: ...


@stored("external_function")
@dataclass(frozen=True, eq=False)
class External:
    """The user's fitted `regressor`, on the `columns` with `fill` for what they lack.

    With a `decoder` it gets the user's kind of table, and else an array of numbers.
    """

    columns: Array
    fill: Array
    regressor: Any
    decoder: Decoder | None

    def __post_init__(self) -> None:
        if self.fill.shape != self.columns.shape or not hasattr(self.regressor, "predict"):
            raise ValueError("A regressor of your own needs a predict method, and its columns.")

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        return 1

    def evaluate(self, table: Array) -> Array:
        features = np.where(np.isnan(table[:, self.columns]), self.fill, table[:, self.columns])
        X = self.decoder.table(features) if self.decoder else features
        values = np.ravel(self.regressor.predict(X)).astype(float)
        if values.shape != (len(table),) or not np.isfinite(values).all():
            raise ValueError(
                f"{type(self.regressor).__name__}, as a location or a discriminant, must predict "
                "one finite number for each row."
            )
        return values[:, None]
