"""The few ratios that sum up a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.speed.race import Entry
from benchmarks.speed.solvers import FLOOR, OURS


@dataclass(frozen=True)
class Headline:
    """One measurement, which is NaN if it could not be made."""

    what: str
    value: float
    unit: str
    detail: str = ""


def speedup(entries: list[Entry]) -> float:
    """The fastest peer's time over ours: 0 if ours does not count, NaN if no peer's does."""
    ours = next(entry for entry in entries if entry.solver == OURS.name)
    times = [e.seconds for e in entries if e.solver not in (OURS.name, FLOOR.name) and e.counts]
    return min(times, default=math.nan) / ours.seconds if ours.counts else 0.0


def summed_up(what: str, ratios: Mapping[str, float]) -> list[Headline]:
    """The geometric mean of the ratios that were measured, with the worst of them."""
    known = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio)}
    if not known:
        return []
    worst = min(known, key=known.__getitem__)
    mean = geometric_mean(known.values()) if known[worst] > 0 else 0.0
    detail = f"{len(known)} workloads; the worst is {worst}, at {known[worst]:.2f}×"
    return [Headline(what, mean, "×", detail)]
