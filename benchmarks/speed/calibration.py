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
# Tolerances are tried in steps of √10, from 1e-14 to 0.1.
_TIGHTEST, _LOOSEST = -28, -2
# The search ends after this many runs have passed the time cap.
_PATIENCE = 2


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
    """Search from `start` for the last tolerance whose gap is at most MAX_GAP.

    `gap_at` gives NaN for a run that passed its time cap. Returns NaN if no setting is both
    accurate and in time, and the tightest one if none is accurate.
    """
    gaps: dict[int, float] = {}
    step = round(2 * math.log10(start))
    # The answer is `tight` once `loose`, the tightest step known to be inaccurate, is next to it.
    tight, loose = _TIGHTEST - 1, _LOOSEST + 1
    while loose - tight > 1:
        step = min(max(step, tight + 1), loose - 1)
        gap = gaps[step] = gap_at(_tolerance(step))
        if gap > MAX_GAP:
            loose, step = step, step - _stride(gap)
        else:
            tight, step = step, step + _stride(gap)
        if sum(map(math.isnan, gaps.values())) == _PATIENCE:
            break
    found = max(tight, _TIGHTEST)
    return math.nan if math.isnan(gaps[found]) else _tolerance(found)


def _tolerance(step: int) -> float:
    return float(f"{10 ** (step / 2):.1g}")


def _stride(gap: float) -> int:
    """Gaps follow the tolerance roughly in proportion, so a far-off gap allows a longer stride."""
    ratio = 10 if math.isnan(gap) else min(max(gap / MAX_GAP, 0.01), 100)
    return max(1, int(abs(2 * math.log10(ratio))))
