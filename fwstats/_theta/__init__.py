"""The ways to learn θ, one a file."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from fwstats._core.errors import InputError
from fwstats._data import Data, PathOptions
from fwstats._theta import auto, evidence, newton, paper, per_lambda, pilot, search
from fwstats._theta.links import EXP, as_link
from fwstats._theta.side import Side, side_of
from fwstats._theta.signs import signed_columns
from fwstats._theta.task import Candidate, Fit, Task

__all__ = [
    "METHODS",
    "Candidate",
    "Fit",
    "Side",
    "Task",
    "check_method",
    "learn",
    "side_of",
    "signed_columns",
]


class Method(NamedTuple):
    """A way to learn θ. It must return the same candidates, in order, for any training set."""

    learn: Callable[[Task, tuple[int, ...]], list[Fit]]
    default_n_iters: tuple[int, ...] = (1,)
    #: It makes sense only with cross-validation.
    needs_folds: bool = False
    #: Folds use the full data's values of λ, and not its ratios to λmax.
    fixed_grid: bool = False
    #: It can learn θ under a link other than exp.
    any_link: bool = False
    #: Raises an InputError for data that it cannot take.
    check: Callable[[Data], None] | None = None


METHODS: dict[str, Method] = {
    "auto": Method(auto.learn, (1, 3), needs_folds=True, any_link=True),
    "paper": Method(paper.learn, fixed_grid=True, any_link=True),
    "newton": Method(newton.learn, any_link=True),
    "evidence": Method(evidence.learn, check=evidence.check),
    "tempered": Method(auto.learn_tempered),
    "pilot": Method(pilot.learn),
    "search": Method(search.learn, (3,), needs_folds=True, any_link=True, check=search.check),
    "per-lambda": Method(per_lambda.learn, (20,), fixed_grid=True, any_link=True),
}


def check_method(data: Data, options: PathOptions) -> None:
    """Refuse a link, or data, that the chosen way to learn θ cannot take."""
    link, method = as_link(options.link), METHODS[options.method]
    if options.theta is not None:
        return
    if link is not EXP and not method.any_link:
        others = ", ".join(repr(name) for name, other in METHODS.items() if other.any_link)
        raise InputError(
            f"method={options.method!r} models the log of a feature's weight as z·θ, so it needs "
            f"link='exp'. For another link, fix theta or use one of {others}."
        )
    if method.check:
        method.check(data)


def learn(task: Task) -> list[Fit]:
    """Fit every candidate that the task's options ask for."""
    options = task.options
    check_method(task.problem.data, options)
    if options.theta is not None:
        return [task.fit(options.theta, "fixed", 0)]
    method = METHODS[options.method]
    n_iters = options.n_iters or method.default_n_iters
    if not (all(task.Z.shape) and max(n_iters)):
        return [task.plain]
    return method.learn(task, n_iters)
