"""A measurement beside the figure that it should reach."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.speed.race import Entry
from benchmarks.speed.solvers import OURS, PEERS
from benchmarks.speed.workloads import DENSE, HEADLINE


@dataclass(frozen=True)
class Target:
    """`value` should be at most `goal`, or at least `goal` if `higher_is_better`."""

    what: str
    value: float
    goal: float
    unit: str
    detail: str = ""
    higher_is_better: bool = False

    @property
    def verdict(self) -> str:
        if math.isnan(self.value):
            return "not measured"
        met = self.value >= self.goal if self.higher_is_better else self.value <= self.goal
        return "met" if met else "MISSED"


def speedup(entries: list[Entry], peers: tuple[str, ...] = tuple(PEERS)) -> float:
    """The fastest peer's time over ours: 0 if ours does not count, NaN if no peer's does."""
    ours = next(entry for entry in entries if entry.solver == OURS.name)
    times = [entry.seconds for entry in entries if entry.solver in peers and entry.counts]
    return min(times, default=math.nan) / ours.seconds if ours.counts else 0.0


def path_targets(races: Mapping[str, list[Entry]]) -> list[Target]:
    """The headline ratios against the fastest peer, and each further family against glmnet."""
    ratios = {name: speedup(races[name]) for name in HEADLINE if name in races}
    targets = []
    if ratios:
        worst = min(ratios, key=ratios.__getitem__)
        targets += [
            _mean_target("Path against the fastest peer", ratios, 2.5, len(HEADLINE)),
            Target("Path against the fastest peer, worst", ratios[worst], 1.2, "×", worst, True),
        ]
    return targets + [
        Target(f"Path against glmnet, {name}", speedup(entries, ("glmnet",)), 1, "×", "", True)
        for name, entries in races.items()
        if name not in HEADLINE
    ]


def cv_targets(times: Mapping[str, Mapping[str, float]]) -> list[Target]:
    """Both cross-validated fits against cv.glmnet."""
    return [
        _mean_target(
            f"{call} against cv.glmnet",
            {name: row.get("cv.glmnet", math.nan) / row[call] for name, row in times.items()},
            goal,
            max(len(DENSE), len(times)),
        )
        for call, goal in [('fit(method="paper")', 3), ("fit()", 1.5)]
        if times
    ]


def _mean_target(what: str, ratios: Mapping[str, float], goal: float, full: int) -> Target:
    mean = geometric_mean(ratios.values()) if all(r > 0 for r in ratios.values()) else 0.0
    if any(map(math.isnan, ratios.values())):
        mean = math.nan
    detail = f"{len(ratios)} of {full} workloads"
    return Target(f"{what}, geometric mean", mean, goal, "×", detail, higher_is_better=True)
