import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from sklearn import config_context, get_config
from sklearn.exceptions import ConvergenceWarning, InconsistentVersionWarning
from threadpoolctl import ThreadpoolController

from skvine._utils.doubts import DataWarning, warn
from skvine._utils.parallel import run_all
from skvine._utils.relay import RECORDER

# A warning that is made of these cannot be unpickled.
VERSIONS = {
    "estimator_name": "Tree",
    "current_sklearn_version": "2",
    "original_sklearn_version": "1",
}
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


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_callers_filters_decide_on_the_warnings_of_workers(backend):
    with joblib.parallel_config(backend):
        for function, category in (warn, DataWarning), (warnings.warn, ConvergenceWarning):
            tasks = [(text, category) for text in "abc"]
            with warnings.catch_warnings(record=True, action="always") as seen:
                warnings.filterwarnings("ignore", "b")
                run_all(function, tasks, 2)
            assert sorted((str(own.message), own.category) for own in seen) == tasks[::2]
            with (
                warnings.catch_warnings(action="error", category=category),
                pytest.raises(category),
            ):
                run_all(function, tasks, 2)


def test_a_relayed_warning_names_the_place_that_it_would_have_named():
    with pytest.warns(DataWarning) as seen:
        run_all(warn, [("a",), ("b",)], 2)
    assert {own.filename for own in seen} == {__file__}
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", module=r"skvine\._utils\.parallel")
        run_all(warnings.warn, [("a",), ("b",)], 2)


def test_overlapping_recordings_keep_their_own_warnings_and_restore_the_filters():
    before = list(warnings.filters), warnings.showwarning
    first, second = RECORDER.recording(), RECORDER.recording()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as two:
        caught = one.submit(first.__enter__).result(), two.submit(second.__enter__).result()
        one.submit(warnings.warn, "a").result()
        one.submit(first.__exit__, None, None, None).result()
        two.submit(warnings.warn, InconsistentVersionWarning(**VERSIONS)).result()
        two.submit(second.__exit__, None, None, None).result()
    (a,), (b,) = pickle.loads(pickle.dumps(caught))
    assert (str(a.warning), "Tree" in str(b.warning)) == ("a", True)
    assert (warnings.filters, warnings.showwarning) == before
