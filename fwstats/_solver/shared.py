"""What the folds of one call compute once between them.

Nothing outlasts the call, because X may be the user's own array, which can change between fits.
A worker in another process computes the same values for itself, and so fits the same model.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from fwstats._data import Data

_Value = TypeVar("_Value")


class _Store:
    def __init__(self, data: Data) -> None:
        self.data, self.lock = data, threading.RLock()
        self.values: dict[object, Any] = {}

    def covers(self, arrays: tuple[Any, ...]) -> bool:
        return all(array is self.data.X or array is self.data.weights for array in arrays)


# One store for each level of nesting: resamples share X, and each one's folds its weights too.
_stores: ContextVar[tuple[_Store, ...]] = ContextVar("stores", default=())


@contextmanager
def sharing(data: Data) -> Iterator[None]:
    """Keep what `once` builds from the X and weights of `data`, for all threads of this context."""
    token = _stores.set((*_stores.get(), _Store(data)))
    try:
        yield
    finally:
        _stores.reset(token)


def once(build: Callable[..., _Value], *arrays: Any) -> _Value:
    """Return ``build(*arrays)``, which must not be written to."""
    store = next((store for store in _stores.get() if store.covers(arrays)), None)
    if store is None:
        return build(*arrays)
    with store.lock:
        if build not in store.values:
            store.values[build] = build(*arrays)
        return cast(_Value, store.values[build])
