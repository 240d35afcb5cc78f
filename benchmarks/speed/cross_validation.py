"""Cross-validation as users call it: raw data, and each package's own defaults."""

from __future__ import annotations

from functools import partial

from benchmarks.speed.arena import Arena, interleave
from benchmarks.speed.workloads import RealTask, Workload

# label: solver, variant
CALLS = {
    "cv.glmnet": ("glmnet", "default"),
    "fit()": ("fwstats", "auto"),
    'fit(method="paper")': ("fwstats", "paper"),
}


def cross_validate(arena: Arena, workload: Workload | RealTask, paper: bool) -> dict[str, float]:
    """The seconds of each call. fwstats also learns θ from Z; glmnet has no Z."""
    present = {
        label: (solver, variant)
        for label, (solver, variant) in CALLS.items()
        if solver in arena.workers and (paper or variant != "paper")
    }
    workers = {arena.workers[solver] for solver, _ in present.values()}
    calls = {
        label: partial(arena.workers[solver].run, "cross_validate", variant)
        for label, (solver, variant) in present.items()
    }
    # These calls take seconds, so they warm up on a small problem of the same kind.
    with arena.staged(workload.miniature().raw()) as folder:
        for worker in workers:
            worker.load(folder)
        for call in calls.values():
            call()
    with arena.staged(workload.raw()) as folder:
        for worker in workers:
            worker.load(folder)
        runs = interleave(calls, budget=4, most=7)
    return {label: run.seconds for label, run in runs.items()}
