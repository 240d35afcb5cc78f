"""Where the progress bar appears, and what it counts."""

import io
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from fwstats import _progress, datasets, fwelnet
from fwstats._progress import Tally, advance, batch_of, counted_in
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
        advance(25)
        terminal.wait_for("Refits 0/2:  50%")

    with job("auto"):
        _progress.start_path(100)
        advance(50)
        terminal.wait_for("Path 1:  50%")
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


def test_the_solver_counts_every_lambda_of_the_paths_and_of_the_folds():
    sim = datasets.simulate_setting1(0)
    model = fwelnet(sim.y, sim.X)
    with counted_in(path := Tally()):
        model.fit_path(lambdas=[1, 0.5, 0.1])
    with counted_in(fit := Tally()):
        model.fit(lambdas=[1, 0.5, 0.1], cv=4, tol=1e-10)
    assert (path.work, fit.work) == (3, 3 * (1 + 4))


def test_an_outer_batch_moves_before_any_of_its_items_is_done():
    with counted_in(whole := Tally()), batch_of(2) as outer, counted_in(outer[0]):
        advance(10)
        with batch_of(4) as inner:
            with counted_in(inner[0]):
                advance(10)
            assert whole.batch.share == pytest.approx(1 / 8)
