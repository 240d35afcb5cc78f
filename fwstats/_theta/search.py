"""θ by cross-validated error: a compass search in a box, for a few columns of Z."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._theta.factors import feature_weights
from fwstats._theta.side import mean_and_scale
from fwstats._theta.task import Fit, Task

# Each column adds about ten cross-validations to every fold, and one more chance to fit noise.
MAX_COLUMNS = 6
# The box, for columns of SD 1. At its edge one SD changes a penalty twentyfold.
BOUND = 3.0
# A move must lower the error by this share, which is far above what the solver's tol can change.
MIN_GAIN = 1e-3


def check(data: Data) -> None:
    """Refuse a Z with many columns."""
    Z = data.Z[np.flatnonzero((data.penalty_factor > 0) & np.isfinite(data.penalty_factor))]
    count = np.count_nonzero(mean_and_scale(Z)[1])
    if count > MAX_COLUMNS:
        raise InputError(
            f"method='search' takes at most {MAX_COLUMNS} columns of Z that vary, and there are "
            f"{count}: it runs a cross-validation for every θ that it tries, which with more is "
            "slow and fits noise. Use method='auto', or keep fewer columns."
        )


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit after each of these numbers of rounds, with steps of 1, 1/2, 1/4, … SDs."""
    assert task.validator is not None
    side, cross_validate = task.unit_free, task.validator(task)

    def error(theta: Floats) -> float:
        if np.isnan(feature_weights(side.Z @ theta, task.link)).any():
            return np.inf
        return cross_validate(side.on_user_scale(theta))

    thetas = list(compass(error, side.columns.size, max(n_iters)))
    return [
        task.fit(side.on_user_scale(thetas[rounds]), "search", rounds)
        if rounds
        else task.plain.named("search", 0)
        for rounds in n_iters
    ]


def compass(error: Callable[[Floats], float], size: int, n_rounds: int) -> Iterator[Floats]:
    """Yield 0, then the best point after each round.

    A round moves to the best neighbour for as long as that gains, and the next halves the step.
    The error is rough, being a minimum over λ, so no slope is used. The moves do not depend on the
    order or the signs of the coordinates.
    """
    value = cache(lambda point: error(np.array(point)))
    best = np.zeros(size)
    yield best
    for step in 0.5 ** np.arange(n_rounds):
        moves = step * np.vstack([np.eye(size), -np.eye(size)])
        while size:
            trials = np.clip(best + moves, -BOUND, BOUND)
            trial = min(trials, key=lambda point: value(tuple(point)))
            if not value(tuple(trial)) < value(tuple(best)) * (1 - MIN_GAIN):
                break
            best = trial
        yield best
