"""Stopping worker threads. Ctrl-C reaches only the main thread, which passes it on by an event."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# One event for each level of nesting: a fold within a resample stops when either is given up.
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class AbandonedError(Exception):
    """Ends a worker whose result is no longer wanted."""


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Make `checkpoint` raise in this context once `event` is set."""
    token = _stops.set((*_stops.get(), event))
    try:
        yield
    finally:
        _stops.reset(token)


def checkpoint() -> None:
    """Raise if this worker has been told to stop. Long loops call it between their steps."""
    for event in _stops.get():
        if event.is_set():
            raise AbandonedError
