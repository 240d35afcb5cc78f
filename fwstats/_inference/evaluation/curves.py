"""The numbers behind an evaluation's plots. Each sums over rows, so a file may keep them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families.risk_sets import find_runs
from fwstats._inference.evaluation import censoring
from fwstats._inference.evaluation.cohort import Cohort
from fwstats._inference.evaluation.events import Events, events
from fwstats._inference.evaluation.intervals import Estimate, Range, Sampling, average, mean

ALPHA = 0.05
THRESHOLDS = np.arange(1, 100) / 100
# More steps than these cannot be told apart on a page.
MOST_STEPS = 300
# By default a bin has at least this many rows, and there are at most ten.
ROWS_A_BIN, MOST_BINS = 25, 10
# The share of the rows that each point of the smooth curve is fitted to: the default of R's loess.
SPAN = 0.75
N_SMOOTH, N_BARS, MOST_TICKS, N_RISK_GROUPS = 40, 50, 7, 3


@dataclass(frozen=True, eq=False)
class Calibration:
    """Observed against predicted values.

    Attributes
    ----------
    bins
        (B, 4): each bin's mean prediction, and its mean response with the ends of an interval.
    smooth
        (m, 2): predictions, and the local linear fit of the response there.
    bars
        (k, 2): predictions, and the share of the rows near each.
    """

    bins: Floats
    smooth: Floats
    bars: Floats


@dataclass(frozen=True, eq=False)
class RiskGroups:
    """Kaplan–Meier curves, from the lowest predicted risk to the highest.

    Attributes
    ----------
    curves
        For each group, (m, 4): times, and the survival from each on with the ends of an interval.
    ticks, at_risk
        (T,) round times, and (groups, T): the number of rows at risk then.
    """

    curves: Sequence[Floats]
    ticks: Floats
    at_risk: Ints


def roc(cohort: Cohort, time: float | None) -> list[Floats]:
    """Return each class's (m, 2) false and true positive rates: the mean of the folds' curves."""
    rounds = [events(one, time) for one in cohort.rounds]
    return [_mean_roc(own) for own in zip(*rounds, strict=True)]


def _mean_roc(rounds: Sequence[Events]) -> Floats:
    curves, shares = [], []
    for own in rounds:
        for rows in own.blocks:
            ranks = np.unique(-own.rank[rows], return_inverse=True)[1]
            cases = own.weights[rows] * own.y[rows]
            steps = [np.bincount(ranks, w) for w in (own.weights[rows] - cases, cases)]
            if steps[0].any() and steps[1].any():
                curves.append([np.r_[0, np.cumsum(step) / step.sum()] for step in steps])
                shares.append(own.weights[rows].sum())
    if not curves:
        return np.zeros((0, 2))
    knots = np.unique(np.concatenate([false for false, _ in curves]))
    if knots.size > MOST_STEPS:
        knots = np.linspace(0, 1, MOST_STEPS)
    sides = (knots[:, None] + [-1e-12, 1e-12]).ravel()  # A curve may jump at a knot.
    heights = np.average([np.interp(sides, *curve) for curve in curves], axis=0, weights=shares)
    return np.column_stack([np.repeat(knots, 2), heights])


def net_benefit(cohort: Cohort, time: float | None) -> Floats:
    """Return (m, 3): thresholds, and the net benefit of acting on the model, and on every row."""
    by_round = []
    for one in cohort.rounds:
        (own,) = events(one, time)
        passed = np.searchsorted(THRESHOLDS, own.probability, side="right")
        shares = own.weights / (own.weights.sum() or np.nan)
        cases, rows = (
            np.cumsum(np.bincount(passed, w, THRESHOLDS.size + 1)[::-1])[::-1]
            for w in (shares * own.y, shares)
        )
        by_round.append([cases[1:] - THRESHOLDS * rows[1:], cases[0] - THRESHOLDS])
    return np.column_stack([THRESHOLDS, *(np.mean(by_round, axis=0) / (1 - THRESHOLDS))])


def calibration(cohort: Cohort, time: float | None, bins: int | None = None) -> list[Calibration]:
    """Set the response against its prediction, for each class."""
    family, rounds = cohort.observed.family, cohort.rounds
    bins = bins or int(np.clip(np.count_nonzero(cohort.weights) // ROWS_A_BIN, 3, MOST_BINS))
    if family.form == "number":
        y = cohort.observed.y
        means = [(family.mean(one.linear)[0], one.weights) for one in rounds]
        views = [[Events(y, p, w, w, p, ())] for p, w in means]
    else:
        views = [events(one, time) for one in rounds]
    return [_calibration(cohort, own, time, bins) for own in zip(*views, strict=True)]


def _calibration(
    cohort: Cohort, rounds: Sequence[Events], time: float | None, count: int
) -> Calibration:
    y, p, known, everyone = (np.concatenate([own[k] for own in rounds]) for k in range(4))
    kind: Range = "real" if cohort.observed.family.form == "number" else "share"
    codes, bins = _equal_groups(p, everyone, count), []
    for code in np.unique(codes[everyone > 0]):
        inside, observed = everyone * (codes == code), []
        for own, weights in zip(rounds, inside.reshape(len(rounds), -1), strict=True):
            if time is not None:  # Kaplan and Meier's estimate within the bin.
                weights = censoring.status_at(time, cohort.observed.y, weights)[1]
            observed.append(mean(own.y, weights, kind))
        found = cohort.sampling.assess(average(observed))
        bins.append([np.average(p, weights=inside), found.value, *found.interval(ALPHA)])
    used = everyone > 0
    span = (0, 1) if kind == "share" else None
    heights, edges = np.histogram(p[used], N_BARS, span, weights=everyone[used] / everyone.sum())
    bars = np.column_stack([(edges[1:] + edges[:-1]) / 2, heights])
    return Calibration(np.array(bins), _smooth(p[known > 0], y[known > 0], known[known > 0]), bars)


def _smooth(x: Floats, y: Floats, weights: Floats) -> Floats:
    """Return Cleveland's local linear fit, with no robustness steps: a rare event is no outlier."""
    if np.unique(x).size < ROWS_A_BIN:
        return np.zeros((0, 2))
    points = []
    low, high = np.quantile(x, [0.01, 0.99])
    for at in np.linspace(low, high, N_SMOOTH):
        distances = np.abs(x - at)
        reach = np.quantile(distances, SPAN) or distances.max()
        roots = np.sqrt(weights * np.maximum(1 - (distances / reach) ** 3, 0) ** 3)
        design = np.column_stack([roots, roots * (x - at) / reach])
        points.append([at, np.linalg.lstsq(design, roots * y, rcond=None)[0][0]])
    return np.array(points)


def risk_groups(cohort: Cohort, count: int) -> RiskGroups:
    """Split the rows equally by their predicted relative hazard, and follow each group."""
    y, weights = cohort.observed.y, cohort.weights
    codes = _equal_groups(cohort.average([one.centred for one in cohort.rounds])[0], weights, count)
    groups = [(codes == code) & (weights > 0) for code in np.unique(codes[weights > 0])]
    ticks = _round_times(y[weights > 0, 1].max())
    present = (y[:, [0]] < np.maximum(ticks, np.finfo(np.float64).tiny)) & (y[:, [1]] >= ticks)
    curves = [_kaplan_meier(cohort, rows) for rows in groups]
    return RiskGroups(curves, ticks, np.array([present[rows].sum(axis=0) for rows in groups]))


def _kaplan_meier(cohort: Cohort, rows: Bools) -> Floats:
    """Return a curve whose intervals, like R's robust ones, respect groups and weights."""
    y, weights = cohort.observed.y[rows], cohort.weights[rows]
    runs = find_runs(y, None)
    hazards, sizes = censoring.hazards(runs, y, weights), censoring.at_risk(runs, weights)
    survival = np.cumprod(1 - hazards)
    # The curve describes these rows and no model, so its variance is not inflated.
    sampling = Sampling(np.unique(cohort.sampling.units[rows], return_inverse=True)[1])
    survivors = np.maximum(sizes * (1 - hazards), 1e-12 * sizes)
    points = [[0.0, 1.0, 1.0, 1.0]]
    for k in np.unique(np.linspace(0, sizes.size - 1, min(sizes.size, MOST_STEPS)).round()):
        so_far = np.arange(sizes.size) <= (k := int(k))
        own = y[:, 2] * (so_far / survivors)[runs.last - 1]
        influence = weights * (censoring.over_run(runs, so_far * hazards / survivors) - own)
        estimate = Estimate(survival[k], survival[k] * influence, weights / weights.sum(), "share")
        points.append([runs.times[k], survival[k], *sampling.assess(estimate).interval(ALPHA)])
    return np.array([*points, [y[:, 1].max(), *points[-1][1:]]])


def _equal_groups(values: Floats, weights: Floats, count: int) -> Ints:
    """Number the rows by quantile of `values`. Equal values share a group."""
    levels, ranks = np.unique(np.where(weights > 0, values, np.inf), return_inverse=True)
    totals = np.bincount(ranks, weights, levels.size)
    return ((np.cumsum(totals) - totals / 2) / totals.sum() * count).astype(np.intp)[ranks]


def _round_times(end: float) -> Floats:
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10((end or 1) / MOST_TICKS))
    step = steps[np.argmax(end / steps < MOST_TICKS)]
    return step * np.arange(end // step + 1)
