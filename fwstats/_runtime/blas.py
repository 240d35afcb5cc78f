"""Holding BLAS to one thread, while threads of our own use the cores."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

_CHANGING = threading.Lock()


@cache
def _find(scipy_loaded: bool) -> Any:
    """Find the loaded libraries. That takes milliseconds, so it is repeated only for SciPy's."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _libraries() -> Any:
    return _find("scipy.linalg" in sys.modules)


@cache
def has_small_kernels() -> bool:
    """Say whether BLAS multiplies small matrices without repacking: OpenBLAS does, on AVX-512."""
    found = {getattr(library, "architecture", None) for library in _libraries().lib_controllers}
    return bool(found & {"SkylakeX", "Cooperlake", "SapphireRapids"})


def limit() -> Callable[[], None]:
    """Set the limit for this thread at least, and return what undoes it."""
    with _changing():
        limiter = _libraries().limit(limits=1)

    def undo() -> None:
        with _changing():
            limiter.restore_original_limits()

    return undo


@contextmanager
def _changing() -> Iterator[None]:
    """Leave no thread in control: threadpoolctl 3.8 ignores all threads but that one."""

    def release() -> None:
        for library in _libraries().lib_controllers:
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)

    with _CHANGING:
        release()
        yield
        release()


def _for_the_process(change: Callable[[], Any]) -> Any:
    """Change only those libraries whose limit is shared by all threads.

    MKL and OpenMP builds keep one for each thread, which a change made elsewhere leaves alone.
    """
    layers = {getattr(library, "threading_layer", None) for library in _libraries().lib_controllers}
    if layers <= {"pthreads", "disabled"}:
        return change()
    with ThreadPoolExecutor(1) as elsewhere:
        return elsewhere.submit(change).result()


class _SharedLimit:
    """When several threads fit at once, the first sets the limit and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._first: Any = None
        self._released = 1

    @contextmanager
    def __call__(self) -> Iterator[int]:
        """Set the limit, and yield how many threads BLAS had before."""
        with self._lock:
            if not self._holders:
                libraries = _libraries().lib_controllers
                # The most, as other packages bring builds that have no threads: CVXPY does.
                self._released = max((each.num_threads or 1 for each in libraries), default=1)
                self._first = _for_the_process(limit)
            undo = limit()
            self._holders += 1
        try:
            yield self._released
        finally:
            with self._lock:
                self._holders -= 1
                undo()
                if not self._holders:
                    _for_the_process(self._first)


one_thread = _SharedLimit()
