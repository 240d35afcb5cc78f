"""The model of several responses, and what it shares with that of competing risks."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fwstats import _inputs
from fwstats._core.checks import checks_keywords, choice, reject_unknown, whole_number
from fwstats._core.errors import InputError
from fwstats._data import BLEND, DEFAULT_TOL
from fwstats._models.model import callers_names, check_fit_options
from fwstats._results.multi import MultiTaskResults
from fwstats._results.origin import Origin
from fwstats._results.path import warn_unless_converged
from fwstats._results.results import FwelnetResults
from fwstats._selection.multitask import JointOptions, Member, alternate
from fwstats._selection.parallel import job
from fwstats._selection.restrictions import check_options

_Results = TypeVar("_Results", bound=MultiTaskResults)


class JointModel(ABC, Generic[_Results]):
    """Responses that share their rows, X and Z, and lend each other their coefficients."""

    _inputs: dict[Hashable, _inputs.Inputs]

    @property
    def endog_names(self) -> list[Any]:
        """The names of the responses, or of the causes."""
        return list(self._inputs)

    @property
    def exog_names(self) -> list[Any]:
        """The names of the features, without the intercept."""
        return list(next(iter(self._inputs.values())).labels.features)

    @property
    def nobs(self) -> int:
        """The number of rows that at least one response uses."""
        return int(np.any([one.data.weights for one in self._inputs.values()], axis=0).sum())

    @checks_keywords
    def fit(
        self,
        l1_ratio: float | Sequence[float] = 1.0,
        *,
        n_rounds: int = 3,
        method: str = "auto",
        n_iter: int | Sequence[int] | None = None,
        aggregate: str = "mean",
        link: Any = "exp",
        cv: Any = 10,
        groups: Any = None,
        metric: str | Mapping[Any, str] | None = None,
        rule: str = "min",
        max_features: int | None = None,
        lambdas: ArrayLike | None = None,
        standardize: bool = True,
        standardize_response: bool = False,
        tol: float = DEFAULT_TOL,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | str = "auto",
    ) -> _Results:
        """Fit each response in turn, with the sizes of the others' coefficients added to its Z.

        Parameters
        ----------
        n_rounds : int
            How many times to refit each response. With 0 they stay separate elastic nets.
        metric : str or dict, optional
            The held-out score of every response, or of those that a dict names. The default is
            the deviance.
        rule : {"min", "1se"}
            The choice of λ in the results. Responses always lend their coefficients at
            ``lambda_min``.
        l1_ratio, method, n_iter, aggregate, link, cv, groups, lambdas, standardize, tol, seed, \
n_jobs, progress
            As for `Fwelnet.fit`, applied to every response. The blend is not among the methods.
        max_features, standardize_response
            Likewise.

        Returns
        -------
        MultiTaskResults or CompetingRisksResults
        """
        settings = {name: value for name, value in locals().items() if name != "self"}
        joint = check_joint_options(self._inputs, **settings)
        with job(progress):
            members = alternate({name: one.data for name, one in self._inputs.items()}, joint)
        selections = [member.selection for member in members.values()]
        worst = max((s.fit.path for s in selections), key=lambda path: path.certificate.max())
        warn_unless_converged(worst, tol, sum(s.unconverged_folds for s in selections))
        results = {name: self._named(name, member, joint) for name, member in members.items()}
        return self._collect(results, joint.n_rounds)

    @abstractmethod
    def _collect(self, results: dict[Hashable, FwelnetResults], n_rounds: int) -> _Results:
        """Put the responses' results together."""

    def _named(self, name: Hashable, member: Member, joint: JointOptions) -> FwelnetResults:
        (problem, selection), inputs = member, self._inputs[name]
        labels = inputs.labels
        if joint.n_rounds:
            lent = [_lent_column(other) for other in self._inputs if other != name]
            labels = replace(labels, side=pd.Index([*labels.side, *lent], tupleize_cols=False))
        inputs = replace(inputs, data=replace(inputs.data, Z=problem.data.Z), labels=labels)
        origin = Origin.of(inputs, problem, joint.options, joint.validations[name], self)
        return FwelnetResults(
            origin, selection.fit, selection.fit.at(selection.position), selection
        )

    def __repr__(self) -> str:
        responses = ", ".join(f"{name!r} ({one.data.family})" for name, one in self._inputs.items())
        size = f"{self.nobs} rows, {len(self.exog_names)} features"
        return f"<{type(self).__name__}: {responses}; {size}>"


def _lent_column(name: Hashable) -> str:
    return f"|beta| of {name}"


def check_joint_options(inputs: Mapping[Hashable, _inputs.Inputs], **given: Any) -> JointOptions:
    """Check keywords of `JointModel.fit`, and fill in its defaults for the rest."""
    parameters = inspect.signature(JointModel.fit).parameters
    reject_unknown("fit", given, parameters)
    n_rounds = whole_number("n_rounds", given.pop("n_rounds", parameters["n_rounds"].default), 0)
    metric, first = given.pop("metric", None), next(iter(inputs.values()))
    options, validation = check_fit_options(first, **given)
    if options.method == BLEND:
        raise InputError(
            "Responses lend each other their sparse coefficients, so method='blend' cannot join "
            "them. Blend each response alone, with fwelnet."
        )
    metrics = metric if isinstance(metric, Mapping) else dict.fromkeys(inputs, metric)
    if unknown := [name for name in metrics if name not in inputs]:
        raise InputError(f"metric names {unknown[0]!r}, but the responses are {list(inputs)}.")
    validations = {}
    for name, one in inputs.items():
        if one is not first:
            check_options(one.data, options, f"the response {name!r}")
        if _lent_column(name) in first.labels.side:
            raise InputError(
                f"Z has a column named {_lent_column(name)!r}, which the fit adds. Rename it."
            )
        validations[name] = validation
        if metrics.get(name) is not None:
            what = f"For the {one.data.family} response {name!r}, metric"
            chosen = choice(what, metrics[name], one.data.family.metrics)
            validations[name] = replace(validation, metric=chosen)
    return JointOptions(options, validations, n_rounds)


class MultiTaskFwelnet(JointModel[MultiTaskResults]):
    """Several responses on the same features, each of which tells the others where to look.

    Every response keeps its own coefficients, λ and θ. A feature that matters to one response is
    penalised less for another, by as much as the data support.

    Parameters
    ----------
    endog : DataFrame, array or dict
        One column a response; an array's are named ``"y1"``, ``"y2"`` and so on. A dict maps names
        to responses, which may have several columns, as a Cox response does. Each response uses
        the rows where it is not missing.
    exog, Z
        As for `Fwelnet`. Z is offered to every response.
    family : str, list or dict
        One family for all the responses, or one for each.
    weights, offset, intercept, unpenalized, penalty_factor, lower, upper, missing, strata, ties
        As for `Fwelnet`, applied to every response. `strata` and `ties` concern the Cox ones.
    effects, event, blocks, var_power
        Likewise. `event` may be a dict by response.

    Examples
    --------
    >>> from fwstats import MultiTaskFwelnet, datasets
    >>> sim = datasets.simulate_multitask(0)  # Two responses that share five features.
    >>> res = MultiTaskFwelnet(sim.y, sim.X).fit()
    >>> res.params.shape
    (51, 2)
    >>> bool(res["y1"].theta["|beta| of y2"] > 0)
    True
    """

    @checks_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        Z: Any = None,
        *,
        family: Any = "gaussian",
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        intercept: bool = True,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "raise",
        strata: ArrayLike | None = None,
        ties: str = "efron",
        effects: Any = (),
        event: Any = None,
        blocks: Any = None,
        var_power: float | None = None,
    ) -> None:
        settings = {name: value for name, value in locals().items() if name != "self"}
        self._inputs = _inputs.many_from_arrays(**settings)

    @classmethod
    @checks_keywords
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        Z: Any = None,
        *,
        family: Any = "gaussian",
        weights: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        intercept: bool = True,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "drop",
        strata: ArrayLike | str | None = None,
        ties: str = "efron",
        effects: Any = (),
        event: Any = None,
        blocks: Any = None,
        var_power: float | None = None,
    ) -> MultiTaskFwelnet:
        """Build a model from a formula such as ``"y1 + y2 ~ ."``, and a table.

        Parameters
        ----------
        formula : str
            Each term on the left is a response. A ``Surv(...)`` term is a Cox response.
        family : str, list or dict
            One family for all the other responses, or one for each.
        data, Z, weights, offset, intercept, unpenalized, penalty_factor, lower, upper, missing, \
strata, ties
            As for `Fwelnet.from_formula`.
        effects, event, blocks, var_power
            Likewise.

        Returns
        -------
        MultiTaskFwelnet
        """
        settings = {name: value for name, value in locals().items() if name != "cls"}
        model = cls.__new__(cls)
        model._inputs = _inputs.many_from_formula(**settings, env=callers_names())
        return model

    def _collect(self, results: dict[Hashable, FwelnetResults], n_rounds: int) -> MultiTaskResults:
        return MultiTaskResults(results, n_rounds)
