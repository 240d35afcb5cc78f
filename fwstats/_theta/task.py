"""What a way to learn θ is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import PathOptions
from fwstats._solver import Grid, Path, Problem, solve_path
from fwstats._solver.matrix.design import CONSTANT_BELOW
from fwstats._theta.factors import feature_weights
from fwstats._theta.links import EXP, as_link

#: Splits a task's rows into folds, and returns the map from θ to its cross-validated error there.
Validator = Callable[["Task"], Callable[[Floats], float]]


class Candidate(NamedTuple):
    """Names one recipe, so that its fits to the folds and to all the rows can be matched.

    `gamma` is set in a relaxed fit alone: the share of the penalised coefficients.
    """

    l1_ratio: float
    method: str
    n_iter: int
    gamma: float | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """One θ, on the user's scale, and its path.

    `factors` are what the solver was given: w_j(θ) times the user's own. Where θ differs between
    λ, it and `factors` and `scores` have a first axis for λ.
    """

    candidate: Candidate
    theta: Floats
    scores: Floats
    factors: Floats
    path: Path

    def named(self, method: str, n_iter: int) -> Fit:
        """Return the same fit as the outcome of another recipe."""
        return replace(self, candidate=Candidate(self.candidate.l1_ratio, method, n_iter))

    def at(self, position: int) -> Fit:
        """Return the fit at one λ of the path."""
        pick = position if self.theta.ndim == 2 else slice(None)
        parts = self.theta[pick], self.scores[pick], self.factors[pick]
        return Fit(self.candidate, *parts, self.path.at(position))

    def near(self, lam: float) -> Fit:
        """Return the fit at the λ of the path that is nearest to `lam`."""
        return self.at(int(np.abs(self.path.lambdas - lam).argmin()))


class ScaledSide(NamedTuple):
    """The columns of Z that vary, centred and scaled over the penalised features."""

    Z: Floats
    columns: Ints
    scale: Floats
    n_columns: int

    def on_user_scale(self, theta: Floats) -> Floats:
        """Turn a θ for these columns into one for the user's Z."""
        full = np.zeros(self.n_columns)
        full[self.columns] = theta / self.scale
        return full


class Task:
    """One training set and one `l1_ratio`. In a fold, `grids` holds the full data's grids."""

    def __init__(
        self,
        problem: Problem,
        options: PathOptions,
        l1_ratio: float,
        grids: Mapping[Candidate, Grid] | None = None,
        validator: Validator | None = None,
    ) -> None:
        self.problem, self.options, self.l1_ratio = problem, options, l1_ratio
        self.link, self.validator = as_link(options.link), validator
        #: In a fold, the grids that the fits to all the rows had.
        self.given_grids = grids or {}
        #: The grid of each path fitted here, as a fold should repeat it.
        self.grids: dict[Candidate, Grid] = {}

    @cached_property
    def Z(self) -> Floats:
        """The rows of Z for the penalised features."""
        penalised = self.problem.penalised
        return self.problem.data.Z if penalised.all() else self.problem.data.Z[penalised]

    @cached_property
    def scaled(self) -> ScaledSide:
        """`Z` without its units."""
        mean = self.Z.mean(axis=0)
        centred = self.Z - mean
        scale = np.sqrt(np.einsum("jk,jk->k", centred, centred) / len(centred))
        varies = (scale > CONSTANT_BELOW * np.abs(mean)) & (np.ptp(self.Z, axis=0) > 0)
        columns = np.flatnonzero(varies)
        centred = centred if varies.all() else centred[:, columns]
        centred /= scale[columns]
        return ScaledSide(centred, columns, scale[columns], mean.size)

    @cached_property
    def unit_free(self) -> ScaledSide:
        """`scaled`, but not centred if the link would notice: any link other than exp."""
        side = self.scaled
        return side if self.link is EXP else side._replace(Z=self.Z[:, side.columns] / side.scale)

    @cached_property
    def plain(self) -> Fit:
        """The elastic net: θ = 0."""
        return self._solve(np.zeros(self.Z.shape[1]), Candidate(self.l1_ratio, "none", 0), None)

    def fit(self, theta: Floats, method: str, n_iter: int, grid: Grid | None = None) -> Fit:
        """Fit the path for this θ, by default on a grid computed afresh for its factors."""
        candidate = Candidate(self.l1_ratio, method, n_iter)
        if grid is None and not theta.any():
            plain, wanted = self.plain, self.given_grids.get(candidate)
            if wanted is None or wanted.values.size == plain.path.lambdas.size:
                self.grids[candidate] = self.grids[plain.candidate]
                return plain.named(method, n_iter)
        return self._solve(theta, candidate, grid)

    def factors(self, theta: Floats) -> Floats:
        """Return every feature's penalty factor: w_j(θ) times the user's own."""
        factors = self.problem.data.penalty_factor.copy()
        scores = self.Z @ theta
        weights = feature_weights(scores, self.link)
        if np.isnan(weights).any():
            raise InputError(
                f"The link is not positive and finite at every score z·θ, from {scores.min():.3g} "
                f"to {scores.max():.3g}. Use a smaller theta, or a link that is, as 'softplus'."
            )
        with np.errstate(over="ignore"):
            factors[self.problem.penalised] *= weights
        return factors

    def penalties(self, path: Path) -> tuple[Ints, Floats]:
        """Return the rows of `Z` that a path selects, and their pen_j at each λ.

        pen_j is on the scale that the penalty applies on, and includes the user's own factor.
        """
        problem = self.problem
        kept = problem.penalised[path.support]
        features = path.support[kept]
        size = np.abs(path.coefs[:, :, kept])
        if problem.standardize:
            size *= problem.scale[features]
        pen = (size * (self.l1_ratio + (1 - self.l1_ratio) / 2 * size)).sum(axis=1)
        rows = (np.cumsum(problem.penalised) - 1)[features]
        return rows, pen * problem.data.penalty_factor[features]

    def _solve(self, theta: Floats, candidate: Candidate, grid: Grid | None) -> Fit:
        grid = grid or self.given_grids.get(candidate) or self._default_grid()
        factors = self.factors(theta)
        path = solve_path(self.problem, factors, self.l1_ratio, grid, self.options.tol)
        self.grids[candidate] = Grid(grid.values[: path.lambdas.size], grid.relative)
        return Fit(candidate, theta, self.problem.data.Z @ theta, factors, path)

    def _default_grid(self) -> Grid:
        if self.options.lambdas is not None:
            return Grid(self.options.lambdas)
        # A fold may be wider than long where the full data is not: it keeps the full data's depth.
        given = self.given_grids.get(Candidate(self.l1_ratio, "none", 0))
        return given or Grid.default(self.problem)
