"""What a way to learn θ is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._core.errors import InputError
from fwstats._data import PathOptions
from fwstats._solver import Grid, Path, Problem, solve_path
from fwstats._theta.factors import feature_weights
from fwstats._theta.links import EXP, as_link
from fwstats._theta.side import ScaledSide, Side, side_of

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
    def side(self) -> Side:
        """The side information, by unit: a penalised feature, or a block of them."""
        return side_of(self.problem)

    @property
    def Z(self) -> Storage:
        """Its matrix."""
        return self.side.Z

    @cached_property
    def scaled(self) -> ScaledSide:
        """`Z` without its units."""
        return self.side.scaled()

    @cached_property
    def unit_free(self) -> ScaledSide:
        """`scaled`, but not centred if the link would notice: any link other than exp."""
        return self.scaled if self.link is EXP else self.side.scaled(centred=False)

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
            factors[self.side.features] *= weights[self.side.units]
        return factors

    def penalties(self, path: Path) -> tuple[Ints, Floats]:
        """Return the rows of `Z` that a path selects, and their pen_j at each λ.

        pen_j is on the scale that the penalty applies on, and includes the user's own factor.
        """
        problem, side = self.problem, self.side
        kept = problem.penalised[path.support]
        features = path.support[kept]
        size = np.abs(path.coefs[:, :, kept])
        if problem.standardize:
            size *= problem.scale[features]
        rows, root = side.units[np.searchsorted(side.features, features)], 1.0
        own = problem.data.penalty_factor[features]
        if problem.data.blocks is not None:
            rows, first, block = np.unique(rows, return_index=True, return_inverse=True)
            squares = np.zeros((len(size), 1, rows.size))
            np.add.at(squares.T, block, (size**2).sum(axis=1, keepdims=True).T)
            size, own, root = np.sqrt(squares), own[first], np.sqrt(np.bincount(side.units)[rows])
        ridge = (1 - self.l1_ratio) / 2 * problem.ridge_scale
        pen = (size * (self.l1_ratio * root + ridge * size)).sum(axis=1)
        return rows, pen * own

    def spending(self, path: Path) -> Floats:
        """Return q: each unit's share of Σ_λ λ pen_j(λ), or zeros if none is selected."""
        rows, pen = self.penalties(path)
        q = np.zeros(self.side.n_units)
        q[rows] = path.lambdas @ pen
        return q / q.sum() if q.any() else q

    def _solve(self, theta: Floats, candidate: Candidate, grid: Grid | None) -> Fit:
        grid = grid or self.given_grids.get(candidate) or self._default_grid()
        factors = self.factors(theta)
        path = solve_path(self.problem, factors, self.l1_ratio, grid, self.options.tol)
        self.grids[candidate] = Grid(grid.values[: path.lambdas.size], grid.relative)
        return Fit(candidate, theta, self.side.scores(theta), factors, path)

    def _default_grid(self) -> Grid:
        if self.options.lambdas is not None:
            return Grid(self.options.lambdas)
        # A fold may be wider than long where the full data is not: it keeps the full data's depth.
        given = self.given_grids.get(Candidate(self.l1_ratio, "none", 0))
        return given or Grid.default(self.problem)
