"""Minimising the profile G over its simplex, by an active-set Newton method.

Alternating between β and θ is not enough. It shrinks a useless group by a constant factor a step,
so never to zero, and a group at zero has no penalty to lower, so it never returns. Newton steps
that stop at a face of the simplex mend the first, and a look at the empty groups the second.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats
from fwstats.theory._profile import Point, Profile

# Newton's method takes under ten steps. The rest are for alternating away from a saddle point.
MAX_STEPS = 500
MAX_HALVINGS = 20
# A returning group starts this small: the others hardly feel it, and its curvature is accurate.
SEED = 1e-6
# Near the minimum G changes by less than this share of itself, which rounding hides.
ROUNDING = 1e-14
# Curvature below this share of the largest is none: G is flat when groups repeat one another.
FLAT = 1e-10


def minimise(profile: Profile, lam: float, near: Point | None, tol: float) -> Point:
    """Return the minimum of G at ``l1_ratio=0``, where it is convex, and else a local minimum."""
    equal = np.ones_like(profile.sizes)
    if not profile.l1_ratio:
        return _descend(profile, profile.at(lam, near.v if near else equal, near), tol)
    # Starting afresh from the elastic net makes the answer independent of the other values of λ.
    best = _descend(profile, profile.at(lam, equal), tol)
    for _ in profile.sizes:
        start = _admit_strongest(profile, best)
        rival = start and _descend(profile, start, tol)
        if rival is None or rival.value >= best.value * (1 - tol):
            break
        best = rival
    return best


def certificate(profile: Profile, point: Point) -> float:
    """Return the worst violation of an optimality condition in β or in v, free of units."""
    excess = _excess(profile, point)
    worst = np.where(point.v > 0, np.abs(excess), excess).max()
    return max(float(point.path.certificate[0]), float(worst))


def _excess(profile: Profile, point: Point) -> Floats:
    """Return how much harder than average each group pulls, on the solver's scale for gradients.

    At a minimum all groups in the model pull alike, and none outside pulls harder.
    """
    rates = -profile.slopes(point) / profile.sizes
    level = np.average(rates, weights=profile.sizes * point.v)
    if not level:
        return np.zeros_like(rates)
    gradient = np.abs(point.gradient[point.b != 0]).max() / profile.problem.unit
    return (np.sqrt(rates / level) - 1) * gradient


def _descend(profile: Profile, point: Point, tol: float) -> Point:
    for _ in range(MAX_STEPS):
        excess, live = _excess(profile, point), point.v > 0
        if np.abs(excess[live]).max() > tol:
            point = _newton(profile, _alternate(profile, point))
        elif (returning := ~live & (excess > tol)).any():
            point = _newton(profile, profile.at(point.lam, point.v + SEED * returning, point))
        else:
            break
    return point


def _alternate(profile: Profile, point: Point) -> Point:
    """Move to the best v for this β, and refit. It is a step that cannot raise the objective."""
    return profile.at(point.lam, np.sqrt(point.pen / profile.sizes), point)


def _newton(profile: Profile, point: Point) -> Point:
    """Take a Newton step among the groups in the model, unless G is not convex there."""
    live = np.flatnonzero(point.v)
    if live.size == 1:
        return point
    # The directions that keep Σ p_k v_k as it is.
    basis = np.linalg.svd(profile.sizes[None, live])[2][1:].T
    curvatures, axes = np.linalg.eigh(basis.T @ profile.hessian(point, live) @ basis)
    floor = FLAT * np.abs(curvatures).max()
    if not floor or (profile.l1_ratio and curvatures[0] < -floor):
        return point
    basis = basis @ axes
    step = np.zeros_like(point.v)
    step[live] = -basis @ (profile.slopes(point)[live] @ basis / np.maximum(curvatures, floor))
    # How far along the step each group reaches zero.
    reach = np.divide(point.v, -step, out=np.full_like(step, np.inf), where=step < 0)
    lengths = min(reach.min(), 1) * 0.5 ** np.arange(MAX_HALVINGS)
    for length in np.unique([1, *lengths])[::-1]:
        trial = profile.at(point.lam, np.where(reach > length, point.v + length * step, 0), point)
        if trial.value <= point.value * (1 + ROUNDING):
            return trial
    return point


def _admit_strongest(profile: Profile, point: Point) -> Point | None:
    """Return a start that gives the most promising empty group as much as all the others.

    With an ℓ1 term, emptying a group always makes a local minimum: only a jump can undo it.
    """
    needed = np.where(point.pen > 0, np.inf, profile.sizes * profile.thresholds(point))
    strongest, total = int(needed.argmin()), profile.sizes.sum()
    if needed[strongest] >= total:
        return None
    v = np.where(point.pen > 0, point.v, 0) * (total - needed[strongest]) / (2 * total)
    v[strongest] = (total + needed[strongest]) / 2 / profile.sizes[strongest]
    return profile.at(point.lam, v, point)
