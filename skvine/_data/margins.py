"""Fit each column's margin, with errors that name the column."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from .._columns import Schema
from .._margins import Margin, Method
from .._profile import Profile
from .._utils.parallel import run_all

_Result = TypeVar("_Result")


def fit_margins(
    schema: Schema,
    profiles: Sequence[Profile],
    methods: Sequence[Method],
    fit: Callable[..., Margin],
    n_jobs: int | None,
    *more: Iterable[object],
) -> tuple[Margin, ...]:
    """Call `fit` with each column's profile, its method, and its item of each of `more`."""
    parts = zip(schema.columns, profiles, methods, *more, strict=True)
    tasks = [(column.name, fit, *arguments) for column, *arguments in parts]
    return tuple(run_all(for_column, tasks, n_jobs))


def for_column(name: str, function: Callable[..., _Result], *arguments: object) -> _Result:
    """Call a function, and put the column's name into any error that it raises."""
    try:
        return function(*arguments)
    except (TypeError, ValueError) as error:
        raise type(error)(f"margins, for column {name!r}: {error}") from None
