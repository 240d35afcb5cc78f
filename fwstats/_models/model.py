"""The public model class. It holds the data, and calls the layers below."""

from __future__ import annotations

import dataclasses
import inspect
import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fwstats import _inputs
from fwstats._core.checks import checks_keywords, reject_unknown
from fwstats._data import BLEND, DEFAULT_TOL, CvOptions, PathOptions
from fwstats._inputs.options import cv_options, path_options, progress_option
from fwstats._models import fitting
from fwstats._results.blend import BlendResults
from fwstats._results.origin import read_only
from fwstats._results.path import PathResults
from fwstats._results.results import FwelnetResults
from fwstats._selection.restrictions import check_options
from fwstats._theta import METHODS, check_method


def callers_names() -> Mapping[str, Any]:
    """Return the variables of the first caller outside fwstats, for a formula to use."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fwstats."):
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals)


class Fwelnet:
    """The feature-weighted elastic net.

    It minimises ``L(β) + λ Σ_j w_j(θ) (α |β_j| + (1 − α) β_j² / 2)``, where L is the mean negative
    log-likelihood, α is `l1_ratio`, and ``w_j(θ) = mean_l exp(z_l·θ) / exp(z_j·θ)``. Row z_j of Z
    says what is known about feature j beforehand, and θ, learnt from the data, how far to trust it.

    Parameters
    ----------
    endog : array_like
        The response. Binomial: two levels, of which the later is the event, or proportions with
        the trial counts as `weights`. Cox: the columns (time, event) or (start, stop, event).
    exog : array, table, sparse matrix or AnnData
        Rows × features, without an intercept column. A table is from pandas, Polars or Arrow. An
        array may be float32 or memory-mapped, and is never modified. It is not copied, so do not
        change it while the model is in use.
    Z : DataFrame, Series, array, dict or a list of these, optional
        Features × kinds of side information. A DataFrame or Series is matched by name and an array
        by position; a dict maps each set's name to its features. Text and categorical columns
        become indicators, and a list is joined by feature name. Without Z the model is the plain
        elastic net.
    family : str or statsmodels family
        ``"gaussian"``, ``"binomial"``, ``"multinomial"``, ``"cox"``, or one with the log link:
        ``"poisson"``, ``"negative-binomial"``, ``"gamma"`` or ``"tweedie"``. By name, the negative
        binomial's dispersion is estimated; a statsmodels object fixes it.
    weights : array_like, optional
        Row weights. A weight of 2 counts as two such rows.
    offset : array_like, optional
        A known part of the linear predictor. Multinomial: one column a class.
    intercept : bool
        Whether to fit an intercept, which is never penalised. Cox models have none.
    unpenalized : sequence of names
        Features or terms that are always in the model, with no penalty.
    penalty_factor : array_like or dict, optional
        Multiplies w_j, and is not rescaled. 0 leaves a feature unpenalised, and ``inf`` out.
    lower, upper : float, array_like or dict, optional
        Bounds on the coefficients. They must include 0.
    missing : {"raise", "drop", "impute"}
        What to do about rows with a missing value. ``"impute"`` gives a missing feature its mean
        over the training rows, in each fold afresh, and drops the rows that have no response.
    strata : array_like, optional
        Cox: rows of one stratum share a baseline hazard.
    ties : {"efron", "breslow"}
        Cox: the treatment of tied times.
    effects : name or sequence of names
        The columns of Z that are earlier estimates of the coefficients: signed, per unit of the
        feature, and right only up to a positive factor. `fit` uses their size, and the blend their
        sign too. A missing value means unknown.
    event : optional
        Binomial: the level that is the event.
    blocks : {"terms", "classes"} or dict, optional
        Features that enter or leave together: each term of the formula, or the values of a dict of
        name → features. A multinomial feature's classes then do too, and ``"classes"`` asks for
        that alone.
    var_power : float, optional
        Tweedie: the power of the mean in the variance, between 1 and 2. The default is 1.5.

    References
    ----------
    Tay, Aghaeepour, Hastie and Tibshirani, "Feature-weighted elastic net: using 'features of
    features' for better prediction", arXiv:2006.01395.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)  # Z's first column is a noisy copy of |β|.
    >>> res = fwelnet(sim.y, sim.X, sim.Z).fit()
    >>> bool(res.theta.iloc[0] > 0)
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
        self._inputs = _inputs.from_arrays(
            endog,
            exog,
            Z,
            family=family,
            weights=weights,
            offset=offset,
            intercept=intercept,
            unpenalized=unpenalized,
            penalty_factor=penalty_factor,
            lower=lower,
            upper=upper,
            missing=missing,
            strata=strata,
            ties=ties,
            effects=effects,
            event=event,
            blocks=blocks,
            var_power=var_power,
        )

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
    ) -> Fwelnet:
        """Build a model from a formula and a table.

        Parameters
        ----------
        formula : str
            A patsy formula, in which ``.`` stands for every column that has no other role, and
            backticks quote any name. A Cox response is ``Surv(time, event)`` or
            ``Surv(start, stop, event)``.
        data : DataFrame
        Z : DataFrame, Series, array or dict, optional
            As for `Fwelnet`. A row named after a term applies to all of the term's columns.
        weights, offset, strata : array_like or str, optional
            Values, or the name of a column of `data`.
        missing : {"drop", "raise", "impute"}
            Rows with a missing value are dropped by default, with a warning that counts them.
        family, intercept, unpenalized, penalty_factor, lower, upper, ties
            As for `Fwelnet`.
        effects, event, blocks, var_power
            As for `Fwelnet`.

        Returns
        -------
        Fwelnet

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> cancer = datasets.load_breast_cancer()
        >>> fwelnet.from_formula(cancer.formula, cancer.data, Z=cancer.Z, family="binomial").nobs
        569
        """
        model = cls.__new__(cls)
        model._inputs = _inputs.from_formula(
            formula,
            data,
            Z,
            env=callers_names(),
            family=family,
            weights=weights,
            offset=offset,
            intercept=intercept,
            unpenalized=unpenalized,
            penalty_factor=penalty_factor,
            lower=lower,
            upper=upper,
            missing=missing,
            strata=strata,
            ties=ties,
            effects=effects,
            event=event,
            blocks=blocks,
            var_power=var_power,
        )
        return model

    @property
    def family(self) -> str:
        """The name of the likelihood."""
        return self._inputs.data.family.name

    @property
    def nobs(self) -> int:
        """The number of rows used: those with no missing value, and a positive weight."""
        return int((self._inputs.data.weights > 0).sum())

    @property
    def endog(self) -> NDArray[Any]:
        """The response of the rows that were kept, as numbers that cannot be changed.

        Binomial: 1 for the event. Multinomial: each row's class, numbered from 0. Cox: the columns
        (time, event) or (start, stop, event).
        """
        data = self._inputs.data
        if data.family.by_class:
            return read_only(data.y.argmax(axis=1))
        no_entry = data.family.survival and np.isinf(data.y[:, 0]).all()
        return read_only(data.y[:, 1:] if no_entry else data.y)

    @property
    def endog_names(self) -> str:
        """The name of the response."""
        return self._inputs.labels.response

    @property
    def exog(self) -> Any:
        """The features of the rows that were kept: an array that cannot be changed, or a CSC copy.

        It has a column for each of `exog_names`, and none for the intercept. Imputed cells hold
        their column's mean.
        """
        X = self._inputs.data.X
        return read_only(X) if isinstance(X, np.ndarray) else X.copy()

    @property
    def exog_names(self) -> list[Any]:
        """The names of the features, without the intercept."""
        return list(self._inputs.labels.features)

    @property
    def Z(self) -> pd.DataFrame:
        """A copy of the side information as it was understood: one numeric row a feature."""
        labels = self._inputs.labels
        Z, names = self._inputs.data.Z.copy(), (labels.features.copy(), labels.side.copy())
        if isinstance(Z, np.ndarray):
            return pd.DataFrame(Z, *names)
        return pd.DataFrame.sparse.from_spmatrix(Z, *names).fillna(0.0)

    @overload
    def fit(self, *, method: Literal["blend"], **options: Any) -> BlendResults: ...  # type: ignore[overload-overlap]

    @overload
    def fit(self, l1_ratio: float | Sequence[float] = ..., **options: Any) -> FwelnetResults: ...

    @checks_keywords  # type: ignore[misc]
    def fit(
        self,
        l1_ratio: float | Sequence[float] = 1.0,
        *,
        method: str = "auto",
        n_iter: int | Sequence[int] | None = None,
        theta: Any = None,
        aggregate: str = "mean",
        link: Any = "exp",
        cv: Any = 10,
        groups: Any = None,
        metric: str | None = None,
        rule: str = "min",
        max_features: int | None = None,
        lambdas: ArrayLike | None = None,
        standardize: bool = True,
        standardize_response: bool = False,
        tol: float = DEFAULT_TOL,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | str = "auto",
    ) -> FwelnetResults | BlendResults:
        """Learn θ and choose λ by cross-validation, which learns θ again in every fold.

        Parameters
        ----------
        l1_ratio : float or list of float
            The lasso's share of the penalty, from 0 (ridge) to 1 (lasso): glmnet's ``alpha``.
            Cross-validation chooses from a list.
        method : str
            How to learn θ: ``"auto"``, ``"evidence"``, ``"pilot"``, ``"tempered"``, ``"paper"``,
            ``"newton"``, ``"search"`` or ``"per-lambda"``.
            ``"auto"`` falls back on the plain elastic net when Z does not help.
            ``"paper"`` is the authors' algorithm, which depends on the units of y and Z.
            ``"blend"`` is a weighted sum of sparse and dense fits, which predicts best. It chooses
            its own penalties, and takes none of the options that describe one.
        n_iter : int or list of int, optional
            Iterations for θ; 0 is the elastic net. Cross-validation chooses from a list.
        theta : array_like, Series or dict, optional
            Fix θ, on the scale of Z as given, and learn nothing.
        aggregate : {"mean", "median"}
            How ``method="paper"`` combines the values of λ.
        link : {"exp", "softplus"} or callable
            The positive function f in ``w_j = mean_l f(z_l·θ) / f(z_j·θ)``.
        cv : int, array_like or scikit-learn splitter
            A number of folds, over which classes and events are balanced, or each row's fold.
        groups : array_like or str, optional
            Rows of one group, such as a patient, share a fold. With a formula it may name a column.
        metric : {"deviance", "mse", "mae", "auc", "error", "concordance"}, optional
            The held-out score. The default is the deviance, which for Gaussian fits is the MSE.
        rule : {"min", "1se"}
            Take the best λ, or the largest within one standard error of it.
        max_features : int, optional
            Take the best model that has at most this many penalised features.
        lambdas : array_like, optional
            The values of λ. By default 100 fall from the largest that selects nothing.
        standardize : bool
            Penalise the coefficients of columns scaled to variance 1. They are reported on the
            original scale either way.
        standardize_response : bool
            Gaussian: divide the ridge term by the SD of y, as glmnet does. An elastic net is then
            free of the units of y.
        tol : float
            The bound on `PathResults.certificate`.
        seed : int
            Fixes the folds. The model does not depend on `n_jobs`.
        n_jobs : int
            How many folds to fit at once; -1 is one for each core, or one in all on small data.
        progress : {"auto", True, False}
            ``"auto"`` shows a bar in terminals and notebooks, after two seconds.

        Returns
        -------
        FwelnetResults or BlendResults
        """
        inputs = self._inputs
        options = _path_options(
            inputs,
            cross_validated=True,
            l1_ratio=l1_ratio,
            method=method,
            n_iter=n_iter,
            theta=theta,
            aggregate=aggregate,
            link=link,
            lambdas=lambdas,
            standardize=standardize,
            standardize_response=standardize_response,
            tol=tol,
            max_features=max_features,
        )
        validation = cv_options(
            inputs.data.family,
            inputs.align,
            cv=cv,
            groups=groups,
            metric=metric,
            rule=rule,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )
        return fitting.fit(self, inputs, options, validation)

    @checks_keywords
    def fit_path(
        self,
        l1_ratio: float = 1.0,
        *,
        method: str = "newton",
        n_iter: int | None = None,
        theta: Any = None,
        aggregate: str = "mean",
        link: Any = "exp",
        lambdas: ArrayLike | None = None,
        standardize: bool = True,
        standardize_response: bool = False,
        tol: float = DEFAULT_TOL,
        progress: bool | str = "auto",
    ) -> PathResults:
        """Learn θ and solve at every λ of a grid, with no cross-validation.

        Parameters
        ----------
        method : {"newton", "paper", "evidence", "pilot", "tempered", "per-lambda"}
            How to learn θ.
        l1_ratio, n_iter
            As for `fit`, with one value each.
        theta, aggregate, link, lambdas, standardize, standardize_response, tol, progress
            As for `fit`.

        Returns
        -------
        PathResults
        """
        options = _path_options(
            self._inputs,
            cross_validated=False,
            l1_ratio=l1_ratio,
            method=method,
            n_iter=n_iter,
            theta=theta,
            aggregate=aggregate,
            link=link,
            lambdas=lambdas,
            standardize=standardize,
            standardize_response=standardize_response,
            tol=tol,
        )
        return fitting.fit_path(self, self._inputs, options, progress_option(progress))

    def __repr__(self) -> str:
        features, columns = self._inputs.data.Z.shape
        side = f"{columns} columns of Z" if columns else "no Z"
        return f"<Fwelnet: {self.family}, {self.nobs} rows, {features} features, {side}>"


def _path_options(inputs: _inputs.Inputs, **settings: Any) -> PathOptions:
    needs_folds = {name: method.needs_folds for name, method in METHODS.items()} | {BLEND: True}
    options = path_options(inputs.labels.side, needs_folds, **settings)
    if options.method == BLEND:  # It checks its own options.
        return options
    check_method(inputs.data, options)
    check_options(inputs.data, options, f"the response {inputs.labels.response!r}")
    return options


def check_fit_options(inputs: _inputs.Inputs, **given: Any) -> tuple[PathOptions, CvOptions]:
    """Check keywords of `Fwelnet.fit`, and fill in its defaults for the rest."""
    parameters = inspect.signature(Fwelnet.fit).parameters
    settings = {name: value.default for name, value in parameters.items() if name != "self"}
    reject_unknown("fit", given, settings)
    settings |= given
    for_folds = {field.name: settings.pop(field.name) for field in dataclasses.fields(CvOptions)}
    options = _path_options(inputs, cross_validated=True, **settings)
    return options, cv_options(inputs.data.family, inputs.align, **for_folds)
