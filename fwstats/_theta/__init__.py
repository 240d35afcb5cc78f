"""The ways to learn θ, one a file."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from fwstats._theta import auto, evidence, newton, paper
from fwstats._theta.task import Candidate, Fit, Task

__all__ = ["METHODS", "Candidate", "Fit", "Task", "learn"]


class Method(NamedTuple):
    """A way to learn θ. It must return the same candidates, in order, for any training set."""

    learn: Callable[[Task, tuple[int, ...]], list[Fit]]
    default_n_iters: tuple[int, ...] = (1,)
    #: It makes sense only with cross-validation.
    needs_folds: bool = False
    #: Folds use the full data's values of λ, and not its ratios to λmax.
    fixed_grid: bool = False


METHODS: dict[str, Method] = {
    "auto": Method(auto.learn, (1, 3), needs_folds=True),
    "paper": Method(paper.learn, fixed_grid=True),
    "newton": Method(newton.learn),
    "evidence": Method(evidence.learn),
}


def learn(task: Task) -> list[Fit]:
    """Fit every candidate that the task's options ask for."""
    options = task.options
    if options.theta is not None:
        return [task.fit(options.theta, "fixed", 0)]
    method = METHODS[options.method]
    n_iters = options.n_iters or method.default_n_iters
    if not (task.problem.data.Z.size and max(n_iters)):
        return [task.plain]
    return method.learn(task, n_iters)
