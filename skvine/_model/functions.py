"""Functions from the rows of a table to numbers.

Each reads some `columns` of a table of shape (row, column), and gives an array (row, output).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array

_BAD_TREES = "The arrays of the boosted trees do not fit together."


class Function(Protocol):
    """What every function offers."""

    def evaluate(self, table: Array) -> Array:
        """The outputs, as (row, output)."""

    def n_outputs(self, n_columns: int) -> int:
        """The number of outputs, or a ValueError if it reads beyond so many columns."""


def check_columns(columns: Sequence[int] | Array, n_columns: int) -> None:
    """Refuse positions that a table of so many columns lacks."""
    places = np.asarray(columns)
    is_whole = places.ndim == 1 and (places.dtype.kind == "i" or not places.size)
    is_whole &= not (isinstance(columns, tuple) and bool in map(type, columns))
    if not is_whole or np.any((places < 0) | (places >= n_columns)):
        raise ValueError("A function reads a column that its table lacks.")


def are_finite(*parts: Array | float) -> bool:
    """Whether all the numbers are finite, and so small that their products are too."""
    return all(np.all(np.abs(part) < 1e300) for part in parts)


@stored("linear_function")
@dataclass(frozen=True, eq=False)
class Linear:
    """Lines in the `columns` less their `centres`, plus cosine waves in the `wave_columns`.

    `slopes` has the shape (column, output), and `amplitudes` (wave column, wave). Wave k, counted
    from 1, is cos(k π x) for x in [0, 1], and is added to every output.
    """

    columns: Array
    centres: Array
    slopes: Array
    intercepts: Array
    wave_columns: Array
    amplitudes: Array

    def __post_init__(self) -> None:
        if not (
            self.slopes.ndim == self.amplitudes.ndim == 2
            and self.slopes.shape == self.columns.shape + self.intercepts.shape
            and self.centres.shape == self.columns.shape
            and self.amplitudes.shape[:1] == self.wave_columns.shape
            and np.isfinite(self.centres).all()
            and np.isfinite(self.slopes).all()
            and are_finite(self.intercepts, self.amplitudes)
        ):
            raise ValueError("A linear function needs finite coefficients for each column.")

    @classmethod
    def of(cls, columns: Sequence[int] | Array, slopes: Array, intercept: float = 0.0) -> Linear:
        """A plain line with one output."""
        places = np.asarray(columns, dtype=np.int64)
        no_waves = places[:0], np.empty((0, 0))
        return cls(places, np.zeros(len(places)), slopes[:, None], np.array([intercept]), *no_waves)

    @classmethod
    def constant(cls, value: float) -> Linear:
        """The function that is `value` on every row."""
        return cls.of([], np.empty(0), value)

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        check_columns(self.wave_columns, n_columns)
        return len(self.intercepts)

    def evaluate(self, table: Array) -> Array:
        total = (table[:, self.columns.astype(np.intp)] - self.centres) @ self.slopes
        if self.amplitudes.size:
            first = np.cos(np.pi * table[:, self.wave_columns])
            # Chebyshev's recurrence is far quicker than a cosine for each wave.
            before, wave = np.ones_like(first), first
            for amplitudes in self.amplitudes.T:
                total += wave @ amplitudes[:, None]
                before, wave = wave, 2 * first * wave - before
        return total + self.intercepts


@stored("kernel_function")
@dataclass(frozen=True, eq=False)
class Kernel:
    """A sum of Matérn 3/2 kernels at `centres`, among the `columns` times their `scales`."""

    columns: Array
    scales: Array
    centres: Array  # (centre, column)
    intercept: float
    coefficients: Array

    def __post_init__(self) -> None:
        if not (
            self.centres.ndim == 2
            and self.centres.shape == self.coefficients.shape + self.scales.shape
            and self.scales.shape == self.columns.shape == (self.columns.size,)
            and are_finite(self.scales, self.centres, self.intercept, self.coefficients)
        ):
            raise ValueError("A kernel function needs a finite coefficient for each centre.")

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        return 1

    def evaluate(self, table: Array) -> Array:
        def piece(rows: slice) -> Array:
            points = table[rows, self.columns] * self.scales
            return matern(_distances(points, self._lifted)) @ self.coefficients[:, None]

        # Pieces this small stay in the processor's cache.
        return self.intercept + in_chunks(piece, len(table), 60 * len(self.centres))

    @cached_property
    def _lifted(self) -> Array:
        return _lifted(self.centres)


def distances(points: Array, centres: Array) -> Array:
    """Euclidean distances, as (point, centre)."""
    return _distances(points, _lifted(centres))


def _lifted(centres: Array) -> Array:
    """What takes a point, its squared length and 1 to its squared distances from the centres."""
    return np.vstack([-2 * centres.T, np.ones(len(centres)), np.vecdot(centres, centres)])


def _distances(points: Array, lifted: Array) -> Array:
    squares = np.column_stack([points, np.vecdot(points, points), np.ones(len(points))]) @ lifted
    # Rounding can make a square negative.
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def matern(lengths: Array) -> Array:
    """The Matérn 3/2 kernel at some distances, which it overwrites."""
    decays = np.negative(lengths)
    lengths += 1
    return np.multiply(lengths, np.exp(decays, out=decays), out=lengths)


@stored("tree_function")
@dataclass(frozen=True, eq=False)
class Trees:
    """A sum of trees, whose nodes all lie in one array, level by level.

    The roots come first, and then the two children of each split in turn, so no links are stored.
    A split has a position among the `columns` as its feature, and its threshold as its number.
    A leaf has the feature -1, and its value as its number.
    """

    columns: Array
    baseline: float
    features: Array
    numbers: Array

    def __post_init__(self) -> None:
        if not (
            self.features.shape == self.numbers.shape == (self.features.size,) != (0,)
            and (self.features.dtype.kind, self.numbers.dtype.kind) == ("i", "f")
            and -1 <= self.features.min() <= self.features.max() < len(self.columns)
            and are_finite(self.numbers[self.features < 0].astype(float), self.baseline)
        ):
            raise ValueError(_BAD_TREES)
        splits = np.flatnonzero(self.features >= 0)
        if np.any(splits >= self.n_trees + 2 * np.arange(len(splits))):
            raise ValueError(_BAD_TREES)

    @classmethod
    def from_links(
        cls,
        columns: Array,
        baseline: float,
        roots: Array,
        features: Array,
        thresholds: Array,
        children: Array,
        values: Array,
    ) -> Trees:
        """Trees whose nodes name their `children`, as (node, side). A leaf names itself."""
        size = len(values)
        if not (
            values.shape == features.shape == thresholds.shape == (size,)
            and children.shape == (size, 2)
            and roots.ndim == 1
            and all(a.dtype.kind == "i" and a.min() >= 0 for a in (roots, features, children))
            and max(roots.max(), children.max()) < size
        ):
            raise ValueError(_BAD_TREES)
        is_split, levels, n_reached = children[:, 0] != np.arange(size), [roots], 0
        while len(level := levels[-1]):
            if (n_reached := n_reached + len(level)) > size:
                raise ValueError(_BAD_TREES)
            levels.append(children[level[is_split[level]]].ravel())
        order = np.concatenate(levels)
        numbers = np.where(is_split, thresholds, values)
        return cls(columns, baseline, np.where(is_split, features, -1)[order], numbers[order])

    @property
    def n_trees(self) -> int:
        return len(self.features) - 2 * int(np.count_nonzero(self.features >= 0))

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        return 1

    def evaluate(self, table: Array) -> Array:
        paths = self._paths

        def piece(rows: slice) -> Array:
            block = np.ascontiguousarray(table[rows, self.columns], dtype=np.float32)
            leaves = paths.leaves(block, np.arange(len(block))[:, None])
            return self.numbers.take(leaves).sum(axis=1, keepdims=True, dtype=float)

        # Pieces this small stay in the processor's cache.
        return self.baseline + in_chunks(piece, len(table), 200 * len(paths.roots))

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self.features, self.numbers)


class Paths:
    """The links between the nodes of `Trees`. A leaf leads to itself."""

    def __init__(self, features: Array, numbers: Array) -> None:
        splits, size = np.flatnonzero(features >= 0), len(features)
        self.roots = np.arange(size - 2 * len(splits))
        self.lefts = np.arange(size)
        self.lefts[splits] = np.arange(len(self.roots), size, 2)
        self.features = np.maximum(features, 0, dtype=np.intp)
        self.thresholds = np.where(features < 0, np.inf, numbers)
        self.depth, end = 0, len(self.roots)
        while end < size:
            self.depth, end = self.depth + 1, len(self.roots) + 2 * int(splits.searchsorted(end))

    def leaves(self, table: Array, rows: Array) -> Array:
        """The leaves that `rows` of a C-ordered table reach. Both have the shape (row, tree)."""
        starts, nodes = rows * table.shape[1], self.roots
        for _ in range(max(self.depth, 1)):
            right = table.take(starts + self.features.take(nodes)) > self.thresholds.take(nodes)
            nodes = self.lefts.take(nodes) + right
        return nodes


@stored("lookup_function")
@dataclass(frozen=True, eq=False)
class Lookup:
    """`values` for some combinations of the `columns`' values, the `cells`, and 0 for any other."""

    columns: tuple[int, ...]
    cells: Array  # (cell, column)
    values: Array  # (cell, output)

    def __post_init__(self) -> None:
        if not (
            self.values.ndim == 2
            and self.cells.shape == (len(self.values), len(self.columns))
            and self.cells.size
            and np.isfinite(np.append(self.cells, self.values)).all()
        ):
            raise ValueError("A lookup table needs finite values for each of its cells.")

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        return self.values.shape[1]

    def evaluate(self, table: Array) -> Array:
        known, asked = np.zeros(len(self.cells), np.intp), np.zeros(len(table), np.intp)
        found = np.ones(len(table), dtype=bool)
        for cells, x in zip(self.cells.T, table[:, self.columns].T, strict=True):
            levels, codes = np.unique(cells, return_inverse=True)
            places = nearest(levels, x)
            # Rounding, as to single precision, must not turn a value into a new level.
            found &= np.abs(x - levels[places]) <= 1e-3 * np.diff(levels).min(initial=1e3)
            prefixes, known = np.unique(known * len(levels) + codes, return_inverse=True)
            wanted = asked * len(levels) + places
            asked = prefixes.searchsorted(wanted).clip(max=len(prefixes) - 1)
            found &= prefixes[asked] == wanted
        return self.values[np.argsort(known)[asked]] * found[:, None]


@stored("curve_function")
@dataclass(frozen=True, eq=False)
class Curve:
    """A function of one `column`, which is linear between its `knots` and level beyond them.

    If it `is_stepwise`, a value gets the height of the nearest knot.
    """

    column: int
    knots: Array
    heights: Array
    is_stepwise: bool = False

    def __post_init__(self) -> None:
        if not (
            self.knots.shape == self.heights.shape == (self.knots.size,) != (0,)
            and np.isfinite([self.knots, self.heights]).all()
        ):
            raise ValueError("A curve needs a finite height at each of its knots.")

    @property
    def columns(self) -> tuple[int]:
        return (self.column,)

    def n_outputs(self, n_columns: int) -> int:
        check_columns(self.columns, n_columns)
        return 1

    def evaluate(self, table: Array) -> Array:
        x = table[:, self.columns]
        if self.is_stepwise:
            return self.heights[nearest(self.knots, x)]
        return np.interp(x, self.knots, self.heights)


def nearest(levels: Array, x: Array) -> Array:
    """The position of each value's nearest among the rising `levels`."""
    return (levels[1:] / 2 + levels[:-1] / 2).searchsorted(x)
