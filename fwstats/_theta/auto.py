"""The candidates that the default fit chooses among."""

from __future__ import annotations

from fwstats._theta import evidence, newton
from fwstats._theta.links import EXP
from fwstats._theta.task import Candidate, Fit, Task

# One value of the marginal likelihood costs min(n, p)² p operations, and a path about n p times a
# constant. Up to here (500 × 20,000, or 1,700 features) the search costs a few paths.
MAX_EVIDENCE_COST = 5e9


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the elastic net, the fit at a tempered θ if features are correlated, and at θ.

    Newton iterations take their place where the user counts them, where the link is not exp, or
    where X is too large.
    """
    n, p = task.problem.data.X.shape
    if task.options.n_iters or task.link is not EXP or min(n, p) ** 2 * p > MAX_EVIDENCE_COST:
        return [task.plain, *newton.learn(task, tuple(count for count in n_iters if count))]
    if given := task.given_grids:
        methods = [name for name in evidence.SHARES if Candidate(task.l1_ratio, name, 1) in given]
        if not methods:
            # On all the rows θ was 0, so the model is the elastic net whatever a fold would learn.
            return [task.plain, task.plain.named("evidence", 1)]
    theta, correlated = evidence.estimate(task)
    if not given:
        methods = list(evidence.SHARES) if correlated and theta.any() else ["evidence"]
    return [task.plain, *(evidence.fit(task, theta, name) for name in methods)]
