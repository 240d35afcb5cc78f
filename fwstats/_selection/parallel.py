"""Running folds and resamples on the backend that joblib is set to use: by default, threads."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import Context, ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from fwstats._data import Data
from fwstats._runtime import blas
from fwstats._runtime.interrupt import checkpoint, stopped_by
from fwstats._runtime.progress import Tally, batch_of, counted_in, shown
from fwstats._runtime.team import alone
from fwstats._selection import cluster
from fwstats._solver.shared import sharing

_Result = TypeVar("_Result")

# Seconds that a wait may last. On Windows, Ctrl-C gets a turn only between waits.
WAKE = 0.1
# With fewer cells in X, threads mostly wait for Python's lock, and one is faster than several.
THREADS_FROM = 250_000

# Inside a worker: how many threads a nested run may use.
_allowance: ContextVar[int | None] = ContextVar("allowance", default=None)


@contextmanager
def job(progress: bool | str) -> Iterator[None]:
    """Mark one public call. All the work within shares a progress bar, and X on a cluster."""
    with shown(progress), cluster.keeping_uploads():
        yield


def run(
    function: Callable[[Data, Any], _Result],
    data: Data,
    items: Sequence[Any],
    n_jobs: int,
    progress: bool | str,
) -> list[_Result]:
    """Return ``function(data, item)`` for each item, in order.

    `function` and the items are pickled for other processes, so X should reach them only through
    `data`. `function` may call `run` itself, which then uses the cores that this call leaves idle.
    The first error stops the other items, and is raised once no thread is computing.
    """
    if not len(items):
        return []
    backend, allowed = _workers(n_jobs)
    if backend is None and n_jobs == -1 and data.X.shape[0] * data.X.shape[1] < THREADS_FROM:
        allowed = 1
    with job(progress), batch_of(len(items)) as tallies:
        if backend is None:
            with alone(), sharing(data):
                return _on_threads(partial(function, data), items, tallies, allowed)
        remote = partial(_in_another_process, function)
        if cluster.is_dask(backend):
            return cluster.run(backend, remote, data, items, tallies)
        return _through_joblib(backend, remote, data, items, tallies, n_jobs)


def _workers(n_jobs: int) -> tuple[Any, int]:
    """Return the backend, or None for this process's threads, and how many threads to use."""
    from joblib import cpu_count
    from joblib.parallel import get_active_backend

    allowance = _allowance.get()
    if allowance == 1 or ("distributed" in sys.modules and cluster.on_worker()):
        return None, 1
    if allowance is not None:
        return None, min(allowance, n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1))
    backend, _ = get_active_backend(prefer="threads")
    count = backend.effective_n_jobs(n_jobs)
    local = getattr(backend, "uses_threads", False) or (count == 1 and not cluster.is_dask(backend))
    return None if local else backend, count


def _on_threads(
    function: Callable[[Any], _Result], items: Sequence[Any], tallies: list[Tally], allowed: int
) -> list[_Result]:
    """Stand in for joblib's own threads, which poll every 10 ms and outlive an interrupt."""

    def call(item: Any, tally: Tally) -> _Result:
        checkpoint()
        with counted_in(tally):
            return function(item)

    count = min(allowed, len(items))
    if count == 1:
        return list(map(call, items, tallies))
    stop = threading.Event()

    def work(item: Any, tally: Tally) -> _Result:
        _allowance.set(allowed // count)
        with stopped_by(stop):
            return call(item, tally)

    pool = ThreadPoolExecutor(count, "fwstats", initializer=blas.limit)
    try:
        futures = [
            pool.submit(copy_context().run, work, item, tally)
            for item, tally in zip(items, tallies, strict=True)
        ]
        while True:
            done, pending = wait(futures, WAKE, FIRST_EXCEPTION)
            results = [future.result() for future in futures if future in done]
            if not pending:
                return results
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _through_joblib(
    backend: Any,
    function: Callable[[Data, Any], _Result],
    data: Data,
    items: Sequence[Any],
    tallies: list[Tally],
    n_jobs: int,
) -> list[_Result]:
    from joblib import Parallel, delayed

    streams = getattr(backend, "supports_return_generator", False)
    parallel = Parallel(n_jobs, return_as="generator" if streams else "list")
    results = []
    for number, result in enumerate(parallel(delayed(function)(data, item) for item in items)):
        results.append(result)
        tallies[number].finish()
    return results


def _in_another_process(
    function: Callable[[Data, Any], _Result],
    data: Data,
    item: Any,
    stop: threading.Event | None = None,
) -> _Result:
    """Do one item on one core, with no bar: the other cores have workers of their own."""

    def call() -> _Result:
        _allowance.set(1)
        with stopped_by(stop or threading.Event()), counted_in(Tally()), alone():
            return function(data, item)

    return Context().run(call)
