"""Each coefficient's estimate as a linear function of the working response.

A cavity trusts the other features' sites, and those were chosen with this feature in the model. Had
it taken the credit for a correlate's effect, that correlate's site would be too narrow. So the
sites of the features that could stand in for it are widened first, as in double selection.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.claims.posterior.ridge import Ridge

# How many of the features that leak most into an estimate are looked at. An unpenalised column,
# such as a treatment, may have many more confounders.
N_RIVALS, N_CONFOUNDERS = 16, 48
# A rival that would have this z-value in the feature's place is half freed. The fourth power
# leaves chance correlations alone.
HALF_FREED, POWER = 1.5, 4
# A rival is offered only as much of an effect as leaves a misfit of this many standard errors.
MAX_MISFIT = 4.0


class Estimators(NamedTuple):
    """Estimates, their variances under the model, and their derivatives in the response."""

    values: Floats
    variances: Floats
    rows: Floats


def of_penalised(ridge: Ridge, targets: Ints, n_penalised: int, unit: float) -> Estimators:
    """Estimate the coefficients of these rows of X."""
    information = ridge.information[targets]
    rows = ridge.directions[targets] / information[:, None]
    cavity = Estimators(ridge.estimates[targets], ridge.variances[targets], rows)
    return _guarded(ridge, cavity, n_penalised, unit, targets)


def of_free(ridge: Ridge, targets: Ints, n_penalised: int, unit: float) -> Estimators:
    """Estimate the coefficients of these rows of F."""
    rows = ridge.free_rows[targets]
    variances = (rows**2).sum(axis=1) + (rows @ ridge.X.T) ** 2 @ ridge.spreads
    plain = Estimators(ridge.free_values[targets], variances, rows)
    return _guarded(ridge, plain, n_penalised, unit, None)


def of_combination(ridge: Ridge, penalised: Floats, free: Floats) -> Estimators:
    """Return the posterior of a linear combination of the coefficients."""
    row = (penalised * ridge.spreads) @ ridge.directions + free @ ridge.free_rows
    variance = row @ row + (ridge.X @ row - penalised) ** 2 @ ridge.spreads
    value = penalised @ ridge.values + free @ ridge.free_values
    return Estimators(np.array([value]), np.array([variance]), row[None])


def _guarded(
    ridge: Ridge, plain: Estimators, n_penalised: int, unit: float, own: Ints | None
) -> Estimators:
    """Widen the sites of each estimate's rivals. `own` is where its own site is, if it has one."""
    count = min(N_CONFOUNDERS, n_penalised) if own is None else min(N_RIVALS, n_penalised - 1)
    if count < 1:
        return plain
    values, variances = plain.values[:, None], plain.variances[:, None]
    leaks = plain.rows @ ridge.X[:n_penalised].T
    closeness = np.abs(leaks) / np.sqrt(ridge.information[:n_penalised])
    if own is not None:
        closeness[np.arange(own.size), own] = -1
    rivals = np.argpartition(closeness, -count, axis=1)[:, -count:]
    leaks = np.take_along_axis(leaks, rivals, axis=1)
    directions = ridge.directions[rivals]
    gram = directions @ ridge.X[rivals].transpose(0, 2, 1)
    # The rivals are taken as they would be if the target were free.
    held = np.zeros((len(leaks), 1)) if own is None else ridge.information[own, None]
    gram -= (held * leaks)[:, :, None] * leaks[:, None]
    apart, shared = np.maximum(np.einsum("jkk->jk", gram), 1e-300), leaks**2 / variances
    squared_correlations = shared / (shared + apart)
    offered = np.minimum(values**2 / variances, MAX_MISFIT**2 * (shared + apart) / apart)
    odds = (squared_correlations * offered / HALF_FREED**2) ** (POWER / 2)
    if own is None:  # What predicts a treatment is freed, whatever the response says.
        # Past this threshold, chance correlates take about half of the treatment's variance.
        dof = (1 - ridge.leverage).sum()
        chance = max(chdtri(3, min(dof / (2 * n_penalised), 1)), 1) / dof
        odds += (squared_correlations / chance) ** POWER
    widths = np.sqrt(np.minimum(odds / np.maximum(apart, 1 / unit), unit))
    system = gram * widths[:, :, None] * widths[:, None] + np.eye(count)
    shares = np.linalg.solve(system, (leaks * widths)[:, :, None])[:, :, 0] * widths
    added = (shares * leaks).sum(axis=1)
    correction = (shares[:, None] @ directions)[:, 0] - added[:, None] * held * plain.rows
    return Estimators(
        plain.values - correction @ ridge.target, plain.variances + added, plain.rows - correction
    )
