"""The race over one path: the same data and grid for all, at a matched objective gap."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.arena import Arena, interleave
from benchmarks.speed.calibration import MAX_GAP, Objectives, loosest_tolerance
from benchmarks.speed.objective import objective
from benchmarks.speed.problem import Problem
from benchmarks.speed.solvers import FLOOR, OURS, PEERS, Solver
from benchmarks.speed.worker import WorkerError
from benchmarks.speed.workloads import Workload

# A path this precise pins down the optimum, so that solvers are not judged by each other's errors.
_REFERENCE_TOL = 1e-9
# A peer is stopped once it has taken this many times the fastest peer's time, within these seconds.
_CAP_FACTOR, _SHORTEST_CAP, _LONGEST_CAP = 3, 2.0, 60.0
# A peer within this factor of the fastest might be the fastest, so it is timed at least thrice.
_CONTENDER = 1.5

Objective = Callable[[Problem, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Entry:
    """One solver's result on one workload. Without a time, `note` says why."""

    solver: str
    seconds: float = math.nan
    gap: float = math.nan
    peak: float = math.nan
    tol: float | None = None
    variant: str = "default"
    note: str = ""

    @property
    def counts(self) -> bool:
        return self.gap <= MAX_GAP and math.isfinite(self.seconds)


def race(
    arena: Arena,
    workload: Workload,
    peers: Sequence[Solver] = tuple(PEERS.values()),
    ours: Solver = OURS,
    objective: Objective = objective,
) -> list[Entry]:
    """One entry for each solver, and one for the floor."""
    problem = workload.standardized()
    with (
        arena.staged(problem) as folder,
        arena.staged(workload.miniature().standardized(), "miniature") as miniature,
    ):
        heat = _Heat(arena, problem, ours, objective)
        entries: list[Entry] = []
        for solver in (ours, *peers, FLOOR):
            if solver.name in arena.missing:
                entries.append(Entry(solver.name, note="missing"))
            elif solver.name in arena.workers:
                entries += heat.qualify(solver, workload, folder, miniature)
        entries = heat.final(entries)
    # Of a solver's variants, keep the fastest that counts.
    ranked = sorted(entries, key=lambda e: (e.counts, -np.nan_to_num(e.seconds, nan=np.inf)))
    best = {entry.solver: entry for entry in ranked}
    return [best[name] for name in dict.fromkeys(entry.solver for entry in entries)]


class _Heat:
    def __init__(self, arena: Arena, problem: Problem, ours: Solver, objective: Objective) -> None:
        self.arena, self.problem, self.ours, self.objective = arena, problem, ours, objective
        self.objectives = Objectives(arena.output / "calibration", problem)
        self.fastest_peer = math.inf
        self._solved: dict[str, Entry] = {}

    @property
    def cap(self) -> float:
        return min(max(_CAP_FACTOR * self.fastest_peer, _SHORTEST_CAP), _LONGEST_CAP)

    def qualify(
        self, solver: Solver, workload: Workload, folder: Path, miniature: Path
    ) -> list[Entry]:
        """Find the solver's tolerance, and warm up each of its variants at it."""
        if workload.family not in solver.families:
            return [Entry(solver.name, note="does not solve this objective")]
        worker, variants = self.arena.workers[solver.name], solver.variants(workload)

        def prepare() -> None:
            worker.load(miniature)
            worker.run("path", variants[0], solver.tol)
            worker.load(folder)

        try:
            prepare()
            if solver is FLOOR:
                return [Entry(solver.name, worker.run("path").seconds)]
            if solver is self.ours:
                self._gap(Entry(solver.name), _REFERENCE_TOL)
                return [self._solve(Entry(solver.name))]
            entries, start = [], solver.tol
            for variant in variants:
                entries.append(self._calibrate(Entry(solver.name, variant=variant), start))
                start = entries[-1].tol or start
            if solver.runs_in_r:  # R keeps freed memory, in which the next peak would not show
                worker.close()
                prepare()
            return entries
        except WorkerError as error:
            return [Entry(solver.name, note=f"failed: {error}")]

    def final(self, entries: list[Entry]) -> list[Entry]:
        """Time in turns all that finished their warm-up."""
        calls = {
            i: partial(self.arena.workers[e.solver].run, "path", e.variant, e.tol)
            for i, e in enumerate(entries)
            if math.isfinite(e.seconds)
        }
        close = {
            i
            for i, e in enumerate(entries)
            if e.solver == self.ours.name or e.seconds <= _CONTENDER * self.fastest_peer
        }
        for i, run in interleave(calls, budget=2.0, most=25, thrice=close).items():
            entry = replace(entries[i], seconds=run.seconds, peak=run.peak)
            if entry.solver != FLOOR.name:
                entry = replace(entry, gap=self.objectives.gap(self._setting(entry)))
                entry = replace(entry, note="" if entry.counts else "gap too large to count")
            entries[i] = entry
        return entries

    def _calibrate(self, entry: Entry, start: float) -> Entry:
        tol = loosest_tolerance(partial(self._gap, entry), start)
        if math.isnan(tol):
            return replace(entry, note=f"over {self.cap:.2g} s")
        entry = self._solve(replace(entry, tol=tol))
        if entry.counts:
            self.fastest_peer = min(self.fastest_peer, entry.seconds)
        return entry

    def _gap(self, entry: Entry, tol: float) -> float:
        entry = replace(entry, tol=tol)
        if (setting := self._setting(entry)) in self.objectives:
            return self.objectives.gap(setting)
        return self._solve(entry).gap

    def _solve(self, entry: Entry) -> Entry:
        """Run a setting once, unless this race already has, and judge its coefficients."""
        setting = self._setting(entry)
        if setting not in self._solved:
            self._solved[setting] = self._run(entry)
        return self._solved[setting]

    def _run(self, entry: Entry) -> Entry:
        worker, file = self.arena.workers[entry.solver], self.arena.scratch / "coefficients"
        seconds = worker.run("path", entry.variant, entry.tol, cap=self.cap).seconds
        if math.isinf(seconds):
            return replace(entry, note=f"over {self.cap:.2g} s")
        worker.save(file)
        shape = len(self.problem.lambdas), -1, self.problem.X.shape[1] + 1
        values = self.objective(self.problem, np.fromfile(file).reshape(shape))
        self.objectives.record(self._setting(entry), values)
        return replace(entry, seconds=seconds, gap=self.objectives.gap(self._setting(entry)))

    def _setting(self, entry: Entry) -> str:
        return f"{entry.solver} {self.arena.versions[entry.solver]} {entry.variant} {entry.tol}"
