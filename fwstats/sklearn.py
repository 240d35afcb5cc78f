"""scikit-learn estimators, for pipelines, grid searches and outer cross-validation."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse, special

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.checks import choice
from fwstats._core.errors import InputError, require
from fwstats._data import DEFAULT_TOL
from fwstats._families import FAMILIES
from fwstats._inputs.family import resolve_family
from fwstats._inputs.tables.containers import native
from fwstats._models.model import Fwelnet
from fwstats._results.prediction import imputed
from fwstats._results.results import FwelnetResults

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_array, check_is_fitted, validate_data  # noqa: E402

__all__ = ["FwelnetClassifier", "FwelnetRegressor"]

# These are passed on under their own names, to `Fwelnet` and to its `fit`.
_MODEL = (
    "intercept",
    "unpenalized",
    "penalty_factor",
    "lower",
    "upper",
    "missing",
    "effects",
    "blocks",
)
_FIT = (
    *("l1_ratio", "method", "n_iter", "theta", "aggregate", "link", "metric", "rule", "lambdas"),
    *("standardize", "standardize_response", "max_features", "tol", "seed", "progress"),
)
_ARRAYS: dict[str, Any] = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32]}


class _Estimator(BaseEstimator):
    def __init__(
        self,
        Z: Any = None,
        *,
        l1_ratio: Any = 1.0,
        method: str = "auto",
        n_iter: Any = None,
        theta: Any = None,
        aggregate: str = "mean",
        link: Any = "exp",
        cv: Any = 10,
        metric: str | None = None,
        rule: str = "min",
        lambdas: ArrayLike | None = None,
        standardize: bool = True,
        intercept: bool = True,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "raise",
        effects: Any = (),
        blocks: Any = None,
        max_features: int | None = None,
        standardize_response: bool = False,
        tol: float = DEFAULT_TOL,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | str = False,
    ) -> None:
        self._keep(locals())

    def _keep(self, arguments: Mapping[str, Any]) -> None:
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "impute"
        return tags

    def _checks(self) -> dict[str, Any]:
        """Return what scikit-learn should ask of X. Dropping rows is no job for an estimator."""
        imputes = choice("missing", self.missing, ("raise", "impute")) == "impute"
        return {**_ARRAYS, "ensure_all_finite": "allow-nan" if imputes else True}

    def _read(self, X: Any, y: Any, sample_weight: Any, **checks: Any) -> tuple[Any, Any, Floats]:
        """Check the training data as scikit-learn does, but keep the names of the columns."""
        X, y = _plain(X), _plain(y)
        values, y = validate_data(self, X, y, ensure_min_samples=3, **self._checks(), **checks)
        names = getattr(self, "feature_names_in_", getattr(X, "columns", None))
        _check_names(self.Z, names)
        if names is not None and sparse.issparse(values):
            values = X.reset_index(drop=True)  # A DataFrame of sparse columns.
        elif names is not None:
            values = pd.DataFrame(values, columns=names, copy=False)
        return values, y, _weights(sample_weight, len(y))

    def _fit(self, X: Any, y: Any, weights: Floats, groups: Any, **response: Any) -> Floats:
        """Fit the model, and return (outputs, 1 + features): intercepts, then coefficients."""
        from joblib import effective_n_jobs

        groups = None if groups is None else np.asarray(groups)
        options = {name: getattr(self, name) for name in _MODEL}
        model = Fwelnet(y, X, self.Z, weights=weights, **response, **options)
        self.results_ = results = model.fit(
            cv=_folds(self.cv, weights > 0, groups),
            groups=groups,
            n_jobs=effective_n_jobs(None) if self.n_jobs is None else self.n_jobs,
            **{name: getattr(self, name) for name in _FIT},
        )
        for name in ("theta_", "penalty_factors_", "lambda_", "l1_ratio_"):
            if hasattr(self, name):  # From an earlier fit. A blend has none of them.
                delattr(self, name)
        if isinstance(results, FwelnetResults):
            self.theta_ = results.theta.to_numpy()
            self.penalty_factors_ = results.penalty_factors.to_numpy()
            self.lambda_, self.l1_ratio_ = results.lambda_, results.l1_ratio
        params = np.atleast_2d(results.params.to_numpy().T)
        return params.copy() if self.intercept else np.insert(params, 0, 0, axis=1)

    def _linear(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, _plain(X), reset=False, **self._checks())
        origin, solution = self.results_._origin, self.results_._solution
        if origin.fill is None:
            return X @ self.coef_.T + self.intercept_
        used = imputed(origin, solution, X[:, solution.support])
        return used @ self.coef_.T[solution.support] + self.intercept_


class FwelnetRegressor(RegressorMixin, _Estimator):
    """The feature-weighted elastic net for a number or a count, with λ chosen by cross-validation.

    Parameters
    ----------
    Z : DataFrame, Series, array or dict, optional
        As for `fwstats.Fwelnet`. It may describe more features than reach this step of a pipeline.
        To be matched by name, X must arrive as a DataFrame: see ``set_output``.
    family : {"gaussian", "poisson", "negative-binomial", "gamma", "tweedie"} or statsmodels family
    missing : {"raise", "impute"}
    cv : int, splitter, iterable of (train, test) or array of fold labels
        The inner folds. A number is lowered to the number of rows, or of groups, if need be.
    n_jobs : int, optional
        None is 1, unless ``joblib.parallel_config`` says otherwise.
    var_power, intercept, unpenalized, penalty_factor, lower, upper, effects, blocks
        As for `fwstats.Fwelnet`.
    l1_ratio, method, n_iter, theta, aggregate, link, metric, rule
        As for `fwstats.Fwelnet.fit`.
    lambdas, max_features, standardize, standardize_response, tol, seed, progress
        Likewise.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_, lambda_, l1_ratio_ : float
    theta_, penalty_factors_ : ndarray
        By column of Z, and by feature. A blend has neither these nor `lambda_` and `l1_ratio_`.
    results_ : FwelnetResults or BlendResults
        The whole fit, with its summary and plots. It holds the training rows.

    Examples
    --------
    >>> from fwstats import datasets
    >>> from fwstats.sklearn import FwelnetRegressor
    >>> sim = datasets.simulate_setting1(0)
    >>> FwelnetRegressor(sim.Z, cv=5).fit(sim.X, sim.y).predict(sim.X[:3]).shape
    (3,)
    """

    def __init__(
        self,
        Z: Any = None,
        *,
        family: Any = "gaussian",
        var_power: float | None = None,
        l1_ratio: Any = 1.0,
        method: str = "auto",
        n_iter: Any = None,
        theta: Any = None,
        aggregate: str = "mean",
        link: Any = "exp",
        cv: Any = 10,
        metric: str | None = None,
        rule: str = "min",
        lambdas: ArrayLike | None = None,
        standardize: bool = True,
        intercept: bool = True,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "raise",
        effects: Any = (),
        blocks: Any = None,
        max_features: int | None = None,
        standardize_response: bool = False,
        tol: float = DEFAULT_TOL,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | str = False,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        with suppress(InputError):  # Bad parameters are for fit to refuse.
            negative = resolve_family(self.family).impossible(-np.ones(1))[0]
            tags.target_tags.positive_only = bool(negative.any())
        return tags

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: Any = None, groups: Any = None
    ) -> FwelnetRegressor:
        """Learn θ and choose λ.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix
        y : array_like
        sample_weight : array_like, optional
            A weight of 2 counts as two such rows, which share a fold.
        groups : array_like, optional
            Rows of one group share an inner fold.

        Returns
        -------
        self
        """
        numeric = [name for name, family in FAMILIES.items() if family.form == "number"]
        choice("family", resolve_family(self.family).name, numeric)
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        (params,) = self._fit(X, y, weights, groups, family=self.family, var_power=self.var_power)
        self.intercept_, self.coef_ = float(params[0]), params[1:]
        return self

    def predict(self, X: Any) -> Floats:
        """Return the expected response of each row of `X`."""
        linear = self._linear(X)
        return self.results_._origin.family.mean(linear)


class FwelnetClassifier(ClassifierMixin, _Estimator):
    """Feature-weighted logistic regression, binary or multinomial, with λ cross-validated.

    It takes the parameters of `FwelnetRegressor`, but for `family` and `var_power`.

    Attributes
    ----------
    classes_ : ndarray
        The sorted labels of the rows with a positive weight.
    coef_, intercept_ : ndarray
        (1, n_features) and (1,) for two classes; otherwise one row a class.
    lambda_, l1_ratio_, theta_, penalty_factors_, results_
        As for `FwelnetRegressor`.

    Examples
    --------
    >>> from fwstats import datasets
    >>> from fwstats.sklearn import FwelnetClassifier
    >>> sim = datasets.simulate_setting1(0)
    >>> labels = ["high" if value > 0 else "low" for value in sim.y]
    >>> FwelnetClassifier(sim.Z, cv=5).fit(sim.X, labels).predict_proba(sim.X[:3]).shape
    (3, 2)
    """

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: Any = None, groups: Any = None
    ) -> FwelnetClassifier:
        """Learn θ and choose λ.

        Parameters
        ----------
        X, y, sample_weight, groups
            As for `FwelnetRegressor.fit`, with class labels as `y`.

        Returns
        -------
        self
        """
        X, labels, weights = self._read(X, y, sample_weight)
        check_classification_targets(labels)
        classes = np.unique(labels[weights > 0])
        if classes.size < 2:
            raise InputError(f"y has one class, {classes[0]}. A classifier needs at least two.")
        # A row of no weight may have any other label: it counts for nothing.
        codes = np.minimum(np.searchsorted(classes, labels), classes.size - 1)
        response = pd.Series(
            pd.Categorical.from_codes(codes, classes), name=getattr(y, "name", None)
        )
        if classes.size == 2:  # As scikit-learn's own models do, take the later class.
            params = self._fit(X, response, weights, groups, family="binomial", event=classes[1])
        else:
            params = self._fit(X, response, weights, groups, family="multinomial")
        self.classes_, self.intercept_, self.coef_ = classes, params[:, 0], params[:, 1:]
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return, by row of `X`, the log odds of the second of two classes, or a score a class."""
        linear = self._linear(X)
        return linear[:, 0] if linear.shape[1] == 1 else linear

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the logarithm of ``predict_proba(X)``, with no underflow for rare classes."""
        return special.log_softmax(self._scores(X), axis=1)

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each of `classes_`, for each row of `X`."""
        return special.softmax(self._scores(X), axis=1)

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the most probable class of each row of `X`."""
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def _scores(self, X: Any) -> Floats:
        linear = self._linear(X)
        return np.insert(linear, 0, 0, axis=1) if linear.shape[1] == 1 else linear


def _plain(values: Any) -> Any:
    """Return what scikit-learn can read. It would take the numbers under a mask for data."""
    if np.ma.is_masked(values):
        return values.astype(float if values.dtype.kind in "biuf" else object).filled(np.nan)
    return native(values)


def _weights(sample_weight: Any, n: int) -> Floats:
    if sample_weight is None or isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n, 1.0 if sample_weight is None else sample_weight)
    weights = check_array(
        _plain(sample_weight), ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (n,):
        raise InputError(f"sample_weight has shape {weights.shape}. Give one for each of {n} rows.")
    if weights.min() < 0 or not weights.any():
        raise InputError("Each sample_weight must be zero or more, and at least one above zero.")
    return weights


def _check_names(Z: Any, columns: Iterable[Any] | None) -> None:
    """Refuse a Z whose names an earlier step of a pipeline has taken from X, or changed."""
    if isinstance(Z, list):
        for part in Z:
            if isinstance(part, pd.DataFrame | pd.Series | Mapping):
                _check_names(part, columns)
        return
    if isinstance(Z, pd.DataFrame | pd.Series):
        labels = list(Z.index)
    elif isinstance(Z, Mapping):
        sets = all(isinstance(v, Iterable) and not isinstance(v, str) for v in Z.values())
        labels = [name for members in Z.values() for name in members] if sets else list(Z)
    else:
        return
    names = dict.fromkeys(label for label in labels if isinstance(label, str))
    if names and columns is None:
        raise InputError(
            f"Z names its features, such as {next(iter(names))!r}, but X has no column names. Pass "
            'a DataFrame, and in a pipeline keep it one with set_output(transform="pandas"). '
            "If Z has one row for each column of X, in order, give it as an array."
        )
    for column in map(str, () if columns is None else columns):
        if column not in names and (bare := column.partition("__")[2]) and bare in names:
            raise InputError(
                f"X has the column {column!r}, which Z calls {bare!r}. Build the ColumnTransformer "
                "or FeatureUnion with verbose_feature_names_out=False, or rename the rows of Z."
            )


def _folds(cv: Any, used: Bools, groups: Any) -> Any:
    """Turn scikit-learn's forms of `cv` into those that `Fwelnet.fit` takes."""
    if isinstance(cv, numbers.Integral):
        has_groups = groups is not None and groups.shape == used.shape
        return min(int(cv), max(pd.unique(groups[used]).size if has_groups else used.sum(), 2))
    if hasattr(cv, "split") or not isinstance(cv, Iterable):
        return cv
    listed = list(cv)
    return _Splits(listed) if listed and isinstance(listed[0], tuple | list) else listed


class _Splits:
    """Given (train, test) pairs, as a splitter."""

    def __init__(self, pairs: list[Any]) -> None:
        self._pairs = pairs

    def split(self, *_: Any) -> Iterator[tuple[Ints, Ints]]:
        return iter(self._pairs)
