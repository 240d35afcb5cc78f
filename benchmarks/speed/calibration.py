"""The loosest tolerance at which a peer is still accurate enough to count."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.speed.objective import worst_gap
from benchmarks.speed.problem import Problem

MAX_GAP = 2e-5
# Tolerances are tried in steps of √10, this many at most in either direction.
_STEPS = 10


class Objectives:
    """J along the path for each setting tried on one problem. Kept on disk: unlike a time, it
    does not change from run to run."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        digest = hashlib.sha256(problem.y.tobytes() + problem.lambdas.tobytes()).hexdigest()
        folder.mkdir(exist_ok=True)
        self._file = folder / f"{digest[:16]}.json"
        self._known = json.loads(self._file.read_text()) if self._file.exists() else {}

    def __contains__(self, setting: str) -> bool:
        return setting in self._known

    def record(self, setting: str, values: np.ndarray) -> None:
        self._known[setting] = np.where(np.isnan(values), np.inf, values).tolist()
        self._file.write_text(json.dumps(self._known))

    def gap(self, setting: str) -> float:
        best = np.min(list(self._known.values()), axis=0)
        return worst_gap(np.array(self._known[setting]), best)


def loosest_tolerance(gap_at: Callable[[float], float], start: float) -> float:
    """Walk from `start` to the last tolerance whose gap is at most MAX_GAP.

    `gap_at` gives NaN for a run that passed its time cap. Returns NaN if no setting is both
    accurate and in time, and the tightest one tried if none is accurate.
    """

    def rung(step: int) -> float:
        return float(f"{10 ** ((round(2 * math.log10(start)) + step) / 2):.1g}")

    step, gap = 0, gap_at(start)
    if math.isnan(gap):  # a much looser setting may be in time, and yet be accurate
        step, gap = 2, gap_at(rung(2))
        if not gap <= MAX_GAP:
            return math.nan
    failed = _STEPS + 1
    while gap > MAX_GAP and step > -_STEPS:
        # Gaps shrink roughly in proportion to the tolerance, so far-off steps can be skipped.
        failed, step = step, step - max(1, int(2 * math.log10(min(gap / MAX_GAP, 100))))
        gap = gap_at(rung(step))
    while not gap > MAX_GAP and step + 1 < failed:
        if (looser := gap_at(rung(step + 1))) > MAX_GAP:
            break
        step, gap = step + 1, looser
    return math.nan if math.isnan(gap) else rung(step)
