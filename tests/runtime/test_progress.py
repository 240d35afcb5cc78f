"""Where the progress bar appears, and what it counts."""

import io
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from fwstats import datasets, fwelnet
from fwstats._runtime import progress as _progress
from fwstats._runtime.progress import Batch, Tally, advance, counted_in
from fwstats._selection.parallel import job, run


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.005)


@pytest.fixture
def screen(monkeypatch):
    def attach(terminal, name="stderr", delay=0):
        monkeypatch.setattr(_progress, "DELAY", delay)
        monkeypatch.setattr(_progress, "INTERVAL", 0.005)
        monkeypatch.setattr(sys, name, Screen(terminal))
        return getattr(sys, name)

    return attach


def painters():
    return sum(thread.name == "fwstats-bar" for thread in threading.enumerate())


def test_a_terminal_shows_the_paths_then_the_folds_and_is_left_clean(screen):
    terminal = screen(terminal=True)

    def fold(data, item):
        if item:
            terminal.wait_for("Refits 1/2:")

    with job("auto"):
        _progress.start_path(100)
        advance(50)
        terminal.wait_for("Path 1:  50%")
        advance(50)
        terminal.wait_for("Fitting [")
        run(fold, None, range(2), 2, "auto")
    assert not terminal.getvalue().rstrip("\r").rpartition("\r")[2].strip()
    assert painters() == 0


@pytest.mark.parametrize(
    ("terminal", "progress", "delay"),
    [(False, "auto", 0), (True, False, 0), (True, "auto", 600)],
    ids=["log", "turned off", "quick fit"],
)
def test_nothing_is_drawn(screen, terminal, progress, delay):
    stream = screen(terminal, delay=delay)
    run(lambda data, item: time.sleep(0.05), None, range(2), 1, progress)
    assert stream.getvalue() == ""


def test_a_notebook_shows_the_bar_on_stdout(screen, monkeypatch):
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    errors, cell = screen(False), screen(False, "stdout")
    run(lambda data, item: cell.wait_for("Refits"), None, range(2), 1, "auto")
    assert errors.getvalue() == ""


def test_true_draws_even_in_a_log(screen):
    log = screen(terminal=False, delay=600)
    sim = datasets.simulate_setting1(0)
    fwelnet(sim.y, sim.X).fit(cv=3, progress=True)
    assert "Fitted: 100%" in log.getvalue()


def test_nested_runs_draw_one_bar(screen):
    screen(terminal=True)

    def outer(data, item):
        return run(lambda data, item: painters(), data, range(2), 2, True)

    assert run(outer, None, range(2), 2, True) == [[1, 1], [1, 1]]


def test_the_solver_counts_every_lambda():
    sim = datasets.simulate_setting1(0)
    with counted_in(tally := Tally()):
        fwelnet(sim.y, sim.X, sim.Z).fit_path(method="paper", lambdas=[1, 0.5, 0.1])
    assert (tally.paths, tally.length, tally.solved) == (2, 3, 3)


def test_a_running_fold_is_judged_by_the_guess_and_then_by_those_that_ended():
    batch = Batch(4, guess=10)
    first, second = batch.items[:2]
    first.started = second.started = 100
    assert batch.share(now=105) == pytest.approx(1 / 4)
    assert batch.share(now=900) < 2 / 4
    first.ended, second.started = 120, 120
    assert batch.share(now=125) == pytest.approx(1.25 / 4)


def test_an_outer_batch_moves_before_any_of_its_items_is_done():
    outer = Batch(2, guess=0)
    outer.items[0].batch = inner = Batch(4, guess=0)
    inner.items[0].finish()
    assert outer.share(now=0) == pytest.approx(1 / 8)
