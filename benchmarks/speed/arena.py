"""The workers and scratch files of one benchmark run, and the rule for taking times."""

from __future__ import annotations

import math
import shutil
import statistics
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from benchmarks.speed.problem import Problem
from benchmarks.speed.solvers import MissingError, Solver
from benchmarks.speed.worker import Run, Worker

Key = TypeVar("Key", bound=Hashable)


class Arena:
    """One lasting worker for each solver that could be set up."""

    def __init__(self, solvers: Iterable[Solver], output: Path, scratch: Path) -> None:
        self.output, self.scratch = output, scratch
        self.workers: dict[str, Worker] = {}
        self.versions: dict[str, str] = {}
        self.missing: dict[str, str] = {}
        for solver in solvers:
            try:
                command, self.versions[solver.name] = solver.set_up()
            except MissingError as error:
                self.missing[solver.name] = str(error)
                continue
            log = output / f"{solver.name}.log"
            log.write_text("")
            self.workers[solver.name] = Worker(command, log)

    @contextmanager
    def staged(self, problem: Problem, name: str = "problem") -> Iterator[Path]:
        """The problem as a folder that workers can load."""
        try:
            yield problem.write(self.scratch / name)
        finally:
            shutil.rmtree(self.scratch / name, ignore_errors=True)

    def close(self) -> None:
        for worker in self.workers.values():
            worker.close()


def interleave(
    calls: Mapping[Key, Callable[..., Run]], budget: float, most: int, thrice: Container[Key] = ()
) -> dict[Key, Run]:
    """Take turns, and return each call's median time with the memory of its first run.

    A call runs until it has used `budget` seconds or had `most` turns; one in `thrice` has at
    least three.
    """
    runs: dict[Key, list[Run]] = {key: [] for key in calls}
    for turn in range(most):
        for key, call in calls.items():
            spent = sum(run.seconds for run in runs[key])
            if spent < budget or (key in thrice and turn < 3 and math.isfinite(spent)):
                runs[key].append(call(memory=turn == 0))
    return {
        key: replace(done[0], seconds=statistics.median(run.seconds for run in done))
        for key, done in runs.items()
    }
