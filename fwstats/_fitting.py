"""From checked inputs and options to results."""

from __future__ import annotations

from fwstats._errors import warn
from fwstats._inputs import Inputs
from fwstats._options import CvOptions, PathOptions
from fwstats._results.origin import Origin
from fwstats._results.path import PathResults, warn_unless_converged
from fwstats._results.results import FwelnetResults
from fwstats._selection.parallel import job
from fwstats._selection.validation import select
from fwstats._solver import Problem
from fwstats._theta import Task, learn


def fit(inputs: Inputs, options: PathOptions, validation: CvOptions) -> FwelnetResults:
    """Choose and fit one model by cross-validation."""
    with job(validation.progress):
        problem = _problem(inputs, options)
        selection = select(problem, options, validation)
    whole = selection.fit
    warn_unless_converged(whole.path, options.tol, selection.unconverged_folds)
    origin = Origin.of(inputs, problem, options, validation)
    return FwelnetResults(origin, whole, whole.at(selection.position), selection)


def fit_path(inputs: Inputs, options: PathOptions, progress: bool | str = "auto") -> PathResults:
    """Learn θ and fit its path."""
    with job(progress):
        problem = _problem(inputs, options)
        (whole,) = learn(Task(problem, options, options.l1_ratios[0]))
    warn_unless_converged(whole.path, options.tol)
    return PathResults(Origin.of(inputs, problem, options, None), whole)


def _problem(inputs: Inputs, options: PathOptions) -> Problem:
    problem = Problem(inputs.data, inputs.data.weights, options.standardize)
    if problem.exact_fit:
        names = list(inputs.labels.features[inputs.data.penalty_factor == 0][:8])
        warn(
            f"The unpenalised columns, among them {names}, predict the response perfectly. Their "
            "coefficients are then arbitrarily large, and nothing is left for the other features "
            "to explain. Penalise them too, or leave some out."
        )
    return problem
