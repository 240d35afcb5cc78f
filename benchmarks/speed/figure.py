"""The figure of the path race."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.speed.calibration import MAX_GAP
from benchmarks.speed.race import Entry
from benchmarks.speed.solvers import FLOOR
from benchmarks.speed.targets import speedup
from benchmarks.speed.workloads import WORKLOADS

# Okabe and Ito's colours, each with its own marker so that colour is never the only cue.
_STYLES = {
    "fwstats": ("#D55E00", "o", 80),
    "glmnet": ("#0072B2", "s", 36),
    "adelie": ("#009E73", "D", 30),
    "scikit-learn": ("#E69F00", "^", 40),
    "celer": ("#CC79A7", "v", 40),
    "skglm": ("#56B4E9", "P", 44),
    FLOOR.name: ("#666666", "|", 140),
}


def draw(races: Mapping[str, list[Entry]], file: Path) -> None:
    """One row a workload, with a mark for each time that counts."""
    figure = Figure(figsize=(8.5, 1.6 + 0.42 * len(races)), layout="constrained")
    ax = figure.subplots()
    for solver, (colour, marker, size) in _STYLES.items():
        points = [
            (entry.seconds, row)
            for row, entries in enumerate(races.values())
            for entry in entries
            if entry.solver == solver and (entry.counts or solver == FLOOR.name)
        ]
        if points:
            ax.scatter(*zip(*points, strict=True), size, colour, marker=marker, label=solver)
    rows = range(len(races))
    ax.set_yticks(
        rows, [f"{name}  {WORKLOADS[name].n:,} × {WORKLOADS[name].p:,}" for name in races]
    )
    ax.set(xscale="log", ylim=(len(races) - 0.5, -0.5), axisbelow=True)
    ax.set_xlabel(f"Seconds for a lasso path of 100 λ, at an objective gap of at most {MAX_GAP:g}")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.grid(color="0.9")
    ratios = ax.secondary_yaxis("right")
    ratios.set_yticks(rows, [f"{speedup(entries):.1f}×" for entries in races.values()])
    ratios.set_ylabel("Fastest peer ÷ fwstats")
    figure.legend(
        loc="outside upper center",
        ncols=len(_STYLES),
        frameon=False,
        handletextpad=0.1,
        columnspacing=1,
    )
    figure.savefig(file, dpi=150)
