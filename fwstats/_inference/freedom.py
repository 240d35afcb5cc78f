"""The degrees of freedom of a penalised fit: the trace of the map from y to its fitted values.

With H the Hessian of the loss in the coefficients that are free to move, and D that of the penalty,
it is tr H (H + D)⁻¹. For the lasso that is the rank of the selected columns (Tibshirani and Taylor
2012), and for blocks it is the form of Vaiter et al. (2012). θ and λ count as fixed.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._families import Curvature
from fwstats._solver import Path, Problem

# An unpenalised direction gets a ridge of this share of the loss's curvature. It then counts as 1,
# or as 0 if it repeats others, to about six digits.
FLOOR = 1e-8
# A square matrix of this order takes 500 MB.
MAX_ORDER = 8_000
# Columns are made dense this many at a time.
TILE = 1_024


def degrees_of_freedom(
    problem: Problem, point: Path, factors: Floats, l1_ratio: float, gamma: float = 1.0
) -> float:
    """Return the degrees of freedom of one solution, less the intercept's.

    `gamma` below 1 is a relaxed fit, of which the share 1 − γ has no penalty.
    """
    data, likelihood = problem.data, problem.likelihood
    coefs = point.coefs[0]
    at_bound = (coefs <= data.lower[point.support]) | (coefs >= data.upper[point.support])
    outputs, places = np.nonzero((coefs != 0) & ~at_bound)
    features = point.support[places]
    if not features.size:
        return 0.0
    if min(features.size, likelihood.shift.size) > MAX_ORDER:
        raise InputError(
            f"The degrees of freedom need at most {MAX_ORDER:,} rows or at most {MAX_ORDER:,} "
            "non-zero coefficients. Compare models by fwstats.validate instead."
        )
    curvature = likelihood.curvature(point.predict(data.X, None)[0] - likelihood.baseline[:, None])
    penalty = problem.penalty(factors, l1_ratio)
    lam, floor = point.lambdas[0], FLOOR * curvature.diagonal.sum() / likelihood.n_outputs
    along = across = np.maximum(lam * penalty.l2[features], floor)
    blocks, units = np.arange(features.size), np.ones(features.size)
    if data.blocks is not None:
        # The norm of a block is flat along its coefficients, and curves across them.
        blocks = np.unique(data.blocks[features], return_inverse=True)[1]
        values = coefs[outputs, places] * problem.scale[features]
        norms = np.sqrt(np.bincount(blocks, values**2))[blocks]
        sizes = np.bincount(data.blocks, problem.penalised)[data.blocks[features]]
        across, units = along + lam * penalty.l1[features] * np.sqrt(sizes) / norms, values / norms

    def trace(along: Floats, across: Floats) -> float:
        root = _InverseRoot(along, across, blocks, units)
        return _trace(problem, curvature, features, outputs, root, floor)

    penalised = trace(along, across) if gamma else 0.0
    unpenalised = trace(*np.full((2, features.size), floor)) if gamma < 1 else 0.0
    return round(gamma * penalised + (1 - gamma) * unpenalised, 4)


class _InverseRoot:
    """D^(−1/2), where D is `along` in the direction of each block's `units`, else `across`."""

    def __init__(self, along: Floats, across: Floats, blocks: Ints, units: Floats) -> None:
        self._plain, self._extra = across**-0.5, along**-0.5 - across**-0.5
        self.blocks, self._units = blocks, units

    def apply(self, rows: Floats, part: Ints) -> Floats:
        """Multiply a matrix that has a row for each coefficient in `part`: whole blocks."""
        scaled = rows * self._plain[part, None]
        if self._extra[part].any():
            codes = np.unique(self.blocks[part], return_inverse=True)[1]
            sums = np.zeros((codes.max() + 1, rows.shape[1]))
            np.add.at(sums, codes, rows * self._units[part, None])
            scaled += sums[codes] * (self._extra * self._units)[part, None]
        return scaled


def _trace(
    problem: Problem,
    curvature: Curvature,
    features: Ints,
    outputs: Ints,
    root: _InverseRoot,
    floor: float,
) -> float:
    n_outputs, n = problem.likelihood.shift.shape
    order = np.argsort(root.blocks, kind="stable")
    cuts = np.searchsorted(root.blocks[order], np.arange(0, root.blocks.max() + 1, TILE)[1:])

    def directions(part: Ints) -> Floats:
        """Return how these coefficients move the linear predictors, in units of the penalty."""
        spread = np.zeros((part.size, n_outputs, n))
        spread[np.arange(part.size), outputs[part]] = problem.design.columns(features[part])
        return root.apply(spread.reshape(part.size, -1), part)

    def curved(rows: Floats) -> Floats:
        return curvature.apply(rows.reshape(-1, n_outputs, n)).reshape(len(rows), -1)

    ones = np.kron(np.eye(n_outputs), np.ones(n))[: n_outputs * problem.data.intercept]
    ones /= np.sqrt(floor)
    if features.size <= n_outputs * n:
        moves = np.vstack([ones, directions(order)])
        product = moves @ curved(moves).T
    else:
        tiles = map(directions, np.split(order, cuts))
        product = curved(sum((tile.T @ tile for tile in tiles), ones.T @ ones))
    product.flat[:: len(product) + 1] += 1
    # A constant added to every class changes nothing, so one of their intercepts is spare.
    n_intercepts = len(ones) - (len(ones) > 1)
    return float(len(product) - np.trace(np.linalg.inv(product)) - n_intercepts)
