"""The objective as a function of the groups' penalties alone, with β solved for.

Whatever the link, θ acts only through v_k = 1 / w_k, and the values that it can give them are the
simplex Σ_k p_k v_k = p. Its faces are the limits θ_k → −∞. There

    G(v) = min_β L(β) + λ Σ_k Pen_k(β) / v_k

has a finite slope, so a group can reach exactly zero, and its slope tells whether to return.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.limits import check_size
from fwstats._solver import Grid, Path, Problem, solve_path

# Added to the Hessian's diagonal, as a share of it: repeated columns would make it singular.
JITTER = 1e-14


@dataclass(frozen=True, eq=False)
class Point:
    """The solution for one v. Its arrays `b` and `gradient` are by the solver's coordinates."""

    lam: float
    v: Floats
    path: Path
    eta: Floats
    b: Floats
    gradient: Floats
    #: Pen_k by group.
    pen: Floats
    value: float


class Profile:
    """G, for one training set whose penalised features are in the groups `codes`."""

    def __init__(self, problem: Problem, codes: Ints, l1_ratio: float, tol: float) -> None:
        self.problem, self.codes, self.l1_ratio, self._tol = problem, codes, l1_ratio, tol
        self.sizes = np.bincount(codes).astype(float)
        self._penalty = problem.penalty(problem.data.penalty_factor, l1_ratio)
        # Each coordinate's group. Those with no penalty are in an extra, last one.
        group = np.full((problem.likelihood.n_outputs, problem.scale.size + 1), self.sizes.size)
        group[:, np.flatnonzero(problem.penalised)] = codes
        self._group = group.ravel()

    def at(self, lam: float, v: Floats, near: Point | None = None) -> Point:
        """Solve for β at the point of the simplex that is proportional to `v`."""
        problem, data, penalty = self.problem, self.problem.data, self._penalty
        v = v * self.sizes.sum() / (self.sizes @ v)
        with np.errstate(divide="ignore", over="ignore"):
            path = self.solve(lam, 1 / v[self.codes], near)
        eta = path.predict(data.X, data.offset) - problem.likelihood.shift
        gradient = problem.design.gradient(problem.likelihood.evaluate(eta)[1]).ravel()
        b = np.pad(path.spread(np.arange(problem.scale.size))[0] * problem.scale, [(0, 0), (0, 1)])
        b = b.ravel()
        pen = self._by_group(penalty.l1 * np.abs(b) + penalty.l2 * b * b / 2)
        value = float(path.loss[0] + lam * (pen[v > 0] / v[v > 0]).sum())
        return Point(lam, v, path, eta[0], b, gradient, pen, value)

    def solve(self, lam: float, weights: Floats, near: Point | None) -> Path:
        """Run the elastic-net solver, with these w_j for the penalised features."""
        factors = self.problem.data.penalty_factor.copy()
        factors[self.problem.penalised] *= weights
        grid, start = Grid(np.array([lam])), near.path if near else None
        return solve_path(self.problem, factors, self.l1_ratio, grid, self._tol, start)

    def slopes(self, point: Point) -> Floats:
        """Return ∂G/∂v_k = −λ Pen_k / v_k², or its limit where v_k is 0."""
        if self.l1_ratio:
            # The ℓ1 term holds β_k at zero until v_k is well above it.
            slopes = np.zeros_like(point.v)
        else:
            # Near zero, a ridge coefficient is −v_k g_j / λ.
            slopes = -self._by_group(self._pull(point, np.sqrt(self._penalty.l2)) ** 2)
            slopes /= 2 * point.lam
        live = point.v > 0
        slopes[live] = -point.lam * point.pen[live] / point.v[live] ** 2
        return slopes

    def thresholds(self, point: Point) -> Floats:
        """Return the v_k at which the ℓ1 term would first let each empty group in."""
        strongest = np.zeros(self.sizes.size + 1)
        np.maximum.at(strongest, self._group, self._pull(point, self._penalty.l1))
        with np.errstate(divide="ignore"):
            return point.lam / strongest[:-1]

    def hessian(self, point: Point, live: Ints) -> Floats:
        """Return G's Hessian among these groups: J's, less what β gains by moving with v."""
        problem, penalty, b = self.problem, self._penalty, point.b
        free = (self._group == self.sizes.size) | (b != 0)
        margin = 1 - 1e-12  # A coefficient at its bound has been scaled there and back.
        inside = ((margin * penalty.lower < b) & (b < margin * penalty.upper)) | (
            (b == 0) & (penalty.lower < penalty.upper)
        )
        moving = np.flatnonzero(free & inside)
        check_size(moving.size, moving.size, "fit_joint's Hessian", "Check a smaller problem.")
        outputs, features = np.divmod(moving, problem.scale.size + 1)
        directions = np.zeros((moving.size, *point.eta.shape))
        directions[np.arange(moving.size), outputs] = problem.design.columns(features)
        curved = problem.likelihood.curvature(point.eta).apply(directions)
        in_beta = np.tensordot(directions, curved, axes=([1, 2], [1, 2]))
        v = np.append(point.v, 1)[self._group[moving]]
        in_beta += np.diag(point.lam * penalty.l2[moving] / v)
        pen_slope = (penalty.l1 * np.sign(b) + penalty.l2 * b)[moving]
        mixed = (self._group[moving, None] == live) * (point.lam * pen_slope / v**2)[:, None]
        in_beta += np.diag(JITTER * np.diag(in_beta))
        gain = mixed.T @ np.linalg.solve(in_beta, mixed)
        return np.diag(2 * point.lam * point.pen[live] / point.v[live] ** 3) - gain

    def _pull(self, point: Point, unit: Floats) -> Floats:
        """Return the descent that the bounds leave open to a coefficient at zero, over `unit`."""
        g, penalty = point.gradient, self._penalty
        pull = np.maximum(g * (penalty.lower < 0), -g * (penalty.upper > 0))
        return np.divide(pull, unit, out=np.zeros_like(pull), where=unit > 0)

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self._group, values)[:-1].astype(float, copy=False)
