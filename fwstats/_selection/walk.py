"""One fold's way down the grid, in legs: each scores a few more λ of every candidate.

Between legs a fold keeps only its penalty factors and last solutions. So θ is learnt once, little
memory is held, and any thread or computer can do the next leg, to the same digits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._data import Data, PathOptions
from fwstats._selection.folds import Fold
from fwstats._selection.metrics import held_out
from fwstats._solver import Path, Problem, solve_further, training_set
from fwstats._solver.matrix.downdate import WholeGram
from fwstats._theta import Fit

_Value = TypeVar("_Value")


class Scored(NamedTuple):
    """One path's scores on one fold, (L,), and its linear predictors there, (L, C, rows)."""

    scores: Floats
    linear: Floats
    converged: bool

    def then(self, more: Scored) -> Scored:
        """Append the scores of the λ that follow."""
        scores, linear = np.append(self.scores, more.scores), np.vstack([self.linear, more.linear])
        return Scored(scores, linear, self.converged and more.converged)


class Tip(NamedTuple):
    """What a path of `length` λ goes on from: its last two solutions, and its penalty."""

    path: Path
    length: int
    factors: Floats
    l1_ratio: float


class Walk(NamedTuple):
    """A fold, with each candidate's scores and the tip of its path."""

    fold: Fold
    scored: tuple[Scored, ...] = ()
    tips: tuple[Tip, ...] = ()

    def then(self, leg: Walk) -> Walk:
        """Append the next leg."""
        scored = map(Scored.then, self.scored, leg.scored) if self.scored else leg.scored
        return leg._replace(scored=tuple(scored))


def by_path(fits: Sequence[Fit], function: Callable[[Fit], _Value]) -> list[_Value]:
    """Apply `function` to each fit, but only once to those that share a path."""
    values = {key: function(fit) for key, fit in {id(fit.path): fit for fit in fits}.items()}
    return [values[id(fit.path)] for fit in fits]


def advance_fold(
    data: Data,
    walk: Walk,
    *,
    lengths: Sequence[int],
    options: PathOptions,
    metric: str,
    learn: Callable[[Problem], list[Fit]],
    gram: WholeGram | None,
) -> Walk:
    """Return the leg that takes each candidate's path to its length. The first leg learns θ."""
    weights = data.weights * walk.fold.train
    problem = training_set(data, options, weights, gram)
    tips = walk.tips or by_path(learn(problem), _as_tip)
    legs: dict[tuple[int, int], tuple[Scored, Tip]] = {}  # Candidates may share a path.
    for tip, length in zip(tips, lengths, strict=True):
        if (id(tip), length) not in legs:
            path, reached = _go_on(problem, tip, length, options.tol, first=not walk.tips)
            shape = (0, problem.likelihood.n_outputs, walk.fold.test.size)
            scored = Scored(np.zeros(0), np.zeros(shape), True)
            if path is not None:
                scores = held_out(problem.data, metric, path, weights, walk.fold.test)
                scored = Scored(*scores, bool(path.converged.all()))
            legs[id(tip), length] = scored, reached
    ordered = [legs[id(tip), length] for tip, length in zip(tips, lengths, strict=True)]
    return Walk(walk.fold, *zip(*ordered, strict=True))


def _as_tip(fit: Fit) -> Tip:
    # Where θ differs by λ the path never goes on, and its factors are many.
    factors = fit.factors if fit.factors.ndim == 1 else np.zeros(0)
    return Tip(fit.path, fit.path.lambdas.size, factors, fit.candidate.l1_ratio)


def _go_on(
    problem: Problem, tip: Tip, length: int, tol: float, first: bool
) -> tuple[Path | None, Tip]:
    """Return the solutions up to `length` that are yet to be scored, and the new tip."""
    path, count = tip.path, length - tip.length
    if count > 0:
        further = solve_further(problem, tip.factors, tip.l1_ratio, path, count, tol)
        path = replace(Path.joined([path, further]), pending=further.pending)
        unscored = path if first else further
    elif first:
        unscored = path = replace(path.part(0, length), pending=path.planned[length:])
    else:
        return None, tip
    last = path.part(-2, None)
    return unscored, tip._replace(path=replace(last, coefs=last.coefs.copy()), length=length)
