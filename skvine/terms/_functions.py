"""Read and edit the function that a fitted term computes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._data.encoder import Encoder
from .._model.compositions import Encoding, External, Sum
from .._model.functions import Function, Linear, Trees


def walk(function: Function) -> Iterator[Function]:
    """The function and all that it is built on, outermost first."""
    yield function
    if isinstance(function, Encoding):
        yield from walk(function.function)
    for part in function.parts if isinstance(function, Sum) else ():
        yield from walk(part)


def edited(function: Function, edit: Callable[[Function], Function | None]) -> Function:
    """The function with each outermost part replaced for which `edit` gives a result."""
    if (changed := edit(function)) is not None:
        return changed
    if isinstance(function, Encoding):
        return replace(function, function=edited(function.function, edit))
    if isinstance(function, Sum):
        return replace(function, parts=tuple(edited(part, edit) for part in function.parts))
    return function


def stack_in(function: Function) -> Sum | None:
    """The outermost sum of named terms, if there is one."""
    return next((part for part in walk(function) if isinstance(part, Sum) and part.names), None)


def regressors_in(function: Function) -> list[object]:
    """The user's fitted regressors that the function calls."""
    return [part.regressor for part in walk(function) if isinstance(part, External)]


def with_first_fold(function: Function) -> Function:
    """The function with one fold's trees for the mean of all, which say about as much."""

    def first(part: Function) -> Function | None:
        if isinstance(part, Sum) and part.parts and all(isinstance(p, Trees) for p in part.parts):
            return part.parts[0]
        return None

    return edited(function, first)


def slopes_of(function: Function, encoder: Encoder) -> dict[str, float]:
    """The slopes of a linear term's function, by feature or level, in the order of the table."""
    parts = list(walk(function))
    encoding = next((part for part in parts if isinstance(part, Encoding)), None)
    if encoding is None or not isinstance(function, Sum):
        return {}
    line = next(part for part in parts if isinstance(part, Linear))
    slopes, named = function.weights[0, 0] * line.slopes[:, 0] / encoding.spreads, {}
    for place in np.argsort(encoding.columns, kind="stable"):
        index, level = encoding.columns[place], encoding.levels[place]
        column, numbers = encoder.schema.columns[index], encoder.level_values[index]
        if numbers is None:
            named[column.name] = float(slopes[place])
        elif all(curve.column != index for curve in encoding.effects):
            # A feature of two levels has one input, which is 1 for the second.
            code = np.abs(numbers - np.nan_to_num(level, nan=1)).argmin()
            named[f"{column.name}={(column.levels or ())[code]}"] = float(slopes[place])
    return named
