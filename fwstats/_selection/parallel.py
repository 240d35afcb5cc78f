"""Running folds and resamples through joblib."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from fwstats._data import Data
from fwstats._interrupt import stopped_by

_Result = TypeVar("_Result")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def run(
    function: Callable[[Data, Any], _Result],
    data: Data,
    items: Sequence[Any],
    n_jobs: int,
    progress: bool | str,
) -> list[_Result]:
    """Return ``function(data, item)`` for each item, in order."""
    from joblib import Parallel, delayed

    stop = threading.Event()

    def call(item: Any) -> _Result:
        with stopped_by(stop):
            return function(data, item)

    # One BLAS thread whatever n_jobs is: workers do not fight, and rounding stays the same.
    with _thread_pools().limit(limits=1, user_api="blas"):
        try:
            return list(Parallel(n_jobs, prefer="threads")(delayed(call)(item) for item in items))
        finally:
            stop.set()
