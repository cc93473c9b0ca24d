"""Parallel work, through joblib and whichever backend the user has chosen."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from threading import Lock, Thread
from typing import TypeVar
from uuid import uuid4

from joblib import Parallel, delayed, effective_n_jobs
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from .progress import progress
from .relay import RECORDER, Caught, warn_again

_Result = TypeVar("_Result")
_BATCHES_A_WORKER = 2
# Processes on two machines may have one id, and a forked process has its parent's token.
_TOKEN = uuid4().hex


def run_all(
    function: Callable[..., _Result], tasks: Sequence[tuple[object, ...]], n_jobs: int | None
) -> list[_Result]:
    """Call `function` on each tuple of arguments, and return the results in order.

    Warnings from other processes are given again in this one, when all tasks have ended.
    """
    workers = effective_n_jobs(n_jobs) if len(tasks) > 1 else 1
    if workers == 1:
        return [function(*task) for task in tasks]
    size = -(-len(tasks) // (_BATCHES_A_WORKER * workers))
    batches = (tasks[first : first + size] for first in range(0, len(tasks), size))
    # scikit-learn's own Parallel passes this on too, but it edits the process's warning filters in
    # every task, which threads cannot do safely.
    context = get_config(), _this_process()
    done = Parallel(n_jobs)(delayed(_run_batch)(function, batch, *context) for batch in batches)
    for _, warned in done:
        for caught in warned:
            warn_again(caught)
    return [result for results, _ in done for result in results]


def run_counted(
    function: Callable[..., _Result],
    tasks: Sequence[tuple[object, ...]],
    n_jobs: int | None,
    unit: str,
    verbose: int,
) -> list[_Result]:
    """`run_all`, which with `verbose` takes a task for each worker at a time and counts them."""
    size = effective_n_jobs(n_jobs) if verbose else len(tasks)
    results: list[_Result] = []
    for place in progress(range(len(tasks)), unit, len(tasks), verbose):
        if place == len(results):
            results += run_all(function, tasks[place : place + size], n_jobs)
    return results


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold BLAS to one thread.

    The matrices here are too small to gain from more, and sums then come out the same in every
    worker, so that no result depends on `n_jobs`.
    """
    # Some builds of BLAS have one setting for the process, and others one for each thread.
    with _PROCESS_LIMIT, _controller().limit(limits=1):
        yield


def _run_batch(
    function: Callable[..., _Result],
    batch: Sequence[tuple[object, ...]],
    config: Mapping[str, object],
    caller: str,
) -> tuple[list[_Result], list[Caught]]:
    """The results, and the warnings that the `caller`'s process has yet to see."""
    # A thread of the caller's own process is under its filters already.
    recording = nullcontext(list[Caught]()) if caller == _this_process() else RECORDER.recording()
    with single_threaded(), config_context(**config), recording as warned:
        return [function(*task) for task in batch], warned


def _this_process() -> str:
    return f"{_TOKEN} {os.getpid()}"


class _ProcessLimit:
    """A limit that the first thread in sets and the last one out lifts.

    If each restored what it had found, one that came in second would restore the first one's limit.
    """

    def __init__(self) -> None:
        self._lock, self._n_holders = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_holders:
                _in_new_thread(self._set)
            self._n_holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_holders -= 1
            if not self._n_holders:
                _in_new_thread(self._limit.restore_original_limits)

    def _set(self) -> None:
        self._limit = _controller().limit(limits=1)


_PROCESS_LIMIT = _ProcessLimit()


def _in_new_thread(change: Callable[[], None]) -> None:
    """Change only the settings that the whole process shares, and leave no thread in charge.

    While the thread that set OpenBLAS's limit lives, threadpoolctl lets no other one lift it.
    """
    thread = Thread(target=change)
    try:
        thread.start()
    except RuntimeError:  # no threads are to be had, as in a browser
        change()
    else:
        thread.join()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
