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


class _Rivals(NamedTuple):
    """By estimate: its rivals' places, how far each leaks in, and their directions' Gram matrix."""

    places: Ints
    leaks: Floats
    gram: Floats
    held: Floats


def of_penalised(ridge: Ridge, targets: Ints, n_penalised: int, unit: float) -> Estimators:
    """Estimate the coefficients of these rows of X."""
    information = ridge.information[targets, None]
    rows = ridge.directions[targets] / information
    cavity = Estimators(ridge.estimates[targets], ridge.variances[targets], rows)
    if n_penalised < 2:
        return cavity
    closeness = _closeness(ridge, cavity, n_penalised)
    closeness[np.arange(targets.size), targets] = -1
    rivals = _rivals(ridge, cavity, _top(closeness, min(N_RIVALS, n_penalised - 1)), information)
    return _widened(ridge, cavity, rivals, _widths(cavity, rivals, unit, np.inf))


def of_free(ridge: Ridge, targets: Ints, n_penalised: int, unit: float, twin: Ridge) -> Estimators:
    """Estimate the coefficients of these rows of F. Their confounders are sought in `twin`."""
    plain, held = _free(ridge, targets), np.zeros((targets.size, 1))
    if not n_penalised:
        return plain
    seen = _free(twin, targets)._replace(values=plain.values)
    places = _top(_closeness(twin, seen, n_penalised), min(N_CONFOUNDERS, n_penalised))
    # Past this threshold, chance correlates take about half of the treatment's variance.
    dof = (1 - twin.leverage).sum()
    chance = max(chdtri(3, min(dof / (2 * n_penalised), 1)), 1) / dof
    widths = _widths(seen, _rivals(twin, seen, places, held), unit, chance)
    found = _widened(ridge, plain, _rivals(ridge, plain, places, held), widths)
    # The confounders that were missed may pull as far again as those that were found.
    return found._replace(variances=found.variances + (found.values - plain.values) ** 2)


def of_combination(ridge: Ridge, penalised: Floats, free: Floats) -> Estimators:
    """Return the posterior of a linear combination of the coefficients."""
    row = (penalised * ridge.spreads) @ ridge.directions + free @ ridge.free_rows
    variance = row @ row + (ridge.X @ row - penalised) ** 2 @ ridge.spreads
    value = penalised @ ridge.values + free @ ridge.free_values
    return Estimators(np.array([value]), np.array([variance]), row[None])


def _free(ridge: Ridge, targets: Ints) -> Estimators:
    rows = ridge.free_rows[targets]
    variances = (rows**2).sum(axis=1) + (rows @ ridge.X.T) ** 2 @ ridge.spreads
    return Estimators(ridge.free_values[targets], variances, rows)


def _closeness(ridge: Ridge, plain: Estimators, n_penalised: int) -> Floats:
    return np.abs(plain.rows @ ridge.X[:n_penalised].T) / np.sqrt(ridge.information[:n_penalised])


def _top(closeness: Floats, count: int) -> Ints:
    return np.argpartition(closeness, -count, axis=1)[:, -count:]


def _rivals(ridge: Ridge, plain: Estimators, places: Ints, held: Floats) -> _Rivals:
    """Take the rivals as they would be if each target, of information `held`, were free."""
    columns = ridge.X[places].transpose(0, 2, 1)
    leaks = (plain.rows[:, None] @ columns)[:, 0]
    gram = ridge.directions[places] @ columns - (held * leaks)[:, :, None] * leaks[:, None]
    return _Rivals(places, leaks, gram, held)


def _widths(plain: Estimators, rivals: _Rivals, unit: float, chance: float) -> Floats:
    """Return the SD to add to each rival's site.

    One whose squared correlation with the target is past `chance` is freed, whatever y says.
    """
    values, variances = plain.values[:, None], plain.variances[:, None]
    apart = np.maximum(np.einsum("jkk->jk", rivals.gram), 1e-300)
    shared = rivals.leaks**2 / variances
    squared_correlations = shared / (shared + apart)
    offered = np.minimum(values**2 / variances, MAX_MISFIT**2 * (shared + apart) / apart)
    odds = (squared_correlations * offered / HALF_FREED**2) ** (POWER / 2)
    odds += (squared_correlations / chance) ** POWER
    return np.sqrt(np.minimum(odds / np.maximum(apart, 1 / unit), unit))


def _widened(ridge: Ridge, plain: Estimators, rivals: _Rivals, widths: Floats) -> Estimators:
    places, leaks, gram, held = rivals
    system = gram * widths[:, :, None] * widths[:, None] + np.eye(places.shape[1])
    shares = np.linalg.solve(system, (leaks * widths)[:, :, None])[:, :, 0] * widths
    added = (shares * leaks).sum(axis=1)
    correction = (shares[:, None] @ ridge.directions[places])[:, 0]
    correction -= added[:, None] * held * plain.rows
    return Estimators(
        plain.values - correction @ ridge.target, plain.variances + added, plain.rows - correction
    )
