"""The paper's Algorithm 2: each response takes the others' coefficients as side information."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Storage
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, PathOptions
from fwstats._selection.validation import Selection, select
from fwstats._solver import Problem, training_set


@dataclass(frozen=True, eq=False)
class JointOptions:
    """How to fit several responses. Their `validations` differ in the metric alone."""

    options: PathOptions
    validations: Mapping[Hashable, CvOptions]
    n_rounds: int


class Member(NamedTuple):
    """One response's last fit. Its Z has the user's columns, then the other responses'."""

    problem: Problem
    selection: Selection


def alternate(responses: Mapping[Hashable, Data], joint: JointOptions) -> dict[Hashable, Member]:
    """Start every response at its elastic net, then refit each in turn, `n_rounds` times.

    The responses share X and their rows; a row has weight 0 where its response is not observed.
    As in the paper, a round starts with the second response and ends with the first.
    """

    def fit(name: Hashable, Z: Storage, options: PathOptions) -> Member:
        data = replace(responses[name], Z=Z)
        try:
            problem = training_set(data, options)
            return Member(problem, select(problem, options, joint.validations[name]))
        except InputError as error:
            raise InputError(f"For the response {name!r}: {error}") from None

    plain = replace(joint.options, n_iters=(0,))
    members = {name: fit(name, data.Z, plain) for name, data in responses.items()}
    first, *rest = responses
    lent: dict[Hashable, Floats] = {}
    for name in [*rest, first] * joint.n_rounds:
        others = np.column_stack(
            [_effect_sizes(members[other]) for other in members if other != name]
        )
        # The same Z gives the same fit.
        if name not in lent or not np.array_equal(others, lent[name]):
            members[name], lent[name] = (
                fit(name, _joined(responses[name].Z, others), joint.options),
                others,
            )
    return members


def _joined(Z: Storage, more: Floats) -> Storage:
    if isinstance(Z, np.ndarray):
        return np.hstack([Z, more])
    return sparse.csc_array(sparse.hstack([Z, sparse.csc_array(more)]))


def _effect_sizes(member: Member) -> Floats:
    """Return |β| at lambda_min, for columns of variance 1. A multinomial's classes add up."""
    problem, selection = member
    point = selection.fit.path.at(selection.curves[selection.chosen].best)
    sizes = np.zeros(problem.scale.size)
    sizes[point.support] = np.abs(point.coefs[0]).sum(axis=0)
    return sizes * problem.scale
