"""The whole of `fit` on some of the rows, for whatever must judge it or repeat it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from fwstats._blend import fit_blend
from fwstats._data import BLEND, CvOptions, Data, PathOptions
from fwstats._selection.inner import most_folds
from fwstats._selection.validation import select
from fwstats._solver import Path, training_set


class Tuned(NamedTuple):
    """A model, as a path of one λ, and the data to predict held-out rows from.

    Those have their missing cells filled, and their family's parameters estimated, from the
    training rows alone.
    """

    solution: Path
    data: Data
    converged: bool


def tuned(data: Data, options: PathOptions, validation: CvOptions) -> Tuned:
    """Fit to the rows of positive weight, by any method. Few rows or groups get fewer folds."""
    if isinstance(validation.cv, int):
        validation = replace(validation, cv=most_folds(data, validation.groups, validation.cv))
    problem = training_set(data, options)
    if options.method == BLEND:
        blend = fit_blend(problem, options, validation)
        converged = all(blend.solution.converged) and not blend.unconverged_folds
        return Tuned(blend.solution, problem.data, converged)
    selection = select(problem, options, validation)
    solution = selection.fit.path.at(selection.position)
    return Tuned(
        solution, problem.data, all(solution.converged) and not selection.unconverged_folds
    )
