"""The progress bar.

The work only keeps tallies, each of which has one writer. A thread of its own reads them and
draws, so the clock runs on through a long matrix product, and a quick fit never imports tqdm.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TextIO

# Seconds before "auto" shows a bar, and between drawings.
DELAY, INTERVAL = 2.0, 0.2
# A fold that takes longer than expected waits here, short of done.
NEARLY = 0.95
# Below this share, the time that is left would be a wild guess.
TOO_EARLY = 0.005


class Tally:
    """The state of a whole call, or of one of its folds or resamples."""

    def __init__(self) -> None:
        self.started: float | None = None
        self.ended: float | None = None
        #: How many paths have begun, and how many values of λ the last has, and has solved.
        self.paths = self.length = self.solved = 0
        #: The folds or resamples that are running within this work.
        self.batch: Batch | None = None

    def finish(self) -> None:
        """Note that the work is done."""
        self.ended = time.monotonic()


class Batch:
    """Items of about equal cost, each expected to take `guess` seconds until one is done."""

    def __init__(self, size: int, guess: float) -> None:
        self.items = [Tally() for _ in range(size)]
        self.guess = guess
        self.started = time.monotonic()

    def share(self, now: float) -> float:
        """Estimate how much is done, from 0 to 1."""
        times = [item.ended - item.started for item in self.items if item.ended and item.started]
        each = sum(times) / len(times) if times else self.guess
        total = 0.0
        for item in self.items:
            if item.ended:
                total += 1
            elif item.started and each:
                total += min(max(now - item.started, 0) / each, NEARLY)
            elif inner := item.batch:
                total += min(inner.share(now), NEARLY)
        return total / len(self.items)


_tally: ContextVar[Tally | None] = ContextVar("tally", default=None)


def start_path(length: int) -> None:
    """Note that a path of at most this many λ begins."""
    if tally := _tally.get():
        tally.paths, tally.length, tally.solved = tally.paths + 1, length, 0


def advance(count: int) -> None:
    """Note that this many more λ are solved."""
    if tally := _tally.get():
        tally.solved += count


@contextmanager
def counted_in(tally: Tally) -> Iterator[None]:
    """Credit the work of this context to `tally`, which is finished if no error ends it."""
    tally.started = time.monotonic()
    token = _tally.set(tally)
    try:
        yield
        tally.finish()
    finally:
        _tally.reset(token)


@contextmanager
def batch_of(size: int) -> Iterator[list[Tally]]:
    """Open a batch within the present work, and yield a tally for each item."""
    parent = _tally.get() or Tally()
    # A fold repeats what has just been done for all the rows, if anything has.
    guess = time.monotonic() - parent.started if parent.paths and parent.started else 0
    parent.batch = batch = Batch(size, guess)
    try:
        yield batch.items
    finally:
        parent.batch, parent.length = None, 0


@contextmanager
def shown(progress: bool | str) -> Iterator[None]:
    """Draw one bar for the work of this context, unless it is part of some larger work."""
    if _tally.get() is not None:
        yield
        return
    tally, over = Tally(), threading.Event()
    stream = _stream(forced=progress is True) if progress else None
    arguments = (tally, over, stream, progress is True, time.monotonic())
    painter = threading.Thread(target=_paint, args=arguments, name="fwstats-bar", daemon=True)
    try:
        if stream is not None:
            painter.start()
        with counted_in(tally):
            yield
    finally:
        over.set()
        if painter.is_alive():
            painter.join()


def _stream(forced: bool) -> TextIO | None:
    """Return where a person is watching, if anywhere."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return sys.stdout  # Notebooks paint stderr red.
    with suppress(AttributeError, ValueError):  # stderr may be None, or closed.
        if forced or sys.stderr.isatty():
            return sys.stderr
    return None


def _paint(tally: Tally, over: threading.Event, stream: TextIO, forced: bool, start: float) -> None:
    if not forced and over.wait(DELAY):
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Otherwise tqdm starts a thread that never ends.

    with Bar(total=1, file=stream, leave=forced, bar_format="Fitting", dynamic_ncols=True) as bar:

        def describe(stage: str, share: float | None, note: str = "") -> None:
            meter = "" if share is None else ": {percentage:3.0f}%|{bar}|"
            elapsed = tqdm.format_interval(time.monotonic() - start)
            bar.bar_format, bar.n = f"{stage}{meter} [{elapsed}{note}]", share or 0

        drawn = None
        while not over.is_set():
            now, batch, solved, length = time.monotonic(), tally.batch, tally.solved, tally.length
            if batch is not None:
                share = max(batch.share(now), bar.n if batch is drawn else 0)  # Never backwards.
                left = (now - batch.started) * (1 - share) / share if share > TOO_EARLY else None
                note = "" if left is None else f", {tqdm.format_interval(left)} left"
                done = sum(item.ended is not None for item in batch.items)
                describe(f"Refits {done}/{len(batch.items)}", share, note)
            elif solved < length:
                describe(f"Path {tally.paths}", solved / length)
            else:
                describe("Fitting", None)  # Such as learning θ, whose length is not known.
            drawn = batch
            bar.refresh()
            over.wait(INTERVAL)
        if tally.ended:
            describe("Fitted", 1)
