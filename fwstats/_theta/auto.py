"""The candidates that the default fit chooses among."""

from __future__ import annotations

from fwstats._theta import newton
from fwstats._theta.task import Fit, Task


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the elastic net, then the fit after each of these numbers of Newton iterations."""
    steps = tuple(count for count in n_iters if count)
    return [task.plain, *(newton.learn(task, steps) if steps else [])]
