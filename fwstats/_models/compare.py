"""The public answer to "did my Z help?", and to "is this model better than that one?"."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, overload

import numpy as np

from fwstats._core.checks import choice
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._inference.comparison import pair
from fwstats._inference.nested import Responses, outer_folds, refit, scoring_family
from fwstats._inputs import Inputs
from fwstats._models.model import Fwelnet, check_fit_options
from fwstats._models.multitask import JointModel, check_joint_options
from fwstats._models.validate import check_repeats, inner_options, not_a_model, warn_unconverged
from fwstats._results.comparison import Comparison, MultiComparison
from fwstats._selection.multitask import JointOptions
from fwstats._selection.parallel import job
from fwstats._theta import check_method

# These decide what is compared, or how the work is run, so both models must share them.
SHARED_OPTIONS = ("cv", "groups", "metric", "n_jobs", "progress")


class _Baseline(NamedTuple):
    """Its `Comparison.against`, and how to fit it."""

    kind: str
    responses: Responses
    joint: JointOptions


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
    baseline: Any = "no-z",
    baseline_options: Mapping[str, Any] | None = None,
    inner_cv: int = 10,
    **fit_options: Any,
) -> Comparison | MultiComparison:
    """Find out whether a model predicts better than a baseline, by nested cross-validation.

    In each outer fold both models are fitted from the start, on the same inner folds, and scored
    on rows that neither has seen. The standard error of their difference allows for the overlap
    of the training sets, by Nadeau and Bengio's correction.

    Parameters
    ----------
    model : Fwelnet, MultiTaskFwelnet or CompetingRisks
        With several responses, each is compared with a baseline of its own.
    cv : int, array_like or scikit-learn splitter
        The outer folds. If they run forward in time, so do the inner ones.
    repeats : int
        How many times to draw the outer folds, if `cv` is a number.
    groups : array_like or str, optional
        Rows of one group share a fold, both outer and inner.
    baseline : {"no-z", "unpenalized"} or Fwelnet
        The same model without Z; its unpenalised columns alone, such as the clinical ones; or
        another model of the same rows and response.
    baseline_options : dict, optional
        Keywords of ``fit`` for a `baseline` that is a model. By default it gets `fit_options`,
        less `theta`. The metric and the seed carry over in either case.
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
    several = isinstance(model, JointModel)
    if several:
        inputs = model._inputs
        joint = check_joint_options(inputs, cv=cv, groups=groups, **fit_options)
    elif isinstance(model, Fwelnet):
        options, validation = check_fit_options(model._inputs, cv=cv, groups=groups, **fit_options)
        name: Hashable = model._inputs.labels.response
        inputs, joint = {name: model._inputs}, JointOptions(options, {name: validation}, 0)
    else:
        raise not_a_model("compare", model)
    repeats, outer = check_repeats(repeats, cv), next(iter(joint.validations.values()))
    inner = {name: inner_options(one, inner_cv) for name, one in joint.validations.items()}
    joint = replace(joint, validations=inner)
    responses = {name: one.data for name, one in inputs.items()}
    if several:
        for data in responses.values():
            check_method(data, joint.options)
    if isinstance(baseline, Fwelnet) and not several:
        other = _other_model(model._inputs, baseline._inputs, joint, fit_options, baseline_options)
    else:
        other = _reduced_model(responses, joint, baseline, baseline_options)
    if several and other.kind == "no-z" and not joint.n_rounds:
        raise InputError("n_rounds=0 is the baseline itself. Leave n_rounds out, or raise it.")
    has_z = any(data.Z.shape[1] for data in responses.values())
    with job(outer.progress):
        rounds = outer_folds(responses, outer.cv, outer, repeats)
        folds = [fold for own in rounds for fold in own]
        families = {name: scoring_family(data, joint.options) for name, data in responses.items()}
        first = second = refit(responses, joint, folds, families)
        if several or has_z or other.kind != "no-z":
            for name, data in other.responses.items():
                if data.family != responses[name].family:
                    families[name] = data.family
            second = refit(other.responses, other.joint, folds, families)
    results, unconverged = {}, 0
    for name, data in responses.items():
        refits = [(a[name], b[name]) for a, b in zip(first, second, strict=True)]
        paired = pair(data, metric := inner[name].metric, rounds, refits)
        unconverged = max(unconverged, paired.unconverged)
        results[name] = Comparison._of(
            name, paired, data.family.name, metric, joint=several, against=other.kind, has_z=has_z
        )
    warn_unconverged(unconverged, joint.options.tol)
    return MultiComparison(results) if several else results[name]


def _reduced_model(responses: Responses, joint: JointOptions, kind: Any, options: Any) -> _Baseline:
    """Take Z, or every penalised feature, out of the model."""
    if not isinstance(kind, str):
        raise InputError(
            "baseline must be 'no-z', 'unpenalized' or, for a single response, another model as "
            f"fwelnet(y, X), before fit(). It is a {type(kind).__name__}."
        )
    choice("baseline", kind, ("no-z", "unpenalized"))
    if options is not None:
        raise InputError("baseline_options is for a baseline that is a model. Pass that model too.")
    bare = {name: data.without_z() for name, data in responses.items()}
    if kind == "unpenalized":
        for name, data in bare.items():
            bare[name] = replace(data, penalty_factor=np.where(data.penalty_factor, np.inf, 0.0))
        if all(data.penalty_factor.all() for data in bare.values()):
            kind = "intercept"
    plain = replace(joint, options=replace(joint.options, theta=None), n_rounds=0)
    return _Baseline(kind, bare, plain)


def _other_model(
    own: Inputs, other: Inputs, joint: JointOptions, fit_options: dict[str, Any], given: Any
) -> _Baseline:
    ((name, validation),) = joint.validations.items()
    _check_same_rows(own, other)
    _check_same_scale(own.data, other.data, validation.metric)
    if given is None:
        given = {key: value for key, value in fit_options.items() if key != "theta"}
    elif not isinstance(given, Mapping):
        raise InputError("baseline_options must be a dict of keywords of fit, as {'l1_ratio': 0}.")
    elif shared := [key for key in SHARED_OPTIONS if key in given]:
        raise InputError(f"Both models share {shared[0]}. Pass it to compare itself.")
    options, wanted = check_fit_options(other, **{"seed": validation.seed, **given})
    validation = replace(validation, rule=wanted.rule, seed=wanted.seed)
    return _Baseline("model", {name: other.data}, JointOptions(options, {name: validation}, 0))


def _check_same_rows(own: Inputs, other: Inputs) -> None:
    first, second = own.data, other.data
    if len(first.y) != len(second.y) or (
        own.original.n == other.original.n and not np.array_equal(own.kept, other.kept)
    ):
        raise InputError(
            f"The models have different rows: {len(first.y):,} and the baseline's "
            f"{len(second.y):,}, after dropping {own.labels.n_dropped:,} and "
            f"{other.labels.n_dropped:,} with missing values. Build both from the same complete "
            "rows, or with missing='impute'."
        )
    rows, others = own.labels.rows, other.labels.rows
    if not rows.equals(others) and own.original.index is not None and rows.isin(others).all():
        raise InputError("The baseline has the model's rows in another order. Sort both alike.")
    for what, field in (("response", "y"), ("weights", "weights")):
        if not np.array_equal(getattr(first, field), getattr(second, field)):
            raise InputError(
                f"The baseline differs from the model in its {what}, so their scores cannot be "
                "compared. Give both the same rows, in the same order, coded alike."
            )


def _check_same_scale(first: Data, second: Data, metric: str) -> None:
    if first.family != second.family and (
        metric == "deviance" or first.family.form != second.family.form
    ):
        cure = ", or pass metric='mse' or 'mae'" if second.family.form == "number" else ""
        raise InputError(
            f"The model is {first.family} and the baseline {second.family}, with deviances on "
            f"different scales. Give both the same family and parameters{cure}."
        )
    if first.ties != second.ties or not np.array_equal(first.strata, second.strata):  # type: ignore[arg-type]
        raise InputError(
            "The baseline has other strata or ties than the model, so they compare different rows "
            "with each other. Give both the same."
        )
