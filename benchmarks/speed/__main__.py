"""Race fwstats against other solvers, and print each measurement beside its target."""

from __future__ import annotations

import argparse
import math
import os
import signal
import tempfile
from contextlib import closing
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.speed import figure, report, resources
from benchmarks.speed.arena import Arena
from benchmarks.speed.cross_validation import cross_validate
from benchmarks.speed.race import race
from benchmarks.speed.solvers import FLOOR, OURS, PEERS
from benchmarks.speed.targets import Target, cv_targets, path_targets
from benchmarks.speed.worker import ROOT, WorkerError
from benchmarks.speed.workloads import DENSE, WORKLOADS

PARTS = ("path", "cv", *resources.PARTS)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--part", nargs="+", choices=PARTS, help="default: all, or with --only, path")
    add("--only", nargs="+", choices=WORKLOADS, help="the workloads of the parts path and cv")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="default: all")
    add("--cores", type=int, default=2, help="how many cores every solver gets (Linux; default 2)")
    add("--output", type=Path, default=ROOT / "build" / "bench", help="default: build/bench")
    options = parser.parse_args()
    options.part = options.part or (["path"] if options.only else PARTS)
    return options


def measure(arena: Arena, options: argparse.Namespace) -> None:
    sections: list[str] = []
    results: dict[str, Any] = {"versions": arena.versions, "path": {}, "cv": {}, "targets": []}
    races, times, targets = results["path"], results["cv"], results["targets"]

    def show(section: str) -> None:
        """Also saves, so that an interrupted run keeps what it has measured."""
        print(section, end="\n\n", flush=True)
        sections.append(section)
        (arena.output / "speed.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
        (arena.output / "speed.json").write_text(report.as_json(results), encoding="utf-8")

    show(report.setting(arena.versions, arena.missing))
    if "path" in options.part:
        for name in options.only or WORKLOADS:
            races[name] = race(arena, WORKLOADS[name])
            show(report.race_table(name, races[name]))
        targets += path_targets(races)
        show(report.overview_table(races))
        figure.draw(races, arena.output / "speed.png")
    if "cv" in options.part:
        for name in options.only or DENSE:
            print(f"Cross-validating {name}", flush=True)
            times[name] = cross_validate(arena, WORKLOADS[name])
        targets += cv_targets(times)
        show(report.cv_table(times))
    for name, part in resources.PARTS.items():
        if name in options.part:
            print(f"Measuring {name}", flush=True)
            try:
                targets += part(arena)
            except (WorkerError, CalledProcessError) as error:
                targets.append(Target(name, math.nan, math.nan, "", f"failed: {error}"))
    show(report.target_table(targets))
    print(f"The results are in {arena.output}")


def main() -> None:
    options = parse()
    # Suspended workers cannot notice that this process has gone, so always leave by the clean-up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(os, "sched_setaffinity"):  # workers inherit it
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
    racing = PEERS if "path" in options.part else ["glmnet"] if "cv" in options.part else []
    peers = [PEERS[name] for name in racing if name in options.peers]
    output = options.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    with (
        # Beside the results, because the system's temporary folder may live in memory.
        tempfile.TemporaryDirectory(dir=output) as scratch,
        closing(Arena([OURS, *peers, FLOOR], output, Path(scratch))) as arena,
        # Otherwise this process's BLAS threads would spin on while a solver is timed.
        threadpool_limits(1),
    ):
        measure(arena, options)


if __name__ == "__main__":
    main()
