"""Refits to subsamples of the rows, which show how much of a model is chance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, PathOptions
from fwstats._selection.again import solve_again
from fwstats._selection.inner import most_folds
from fwstats._selection.parallel import run
from fwstats._selection.recipe import Recipe
from fwstats._selection.relax import relax
from fwstats._selection.validation import select
from fwstats._solver import training_set
from fwstats._theta import Fit

#: Fits one model, a path of one λ, to the rows of positive weight.
Refit = Callable[[Data], Fit]


class Draw(NamedTuple):
    """One subsample's θ, its selected features, and their signs (0 for a multinomial)."""

    theta: Floats
    selected: Ints
    signs: Floats
    converged: bool


def resample(
    data: Data, refit: Refit, n_resamples: int, fraction: float, validation: CvOptions
) -> list[Draw]:
    """Refit to each of `n_resamples` subsamples."""
    rng = np.random.default_rng(validation.seed)
    masks = subsamples(data, validation.groups, n_resamples, fraction, rng)
    return run(partial(_draw, refit=refit), data, masks, validation.n_jobs, validation.progress)


def subsamples(
    data: Data, groups: Ints | None, count: int, fraction: float, rng: np.random.Generator
) -> list[Bools]:
    """Draw whole groups without replacement: the same share, rounded up, of each kind.

    A group's kind is the set of classes in it, so every class is in every subsample. Draws come in
    pairs from opposite ends of one shuffle, which at a half are complements, and vary less.
    """
    used = np.flatnonzero(data.weights > 0)
    units = (
        np.arange(used.size) if groups is None else np.unique(groups[used], return_inverse=True)[1]
    )
    classes = data.family.balance(data.y)[used]
    holds = np.zeros((units.max() + 1, classes.max() + 1), np.bool_)
    holds[units, classes] = True
    _, kinds, sizes = np.unique(holds, axis=0, return_inverse=True, return_counts=True)
    kinds = kinds.ravel()
    quota = np.maximum(np.ceil(np.round(fraction * sizes, 9)), 1)
    if quota.sum() == kinds.size or quota.sum() < 2:
        what = "rows" if groups is None else "groups"
        raise InputError(
            f"fraction={fraction:g} keeps {quota.sum():.0f} of the {kinds.size} {what}. "
            "A subsample must keep two and leave one out: change fraction."
        )
    masks = []
    for _ in range(-(-count // 2)):
        rank = np.argsort(np.lexsort((rng.random(kinds.size), kinds)))
        rank -= (np.cumsum(sizes) - sizes)[kinds]
        for place in (rank, sizes[kinds] - 1 - rank):
            masks.append(np.zeros(data.weights.size, np.bool_))
            masks[-1][used] = (place < quota[kinds])[units]
    return masks[:count]


def as_tuned(data: Data, *, recipe: Recipe, lam: float, lambdas: Floats) -> Fit:
    """Learn θ again, and solve where `lam` lies on the grid `lambdas`, as a fold would match it."""
    problem = training_set(data, recipe.options)
    position = int(np.abs(lambdas - lam).argmin())
    near = recipe.fit(problem, position + 1).at(position)
    if lam == lambdas[position]:
        return near
    lam *= near.path.lambdas[0] / lambdas[position] if lambdas[position] else 1
    return solve_again(problem, near, lam, recipe.options.tol)


def retuned(
    data: Data,
    *,
    options: PathOptions,
    validation: CvOptions,
    gammas: tuple[float, ...],
    depth: float | None = None,
) -> Fit:
    """Repeat the whole fit, cross-validation included. With `gammas`, relax it too.

    A `depth` is the ratio of λ to λmax, in place of the λ that cross-validation would choose.
    """
    if isinstance(validation.cv, int):
        validation = replace(validation, cv=most_folds(data, validation.groups, validation.cv))
    problem = training_set(data, options)
    selection = select(problem, options, validation)
    if gammas:
        recipe = Recipe.of(problem, options, validation, selection.fit.candidate)
        selection = relax(problem, recipe, selection, gammas)
    fit = selection.fit
    if depth is None:
        return fit.at(selection.position)
    return solve_again(problem, fit, depth * fit.path.lambda_max, options.tol)


def _draw(data: Data, kept: Bools, *, refit: Refit) -> Draw:
    try:
        fit = refit(replace(data, weights=data.weights * kept))
    except InputError as error:
        raise InputError(
            f"A subsample could not be fitted: raise fraction, or pass retune=False. {error}"
        ) from None
    point = fit.path.at(0)
    signs = np.sign(point.coefs[0, 0]) * (point.coefs.shape[1] == 1)
    return Draw(fit.theta, point.support, signs, all(point.converged))
