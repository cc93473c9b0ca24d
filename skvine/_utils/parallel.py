"""Parallel work, through joblib and whichever backend the user has chosen."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

_Result = TypeVar("_Result")
_BATCHES_A_WORKER = 2


def run_all(
    function: Callable[..., _Result], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> list[_Result]:
    """Call `function` on each tuple of arguments, and return the results in order."""
    workers = effective_n_jobs(n_jobs) if len(tasks) > 1 else 1
    if workers == 1:
        return [function(*task) for task in tasks]
    size = -(-len(tasks) // (_BATCHES_A_WORKER * workers))
    batches = (tasks[first : first + size] for first in range(0, len(tasks), size))
    done = Parallel(n_jobs=n_jobs)(delayed(_run_batch)(function, batch) for batch in batches)
    return [result for batch in done for result in batch]


def single_threaded() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread.

    The matrices here are too small to gain from more, and sums then come out the same in every
    worker, so that no result depends on `n_jobs`.
    """
    return _controller().limit(limits=1, user_api="blas")


def _run_batch(function: Callable[..., _Result], batch: Sequence[tuple[Any, ...]]) -> list[_Result]:
    with single_threaded():
        return [function(*task) for task in batch]


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
