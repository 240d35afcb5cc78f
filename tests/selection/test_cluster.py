"""Fits on a Dask cluster of separate processes on this computer."""

import os
import time
from dataclasses import replace
from functools import partial

import joblib
import numpy as np
import pytest
from scipy import sparse

from fwstats import fwelnet
from fwstats._selection import validation
from fwstats._selection.parallel import job, run

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

PATIENCE = 60  # Seconds after which a wait that should be short fails the test.


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # By default a cluster gives up on a worker that takes over 15 s to come back.
        dask.config.set({"distributed.deploy.lost-worker-timeout": f"{PATIENCE}s"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, scheduler_kwargs=scheduler, **options
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    eventually(lambda: len(cluster.nthreads()) == 2)
    return cluster


def make_model(storage=np.asarray):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2_000)) * (rng.random((300, 2_000)) < 0.3)
    y = X[:, :5].sum(axis=1) + rng.normal(size=300)
    return fwelnet(y, storage(X), (np.arange(2_000) < 20) * 1.0)


def fit(model):
    return model.fit(method="newton", cv=6, lambdas=[0.4, 0.2, 0.1])


def assert_same(first, second):
    np.testing.assert_array_equal(first.params, second.params)
    np.testing.assert_array_equal(first.cv.mean, second.cv.mean)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def count_large_arrivals(dask_worker, size):
    """Note each message of over `size` bytes that reaches this worker, from anyone, in any form."""
    from distributed.comm import tcp

    dask_worker.arrivals = arrivals = []
    original = dask_worker.__dict__.setdefault("from_frames", tcp.from_frames)

    async def counting(frames, *args, **kwargs):
        if (total := sum(memoryview(frame).nbytes for frame in frames)) > size:
            arrivals.append(total)
        return await original(frames, *args, **kwargs)

    tcp.from_frames = counting


def on_workers(function):
    """Make a function of this module, which workers cannot import, travel by value."""
    return type(function)(function.__code__, {}, function.__name__)


def arrivals(client):
    return sorted(client.run(lambda dask_worker: len(dask_worker.arrivals)).values())


@pytest.mark.parametrize("storage", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_a_cluster_gives_the_same_model_and_gets_X_once_a_worker(client, storage):
    model = make_model(storage)
    local = fit(model)
    client.run(on_workers(count_large_arrivals), size=10**6)
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream() as stream:
        remote = fit(model)
    assert_same(remote, local)
    assert len(stream.data) == 6
    assert arrivals(client) == [1, 1]
    eventually(lambda: not any(client.has_what().values()))


def test_runs_of_one_call_share_X_and_nested_runs_stay_on_their_worker(client):
    def outer(data, item):
        return set(run(lambda data, item: os.getpid(), data, range(3), -1, True)), os.getpid()

    data = make_model()._inputs.data
    client.run(on_workers(count_large_arrivals), size=10**6)
    with joblib.parallel_config(backend="dask"), job(False):
        seen = run(outer, data, range(4), -1, False)
        client.amm.run_once()  # It deletes the copies that no task is waiting for.
        seen += run(outer, replace(data, weights=2 * data.weights), range(4), -1, False)
    assert all(inner == {pid} and pid != os.getpid() for inner, pid in seen)
    assert arrivals(client) == [1, 1]


@pytest.mark.parametrize("rows", [83, 84, 85, 300])
def test_arrays_arrive_aligned_so_that_blas_is_used(client, rows):
    def aligned(data, item):
        return data.X.flags.aligned and data.y.flags.aligned and item.flags.aligned

    data = make_model()._inputs.data
    small = replace(data, X=data.X[:rows, :10].copy(), y=np.zeros(rows**2))
    with joblib.parallel_config(backend="dask"):
        assert run(aligned, small, [np.zeros(rows**2)] * 2, -1, False) == [True, True]


def test_an_error_is_raised_and_stops_the_tasks_that_are_running(client, tmp_path):
    def task(data, item):
        from fwstats._runtime.interrupt import checkpoint

        deadline = time.monotonic() + PATIENCE
        try:
            (tmp_path / "running").touch(exist_ok=False)
        except FileExistsError:
            raise ZeroDivisionError from None
        try:
            while time.monotonic() < deadline + PATIENCE:
                checkpoint()
                time.sleep(0.01)
        finally:
            (tmp_path / "stopped").touch()

    with joblib.parallel_config(backend="dask"), pytest.raises(ZeroDivisionError):
        run(task, make_model()._inputs.data, range(4), -1, False)
    eventually((tmp_path / "stopped").exists)


def dying(folder, deaths):
    """Return a wrapper whose first `deaths` calls do their work, then kill their own processes."""

    def call(function, *args):
        import psutil

        result = function(*args)
        for number in range(deaths):
            try:
                (folder / str(number)).touch(exist_ok=False)
            except FileExistsError:
                continue
            while len(list(folder.iterdir())) < deaths:
                time.sleep(0.01)
            psutil.Process().kill()
        return result

    return call


def test_the_model_is_the_same_when_a_worker_is_killed(client, tmp_path, monkeypatch):
    model, before = make_model(), set(client.nthreads())
    local = fit(model)
    monkeypatch.setattr(
        validation, "run", lambda score, *rest: run(partial(dying(tmp_path, 1), score), *rest)
    )
    with joblib.parallel_config(backend="dask"):
        assert_same(fit(model), local)
    assert len(before - set(client.nthreads())) == 1


def test_X_is_sent_again_when_every_worker_is_killed(client, tmp_path):
    data, before = make_model()._inputs.data, set(client.nthreads())
    task = partial(dying(tmp_path, 2), lambda data, row: data.X[row].max())
    with joblib.parallel_config(backend="dask"):
        assert run(task, data, range(6), -1, False) == list(data.X[:6].max(axis=1))
    assert before.isdisjoint(client.nthreads())
