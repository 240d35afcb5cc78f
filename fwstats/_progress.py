"""The progress bar.

The work only adds to counters, each of which has one writer. A thread of its own reads them and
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
# A fold that takes more steps than expected waits here, short of done.
NEARLY = 0.95


class Tally:
    """The work of a whole call, or of one of its folds or resamples, in values of λ solved."""

    def __init__(self) -> None:
        self.paths = self.solved = 0
        #: Where in `solved` the present path began, and its length.
        self.path = (0, 1)
        #: The folds or resamples that are running within this work.
        self.batch: Batch | None = None
        self.finished = False

    @property
    def work(self) -> int:
        """The values of λ solved here and in the running batch."""
        batch = self.batch
        return self.solved + (batch.work if batch else 0)


class Batch:
    """Items of about equal cost, each expected to take `guess` values of λ until one is done."""

    def __init__(self, size: int, guess: int) -> None:
        self.items = [Tally() for _ in range(size)]
        self.guess = guess
        self.started = time.monotonic()

    @property
    def work(self) -> int:
        """The values of λ solved in all the items."""
        return sum(item.work for item in self.items)

    @property
    def share(self) -> float:
        """An estimate of how much is done, from 0 to 1."""
        done = [item.work for item in self.items if item.finished]
        each = sum(done) / len(done) if done else self.guess
        total = float(len(done))
        for item in self.items:
            if not item.finished:
                inner = item.batch
                total += min(item.work / each if each else inner.share if inner else 0, NEARLY)
        return min(total / len(self.items), 1)


_tally: ContextVar[Tally | None] = ContextVar("tally", default=None)


def start_path(length: int) -> None:
    """Note that a path of at most this many λ begins."""
    if tally := _tally.get():
        tally.paths += 1
        tally.path = (tally.solved, max(length, 1))


def advance(count: int) -> None:
    """Note that this many more λ are solved."""
    if tally := _tally.get():
        tally.solved += count


@contextmanager
def counted_in(tally: Tally) -> Iterator[None]:
    """Credit the work of this context to `tally`, which is finished if no error ends it."""
    token = _tally.set(tally)
    try:
        yield
        tally.finished = True
    finally:
        _tally.reset(token)


@contextmanager
def batch_of(size: int) -> Iterator[list[Tally]]:
    """Open a batch within the present work, and yield a tally for each item."""
    parent = _tally.get() or Tally()
    # A fold repeats what was done for all the rows.
    parent.batch = batch = Batch(size, guess=parent.solved)
    try:
        yield batch.items
    finally:
        parent.solved, parent.batch = parent.work, None
        parent.path = (parent.solved - 1, 1)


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

    layout = "{desc}{percentage:3.0f}%|{bar}| {unit}"
    with tqdm(
        total=1, file=stream, leave=forced, bar_format=layout, unit="", dynamic_ncols=True
    ) as bar:
        drawn = None
        while not over.is_set():
            now, batch = time.monotonic(), tally.batch
            times = tqdm.format_interval(now - start)
            if batch is None:
                began, length = tally.path
                bar.desc = f"Path {max(tally.paths, 1)}: "
                bar.n = min(max(tally.solved - began, 0) / length, 1)
            else:
                done = sum(item.finished for item in batch.items)
                bar.desc = f"Refits {done}/{len(batch.items)}: "
                bar.n = max(batch.share, bar.n if batch is drawn else 0)  # It never runs backwards.
                if bar.n:
                    left = (now - batch.started) * (1 - bar.n) / bar.n
                    times += f", {tqdm.format_interval(left)} left"
            bar.unit, drawn = f"[{times}]", batch
            bar.refresh()
            over.wait(INTERVAL)
        if tally.finished:
            bar.desc, bar.n = "Fitted: ", 1
            bar.unit = f"[{tqdm.format_interval(time.monotonic() - start)}]"
