"""From checked inputs and options to results."""

from __future__ import annotations

import numpy as np

from fwstats._blend import fit_blend
from fwstats._core.errors import warn
from fwstats._core.words import listing
from fwstats._data import BLEND, CvOptions, PathOptions
from fwstats._inputs import Inputs
from fwstats._results.blend import BlendResults
from fwstats._results.origin import Origin
from fwstats._results.path import PathResults, warn_unless_converged
from fwstats._results.results import FwelnetResults
from fwstats._runtime.team import team
from fwstats._selection.parallel import job
from fwstats._selection.validation import select
from fwstats._solver import Grid, Path, Problem, solve_path, training_set
from fwstats._solver.shared import sharing
from fwstats._theta import Task, learn, signed_columns

_FIRST_TO_ENTER = Grid(np.geomspace(1, 0.1, 12), True)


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
    _warn_of_signs(inputs, problem, options, whole.path)
    warn_unless_converged(whole.path, options.tol, selection.unconverged_folds)
    origin = Origin.of(inputs, problem, options, validation, model)
    return FwelnetResults(origin, whole, whole.at(selection.position), selection)


def _blend(
    model: object, inputs: Inputs, options: PathOptions, validation: CvOptions
) -> BlendResults:
    with job(validation.progress), team(), sharing(inputs.data):
        problem = _problem(inputs, options)
        blend = fit_blend(problem, options, validation)
        if inputs.data.Z.shape[1] > len(inputs.data.effects):
            # The blend's own coefficients lean to any column's signs, so they cannot judge them.
            lasso = solve_path(problem, inputs.data.penalty_factor, 1.0, _FIRST_TO_ENTER, 1e-3)
            _warn_of_signs(inputs, problem, options, lasso)
    warn_unless_converged(blend.solution, options.tol, blend.unconverged_folds)
    return BlendResults(Origin.of(inputs, problem, options, validation, model), blend)


def fit_path(
    model: object, inputs: Inputs, options: PathOptions, progress: bool | str = "auto"
) -> PathResults:
    """Learn θ and fit its path."""
    with job(progress), team():
        problem = _problem(inputs, options)
        (whole,) = learn(Task(problem, options, options.l1_ratios[0]))
    _warn_of_signs(inputs, problem, options, whole.path)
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


def _warn_of_signs(inputs: Inputs, problem: Problem, options: PathOptions, path: Path) -> None:
    if options.theta is not None or options.n_iters == (0,):
        return
    if names := list(inputs.labels.side[signed_columns(problem, path)]):
        warn(
            f"In Z, the signs of {listing(names)} follow those of the coefficients, as an earlier "
            "study's effects would. Read as plain numbers, large negative effects count as the "
            f"least promising. Pass effects={names[0] if len(names) == 1 else names[:8]!r}."
        )
