"""From checked inputs and options to results."""

from __future__ import annotations

from fwstats._blend import fit_blend
from fwstats._core.errors import warn
from fwstats._data import BLEND, CvOptions, PathOptions
from fwstats._inputs import Inputs
from fwstats._results.blend import BlendResults
from fwstats._results.origin import Origin
from fwstats._results.path import PathResults, warn_unless_converged
from fwstats._results.results import FwelnetResults
from fwstats._runtime.team import team
from fwstats._selection.parallel import job
from fwstats._selection.validation import select
from fwstats._solver import Problem, training_set
from fwstats._solver.shared import sharing
from fwstats._theta import Task, learn


def fit(
    model: object, inputs: Inputs, options: PathOptions, validation: CvOptions
) -> FwelnetResults | BlendResults:
    """Choose and fit one model by cross-validation."""
    if options.method == BLEND:
        return _blend(model, inputs, options, validation)
    with job(validation.progress), team(), sharing(inputs.data):
        problem = _problem(inputs, options)
        selection = select(problem, options, validation)
    whole = selection.fit
    warn_unless_converged(whole.path, options.tol, selection.unconverged_folds)
    origin = Origin.of(inputs, problem, options, validation, model)
    return FwelnetResults(origin, whole, whole.at(selection.position), selection)


def _blend(
    model: object, inputs: Inputs, options: PathOptions, validation: CvOptions
) -> BlendResults:
    with job(validation.progress), team(), sharing(inputs.data):
        problem = _problem(inputs, options)
        blend = fit_blend(problem, options, validation)
    warn_unless_converged(blend.solution, options.tol, blend.unconverged_folds)
    return BlendResults(Origin.of(inputs, problem, options, validation, model), blend)


def fit_path(
    model: object, inputs: Inputs, options: PathOptions, progress: bool | str = "auto"
) -> PathResults:
    """Learn θ and fit its path."""
    with job(progress), team():
        problem = _problem(inputs, options)
        (whole,) = learn(Task(problem, options, options.l1_ratios[0]))
    warn_unless_converged(whole.path, options.tol)
    return PathResults(Origin.of(inputs, problem, options, None, model), whole)


def _problem(inputs: Inputs, options: PathOptions) -> Problem:
    problem = training_set(inputs.data, options)
    if (separating := problem.separating()).size:
        warn(
            f"The unpenalised columns {list(inputs.labels.features[separating[:8]])} predict some "
            "rows' response perfectly, so their coefficients are arbitrarily large. Penalise them "
            "too, merge rare levels, or leave them out."
        )
    return problem
