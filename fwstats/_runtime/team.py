"""Threads that share the work of one large pass over X, in place of BLAS's own.

BLAS divides a thin product or a Gram matrix poorly, and cannot divide a conversion from float32 or
a sparse product at all. Its idle threads also spin, so the two kinds cannot be mixed.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from fwstats._runtime import blas
from fwstats._runtime.interrupt import checkpoint, stopped_by

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# A part with fewer multiplications than this ends before a sleeping thread has woken to take it.
MIN_WORK = 2**21
# Beyond this, threads wait for memory or for Python's lock.
MAX_SIZE = 16


class _Team(NamedTuple):
    size: int = 1
    helpers: ThreadPoolExecutor | None = None


_current: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def _joined(members: _Team) -> Iterator[None]:
    token = _current.set(members)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def team() -> Iterator[None]:
    """Hold BLAS to one thread, and let `each` use as many as BLAS had. Nested calls do nothing."""
    if _current.get() is not None:
        yield
        return
    with blas.one_thread() as released:
        size = min(released, MAX_SIZE)
        # Its threads start when they are first needed.
        helpers = ThreadPoolExecutor(max(size - 1, 1), "fwstats", initializer=blas.limit)
        with helpers, _joined(_Team(size, helpers)):
            yield


@contextmanager
def alone() -> Iterator[None]:
    """Use one core, so that folds do not fight, and round alike however many run at once."""
    with blas.one_thread(), _joined(_Team()):
        yield


def split(length: int, work: float, min_length: int = 1) -> list[slice]:
    """Cut range(length), which costs `work` multiplications, into a part for each thread."""
    size = (_current.get() or _Team()).size
    count = max(min(size, int(work // MIN_WORK), length // max(min_length, 1)), 1)
    edges = (length * number // count for number in range(count + 1))
    return [slice(start, stop) for start, stop in pairwise(edges)]


def each(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """Return ``function(item)`` for each item, in order. An error stops the other threads."""
    size, helpers = _current.get() or _Team()
    if helpers is None or min(size, len(items)) < 2:
        return [function(item) for item in items]
    waiting, stop = deque(enumerate(items)), threading.Event()
    results: list[Any] = [None] * len(items)

    def work() -> None:
        with _joined(_Team()), stopped_by(stop):
            while True:
                checkpoint()
                try:
                    position, item = waiting.popleft()
                except IndexError:
                    return
                results[position] = function(item)

    futures = [helpers.submit(copy_context().run, work) for _ in range(min(size, len(items)) - 1)]
    try:
        work()
        for future in futures:
            if not future.cancel():  # A helper that has not woken yet is not waited for.
                future.result()
    except BaseException:
        stop.set()
        wait([future for future in futures if not future.cancel()])
        raise
    return results
