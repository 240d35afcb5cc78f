"""The textbook problems, written out for CVXPY with nothing borrowed from our solver."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import checks_keywords, flag, number
from fwstats._core.errors import ConvergenceWarning, InputError, require, warn
from fwstats._core.limits import check_size
from fwstats.theory._checks import inputs_of, read_groups, sizes

if TYPE_CHECKING:
    from fwstats import Fwelnet

# SCS stops on the optimality conditions, which leaves coefficients right to about 1e-8. CVXPY's
# default, Clarabel, stops on the duality gap, and its coefficients were off by up to 3e-5.
_SCS = {"solver": "SCS", "eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": 200_000}


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePath:
    """CVXPY's solutions at several values of λ.

    Its solver gives no exact zeros: expect values near 1e-10 in their place.

    Attributes
    ----------
    lambdas : ndarray
        The values of λ, in the order given.
    coefs : DataFrame
        Features × λ, on the user's scale.
    intercepts : ndarray
        The intercept at each λ, or 0 without one.
    objective : ndarray
        Half the mean deviance, plus the penalty.
    """

    lambdas: Floats
    coefs: pd.DataFrame
    intercepts: Floats
    objective: Floats

    def __repr__(self) -> str:
        return f"<ReferencePath: {len(self.coefs)} features, {self.lambdas.size} values of λ>"


@checks_keywords
def elastic_net(
    model: Fwelnet,
    lambdas: ArrayLike,
    l1_ratio: float = 1.0,
    *,
    penalty_factors: ArrayLike | None = None,
    standardize: bool = True,
) -> ReferencePath:
    """Minimise ``L(β) + λ Σ_j w_j (α |β_j| + (1 − α) β_j² / 2)`` with CVXPY.

    Parameters
    ----------
    model : Fwelnet
        A Gaussian, binomial or Poisson model. Its weights, offset and bounds apply; Z is not read.
    lambdas : array_like
        The values of λ.
    l1_ratio : float
        α, the lasso's share of the penalty.
    penalty_factors : array_like or Series, optional
        Each feature's w_j, from 0 to ``inf``, such as a fit's ``penalty_factors``. They replace
        the model's own. A Series is matched by name.
    standardize : bool
        Penalise the coefficients of columns scaled to variance 1.

    Returns
    -------
    ReferencePath

    Examples
    --------
    >>> from fwstats import datasets, fwelnet, theory
    >>> sim = datasets.simulate_setting1(0)
    >>> model = fwelnet(sim.y, sim.X, sim.Z)
    >>> ours = model.fit_path(lambdas=[1.0, 0.1], tol=1e-10)
    >>> theirs = theory.elastic_net(model, ours.lambdas, penalty_factors=ours.penalty_factors)
    >>> bool((ours.coefs - theirs.coefs).abs().max(axis=None) < 1e-6)
    True
    """
    alpha = number("l1_ratio", l1_ratio, 0, 1)
    problem = _Problem(model, standardize, penalty_factors)
    cp, b, w = problem.cp, problem.b, problem.factors
    ridge = cp.sum_squares(cp.multiply(np.sqrt(w), b))  # CVXPY 1.5 fails on λ w @ square(b).
    return problem.solve(lambdas, alpha * w @ cp.abs(b) + (1 - alpha) / 2 * ridge)


@checks_keywords
def group_lasso(
    model: Fwelnet,
    lambdas: ArrayLike,
    *,
    group_weights: Callable[[int], float] = np.sqrt,
    standardize: bool = True,
) -> ReferencePath:
    """Minimise ``L(β) + λ Σ_k √p_k ‖β_k‖₂`` with CVXPY.

    Parameters
    ----------
    model : Fwelnet
        A Gaussian, binomial or Poisson model whose Z puts each penalised feature in one group.
        A feature's ``penalty_factor`` multiplies its β_j² inside the norm.
    lambdas : array_like
        The values of λ.
    group_weights : callable
        Maps a group's size p_k to the factor before its norm.
    standardize : bool
        Penalise the coefficients of columns scaled to variance 1.

    Returns
    -------
    ReferencePath

    Examples
    --------
    >>> from fwstats import datasets, fwelnet, theory
    >>> sim = datasets.simulate_figure1(0)  # Only the first two groups of ten matter.
    >>> path = theory.group_lasso(fwelnet(sim.y, sim.X, sim.Z), [1.5])
    >>> int((path.coefs.abs() > 1e-6).sum().iloc[0])
    20
    """
    if not callable(group_weights):
        raise InputError("group_weights must be a function of a group's size, such as np.sqrt.")
    problem = _Problem(model, standardize)
    return problem.solve(lambdas, problem.group_norms(group_weights))


@checks_keywords
def squared_group_penalty(
    model: Fwelnet, lambdas: ArrayLike, *, standardize: bool = True
) -> ReferencePath:
    """Minimise ``L(β) + λ / (2p) (Σ_k √p_k ‖β_k‖₂)²`` with CVXPY.

    This is what remains of the feature-weighted objective at ``l1_ratio=0`` once θ is at its best.

    Parameters
    ----------
    model, lambdas, standardize
        As for `group_lasso`.

    Returns
    -------
    ReferencePath

    Examples
    --------
    >>> from fwstats import datasets, fwelnet, theory
    >>> sim = datasets.simulate_figure1(0)
    >>> model = fwelnet(sim.y, sim.X, sim.Z)
    >>> ours, theirs = theory.fit_joint(model, [2.0]), theory.squared_group_penalty(model, [2.0])
    >>> bool(abs(ours.objective - theirs.objective)[0] < 1e-7)
    True
    """
    problem = _Problem(model, standardize)
    total = problem.group_norms(np.sqrt)
    return problem.solve(lambdas, problem.cp.square(total) / (2 * np.sum(problem.factors > 0)))


class _Problem:
    """A model's loss in `b`, the coefficients of the columns that can enter, as penalised."""

    def __init__(self, model: Fwelnet, standardize: bool, factors: Any = None) -> None:
        self.cp = cp = require("cvxpy", "theory")
        self._inputs = inputs_of(model)
        data = self._inputs.data
        n, p = data.X.shape
        check_size(n, p, "CVXPY's copy of exog", "Check a smaller problem.")
        rows = data.weights > 0
        X = (data.X if isinstance(data.X, np.ndarray) else data.X.toarray())[rows].astype(float)
        weights = data.weights[rows] / data.weights.sum()
        factors = data.penalty_factor if factors is None else self._by_feature(factors)
        varies = np.ptp(X, axis=0) > 0
        own_intercept = ~varies & (factors == 0) & (X[0] != 0) & (not data.intercept)
        self._kept = kept = (varies | own_intercept) & np.isfinite(factors)
        if not kept.any():
            raise InputError("No feature can enter: each is constant or has an infinite penalty.")
        X, self.factors = X[:, kept], factors[kept]
        sd = np.where(varies[kept], np.sqrt(weights @ (X - weights @ X) ** 2), 1)
        self._scale = sd if flag("standardize", standardize) else np.ones_like(sd)
        self._mean = weights @ X * data.intercept
        self.b, self._b0 = cp.Variable(X.shape[1]), cp.Variable()
        eta = (X - self._mean) / self._scale @ self.b + self._b0
        eta += 0 if data.offset is None or data.family.by_class else data.offset[rows]
        if (deviances := data.family.cvxpy_deviances(cp, data.y[rows], eta)) is None:
            raise InputError(
                f"There is no CVXPY reference for the {data.family} family. "
                "Use a Gaussian, binomial or Poisson model."
            )
        self._loss = weights @ deviances
        self._constraints = [] if data.intercept else [self._b0 == 0]
        for sign, bound in ((-1, data.lower[kept]), (1, data.upper[kept])):
            if (finite := np.flatnonzero(np.isfinite(bound))).size:
                limit = (bound * self._scale)[finite]
                self._constraints.append(sign * self.b[finite] <= sign * limit)

    def _by_feature(self, factors: Any) -> Floats:
        features = self._inputs.labels.features
        if isinstance(factors, pd.Series):
            if not factors.index.is_unique or set(factors.index) != set(features):
                raise InputError("penalty_factors must name each of the model's features once.")
            factors = factors.reindex(features)
        values = sizes("penalty_factors", factors, infinite=True)
        if values.size != features.size:
            raise InputError(
                f"penalty_factors has {values.size} values. Give one for each of the "
                f"{features.size} features."
            )
        return values

    def group_norms(self, weight_of: Callable[[int], float]) -> Any:
        """Return Σ_k weight_of(p_k) ‖β_k‖₂."""
        penalised = self._kept.copy()
        penalised[self._kept] = self.factors > 0
        columns, codes = read_groups(self._inputs, penalised)
        groups: list[Ints] = [np.flatnonzero(self.factors)[codes == k] for k in range(columns.size)]
        weights = sizes("group_weights", [weight_of(group.size) for group in groups])
        b = self.cp.multiply(np.sqrt(self.factors), self.b)
        return weights @ self.cp.hstack([self.cp.norm2(b[group]) for group in groups])

    def solve(self, lambdas: ArrayLike, penalty: Any) -> ReferencePath:
        """Minimise the loss plus λ times `penalty`, at each λ."""
        cp, values = self.cp, sizes("lambdas", lambdas)
        lam = cp.Parameter(nonneg=True)
        program = cp.Problem(cp.Minimize(self._loss + lam * penalty), self._constraints)
        coefs = np.zeros((self._kept.size, values.size))
        intercepts, objective = np.zeros((2, values.size))
        missed = 0
        for i, lam.value in enumerate(values):
            with warnings.catch_warnings():  # One warning below speaks for every λ.
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                program.solve(**_SCS)
            missed += program.status != "optimal"
            if self.b.value is None:
                coefs[:, i] = intercepts[i] = objective[i] = np.nan
                continue
            coefs[self._kept, i] = self.b.value / self._scale
            intercepts[i] = self._b0.value - self._mean @ coefs[self._kept, i]
            objective[i] = program.objective.value
        if missed:
            warn(
                f"CVXPY fell short of its tolerance at {missed} of {values.size} values of λ. "
                "Bring y to a scale near 1, or leave out the smallest values.",
                ConvergenceWarning,
            )
        table = pd.DataFrame(coefs, self._inputs.labels.features, pd.Index(values, name="lambda"))
        return ReferencePath(values, table, intercepts * self._inputs.data.intercept, objective)
