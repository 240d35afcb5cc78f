"""Running folds and resamples on the Dask cluster behind joblib's "dask" backend.

Its client is used directly. joblib would pickle X, which is inside `Data`, with every task, and it
cannot send again what was lost with a worker.
"""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from fwstats._data import Data, Storage
from fwstats._progress import Tally

# How often X is sent again after every worker that held it has died, as Dask retries a task.
RESENDS = 3
# Seconds that a wait may last, so that Ctrl-C and the progress bar get their turns.
WAKE = 0.2

# By client and array. The array is kept beside its futures so that its id cannot be reused.
_uploads: ContextVar[dict[tuple[str, int], tuple[Storage, list[Any]]]] = ContextVar("uploads")
# On a worker: the event that stops the running tasks of each call.
_stops: WeakValueDictionary[str, threading.Event] = WeakValueDictionary()
_stops_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class _Shared:
    """What every task of one call needs, apart from X."""

    name: str
    function: Callable[..., Any]
    data: Data


def is_dask(backend: Any) -> bool:
    """Say whether this joblib backend is Dask's, without importing Dask."""
    return any(kind.__name__ == "DaskDistributedBackend" for kind in type(backend).__mro__)


def on_worker() -> bool:
    """Say whether this thread is running a Dask task, as a fit within a grid search may be."""
    try:
        from distributed import get_worker

        get_worker()
    except (ImportError, ValueError):
        return False
    return True


@contextmanager
def keeping_uploads() -> Iterator[None]:
    """Leave X on the cluster until the outermost of these contexts ends."""
    if _uploads.get(None) is not None:
        yield
        return
    uploads: dict[tuple[str, int], tuple[Storage, list[Any]]] = {}
    token = _uploads.set(uploads)
    try:
        yield
    finally:
        _uploads.reset(token)
        for _, futures in uploads.values():
            _release(futures)


def run(
    backend: Any,
    function: Callable[[Data, Any, threading.Event], Any],
    data: Data,
    items: Sequence[Any],
    tallies: list[Tally],
) -> list[Any]:
    """Return ``function(data, item, stop)`` for each item. An error or Ctrl-C sets `stop`."""
    client = backend.client
    options = {**backend.submit_kwargs, "pure": False}
    shared = _Shared(uuid.uuid4().hex, function, replace(data, X=np.empty((0, 0))))
    results: dict[int, Any] = {}
    futures: dict[Any, int] = {}
    sent = []
    try:
        for _ in range(1 + RESENDS):
            X = _upload(client, data.X)
            sent += client.scatter([shared], hash=False)
            for number, item in enumerate(items):
                if number not in results:
                    # Inside a partial, an item is safe from Dask's search of tuples for tasks.
                    key = f"fwstats-{uuid.uuid4().hex}"
                    task = client.submit(partial(_work, item), X, sent[-1], key=key, **options)
                    futures[task] = number
            for number, result in _gather(futures):
                results[number] = result
                tallies[number].finish()
            if len(results) == len(items):
                return [results[number] for number in range(len(items))]
    except BaseException:
        with suppress(Exception):  # The cluster may be gone, and the first error says more.
            client.cancel(list(futures))
            client.run(_stop, shared.name, on_error="ignore", callback_timeout=1)
        raise
    finally:
        _release([*sent, *futures])
    raise RuntimeError(
        f"The Dask cluster lost the data, or cancelled the work, {1 + RESENDS} times. "
        "Look in the workers' logs: they may have too little memory for X."
    )


def _upload(client: Any, X: Storage) -> Any:
    """Return the future of X, which is sent unless the cluster has it."""
    uploads, key = _uploads.get(), (client.id, id(X))
    if key in uploads:
        futures = uploads[key][1]
        if all(future.status in ("finished", "pending") for future in futures):
            return futures[0]
        _release(futures)
    # A memory map travels as its values: the workers may not see its file.
    (future,) = client.scatter([np.asarray(X) if isinstance(X, np.ndarray) else X], hash=False)
    # Every two seconds Dask deletes the copies that no task waits for, only to send them again.
    # So for each worker one task waits, for a resource that none has, until the call is over.
    waiting = [
        client.submit(id, future, key=f"fwstats_keep-{uuid.uuid4().hex}", resources={"never": 1})
        for _ in client.nthreads()
    ]
    uploads[key] = X, [future, *waiting]
    with suppress(Exception):  # A worker may die meanwhile. Those that lack X will ask for it.
        client.replicate([future])
    return future


def _release(futures: list[Any]) -> None:
    for future in futures:
        future.release()


def _gather(futures: dict[Any, int]) -> Iterator[tuple[int, Any]]:
    """Empty `futures` and yield their results, but for those whose data was lost."""
    from distributed import TimeoutError, wait

    while futures:
        with suppress(TimeoutError, CancelledError):
            wait(list(futures), WAKE, return_when="FIRST_COMPLETED")
        for future in [future for future in futures if future.done()]:
            number = futures.pop(future)
            with suppress(CancelledError):
                yield number, future.result()
            future.release()


def _work(item: Any, X: Storage, shared: _Shared) -> Any:
    with _stops_lock:
        stop = _stops.setdefault(shared.name, threading.Event())
    return shared.function(replace(shared.data, X=X), item, stop)


def _stop(name: str) -> None:
    if stop := _stops.get(name):
        stop.set()
