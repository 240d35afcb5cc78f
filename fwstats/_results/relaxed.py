"""From a fitted model and the user's arguments to the relaxed fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from fwstats._core.checks import number
from fwstats._core.errors import InputError, warn
from fwstats._results.origin import Origin
from fwstats._results.path import warn_unless_converged
from fwstats._selection.parallel import job
from fwstats._selection.recipe import Recipe
from fwstats._selection.relax import NO_REFIT, relax
from fwstats._selection.validation import Selection

# glmnet's values.
GAMMAS = (0.0, 0.25, 0.5, 0.75, 1.0)


def relaxed_selection(origin: Origin, selection: Selection | None, gamma: Any) -> Selection:
    """Check the argument of `FwelnetResults.relax`, and cross-validate the mixes."""
    given = np.array(gamma, dtype=object, ndmin=1)
    gammas = sorted({number("gamma", value, 0, 1) for value in given}, reverse=True)
    if not gammas:
        raise InputError("gamma is empty. Give at least one value from 0 to 1.")
    origin.data("relax()")
    if selection is None or origin.validation is None:
        raise InputError(
            "relax() chooses on the folds of a fit, and this model came from at(). "
            "Relax the result of fit(); to fix λ, use fit(lambdas=[value])."
        )
    if selection.fit.candidate.gamma is not None:
        raise InputError("This model is relaxed already. Call relax() on the result of fit().")
    with job(origin.validation.progress):
        problem = origin.problem("relax()")
        recipe = Recipe.of(problem, origin.options, origin.validation, selection.fit.candidate)
        selection = relax(problem, recipe, selection, gammas)
    if len(selection.curves) < len(gammas):
        warn(f"{NO_REFIT} The model stays as it was, with gamma=1.")
    warn_unless_converged(selection.fit.path, origin.options.tol, selection.unconverged_folds)
    return selection
