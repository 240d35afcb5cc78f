"""The public answer to "did my Z help?"."""

from __future__ import annotations

import numbers
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, overload

from fwstats._core.checks import whole_number
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._inference.nested import nested
from fwstats._models.model import Fwelnet, check_fit_options
from fwstats._models.multitask import JointModel, check_joint_options
from fwstats._results.comparison import Comparison, MultiComparison
from fwstats._selection.multitask import JointOptions
from fwstats._selection.parallel import job
from fwstats._theta import check_method


@overload
def compare(
    model: Fwelnet, cv: Any = ..., repeats: int = ..., groups: Any = ..., **fit_options: Any
) -> Comparison: ...


@overload
def compare(
    model: JointModel[Any], cv: Any = ..., repeats: int = ..., groups: Any = ..., **fit_options: Any
) -> MultiComparison: ...


def compare(
    model: Any,
    cv: Any = 5,
    repeats: int = 1,
    groups: Any = None,
    *,
    inner_cv: int = 10,
    **fit_options: Any,
) -> Comparison | MultiComparison:
    """Find out whether Z improves prediction, by nested cross-validation with and without it.

    In each outer fold both models are fitted from the start, on the same inner folds, and scored
    on rows that neither has seen. The standard error of their difference allows for the overlap
    of the training sets, by Nadeau and Bengio's correction.

    Parameters
    ----------
    model : Fwelnet, MultiTaskFwelnet or CompetingRisks
        With several responses, each is compared with its own elastic net.
    cv : int, array_like or scikit-learn splitter
        The outer folds.
    repeats : int
        How many times to draw the outer folds, if `cv` is a number.
    groups : array_like or str, optional
        Rows of one group share a fold, both outer and inner.
    inner_cv : int
        The number of folds that choose λ. Fewer are used if there are fewer rows or groups.
    **fit_options
        Keywords of the model's ``fit``, such as `l1_ratio`, `method`, `metric` and `seed`.

    Returns
    -------
    Comparison or MultiComparison

    Examples
    --------
    >>> from fwstats import compare, datasets, fwelnet
    >>> sim = datasets.simulate_setting2(0)
    >>> result = compare(fwelnet(sim.y, sim.X, sim.Z))
    >>> result.with_z < result.without_z
    True
    """
    repeats, inner_cv = whole_number("repeats", repeats, 1), whole_number("inner_cv", inner_cv, 2)
    if isinstance(model, JointModel):
        inputs = model._inputs
        joint = check_joint_options(inputs, cv=cv, groups=groups, **fit_options)
        if not joint.n_rounds:
            raise InputError("n_rounds=0 is the baseline itself. Leave n_rounds out, or raise it.")
    elif isinstance(model, Fwelnet):
        options, validation = check_fit_options(model._inputs, cv=cv, groups=groups, **fit_options)
        if not model._inputs.data.Z.shape[1]:
            raise InputError("The model has no Z, so there is nothing to compare. Pass Z to it.")
        name: Hashable = model._inputs.labels.response
        inputs, joint = {name: model._inputs}, JointOptions(options, {name: validation}, 0)
    else:
        raise InputError(
            f"compare takes a model, as fwelnet(y, X, Z), not a {type(model).__name__}. "
            "Pass the model itself, before fit()."
        )
    if repeats > 1 and not isinstance(cv, numbers.Integral):
        raise InputError("repeats draws new folds, so cv must be a number. Leave repeats at 1.")
    outer = next(iter(joint.validations.values()))
    inner = {name: replace(one, cv=inner_cv) for name, one in joint.validations.items()}
    responses = {name: one.data for name, one in inputs.items()}
    for data in responses.values():
        check_method(data, joint.options)
    with job(outer.progress):
        paired = nested(responses, replace(joint, validations=inner), outer.cv, repeats)
    if unconverged := max(one.unconverged for one in paired.values()):
        warn(
            f"The solver did not reach tol={joint.options.tol:g} in {unconverged} of the outer "
            "folds. Try a larger tol, or leave out the smallest values of λ.",
            ConvergenceWarning,
        )
    several = isinstance(model, JointModel)
    results = {
        name: Comparison._of(name, one, responses[name].family.name, inner[name].metric, several)
        for name, one in paired.items()
    }
    return MultiComparison(results) if several else results[name]
