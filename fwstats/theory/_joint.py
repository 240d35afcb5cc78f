"""Minimising the feature-weighted objective over β and θ together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fwstats._core.arrays import Bools, Floats
from fwstats._core.checks import checks_keywords, flag, number
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._inputs.options import MIN_TOL
from fwstats._solver import Problem
from fwstats._theta.links import as_link
from fwstats.theory._checks import inputs_of, read_groups, sizes
from fwstats.theory._descent import certificate, minimise
from fwstats.theory._profile import Point, Profile

if TYPE_CHECKING:
    from fwstats import Fwelnet

# The slopes in θ are only as good as β, so β is solved this much more closely than the whole.
INNER_TOL = 1e-3
# Stands for θ = −∞, in a link that may not take infinite scores. Its square is still finite.
FAR_LEFT = -1e100


@dataclass(frozen=True, eq=False, repr=False)
class JointResults:
    """The minimisers over β and θ at several values of λ, as `fit_joint` returns them.

    Attributes
    ----------
    lambdas : ndarray
        The values of λ, in the order given.
    coefs : DataFrame
        Features × λ, on the user's scale. Multinomial: the columns are (λ, class).
    intercepts : ndarray
        The intercept at each λ, or 0 without one. Multinomial: λ × class.
    theta : DataFrame
        Columns of Z × λ. Only the ratios of f(θ_k) matter, so the largest θ_k is set to 0.
        A group that is out of the model has ``-inf``.
    penalty_factors : DataFrame
        Features × λ: w_j(θ), times the user's own factor.
    objective : ndarray
        Half the mean deviance, plus ``λ Σ_j w_j(θ) pen_j``.
    group_lasso_lambdas : ndarray or None
        At ``l1_ratio=0``, each λ′ = (λ / p) Σ_k √p_k ‖β_k‖₂: where the group lasso is the same.
    certificate : ndarray
        The worst violation of an optimality condition in β or θ, free of units.
    converged : ndarray
        Whether the certificate is within `tol`.
    """

    lambdas: Floats
    coefs: pd.DataFrame
    intercepts: Floats
    theta: pd.DataFrame
    penalty_factors: pd.DataFrame
    objective: Floats
    group_lasso_lambdas: Floats | None
    certificate: Floats
    converged: Bools

    def __repr__(self) -> str:
        return f"<JointResults: {len(self.coefs)} features, {self.lambdas.size} values of λ>"


@checks_keywords
def fit_joint(
    model: Fwelnet,
    lambdas: ArrayLike,
    l1_ratio: float = 0.0,
    *,
    link: Any = "exp",
    standardize: bool = True,
    tol: float = 1e-9,
) -> JointResults:
    """Minimise ``L(β) + λ Σ_j w_j(θ) pen_j`` over β and θ together, when Z marks groups.

    Every β comes from the package's elastic-net solver, which knows nothing of groups. This is a
    tool for checking the theory. For prediction use `fwstats.Fwelnet.fit`, which restrains θ.

    Parameters
    ----------
    model : Fwelnet
        A model of any family, whose Z puts each penalised feature in exactly one group.
        Constant columns of Z are ignored.
    lambdas : array_like
        Positive values of λ, each solved with a θ of its own.
    l1_ratio : float
        The lasso's share of the penalty. At 0 the minimum is global. Above 0 the problem is not
        convex, and the result is a stationary point no worse than the elastic net.
    link : {"exp", "softplus"} or callable
        The function f in ``w_j = mean_l f(z_l·θ) / f(z_j·θ)``. It must fall to 0 as θ → −∞.
    standardize : bool
        Penalise the coefficients of columns scaled to variance 1.
    tol : float
        The bound on ``certificate``.

    Returns
    -------
    JointResults

    Examples
    --------
    >>> from fwstats import datasets, fwelnet, theory
    >>> sim = datasets.simulate_figure1(0)  # Only the first two groups of ten matter.
    >>> model = fwelnet(sim.y, sim.X, sim.Z)
    >>> joint = theory.fit_joint(model, [4.0])
    >>> int((joint.coefs != 0).sum().iloc[0])
    20
    >>> lasso = theory.group_lasso(model, joint.group_lasso_lambdas)
    >>> bool(abs(joint.coefs.to_numpy() - lasso.coefs.to_numpy()).max() < 1e-5)
    True
    """
    inputs, values = inputs_of(model), sizes("lambdas", lambdas)
    if not values.all():
        raise InputError("lambdas must be above 0: without a penalty, θ has no effect.")
    l1_ratio, tol = number("l1_ratio", l1_ratio, 0, 1), number("tol", tol, MIN_TOL, 0.1)
    log_link = _log_link(link)
    data, labels = inputs.data, inputs.labels
    problem = Problem(data, data.weights, flag("standardize", standardize))
    columns, codes = read_groups(inputs, problem.penalised)
    profile = Profile(problem, codes, l1_ratio, max(tol * INNER_TOL, MIN_TOL))

    points: list[Point] = []
    theta = np.zeros((labels.side.size, values.size))
    factors = np.repeat(data.penalty_factor[:, None], values.size, axis=1)
    for i, lam in enumerate(values):
        best = minimise(profile, lam, points[-1] if points else None, tol / 2)
        theta[columns, i] = _invert(log_link, best.v / best.v.max())
        # What is reported follows from θ through the link, as in any other fit.
        v = np.zeros_like(best.v)
        v[best.v > 0] = np.exp(log_link(theta[columns[best.v > 0], i]) - log_link(np.zeros(1)))
        points.append(profile.at(lam, v, best))
        with np.errstate(divide="ignore"):
            factors[problem.penalised, i] /= points[-1].v[codes]

    worst = np.array([certificate(profile, point) for point in points])
    if missed := np.count_nonzero(~(worst <= tol)):
        warn(
            f"fit_joint did not reach tol={tol:g} for {missed} of {values.size} values of λ "
            f"(certificate up to {worst.max():.2g}). Try a larger tol.",
            ConvergenceWarning,
        )
    by_lambda = by_output = pd.Index(values, name="lambda")
    coefs = np.vstack([point.path.spread(np.arange(len(factors)))[0] for point in points])
    intercepts = np.vstack([point.path.intercepts for point in points])
    if intercepts.shape[1] > 1:
        classes = pd.Index(labels.classes, name=labels.response)
        by_output = pd.MultiIndex.from_product([by_lambda, classes])
    norms = np.array([np.sqrt(2 * profile.sizes * point.pen).sum() for point in points])
    return JointResults(
        lambdas=values,
        coefs=pd.DataFrame(coefs.T, labels.features, by_output),
        intercepts=intercepts if intercepts.shape[1] > 1 else intercepts[:, 0],
        theta=pd.DataFrame(theta, labels.side, by_lambda),
        penalty_factors=pd.DataFrame(factors, labels.features, by_lambda),
        objective=np.array([point.value for point in points]),
        group_lasso_lambdas=None if l1_ratio else values * norms / codes.size,
        certificate=worst,
        converged=worst <= tol,
    )


def _log_link(link: Any) -> Callable[[Floats], Floats]:
    log_link = as_link(link).log
    far, origin = log_link(np.array([FAR_LEFT, 0]))
    if not far - origin < np.log(np.finfo(float).eps):
        raise InputError(
            "The link does not fall to 0 as θ → −∞, so it could never leave a group out. "
            "Use 'exp' or 'softplus'."
        )
    return log_link


def _invert(log_link: Callable[[Floats], Floats], ratios: Floats) -> Floats:
    """Return the θ ≤ 0 with f(θ) / f(0) equal to each ratio, by bisection."""
    theta = np.where(ratios > 0, 0.0, -np.inf)
    between = (ratios > 0) & (ratios < 1)
    target = np.log(ratios[between]) + log_link(np.zeros(1))
    low, high = -np.ones_like(target), np.zeros_like(target)
    while (short := log_link(low) > target).any():
        high[short], low[short] = low[short], 2 * low[short]
    for _ in range(np.finfo(float).nmant):
        above = log_link(middle := (low + high) / 2) > target
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    theta[between] = high
    return theta
