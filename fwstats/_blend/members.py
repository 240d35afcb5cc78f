"""The members of the blend, each fitted along a path to one training set.

They differ in how sparse they are and in how far they trust Z. At a `power` of 1 a member takes the
prior variances as learnt. At 0 it ignores Z, and above 1 it sharpens them, which all but drops the
features that Z speaks against.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fwstats._blend.basis import Basis, Group, basis_of
from fwstats._blend.evidence import Prior, best_log_snr, learn_prior
from fwstats._blend.free import null_model
from fwstats._blend.ridge import Ridge
from fwstats._blend.sample import Sample
from fwstats._blend.spikes import spikes_of
from fwstats._core.arrays import Floats
from fwstats._data import PathOptions
from fwstats._solver import Grid, Path, Problem, lambda_max, solve_path, training_set
from fwstats._solver.matrix.design import as_matrix


class Member(NamedTuple):
    """A lasso has penalty factors v^−power. With `shared` it shrinks towards the prior mean."""

    name: str
    sparse: bool
    power: float
    shared: bool


MEMBERS = (
    Member("lasso", True, 0.0, False),
    Member("ridge", False, 0.0, False),
    Member("Z-ridge", False, 0.5, True),
    Member("Z-lasso", True, 0.5, True),
    Member("sharp Z-ridge", False, 1.5, True),
    Member("sharp Z-lasso", True, 1.5, False),
)
# A ridge's λ, as multiples of the one that the marginal likelihood gives its own training set.
MULTIPLES = np.geomspace(2**5, 2**-6, 12)
AS_LEARNT = int(np.abs(MULTIPLES - 1).argmin())
# A lasso's grid is coarse, since the stack averages neighbouring values of λ.
N_LAMBDAS, DEPTH_WIDE, DEPTH_TALL = 30, 1e-2, 1e-3


class Fitted(NamedTuple):
    """One training set's paths and their degrees of freedom, by member, and what Z taught it."""

    paths: dict[Member, Path]
    freedom: dict[Member, Floats]
    basis: Basis
    prior: Prior | None


def fit_members(
    problem: Problem, weights: Floats, tol: float, grids: Mapping[Member, Floats] | None = None
) -> Fitted:
    """Learn the priors and fit every member. A fold is given the λ of all the rows' members."""
    null = null_model(problem, tol)
    sample = Sample(problem) if problem.penalised.any() else None
    if sample is None or not sample.response.size or sample.dof < 2 or not null.loss[0] > 0:
        lambdas = grids or {member: MULTIPLES for member in MEMBERS if not member.power}
        paths = {member: Path.joined([null] * grid.size) for member, grid in lambdas.items()}
        return Fitted(paths, {m: np.zeros(grid.size) for m, grid in lambdas.items()}, Basis(), None)
    basis = basis_of(problem)
    plain, prior = _priors(problem, sample, basis)
    ridge = Ridge(problem, null, sample.n, tol)
    fitted = Fitted({}, {}, basis, prior)
    n_free = np.count_nonzero(null.coefs)
    centre = np.zeros((problem.likelihood.n_outputs, problem.scale.size))
    for member in grids or [m for m in MEMBERS if basis.sources or not m.power]:
        shared = prior.shared[:, : prior.shared.shape[1] * member.shared]
        if member.sparse:
            factors = _factors(problem, prior.variances, member.power)
            grid = grids[member] if grids else _grid(problem, factors)
            path = _lasso(problem, weights, factors, grid, tol, centre * member.shared)
            fitted.paths[member], fitted.freedom[member] = path
            continue
        variances = _tempered(plain.variances, prior.variances, member.power)
        fitted.paths[member], freedom = ridge.path(variances, shared, MULTIPLES)
        fitted.freedom[member] = freedom + n_free
        if shared.size and not centre.any():
            centre = _shared_part(problem, fitted.paths[member].at(AS_LEARNT), variances, shared)
    return fitted


def _priors(problem: Problem, sample: Sample, basis: Basis) -> tuple[Prior, Prior]:
    """Learn the prior without Z, and with it."""
    spikes = spikes_of(problem)
    offset = -spikes.inflation - np.log(problem.data.penalty_factor[problem.penalised])
    from_x, log_snr = Group(spikes.fullness[:, None], -1), best_log_snr(sample, offset)
    plain = learn_prior(sample, [from_x], [], offset, log_snr)
    if not basis.sources:
        return plain, plain
    return plain, learn_prior(sample, [*basis.variance, from_x], basis.mean, offset, log_snr)


def _tempered(plain: Floats, learnt: Floats, power: float) -> Floats:
    if not power:
        return plain
    variances = plain ** max(1 - power, 0) * learnt**power
    return variances * learnt.sum() / variances.sum()


def _factors(problem: Problem, variances: Floats, power: float) -> Floats:
    """Return factors that are typically 1 where the signal is, so that folds can share a grid."""
    factors = problem.data.penalty_factor.copy()
    own = np.log(factors[problem.penalised])
    logs = own - power * (np.log(variances) + own)
    factors[problem.penalised] = np.exp(logs - variances @ (logs - own) / variances.sum())
    return factors


def _grid(problem: Problem, factors: Floats) -> Floats:
    first = lambda_max(problem, factors, 1.0) or 1.0
    plain = lambda_max(problem, problem.data.penalty_factor, 1.0) or 1.0
    wide = np.count_nonzero(problem.likelihood.weights) < problem.penalised.sum()
    return np.geomspace(first, min(first, plain) * (DEPTH_WIDE if wide else DEPTH_TALL), N_LAMBDAS)


def _lasso(
    problem: Problem, weights: Floats, factors: Floats, lambdas: Floats, tol: float, centre: Floats
) -> tuple[Path, Floats]:
    """Return the path that shrinks towards the (C, p) coefficients `centre`, and its counts."""
    if not centre.any():
        path = solve_path(problem, factors, 1.0, Grid(lambdas), tol)
        return path, np.count_nonzero(path.coefs, axis=(1, 2)).astype(float)
    data = problem.data
    at_mean = centre @ problem.mean
    offset = problem.likelihood.offset + as_matrix(data.X).combine(centre) - at_mean[:, None]
    moved = replace(data, offset=offset.T if data.family.by_class else offset[0], gaps=None)
    rest = training_set(moved, PathOptions(), weights)
    path = solve_path(rest, factors, 1.0, Grid(lambdas), tol)
    support = np.union1d(path.support, np.flatnonzero(centre.any(axis=0)))
    whole = replace(
        path,
        support=support,
        coefs=path.spread(support) + centre[:, support],
        intercepts=path.intercepts - at_mean * data.intercept,
    )
    return whole, np.count_nonzero(path.coefs, axis=(1, 2)) + 1.0


def _shared_part(problem: Problem, point: Path, variances: Floats, shared: Floats) -> Floats:
    """Split a ridge fit into δ + M u at the least penalty, and return M u on the user's scale."""
    coefs = point.spread(np.arange(problem.scale.size))[0] * problem.scale
    weighted = shared.T / variances
    normal = weighted @ shared + np.eye(len(weighted))
    loadings = np.linalg.solve(normal, weighted @ coefs[:, problem.penalised].T)
    centre = np.zeros_like(coefs)
    centre[:, problem.penalised] = (shared @ loadings).T
    return centre / problem.scale
