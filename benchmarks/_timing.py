"""CPU times, and the lines that report them against a peer's."""

import subprocess
import sys
from collections.abc import Callable
from time import process_time


def seconds(job: Callable, repeats: int = 3, clock: Callable = process_time) -> float:
    """The best of a few runs, or the only one of a long job."""
    times = []
    while len(times) < repeats and sum(times) < 5:
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def in_new_process(setup: str, job: str) -> tuple[float, float]:
    """The job's seconds, and the process's peak memory in GiB."""
    script = (
        f"import resource, time, threadpoolctl\n{setup}\nthreadpoolctl.threadpool_limits(1)\n"
        f"start = time.process_time()\n{job}\n"
        "print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    output = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    elapsed, peak = map(float, output.stdout.split())
    return elapsed, peak / (2**30 if sys.platform == "darwin" else 2**20)


def versus(name: str, ours: float, theirs: float, target: float | None = None) -> str:
    """A line with both times and their ratio."""
    line = f"{name}: {ours:.3g} s against {theirs:.3g} s, {theirs / ours:.1f} times as fast"
    return line + (verdict(theirs / ours >= target, f"at least {target}") if target else "")


def within(name: str, ours: float, theirs: float, most: float | None = None) -> str:
    """A line with both times, for a job that may take `most` times its peer's."""
    line = f"{name}: {ours:.3g} s against {theirs:.3g} s, {ours / theirs:.1f} times as long"
    return line + (verdict(ours <= most * theirs, f"at most {most}") if most else "")


def verdict(met: bool, target: str) -> str:
    """Whether a target holds."""
    return f" ({'met' if met else 'NOT MET'}: {target})"
