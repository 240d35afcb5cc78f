"""Race fwstats against other solvers: ``python -m benchmarks.speed``."""

from __future__ import annotations

import argparse
import math
import os
import signal
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from fnmatch import fnmatch
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.speed import figure, report, resources
from benchmarks.speed.arena import Arena
from benchmarks.speed.cross_validation import CALLS, cross_validate
from benchmarks.speed.families import races as families
from benchmarks.speed.headlines import Headline, speedup, summed_up
from benchmarks.speed.race import Entry, race
from benchmarks.speed.solvers import FLOOR, OURS, PEERS, Solver
from benchmarks.speed.worker import ROOT, WorkerError
from benchmarks.speed.workloads import DENSE_PATHS, FIRST_SIX, FITS, WORKLOADS

RACES = ("cv", "path", "dense", "families")
PARTS = (*RACES, *resources.PARTS)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add, peers = parser.add_argument, list(PEERS | families.PEERS)
    add("--part", nargs="+", choices=PARTS, help="default: all, or with --only, the races")
    add("--only", nargs="+", metavar="PATTERN", help="workloads, as in: wide '1000x*'")
    add("--peers", nargs="*", choices=peers, default=peers, help="default: all")
    add("--cores", type=int, default=2, help="how many cores every solver gets (Linux; default 2)")
    add("--output", type=Path, default=ROOT / "build" / "bench", help="default: build/bench")
    options = parser.parse_args()
    options.part = options.part or (RACES if options.only else PARTS)
    return options


class Bench:
    """One run. Each table is saved as it is printed, so an interrupted run keeps what it has."""

    def __init__(self, options: argparse.Namespace, output: Path) -> None:
        self.options, self.output = options, output
        self.sections: list[str] = []
        self.headlines: list[Headline] = []
        self.results: dict[str, Any] = {"headlines": self.headlines, "versions": {}}
        #: Speed-ups by panel of the figure, and by workload.
        self.panels: dict[str, dict[str, float]] = {}

    def show(self, section: str) -> None:
        print(section, end="\n\n", flush=True)
        self.sections.append(section)
        (self.output / "speed.md").write_text("\n\n".join(self.sections) + "\n", encoding="utf-8")
        (self.output / "speed.json").write_text(report.as_json(self.results), encoding="utf-8")

    def chosen(self, workloads: Mapping[str, Any]) -> dict[str, Any]:
        patterns = self.options.only or ["*"]
        return {k: v for k, v in workloads.items() if any(fnmatch(k, each) for each in patterns)}

    @contextmanager
    def arena(self, ours: Iterable[Solver], peers: Iterable[Solver] = ()) -> Iterator[Arena]:
        solvers = [*ours, *(peer for peer in peers if peer.name in self.options.peers)]
        with (
            # Beside the results, because the system's temporary folder may live in memory.
            tempfile.TemporaryDirectory(dir=self.output) as scratch,
            closing(Arena(solvers, self.output, Path(scratch))) as arena,
        ):
            if arena.missing or arena.versions.keys() - self.results["versions"].keys():
                self.results["versions"] |= arena.versions
                self.show(report.setting(arena.versions, arena.missing))
            yield arena

    def cv(self) -> None:
        self.results["cv"] = {}
        for title, workloads in FITS.items():
            times = {}
            with self.arena([OURS], [PEERS["glmnet"]]) as arena:
                for name, workload in self.chosen(workloads).items():
                    try:
                        times[name] = cross_validate(arena, workload, paper=name in FIRST_SIX)
                    except (OSError, ImportError) as error:  # A real task's files cannot be had.
                        print(f"Skipping {name}: {error}", flush=True)
            if not times:
                continue
            self.results["cv"] |= times
            self.show(report.cv_table(title, times))
            theirs, *ours = CALLS
            for call in ours:
                ratios = {
                    name: row.get(theirs, math.nan) / row.get(call, math.nan)
                    for name, row in times.items()
                }
                self.headlines += summed_up(f"{call} against {theirs}, on {title}", ratios)
                if call == ours[0]:
                    self.panels.setdefault(f"{call} with Z, against {theirs}", {}).update(ratios)

    def path(self) -> None:
        if workloads := self.chosen(WORKLOADS):
            with self.arena([OURS, FLOOR], PEERS.values()) as arena:
                title = "A lasso path"
                ratios = self._race(title, workloads, lambda name: race(arena, WORKLOADS[name]))
            six = {name: ratio for name, ratio in ratios.items() if name in FIRST_SIX}
            self.headlines += summed_up(f"{title} against the fastest peer, the six first", six)
            self.panels[f"{title}, against the fastest peer"] = ratios

    def dense(self) -> None:
        if workloads := self.chosen(DENSE_PATHS):
            with self.arena([OURS], [PEERS["glmnet"]]) as arena:
                title = "A path on the dense end"
                ratios = self._race(title, workloads, lambda name: race(arena, DENSE_PATHS[name]))
            self.headlines += summed_up(f"{title} against glmnet", ratios)
            self.panels[f"{title}, against glmnet"] = ratios

    def families(self) -> None:
        if workloads := self.chosen(families.WORKLOADS):
            with self.arena([families.OURS], families.peers_for(workloads)) as arena:
                title = "A path of a skewed family, or with blocks"
                ratios = self._race(title, workloads, lambda name: families.run(arena, name))
            self.headlines += summed_up(f"{title}, against the fastest peer", ratios)

    def resource(self, name: str) -> None:
        print(f"Measuring {name}", flush=True)
        try:
            with self.arena([OURS]) as arena:
                self.headlines += resources.PARTS[name](arena)
        except (WorkerError, CalledProcessError) as error:
            self.headlines.append(Headline(name, math.nan, "", f"failed: {error}"))

    def _race(
        self, title: str, workloads: Mapping[str, Any], run: Callable[[str], list[Entry]]
    ) -> dict[str, float]:
        races = self.results[title] = {}
        for name, workload in workloads.items():
            races[name] = run(name)
            self.show(report.race_table(name, races[name], workload))
        self.show(report.overview_table(title, races))
        return {name: speedup(entries) for name, entries in races.items()}


def main() -> None:
    options = parse()
    # Suspended workers cannot notice that this process has gone, so always leave by the clean-up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(os, "sched_setaffinity"):  # workers inherit it
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
    bench = Bench(options, options.output.resolve())
    bench.output.mkdir(parents=True, exist_ok=True)
    # Otherwise this process's BLAS threads would spin on while a solver is timed.
    with threadpool_limits(1):
        for part in options.part:
            if part in RACES:
                getattr(bench, part)()
            else:
                bench.resource(part)
    bench.show(report.headline_table(bench.headlines))
    if bench.panels:
        figure.draw(bench.panels, bench.output / "speed.png")
    print(f"The results are in {bench.output}")


if __name__ == "__main__":
    main()
