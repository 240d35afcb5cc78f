"""Stopping worker threads. Ctrl-C reaches only the main thread, which passes it on by an event."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class AbandonedError(Exception):
    """Ends a worker whose result is no longer wanted."""


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Make `checkpoint` raise in this thread once `event` is set."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


def checkpoint() -> None:
    """Raise if this worker has been told to stop. Long loops call it between their steps."""
    event = _stop.get()
    if event is not None and event.is_set():
        raise AbandonedError
