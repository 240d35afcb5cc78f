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
        self.family = data.family
        self.total_weight = float(weights.sum())
        self.weights = weights / self.total_weight
        self.y = np.ascontiguousarray(np.atleast_2d(data.y.T))
        self.n_outputs = len(self.y) if data.family.by_class else 1
        self.offset = np.zeros((self.n_outputs, weights.size))
        if data.offset is not None:
            self.offset += data.offset.T
        self.baseline = self.first_intercept() if data.intercept else np.zeros(self.n_outputs)
        self.shift = self.offset + self.baseline[:, None]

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
    def log_likelihood(self, deviance: float) -> float:
        """Return the log-likelihood, with the user's weights, of a fit with this deviance."""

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

    @abstractmethod
    def likelihood(self, data: Observed, weights: Floats) -> Likelihood:
        """Return the loss of the rows of `data` under these weights."""

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """Map whole linear predictors, offset and intercept included, to the response's scale."""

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

    def metric_name(self, metric: str) -> str:
        """Name a held-out score for a reader."""
        return self.deviance_name if metric == "deviance" else _METRIC_NAMES.get(metric, metric)

    def __str__(self) -> str:
        return self.name
