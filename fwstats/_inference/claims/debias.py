"""Estimates and standard errors for the coefficients of the model with all the features."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._data import Data
from fwstats._inference.claims import estimators
from fwstats._inference.claims.estimators import N_CONFOUNDERS, Estimators
from fwstats._inference.claims.posterior.covariates import covariates
from fwstats._inference.claims.posterior.propagation import Posterior, maximise, propagate
from fwstats._inference.claims.posterior.ridge import Ridge
from fwstats._inference.claims.sample import MAX_CELLS, MAX_ORDER, Sample, checked
from fwstats._inference.claims.sandwich import Sandwich, unequal_noise
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver import Problem

COV_TYPES = ("auto", "nonrobust", "robust")
# From this many rows a coefficient, least squares is used: it is exact, and assumes no sparsity.
# Other likelihoods' maxima are biased away from 0 by about the inverse of the events a coefficient.
ROWS_EACH, EVENTS_EACH = 2, 20
# With fewer groups, or residual degrees of freedom, the noise cannot be measured.
MIN_GROUPS, MIN_DOF = 10, 10
# Entries of the arrays of one batch of features: 8 MB each.
BATCH = 2**20
# A variance of this many times the largest plausible squared effect says nothing at all.
UNINFORMATIVE = 1e6


class Debiased(NamedTuple):
    """On the user's scale, with NaN for a coefficient that has no estimate."""

    params: Floats
    bse: Floats
    df_resid: float
    dispersion: float
    method: str
    cov_type: str
    used_z: bool
    converged: bool


def debias(
    data: Data, names: pd.Index, wanted: Ints, groups: Ints | None, cov_type: str
) -> Debiased:
    """Estimate the coefficients at the positions `wanted`, of which p is the intercept's."""
    if data.family.by_class:
        raise InputError(
            "debias() has no intervals for a multinomial model, whose coefficients are known only "
            "up to a constant. Fit a binomial model to two of the classes, or use discover()."
        )
    problem, sample = checked(data, names, "debias()")
    groups = _row_groups(groups, data) if cov_type != "nonrobust" else None
    with sample.threads():
        posterior = _fit(problem, sample, groups)
        ridge = posterior.ridge
        dof = np.inf
        if sample.dispersion == "free" or posterior.dispersion > 1:
            dof = float((1 - ridge.leverage).sum())
        if dof < MIN_DOF and posterior.prior is not None:
            raise InputError(
                "debias() cannot tell signal from noise here: the features that seem to matter "
                f"leave {dof:.1f} degrees of freedom. It needs more rows, or fewer features."
            )
        if groups is not None:
            cov_type, dof = "cluster", min(dof, float(groups.max()))
        elif cov_type == "auto":
            cov_type = "robust" if _noise_in_doubt(sample, posterior) else "nonrobust"
        sandwich = None if cov_type == "nonrobust" else Sandwich(ridge, groups)
        params, variances = np.full((2, names.size + 1), np.nan)
        for places, found in _estimators(problem, sample, posterior, wanted):
            checkpoint()
            params[places] = found.values
            variances[places] = found.variances + (sandwich.excess(found.rows) if sandwich else 0)
    if not posterior.converged:
        warn("debias() did not settle, so its intervals may be too narrow.", ConvergenceWarning)
    params[:-1][variances[:-1] > UNINFORMATIVE * sample.unit] = np.nan
    params[-1] += sample.likelihood.baseline[0]
    scale = np.append(problem.scale, 1)
    return Debiased(
        params=(params / scale)[wanted],
        bse=np.where(np.isnan(params), np.nan, np.sqrt(variances) / scale)[wanted],
        df_resid=dof,
        dispersion=posterior.dispersion * _weight_unit(data, sample),
        method="unpenalized" if posterior.prior is None else "debiased",
        cov_type=cov_type,
        used_z=posterior.prior is not None and bool(posterior.prior.used),
        converged=posterior.converged,
    )


def _row_groups(groups: Ints | None, data: Data) -> Ints | None:
    """Return codes from 0 for the rows in use, or None if no two of them share a group."""
    if groups is None:
        return None
    codes = np.unique(groups[data.weights > 0], return_inverse=True)[1]
    count = codes.max() + 1
    if count < MIN_GROUPS:
        raise InputError(
            f"debias() needs at least {MIN_GROUPS} groups to measure how they differ, and the fit "
            f"has {count}. Add them to the model as an unpenalised factor. Then pass "
            "cov_type='nonrobust', which takes the rows to be independent."
        )
    return None if count == codes.size else codes


def _fit(problem: Problem, sample: Sample, groups: Ints | None) -> Posterior:
    """Leave every coefficient unpenalised if the data allow that, and otherwise learn a prior."""
    p, n = sample.X.shape
    count, n_groups = p + len(sample.free), n if groups is None else groups.max() + 1
    enough = n_groups >= ROWS_EACH * count and (
        sample.likelihood.quadratic or sample.size >= EVENTS_EACH * count
    )
    if (enough or not p) and (posterior := maximise(sample)) is not None:
        return posterior
    if not p:
        raise InputError(
            "The unpenalised columns are collinear, so debias() cannot tell their effects apart. "
            "Leave out those that the others determine."
        )
    effects = None
    if groups is not None:
        if n * (p + n_groups) > MAX_CELLS or min(n, p + n_groups) > MAX_ORDER:
            raise InputError(
                f"debias() cannot hold an effect for each of {n_groups:,} groups beside {p:,} "
                "features. Use one row of each group."
            )
        effects = (np.arange(n_groups)[:, None] == groups).astype(np.float64)
    posterior = propagate(sample, covariates(problem, sample.features), effects)
    return posterior._replace(ridge=posterior.ridge.precise())


def _noise_in_doubt(sample: Sample, posterior: Posterior) -> bool:
    if sample.weighted or sample.dispersion == "known":
        return sample.weighted
    if sample.dispersion == "at least 1":
        return posterior.dispersion > 1 or posterior.prior is not None
    return unequal_noise(posterior.ridge)


def _weight_unit(data: Data, sample: Sample) -> float:
    """Return what turns the dispersion into that of a row whose own weight is 1."""
    free = sample.dispersion == "free"
    return float(data.weights.sum() / sample.likelihood.total_weight) if free else 1.0


def _twin(sample: Sample, posterior: Posterior) -> Ridge:
    """Return the linear model in which to look for an unpenalised column's confounders.

    A survival model weighs a row by its own random time. That noise would hide the confounders
    among chance correlates, so the twin gives each row the same weight.
    """
    ridge, p = posterior.ridge, len(sample.X)
    if posterior.prior is None or not (sample.likelihood.family.survival and len(sample.free)):
        return ridge
    root = np.linalg.norm(ridge.X[:p]) / np.linalg.norm(sample.X)
    sites = ridge.means[:p], ridge.spreads[:p]
    return Ridge(root * sample.X, root * sample.free, ridge.response, *sites)


def _estimators(
    problem: Problem, sample: Sample, posterior: Posterior, wanted: Ints
) -> Iterator[tuple[Ints, Estimators]]:
    """Yield the positions of a batch of coefficients, and their standardised estimators."""
    ridge, p = posterior.ridge, problem.scale.size
    penalised, free = sample.features, sample.free_features
    if posterior.prior is None:
        penalised, free = penalised[:0], np.append(penalised, free)
    size = max(BATCH // max(N_CONFOUNDERS * ridge.target.size, penalised.size), 1)
    for places, estimate, usable in (
        (penalised, estimators.of_penalised, True),
        (
            free,
            partial(estimators.of_free, twin=_twin(sample, posterior)),
            ridge.determined & (free < p),
        ),
    ):
        targets = np.flatnonzero(np.isin(places, wanted) & usable)
        for start in range(0, targets.size, size):
            batch = targets[start : start + size]
            yield places[batch], estimate(ridge, batch, penalised.size, sample.unit)
    if p in wanted and ridge.determined[-1]:  # The prediction where every feature is 0.
        at_zero = np.append(-problem.mean / problem.scale, 1)
        effects = np.zeros(len(ridge.X) - penalised.size)
        weights = np.append(at_zero[penalised], effects), at_zero[free]
        yield np.array([p]), estimators.of_combination(ridge, *weights)
