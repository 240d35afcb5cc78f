"""Holding BLAS to one thread while folds run, and for small designs.

Workers then do not fight for cores, and rounding is the same whatever `n_jobs` is.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

# Products with fewer entries of X than this end before a sleeping thread has woken to help.
SMALL_DESIGN = 2**19


@cache
def _find(scipy_loaded: bool) -> Any:
    """Find the loaded libraries. That takes milliseconds, so it is repeated only for SciPy's."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _libraries() -> Any:
    return _find("scipy.linalg" in sys.modules)


def limit() -> Any:
    """Set the limit for this thread at least, and return what undoes it."""
    return _libraries().limit(limits=1)


def _for_the_process(change: Callable[[], Any]) -> Any:
    """Change only those libraries whose limit is shared by all threads.

    MKL and OpenMP builds keep one for each thread, which a change made elsewhere leaves alone.
    """
    layers = {getattr(library, "threading_layer", None) for library in _libraries().lib_controllers}
    if layers <= {"pthreads"}:
        return change()
    with ThreadPoolExecutor(1) as elsewhere:
        return elsewhere.submit(change).result()


class _SharedLimit:
    """When several threads fit at once, the first sets the limit and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._first: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._first = _for_the_process(limit)
            own = limit()
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                own.restore_original_limits()
                if not self._holders:
                    _for_the_process(self._first.restore_original_limits)


one_blas_thread = _SharedLimit()


def threads_for(entries: int) -> AbstractContextManager[None]:
    """Hold BLAS to one thread if a design with this many entries gains nothing from more."""
    return one_blas_thread() if entries < SMALL_DESIGN else nullcontext()
