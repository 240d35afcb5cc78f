"""What every fitted linear predictor can do, however it was found."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._families.hazard import BaselineHazard
from fwstats._results.origin import Origin, labelled
from fwstats._results.prediction import predict
from fwstats._results.recorded import RecordedOrigin
from fwstats._results.saveable import Saveable
from fwstats._results.seam import reports
from fwstats._results.survival import baseline_hazard, survival
from fwstats._solver import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LinearResults(Saveable):
    """One set of coefficients, with the user's names. `solution` is a path of one λ."""

    __slots__ = ("_hazard", "_origin", "_solution")

    def __init__(
        self, origin: Origin, solution: Path, hazard: BaselineHazard | None = None
    ) -> None:
        if hazard is None and origin.family.survival and origin.inputs is not None:
            hazard = baseline_hazard(origin.inputs.data, solution)
        self._origin, self._solution, self._hazard = origin, solution, hazard

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The coefficients by name, ``"Intercept"`` first. Multinomial: one column a class."""
        path, names = self._solution, self._origin.labels.features
        values = path.spread(np.arange(names.size))[0].T
        if self._origin.intercept:
            values = np.vstack([path.intercepts, values])
            names = pd.Index(["Intercept"]).append(names)
        return self._by_class(values, names, "coef")

    @property
    def selected(self) -> list[Any]:
        """The names of the features with a non-zero coefficient."""
        path = self._solution
        return list(self._origin.labels.features[path.support[path.coefs[0].any(axis=0)]])

    @property
    def nobs(self) -> int:
        """The number of rows used: those with no missing value, and a positive weight."""
        return self._origin.nobs

    @property
    def converged(self) -> bool:
        """Whether this model's optimality certificate is within `tol`."""
        return bool(self._solution.converged[0])

    @property
    def deviance(self) -> float:
        """The deviance of the training rows. Gaussian: the weighted residual sum of squares."""
        return self._origin.deviance(self._solution)

    @property
    def llf(self) -> float:
        """The log-likelihood of the training rows, without the penalty. Cox: the partial one."""
        if isinstance(self._origin, RecordedOrigin):
            return self._origin.llf_at(self._solution.lambdas[0])
        return self._origin.likelihood("llf").log_likelihood(self.deviance)

    @property
    def fittedvalues(self) -> pd.Series | pd.DataFrame:
        """The fitted means of the training rows."""
        self._origin.data("fittedvalues")
        return self.predict()

    @property
    def resid(self) -> pd.Series | pd.DataFrame:
        """The response less `fittedvalues`. Cox: the martingale residuals."""
        data = self._origin.data("resid")
        linear = self._solution.predict(data.X, data.offset)[0]
        residuals = self._origin.likelihood("resid").residuals(linear)
        if (inputs := self._origin.inputs) and inputs.unobserved is not None:
            residuals = np.where(inputs.unobserved, np.nan, residuals)
        return self._by_class(residuals.T, self._origin.labels.rows, "resid")

    def predict(self, exog: Any = None, which: str = "mean", *, offset: Any = None) -> Any:
        """Predict new rows, or the training rows.

        Parameters
        ----------
        exog : DataFrame, array or sparse matrix, optional
            A DataFrame is matched by name, and anything else by position. A row that lacks the
            value of a selected feature gets NaN.
        which : {"mean", "linear", "class"}
            The expected response (Cox: the relative hazard), the linear predictor, or the most
            probable class.
        offset : array_like, optional
            The new rows' offset. It is needed if the model had one that `exog` does not hold.

        Returns
        -------
        Series, DataFrame or ndarray
            An array if `exog` is one, and otherwise labelled with its index. Multinomial means and
            linear predictors have one column a class.
        """
        values, rows = predict(self._origin, self._solution, exog, which, offset)
        if rows is None:
            return values[:, 0]
        return self._by_class(values[:, 0] if values.ndim == 3 else values, rows, which)

    def predict_survival(
        self, exog: Any, times: Any, *, offset: Any = None, strata: Any = None
    ) -> pd.DataFrame:
        """Return a Cox model's chance of no event by each time, as R's ``survfit`` does.

        Parameters
        ----------
        exog : DataFrame, array, sparse matrix or None
            As for `predict`; None is the training rows. Each row is followed from time 0, and its
            features stay as they are.
        times : float or array_like
            In any order. A curve is flat after its stratum's last event.
        offset, strata : array_like, optional
            Those of the new rows. Each is needed if the model had one that `exog` does not hold.

        Returns
        -------
        DataFrame
            Rows × times.
        """
        self._check_hazard()
        return survival(self._origin, self._solution, self._hazard, exog, times, offset, strata)

    def plot_survival(
        self,
        exog: Any = None,
        times: Any = None,
        *,
        offset: Any = None,
        strata: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot a Cox model's predicted survival curves.

        Up to seven rows get a curve each. More are split into thirds by predicted risk, and each
        third gets its mean curve. On the training rows the thirds are optimistically far apart.

        Parameters
        ----------
        exog, times, offset, strata
            As for `predict_survival`. The defaults are the training rows and the event times.
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._check_hazard()
        return reports.plots.curves.survival(self, exog, times, offset, strata, ax)

    def _check_hazard(self) -> None:
        if self._origin.family.survival and self._hazard is None:  # From at(), on loaded results.
            self._origin.data("A survival curve at a λ that was not saved as a model")

    def _by_class(self, values: Floats, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
        if values.shape[1] == 1:
            return labelled(values[:, 0], index, name)
        return pd.DataFrame(values, index.copy(), self._origin.classes)
