"""The public answer to "how well will this model predict?"."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from fwstats._core.checks import whole_number
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._data import CvOptions
from fwstats._inference.evaluation.cohort import Cohort, Outcomes
from fwstats._inference.nested import outer_folds, refit, scoring_family
from fwstats._models.model import Fwelnet, check_fit_options
from fwstats._models.multitask import JointModel
from fwstats._results.evaluation import Evaluation
from fwstats._results.evaluation.building import evaluation
from fwstats._results.evaluation.evidence import Rows
from fwstats._results.evaluation.horizon import check_time
from fwstats._selection import folds
from fwstats._selection.multitask import JointOptions
from fwstats._selection.parallel import job


def validate(
    model: Fwelnet,
    cv: Any = 5,
    repeats: int = 1,
    groups: Any = None,
    *,
    time: float | None = None,
    inner_cv: int = 10,
    **fit_options: Any,
) -> Evaluation:
    """Estimate how well a model predicts new rows, by nested cross-validation.

    Each outer fold repeats the whole of ``fit``, from imputation to the choice of λ, and predicts
    the rows that it left out. The intervals allow for the overlap of the training sets.

    Parameters
    ----------
    model : Fwelnet
        With or without Z.
    cv : int, array_like or scikit-learn splitter
        The outer folds. If they run forward in time, so do the inner ones.
    repeats : int
        How many times to draw the outer folds, if `cv` is a number. The metrics are averaged.
    groups : array_like or str, optional
        Rows of one group, such as a patient, share a fold and count as one unit in the intervals.
    time : float, optional
        Cox: when to judge the predicted risk. By default, near the median time of the events.
    inner_cv : int
        The number of folds that choose λ. Fewer are used if there are fewer rows or groups.
    **fit_options
        Keywords of the model's ``fit``, such as `l1_ratio`, `method`, `seed` and `n_jobs`.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> from fwstats import datasets, fwelnet, validate
    >>> sim = datasets.simulate_setting1(0)
    >>> metrics = validate(fwelnet(sim.y, sim.X, sim.Z), cv=3, inner_cv=3).metrics
    >>> list(metrics), bool(metrics.loc["r2", "estimate"] > 0)
    (['estimate', 'lower', 'upper'], True)
    """
    if isinstance(model, JointModel):
        raise InputError(
            "validate takes a model of one response. For several, use compare, or validate each "
            "response as a fwelnet model of its own."
        )
    if not isinstance(model, Fwelnet):
        raise not_a_model("validate", model)
    data, labels = model._inputs.data, model._inputs.labels
    options, outer = check_fit_options(model._inputs, cv=cv, groups=groups, **fit_options)
    repeats, name = check_repeats(repeats, cv), labels.response
    joint = JointOptions(options, {name: inner_options(outer, inner_cv)}, 0)
    observed = Outcomes(data.family, data.y, data.weights, data.offset, data.strata, data.ties)
    time = None if time is None else check_time(observed, time)
    with job(outer.progress):
        drawn = [
            fold for own in outer_folds({name: data}, outer.cv, outer, repeats) for fold in own
        ]
        family = scoring_family(data, options)
        refits = [one[name] for one in refit({name: data}, joint, drawn, {name: family})]
    unconverged = sum(not one.converged for one in refits)
    warn_unconverged(unconverged, options.tol)
    training = float(np.mean([data.weights @ (fold.train > 0) for fold in drawn]))
    parts = [one.predicted for one in refits]
    cohort = Cohort.of(replace(observed, family=family), parts, outer.groups, training)
    rows = Rows(cohort, labels.rows, model._inputs.original, model._inputs.kept)
    return evaluation(rows, labels, time, nested=True, converged=not unconverged)


def not_a_model(function: str, given: Any) -> InputError:
    """Return the error for results, or anything else, in the place of a model."""
    return InputError(
        f"{function} takes a model, as fwelnet(y, X, Z), not a {type(given).__name__}. "
        "Pass the model itself, before fit()."
    )


def check_repeats(repeats: Any, cv: Any) -> int:
    """Return `repeats` if the folds can be drawn that often."""
    if whole_number("repeats", repeats, 1) > 1 and not isinstance(cv, numbers.Integral):
        raise InputError("repeats draws new folds, so cv must be a number. Leave repeats at 1.")
    return int(repeats)


def inner_options(outer: CvOptions, inner_cv: Any) -> CvOptions:
    """Return the options of the folds within an outer training set."""
    return replace(outer, cv=folds.inner_cv(outer.cv, whole_number("inner_cv", inner_cv, 2)))


def warn_unconverged(count: int, tol: float) -> None:
    """Warn of the outer folds in which a fit stopped short."""
    if count:
        warn(
            f"The solver did not reach tol={tol:g} in {count} of the outer folds. Try a larger "
            "tol, or leave out the smallest values of λ.",
            ConvergenceWarning,
        )
