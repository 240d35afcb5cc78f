"""Running folds and resamples on the Dask cluster behind joblib's "dask" backend.

Its client is used directly. joblib would pickle X, which is inside `Data`, with every task, and it
cannot send again what was lost with a worker.
"""

from __future__ import annotations

import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Storage
from fwstats._data import Data
from fwstats._runtime.progress import Tally

# How often X is sent again after every worker that held it has died, as Dask retries a task.
RESENDS = 3
# Seconds for a worker to come back when none is left: a new process on a busy computer.
RESTART = 120
# Seconds that a wait may last, so that Ctrl-C and the progress bar get their turns.
WAKE = 0.2

# By client and array. The array is kept beside its futures so that its id cannot be reused.
_uploads: ContextVar[dict[tuple[str, int], tuple[Storage, list[Any]]]] = ContextVar("uploads")
# On a worker: the event that stops the running tasks of each call.
_stops: WeakValueDictionary[str, threading.Event] = WeakValueDictionary()
_stops_lock = threading.Lock()


# Dask leaves an array wherever it fell in a message, even at an odd address. NumPy then bypasses
# BLAS, which is slow and rounds differently. These two wrappers arrive with their arrays aligned.
class _Parcel:
    """A small value, which travels as a pickle that holds its arrays within it."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> Any:
        import cloudpickle

        return _unwrap, (cloudpickle.dumps(self.value, protocol=4),)


def _unwrap(content: bytes) -> _Parcel:
    return _Parcel(pickle.loads(content))


class _Matrix:
    """X, which is copied on arrival if need be. A memory map travels as its values."""

    def __init__(self, X: Storage) -> None:
        self.X = X
        self._arrays = (
            [np.asarray(X)] if isinstance(X, np.ndarray) else [X.data, X.indices, X.indptr]
        )

    def __reduce__(self) -> Any:
        return _realign, (self._arrays, self.X.shape)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in self._arrays)


def _realign(arrays: list[Any], shape: tuple[int, int]) -> _Matrix:
    parts = tuple(array if array.flags.aligned else array.copy("K") for array in arrays)
    return _Matrix(parts[0] if len(parts) == 1 else sparse.csc_array(parts, shape))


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
    from distributed import TimeoutError

    client = backend.client
    options = {**backend.submit_kwargs, "pure": False}
    name = uuid.uuid4().hex
    shared = _Parcel((name, function, replace(data, X=np.empty((0, 0)))))
    results: dict[int, Any] = {}
    futures: dict[Any, int] = {}
    sent, cause = [], None
    try:
        for _ in range(1 + RESENDS):
            _await_worker(client, max(backend.wait_for_workers_timeout or 0, RESTART))
            try:
                X = _upload(client, data.X)
                sent += client.scatter([shared], hash=False)
            except (OSError, TimeoutError) as error:  # The worker that was to receive it died.
                cause = error
                continue
            for number, item in enumerate(items):
                if number not in results:
                    key = f"fwstats-{uuid.uuid4().hex}"
                    task = client.submit(_work, _Parcel(item), X, sent[-1], key=key, **options)
                    futures[task] = number
            for number, result in _gather(futures):
                results[number] = result
                tallies[number].finish()
            if len(results) == len(items):
                return [results[number] for number in range(len(items))]
    except BaseException:
        with suppress(Exception):  # The cluster may be gone, and the first error says more.
            client.cancel(list(futures))
            client.run(_stop, name, on_error="ignore", callback_timeout=1)
        raise
    finally:
        _release([*sent, *futures])
    raise RuntimeError(
        f"The Dask cluster lost the data, or cancelled the work, {1 + RESENDS} times. "
        "Look in the workers' logs: they may have too little memory for X."
    ) from cause


def _await_worker(client: Any, seconds: float) -> None:
    # The scheduler is asked itself: `wait_for_workers` can miss a worker that was restarted.
    deadline = time.monotonic() + seconds
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise RuntimeError(f"The Dask cluster has had no worker for {seconds:g} seconds.")
        time.sleep(WAKE)


def _upload(client: Any, X: Storage) -> Any:
    """Return the future of X, which is sent unless the cluster has it."""
    uploads, key = _uploads.get(), (client.id, id(X))
    if key in uploads:
        futures = uploads[key][1]
        if all(future.status in ("finished", "pending") for future in futures):
            return futures[0]
        _release(futures)
    (future,) = client.scatter([_Matrix(X)], hash=False)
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
                yield number, future.result().value
            future.release()


def _work(item: _Parcel, matrix: _Matrix, shared: _Parcel) -> _Parcel:
    name, function, data = shared.value
    with _stops_lock:
        stop = _stops.setdefault(name, threading.Event())
    return _Parcel(function(replace(data, X=matrix.X), item.value, stop))


def _stop(name: str) -> None:
    if stop := _stops.get(name):
        stop.set()
