"""Where the progress bar appears, and what it counts."""

import io
import re
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from fwstats import datasets, fwelnet
from fwstats._runtime import progress as _progress
from fwstats._runtime.progress import advance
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


def test_the_bar_moves_while_a_fold_runs_and_never_goes_back(screen):
    terminal = screen(terminal=True)

    def inner(data, item):
        if item:
            terminal.wait_for("left]")  # Neither outer fold is done, and yet there is an estimate.

    def outer(data, item):
        if item:
            terminal.wait_for("Refits 1/2:")
        else:
            run(inner, data, range(2), 1, "auto")

    run(outer, None, range(2), 1, "auto")
    shares = [int(share) for share in re.findall(r"(\d+)%", terminal.getvalue())]
    assert shares == sorted(shares) and shares[-1] >= 50
