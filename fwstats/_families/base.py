"""A family, and the likelihood that it gives a training set.

Linear predictors have shape (m, C, n): m models at once, C outputs (one, or one a class) and n
rows. Rows come last so that every model's values are contiguous.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._runtime.products import inner_products

# exp(300) can still be squared and summed in float64, so a wild trial step gives a huge loss
# that the line search rejects, and a held-out row gives 0 × huge, never 0 × inf.
MAX_EXPONENT = 300.0
_METRIC_NAMES = {"mse": "MSE", "mae": "MAE", "auc": "AUC", "error": "error rate"}


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Hessian of the loss in the linear predictor, at one point.

    `diagonal`, of shape (C, n), is the Hessian where rows are independent. A family that couples
    rows or outputs overrides `apply`, and gives a `diagonal` that bounds its Hessian from above.
    """

    diagonal: Floats

    @property
    def couples(self) -> bool:
        """Whether the Hessian is more than its diagonal."""
        return type(self) is not Curvature

    def apply(self, directions: Floats) -> Floats:
        """Multiply each of m directions, of shape (m, C, n), by the Hessian."""
        return directions * self.diagonal

    def gram(self, columns: Floats, outputs: Ints) -> Floats:
        """Return the Hessian in the coefficients of (k, n) columns, which may be overwritten.

        Each column acts on one of the `outputs`. A family that has several overrides this.
        """
        if self.couples:
            return columns @ self.apply(columns[:, None])[:, 0].T
        columns *= np.sqrt(self.diagonal)
        return inner_products(columns)


class Observed(Protocol):
    """What a likelihood reads of a model's `Data`."""

    @property
    def family(self) -> Family: ...
    @property
    def y(self) -> Floats: ...
    @property
    def offset(self) -> Floats | None: ...
    @property
    def intercept(self) -> bool: ...
    @property
    def strata(self) -> Ints | None: ...
    @property
    def ties(self) -> str: ...


class Likelihood(ABC):
    """The loss L of one training set: half the weighted mean deviance.

    A fold is the same rows with some weights zero. Such rows must have no effect at all.

    Attributes
    ----------
    weights
        The row weights, scaled to sum to 1.
    total_weight
        Their sum before scaling, so that the deviance is ``2 * total_weight * loss``.
    n
        The number of rows of positive weight. Whole weights stand for repeated rows.
    offset
        (C, n): the user's offset.
    baseline
        (C,): a good first intercept. The `eta` given to `evaluate` and `curvature` leaves out
        both it and the offset, so that the solver starts from zero and keeps every digit.
    """

    #: The loss is quadratic, so its curvature never changes.
    quadratic: ClassVar[bool] = False
    #: A constant added to every row changes nothing, so there is no intercept.
    shift_invariant: ClassVar[bool] = False

    def __init__(self, data: Observed, weights: Floats) -> None:
        self.family, self._given = data.family, weights
        self.total_weight = float(weights.sum())
        self.weights = weights / self.total_weight
        self.y = np.ascontiguousarray(np.atleast_2d(data.y.T))
        self.n_outputs = len(self.y) if data.family.by_class else 1
        self.offset = np.zeros((self.n_outputs, weights.size))
        if data.offset is not None:
            self.offset += data.offset.T
        self.baseline = self.first_intercept() if data.intercept else np.zeros(self.n_outputs)
        self.shift = self.offset + self.baseline[:, None]

    @property
    def n(self) -> int:
        whole = (self._given == np.round(self._given)).all()
        return int(self.total_weight if whole else np.count_nonzero(self._given))

    def first_intercept(self) -> Floats:
        """Return a value, of shape (C,), near the intercept of the model with no features."""
        return np.zeros(self.n_outputs)

    @abstractmethod
    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        """Return the loss, of shape (m,), and its gradient in `eta`, of shape (m, C, n)."""

    @abstractmethod
    def curvature(self, eta: Floats) -> Curvature:
        """Return the Hessian of the loss at one linear predictor, of shape (C, n)."""

    @abstractmethod
    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        """Return the log-likelihood, with the user's weights, of a fit with this deviance.

        `scale` is the fit's `pearson_scale`, which the Gamma and Tweedie densities need.
        """

    def information(self, eta: Floats) -> Curvature:
        """Return the expected Hessian: the weights of a working model, and of a Wald test.

        It differs from `curvature` only where the link is not canonical.
        """
        return self.curvature(eta)

    def pearson_scale(self, linear: Floats, df: float) -> float:
        """Return Pearson's χ² over its degrees of freedom, or NaN if the family has no variance.

        `linear` is one whole linear predictor, (C, n), on which a fit spent `df`, intercept
        included. At least one degree of freedom is taken to remain.
        """
        used = self.weights > 0
        mean = self.family.mean(linear[:, used])
        if (variance := self.family.variance(mean)) is None:
            return np.nan
        errors = (self.y[:, used] - mean) / np.sqrt(np.maximum(variance, np.finfo(float).tiny))
        with np.errstate(over="ignore"):
            return float(errors[0] ** 2 @ self.weights[used] * self.n / max(self.n - df, 1))

    def residuals(self, linear: Floats) -> Floats:
        """Return the response residuals, (C, n), of one whole linear predictor."""
        return self.y - self.family.mean(linear)


@dataclass(frozen=True)
class Family(ABC):
    """All that differs from one kind of response to another. Its fields are its parameters."""

    name: ClassVar[str]
    #: What else people call it. These are offered as hints, and never accepted.
    other_names: ClassVar[tuple[str, ...]] = ()
    #: The class and the link that stand for it in statsmodels.
    statsmodels: ClassVar[tuple[str, str] | None] = None
    #: How the response is coded: see `Data.y`. The input layer has one reader for each form.
    form: ClassVar[Literal["number", "binary", "class", "survival"]] = "number"
    #: The cross-validation metrics that make sense. The first is the default.
    metrics: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")
    #: What the mean deviance is called.
    deviance_name: ClassVar[str] = "deviance"
    #: What exp(coefficient) is called, where it has a name.
    ratio_name: ClassVar[str | None] = None
    #: The variance is `variance(mean)` times a scale that the fit does not depend on.
    has_scale: ClassVar[bool] = False
    #: The mean is exp η, so an exposure enters the offset as its logarithm.
    log_link: ClassVar[bool] = False
    #: The response is a count.
    counts: ClassVar[bool] = False

    @property
    def survival(self) -> bool:
        """Whether the response is a time to an event, with a baseline hazard and no intercept."""
        return self.form == "survival"

    @property
    def binary(self) -> bool:
        """Whether the response is one of two classes, or the share of one."""
        return self.form == "binary"

    @property
    def by_class(self) -> bool:
        """Whether a feature has a coefficient for each class."""
        return self.form == "class"

    @property
    def learns(self) -> bool:
        """Whether each training set estimates the parameters, by `learnt`."""
        return False

    def learnt(self, y: Floats, mean: Floats, weights: Floats, leverage: Floats) -> Family:
        """Estimate the parameters from a fit's means and leverages. The weights average 1."""
        return self

    def scored_like(self, whole: Family) -> Family:
        """Return a fold's family, with `row_deviances` on the scale of that of all the rows."""
        return self

    def from_statsmodels(self, given: Any) -> Family:
        """Return this family with the parameters of an instance of its statsmodels class."""
        return self

    def with_var_power(self, var_power: Any) -> Family:
        """Return this family with the user's `var_power`, or refuse it."""
        raise InputError(
            f"var_power belongs to family='tweedie', not {self.name!r}. Leave it out, or change "
            "the family."
        )

    @abstractmethod
    def likelihood(self, data: Observed, weights: Floats) -> Likelihood:
        """Return the loss of the rows of `data` under these weights."""

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """Map whole linear predictors, offset and intercept included, to the response's scale."""

    def variance(self, mean: Floats) -> Floats | None:
        """Return the variance of a numeric response with this mean, at a scale of 1."""
        return None

    def quantile(self, level: float, mean: Floats, scale: float) -> Floats:
        """Return a quantile of a numeric response with this mean. Counts ignore `scale`."""
        raise NotImplementedError

    def row_deviances(self, y: Floats, linear: Floats) -> Floats:
        """Return each row's deviance as cross-validation scores it: (C, n), (m, C, n) → (m, n).

        A survival family has none, since its likelihood is no sum over rows.
        """
        raise NotImplementedError

    def cvxpy_deviances(self, cp: Any, y: Floats, linear: Any) -> Any:
        """Return half of each row's deviance as a CVXPY expression, or None if there is none."""
        return None

    def impossible(self, y: Floats) -> tuple[Bools, str]:
        """Mark the values that a numeric response cannot take, and say what they are."""
        return np.zeros(y.shape, np.bool_), ""

    def balance(self, y: Floats) -> Ints:
        """Return a code for each row, which folds and subsamples spread evenly."""
        return np.zeros(len(y), np.intp)

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        """Name the kind of row that a part of the response cannot be fitted without, if any."""
        return None

    def count_events(self, y: Floats, weights: Floats) -> float | None:
        """Return the weighted number of events, where there are such."""
        return None

    def title(self, ties: str) -> str:
        """Name the family in a summary."""
        return self.name.title()

    def facts(self, scale: float) -> dict[str, float]:
        """Return the parameters that a summary lists, by label, given the `pearson_scale`."""
        return {}

    def misfit(self, scale: float, df_resid: float) -> str | None:
        """Return a summary's note, if the `pearson_scale` shows that the family is wrong."""
        return None

    def metric_name(self, metric: str) -> str:
        """Name a held-out score for a reader."""
        return self.deviance_name if metric == "deviance" else _METRIC_NAMES.get(metric, metric)

    def __str__(self) -> str:
        return self.name
