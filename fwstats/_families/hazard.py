"""A Cox model's baseline hazard, and the curves that follow from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._families.base import MAX_EXPONENT

# Incidence needs a rows × event times table; this many cells at once is 8 MB an array.
_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class BaselineHazard:
    """The jumps of the cumulative hazard at a linear predictor of 0, by stratum and then time.

    They are kept as logarithms, since uncentred features can put 0 thousands away from the data.
    """

    times: Floats
    strata: Ints
    log_jumps: Floats

    def of_stratum(self, stratum: int) -> tuple[Floats, Floats]:
        """Return one stratum's event times and log jumps."""
        part = slice(*np.searchsorted(self.strata, [stratum, stratum + 1]))
        return self.times[part], self.log_jumps[part]

    def cumulative(self, linear: Floats, times: Floats, strata: Ints | None = None) -> Floats:
        """Return the cumulative hazard, rows × times. `times` may have one row a row."""
        times = np.broadcast_to(times, (linear.size, times.shape[-1]))
        log_baseline = np.empty(times.shape)
        for stratum, rows in _split(strata, linear.size):
            steps, log_jumps = self.of_stratum(stratum)
            levels = np.r_[-np.inf, np.logaddexp.accumulate(log_jumps)]
            log_baseline[rows] = levels[np.searchsorted(steps, times[rows], side="right")]
        return _hazard(linear, log_baseline)


def state_probabilities(
    hazards: Sequence[BaselineHazard], linear: Floats, times: Floats, strata: Ints | None = None
) -> Floats:
    """Return the chance of no event yet, then of each cause, as (1 + causes, rows, times).

    `linear` is (causes, rows). This is the Aalen–Johansen product integral: at each event time
    a row that is still free of events fails of each cause with that cause's jump in hazard.
    Where a high-risk row's jumps add up to more than 1 they are scaled to 1, so that the result
    is always a distribution.
    """
    out = np.empty((1 + len(hazards), linear.shape[1], times.size))
    for stratum, members in _split(strata, linear.shape[1]):
        parts = [hazard.of_stratum(stratum) for hazard in hazards]
        steps = np.unique(np.concatenate([[-np.inf], *(own for own, _ in parts)]))
        log_jumps = np.full((len(hazards), 1, steps.size), -np.inf)
        for cause, (own, values) in enumerate(parts):
            log_jumps[cause, 0, np.searchsorted(steps, own)] = values
        at = np.searchsorted(steps, times, side="right") - 1
        n_blocks = 1 + members.size * log_jumps.size // _BLOCK_CELLS
        for rows in np.array_split(members, n_blocks):
            jumps = _hazard(linear[:, rows], log_jumps)
            total = jumps.sum(axis=0)
            free = np.cumprod(1.0 - np.minimum(total, 1.0), axis=1)
            jumps[..., 1:] *= (free[:, :-1] / np.maximum(total[:, 1:], 1.0))[None]
            out[0, rows] = free[:, at]
            out[1:, rows] = np.cumsum(jumps, axis=2)[..., at]
    out[:, np.isnan(linear).any(axis=0)] = np.nan
    return out


def _hazard(linear: Floats, log_baseline: Floats) -> Floats:
    return np.exp(np.minimum(linear[..., None] + log_baseline, MAX_EXPONENT))


def _split(strata: Ints | None, n: int) -> Iterator[tuple[int, Ints]]:
    """Yield each stratum that occurs, with its rows."""
    codes = np.zeros(n, np.intp) if strata is None else strata
    order = np.argsort(codes, kind="stable")
    present, starts = np.unique(codes[order], return_index=True)
    yield from zip(present.tolist(), np.split(order, starts)[1:], strict=True)
