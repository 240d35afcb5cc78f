"""Guessing which coordinates a block of λ will need. A wrong guess costs time, never accuracy."""

from __future__ import annotations

import numpy as np

from fwstats._data import Bools, Floats, Ints
from fwstats._solver.penalty import Penalty

# A coordinate is a candidate if its gradient is expected to come this near to its threshold.
NEAR = 0.8
# Candidates are capped at this many, plus one for each non-zero coefficient.
MIN_ROOM = 100


def screen(
    penalty: Penalty, coefs: Floats, expected: Floats, lam: float, violations: Floats | None
) -> Bools:
    """Mark the coordinates to solve for, given the gradient `expected` at the block's last λ.

    `violations` holds those found when the block before was checked.
    """
    l1, _, lower, upper = penalty
    movable = lower < upper
    wanted = movable & ((coefs != 0) | (l1 == 0))
    room = MIN_ROOM + int(np.count_nonzero(wanted))
    if l1.size <= room + MIN_ROOM:
        return movable
    near = np.flatnonzero(np.abs(expected) > NEAR * lam * l1)
    near = near[~wanted[near] & np.where(expected[near] > 0, lower[near] < 0, upper[near] > 0)]
    wanted[_largest(near, np.abs(expected[near]) / l1[near], room)] = True
    if violations is not None:
        missed = np.flatnonzero(violations)
        wanted[_largest(missed, violations[missed], room)] = True
    return wanted


def _largest(items: Ints, scores: Floats, count: int) -> Ints:
    return items if items.size <= count else items[np.argpartition(scores, -count)[-count:]]
