"""How often subsamples select each feature, and how θ varies over them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import flag, number, whole_number
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._data import CvOptions, PathOptions
from fwstats._inference.resampling import Refit, as_tuned, resample, retuned
from fwstats._inputs import Inputs
from fwstats._inputs.options import cv_options
from fwstats._selection.parallel import job
from fwstats._selection.recipe import Recipe
from fwstats._selection.validation import Selection
from fwstats._solver import training_set
from fwstats._theta import Fit


class Counted(NamedTuple):
    """What R subsamples gave. `shares` is (3, p): selected, positive and negative."""

    n_selected: Ints
    shares: Floats
    thetas: Floats
    fraction: float
    retuned: bool
    converged: bool


def stability(
    inputs: Inputs,
    options: PathOptions,
    validation: CvOptions | None,
    whole: Fit,
    point: Fit,
    selection: Selection | None,
    *,
    n_resamples: Any,
    fraction: Any,
    groups: Any,
    retune: Any,
    **running: Any,
) -> Counted:
    """Check the arguments of `FwelnetResults.stability`, and refit to each subsample."""
    data = inputs.data
    n_resamples = whole_number("n_resamples", n_resamples, 2)
    fraction = number("fraction", fraction, 0, 1)
    drawing = cv_options(
        data.family, inputs.align, cv=10, groups=groups, metric=None, rule="min", **running
    )
    cross_validated, validation = validation is not None, validation or drawing
    if groups is None:
        drawing = replace(drawing, groups=validation.groups)
    else:
        cv = validation.cv if isinstance(validation.cv, int) else drawing.cv
        validation = replace(validation, cv=cv, groups=drawing.groups)
    validation = replace(validation, n_jobs=drawing.n_jobs, progress=drawing.progress)
    if retune is None:
        # Holding the choice of θ = 0 would show a spread of zero, whatever Z is worth.
        learns = options.theta is None and options.n_iters != (0,) and data.Z.shape[1] > 0
        retune = cross_validated and learns and not point.candidate.n_iter
    refit: Refit
    if flag("retune", retune):
        if not cross_validated:
            raise InputError("retune=True repeats cross-validation, and this model had none.")
        tried = [point.candidate] if selection is None else [c.candidate for c in selection.curves]
        gammas = tuple(one.gamma for one in tried if one.gamma is not None)
        refit = partial(retuned, options=options, validation=validation, gammas=gammas)
        if selection is None:  # The user chose λ, so it keeps its ratio to λmax.
            refit = partial(refit, depth=point.path.lambdas[0] / (whole.path.lambda_max or 1))
    else:
        recipe = Recipe.of(training_set(data, options), options, validation, point.candidate)
        lam = float(point.path.lambdas[0])
        refit = partial(as_tuned, recipe=recipe, lam=lam, lambdas=whole.path.lambdas)
    with job(drawing.progress):
        draws = resample(data, refit, n_resamples, fraction, drawing)
    if unconverged := sum(not draw.converged for draw in draws):
        message = (
            f"The solver did not reach tol={options.tol:g} in {unconverged} of the subsamples."
        )
        warn(f"{message} Try a larger tol.", ConvergenceWarning)
    counts = np.zeros((3, inputs.labels.features.size))
    for draw in draws:
        counts[:, draw.selected] += np.ones(draw.signs.size), draw.signs > 0, draw.signs < 0
    if data.family.by_class:
        counts[1:] = np.nan
    return Counted(
        n_selected=np.array([draw.selected.size for draw in draws]),
        shares=counts / n_resamples,
        thetas=np.array([draw.theta for draw in draws]),
        fraction=fraction,
        retuned=bool(retune),
        converged=not unconverged,
    )
