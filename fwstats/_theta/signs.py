"""Finding columns of Z that hold signed effects, and were not declared as such.

A large negative effect tells as much as a large positive one, so z·θ can make nothing of them.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from fwstats._core.arrays import Floats, Ints
from fwstats._solver import Path, Problem
from fwstats._theta.side import as_array

# The chance of a false alarm, over all columns.
LEVEL = 1e-3
# Positive and negative coefficients must each agree with a column by this many SDs. One that marks
# only one of the two kinds is already used as it stands.
EACH_SIGN = 1.0


def signed_columns(problem: Problem, path: Path) -> Ints:
    """Return the undeclared columns of Z whose signs follow those of the coefficients on a path.

    The path may be of one λ. It must come from a fit that was not told these signs.
    """
    data, features = problem.data, np.flatnonzero(problem.penalised)
    mixed = np.flatnonzero(((data.Z < 0).sum(axis=0) > 0) & ((data.Z > 0).sum(axis=0) > 0))
    columns = np.setdiff1d(mixed, data.effects)
    coefs = np.zeros(problem.scale.size)
    # The first to enter a path count most: their signs are the surest.
    weights = path.lambdas if path.lambdas.size > 1 else np.ones(1)
    coefs[path.support] = weights @ path.coefs[:, 0] * problem.scale[path.support]
    coefs = coefs[features]
    if path.coefs.shape[1] > 1 or not (columns.size and (coefs > 0).any() and (coefs < 0).any()):
        return columns[:0]
    Z, needed = as_array(data.Z[:, columns])[features], -ndtri(LEVEL / 2 / columns.size)
    # A column may be per unit of the feature, or free of units, as a t statistic is.
    per_sd = Z * problem.scale[features, None]
    return columns[_agrees(Z, coefs, needed) | _agrees(per_sd, coefs, needed)]


def _agrees(Z: Floats, coefs: Floats, needed: float) -> np.ndarray:
    """Compare each column's covariance with the coefficients to its SD under shuffling."""
    parts = np.array([coefs, np.maximum(coefs, 0), np.minimum(coefs, 0)])
    mean, sd = Z.mean(axis=0), Z.std(axis=0)
    both, *each = parts @ (Z - mean) / np.linalg.norm(parts, axis=1)[:, None]
    apart = (np.sign(both) * each > EACH_SIGN * sd).all(axis=0)
    return (np.abs(both) > needed * sd) & apart & (np.abs(mean) < sd)
