"""Folds on threads and processes, the limit on BLAS, and Ctrl-C."""

import re
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fwstats import datasets, fwelnet
from fwstats._runtime.interrupt import checkpoint
from fwstats._selection.parallel import run

PATIENCE = 60  # Seconds after which a wait that should end at once fails the test.


def blas_threads():
    """Those of the libraries that a fit calls. Other tests may load more, such as a solver's."""
    pools = [pool for pool in threadpool_info() if re.search("numpy|scipy", pool["filepath"])]
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("fwstats")]


def compute_until_stopped():
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        checkpoint()
        time.sleep(0.001)
    pytest.exit("A worker was never told to stop.")


@pytest.mark.parametrize(("shape", "n_jobs"), [((50, 50), -1), ((50, 50), 2), ((500, 500), -1)])
def test_the_default_keeps_small_data_on_one_thread(shape, n_jobs):
    data = SimpleNamespace(X=np.empty(shape))
    used = run(lambda data, item: threading.current_thread(), data, range(4), n_jobs, False)
    alone = n_jobs == -1 and (shape == (50, 50) or joblib.cpu_count() == 1)
    assert (set(used) == {threading.current_thread()}) == alone


@pytest.mark.parametrize("n_jobs", [1, 3, -2])
def test_results_keep_the_order_of_the_items(n_jobs):
    def slower_first(data, item):
        time.sleep(0.002 * (5 - item))
        return data + item

    assert run(slower_first, 10, range(5), n_jobs, False) == [10, 11, 12, 13, 14]
    assert run(slower_first, 10, [], n_jobs, False) == []


def test_items_run_at_the_same_time():
    together = threading.Barrier(3, timeout=PATIENCE)
    assert sorted(run(lambda data, item: together.wait(), None, range(3), 3, False)) == [0, 1, 2]


@pytest.mark.parametrize("backend", ["threading", "sequential", "loky"])
def test_the_model_does_not_depend_on_the_backend(backend):
    sim = datasets.simulate_setting1(0)
    model = fwelnet(sim.y, sim.X, sim.Z)
    alone = model.fit(cv=4, n_jobs=1)
    with joblib.parallel_config(backend=backend):
        shared = model.fit(cv=4, n_jobs=2)
    np.testing.assert_array_equal(shared.params, alone.params)
    np.testing.assert_array_equal(shared.cv.mean, alone.cv.mean)


@pytest.mark.parametrize(("n_jobs", "outer_items", "inner_threads"), [(2, 4, 1), (4, 2, 2)])
def test_nested_runs_share_the_cores(n_jobs, outer_items, inner_threads):
    def outer(data, item):
        together = threading.Barrier(inner_threads, timeout=PATIENCE)

        def inner(data, item):
            together.wait()
            return threading.get_ident()

        return len(set(run(inner, data, range(8), 8, False)))

    assert run(outer, None, range(outer_items), n_jobs, False) == [inner_threads] * outer_items


def test_an_error_stops_nested_workers_before_it_is_raised():
    started = threading.Barrier(3, timeout=PATIENCE)

    def inner(data, item):
        started.wait()
        compute_until_stopped()

    def outer(data, item):
        if item:
            started.wait()
            raise ZeroDivisionError
        run(inner, data, range(2), 2, False)

    with pytest.raises(ZeroDivisionError):
        run(outer, None, range(2), 4, False)
    assert not workers()


def test_blas_is_limited_until_the_last_of_two_overlapping_fits_ends():
    first_in, second_in = threading.Event(), threading.Event()

    def first(data, item):
        first_in.set()
        second_in.wait(PATIENCE)

    def second(data, item):
        second_in.set()
        other.join(PATIENCE)
        return blas_threads()

    with threadpool_limits(2, "blas"):
        before = blas_threads()
        if before <= {1}:
            pytest.skip("This BLAS has no threads to limit")
        other = threading.Thread(target=run, args=(first, None, [0], 1, False))
        other.start()
        first_in.wait(PATIENCE)
        assert run(second, None, [0], 1, False) == [{1}]
        assert blas_threads() == before


ENDLESS_FIT = """
import signal, threading
import numpy as np
from fwstats import fwelnet
from fwstats._selection import validation

def endless(*args, score=validation.advance_fold, **kwargs):
    score(*args, **kwargs)
    print("busy", flush=True)
    while True:
        score(*args, **kwargs)

signal.signal(signal.SIGINT, signal.default_int_handler)
validation.advance_fold = endless
X = np.random.default_rng(0).normal(size=(60, 500))
try:
    fwelnet(X[:, 0] + X[:, 1] ** 2, X).fit(n_jobs=2, progress=True)
except KeyboardInterrupt:
    print("left", [t.name for t in threading.enumerate() if t.name.startswith("fwstats")])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to one process")
def test_ctrl_c_ends_a_fit_and_all_its_threads():
    command = [sys.executable, "-c", ENDLESS_FIT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "busy" in process.stdout.readline()
            process.send_signal(signal.SIGINT)
            output, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert "left []" in output
