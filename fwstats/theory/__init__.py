"""Check the method against its theory.

When Z marks disjoint groups and ``l1_ratio`` is 0, minimising over β and θ together gives the
group lasso. `fit_joint` does that minimisation with the package's own solver. The other three
functions solve the textbook problems with CVXPY, and share no numerical code with it.
"""

from fwstats.theory._joint import JointResults, fit_joint
from fwstats.theory._references import (
    ReferencePath,
    elastic_net,
    group_lasso,
    squared_group_penalty,
)

__all__ = [
    "JointResults",
    "ReferencePath",
    "elastic_net",
    "fit_joint",
    "group_lasso",
    "squared_group_penalty",
]
