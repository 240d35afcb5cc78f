"""The penalty of each block of coordinates, and the conditions that its minimum meets."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._runtime.jit import kernel, subkernel
from fwstats._solver.kernels.certificate import violation
from fwstats._solver.penalty import Penalty
from fwstats._solver.problem import Problem


class BlockPenalty(NamedTuple):
    """λ Σ_blocks (l1 ‖u‖ + l2 ‖u‖² / 2), where u = unit · b is on the scale that is penalised.

    Block i has the slots from starts[i] up to starts[i + 1], and each slot holds one coordinate.
    Only a block of one slot has bounds, which are on b.
    """

    coordinates: Ints
    unit: Floats
    starts: Ints
    l1: Floats
    l2: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, problem: Problem, penalty: Penalty) -> BlockPenalty:
        """Gather the coordinates that can move into their features' blocks.

        A block has all the outputs of its features. The intercepts and the unpenalised coordinates
        that have no bounds make one more, since an exact step for them all is the fastest.
        """
        codes = problem.data.blocks
        assert codes is not None
        movable = np.flatnonzero(penalty.lower < penalty.upper)
        features = movable % (codes.size + 1)
        penalised = penalty.l1[movable] > 0
        bounded = np.isfinite(penalty.lower[movable]) | np.isfinite(penalty.upper[movable])
        keys = np.where(penalised, np.append(codes, 0)[features], -1 - bounded * (1 + movable))
        order = np.argsort(keys, kind="stable")
        coordinates, features, penalised = movable[order], features[order], penalised[order]
        starts = np.append(np.flatnonzero(np.diff(keys[order], prepend=np.inf)), movable.size)
        first, sizes = starts[:-1], np.diff(starts)
        if (bounded[order] & np.repeat(sizes > 1, sizes)).any():
            raise InputError("A block of several coefficients cannot keep bounds. Leave them out.")
        unit = np.ones(movable.size)
        if not problem.standardize:
            unit[penalised] = 1 / problem.scale[features[penalised]]
        l1 = np.add.reduceat(penalty.l1[coordinates] / unit, first) / sizes
        l2 = np.add.reduceat(penalty.l2[coordinates] / unit / unit, first) / sizes
        l1 *= np.sqrt(sizes / problem.likelihood.n_outputs)
        bounds = penalty.lower[coordinates[first]], penalty.upper[coordinates[first]]
        return cls(coordinates, unit, starts, l1, l2, *bounds)

    @property
    def sizes(self) -> Ints:
        """The number of slots in each block."""
        return self.starts[1:] - self.starts[:-1]

    def slots(self, blocks: Ints) -> Ints:
        """Return the slots of these blocks, in their order."""
        sizes = self.starts[blocks + 1] - self.starts[blocks]
        return np.arange(sizes.sum()) + np.repeat(
            self.starts[blocks] + sizes - sizes.cumsum(), sizes
        )

    def take(self, blocks: Ints) -> BlockPenalty:
        """Return the penalty of these blocks."""
        slots, starts = self.slots(blocks), np.append(0, self.sizes[blocks].cumsum())
        by_block = (values[blocks] for values in (self.l1, self.l2, self.lower, self.upper))
        return BlockPenalty(self.coordinates[slots], self.unit[slots], starts, *by_block)

    def norms(self, values: Floats) -> Floats:
        """Return the Euclidean norm of each block, along a last axis of slots."""
        return np.sqrt(np.add.reduceat(values * values, self.starts[:-1], axis=-1))

    def pulls(self, gradient: Floats) -> Floats:
        """Return each block's ‖∂L / ∂u‖, from a gradient over all the problem's coordinates."""
        pulls = np.empty(self.l1.size)
        _fill_pulls(gradient, self.coordinates, self.unit, self.starts, pulls)
        return pulls

    def value(self, coefs: Floats) -> Floats:
        """Return the penalty at λ = 1 of each row of `coefs`."""
        norms = self.norms(coefs * self.unit)
        return norms @ self.l1 + 0.5 * (norms * norms) @ self.l2

    def violations(self, coefs: Floats, gradients: Floats, lambdas: Floats) -> Floats:
        """Return the worst violation of an optimality condition at each λ."""
        worst = np.zeros(lambdas.size)
        b, g, lam = (np.require(part, None, ["C", "W"]) for part in (coefs, gradients, lambdas))
        _fill_violations(self, b, g, lam, worst)
        return worst


@subkernel
def block_violation(penalty: BlockPenalty, block: int, b: Floats, g: Floats, lam: float) -> float:
    """Return the largest entry of a block's subgradient of least norm, on standardised columns."""
    start, stop, unit = penalty.starts[block], penalty.starts[block + 1], penalty.unit
    l1, l2 = lam * penalty.l1[block], lam * penalty.l2[block]
    if stop - start == 1:
        slope = g[start] + l2 * unit[start] ** 2 * b[start]
        return violation(
            b[start], slope, l1 * unit[start], penalty.lower[block], penalty.upper[block]
        )
    size = pull = worst = 0.0
    for j in range(start, stop):
        size += (b[j] * unit[j]) ** 2
        pull += (g[j] / unit[j]) ** 2
    if size == 0 and pull <= l1 * l1:
        return 0.0
    of_g, of_b = (1.0, l1 / math.sqrt(size) + l2) if size else (1 - l1 / math.sqrt(pull), 0.0)
    for j in range(start, stop):
        worst = max(worst, abs(of_g * g[j] + of_b * unit[j] * unit[j] * b[j]))
    return worst


@subkernel
def worst_violation(penalty: BlockPenalty, b: Floats, g: Floats, lam: float) -> float:
    """Return the largest violation of any block."""
    worst = 0.0
    for block in range(penalty.l1.size):
        worst = max(worst, block_violation(penalty, block, b, g, lam))
    return worst


@kernel
def _fill_violations(
    penalty: BlockPenalty, coefs: Floats, gradients: Floats, lambdas: Floats, worst: Floats
) -> None:
    for m in range(lambdas.size):
        worst[m] = worst_violation(penalty, coefs[m], gradients[m], lambdas[m])


@kernel
def _fill_pulls(
    gradient: Floats, coordinates: Ints, unit: Floats, starts: Ints, pulls: Floats
) -> None:
    for block in range(pulls.size):
        total = 0.0
        for j in range(starts[block], starts[block + 1]):
            total += (gradient[coordinates[j]] / unit[j]) ** 2
        pulls[block] = math.sqrt(total)
