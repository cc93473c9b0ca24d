import os
import subprocess
import sys
import warnings

import joblib
import pytest
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from skvine._utils.parallel import run_all

OVERLAP = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import ThreadpoolController
from skvine._utils.parallel import single_threaded

def count():
    return max(i["num_threads"] for i in ThreadpoolController().select(user_api="blas").info())

with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as two:
    first, second, counts = single_threaded(), single_threaded(), [count()]
    one.submit(first.__enter__).result()
    two.submit(second.__enter__).result()
    one.submit(first.__exit__, None, None, None).result()
    counts.append(two.submit(count).result())
    two.submit(second.__exit__, ValueError, ValueError(), None).result()
    print(*counts, count(), one.submit(count).result(), two.submit(count).result())
"""


def test_overlapping_holds_keep_blas_to_one_thread_and_then_restore_it():
    """In a process of its own, as the tests' own limit would hide a fault."""
    environment = os.environ | dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "2")
    if not ThreadpoolController().select(user_api="blas").info():
        pytest.skip("this BLAS has no thread setting")
    output = subprocess.check_output([sys.executable, "-c", OVERLAP], env=environment)
    before, during, *after = map(int, output.split())
    if before == 1:
        pytest.skip("this BLAS has only one thread")
    assert (during, after) == (1, [before] * 3)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_get_scikit_learns_configuration(backend):
    filters = list(warnings.filters)
    with joblib.parallel_config(backend):
        with config_context(transform_output="pandas", working_memory=7):
            assert run_all(get_config, [()] * 4, 2) == [get_config()] * 4
        assert run_all(get_config, [()] * 4, 2) == [get_config()] * 4
    assert warnings.filters == filters
