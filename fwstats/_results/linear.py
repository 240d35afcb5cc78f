"""What every fitted linear predictor can do, however it was found."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.checks import checks_keywords
from fwstats._core.errors import InputError
from fwstats._families import GAUSSIAN
from fwstats._families.hazard import BaselineHazard
from fwstats._inference.evaluation.conformal import Margins, measure
from fwstats._inference.side import SideTest
from fwstats._results import frames, terms
from fwstats._results.debias import DebiasedResults
from fwstats._results.evaluation import Evaluation
from fwstats._results.evaluation.building import evaluate
from fwstats._results.intervals import Prediction, get_prediction
from fwstats._results.origin import Origin, labelled
from fwstats._results.prediction import predict
from fwstats._results.recorded import Derived, RecordedOrigin, recording
from fwstats._results.saveable import Saveable
from fwstats._results.seam import reports
from fwstats._results.survival import baseline_hazard, survival
from fwstats._solver import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LinearResults(Saveable):
    """One set of coefficients, with the user's names. `solution` is a path of one λ."""

    __slots__ = ("_freedom", "_hazard", "_origin", "_solution")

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
        likelihood = self._origin.likelihood("llf")
        llf = likelihood.log_likelihood(self.deviance, np.nan)  # Most families need no scale.
        return likelihood.log_likelihood(self.deviance, self.scale) if np.isnan(llf) else llf

    @property
    def scale(self) -> float:
        """Pearson's χ² over the residual degrees of freedom, or NaN if the response is no number.

        For a Gaussian model it is the residual variance.
        """
        if derived := self._derived():
            return derived.scale
        data = self._origin.data("scale")
        if data.family.form != "number":
            return np.nan
        linear = self._solution.predict(data.X, data.offset)[0]
        return self._origin.likelihood("scale").pearson_scale(linear, self._spent())

    @property
    def dispersion(self) -> float | None:
        """The negative binomial's α, in μ + α μ², or the Gamma's or Tweedie's φ. Otherwise None."""
        return self._parameters().get("Dispersion")

    @property
    def df_model(self) -> float:
        """The effective number of coefficients, without the intercept.

        For a lasso it is the number selected, and a ridge term makes it fewer. The choice of λ and
        θ is not counted.
        """
        if (derived := self._derived()) and derived.df_model is not None:
            return derived.df_model
        if not hasattr(self, "_freedom"):
            self._freedom: float = self._count_freedom()
        return self._freedom

    @property
    def aic(self) -> float:
        """Akaike's criterion. It counts `df_model`, the intercept, and an estimated α."""
        return 2 * (self._n_parameters() - self.llf)

    @property
    def bic(self) -> float:
        """The Bayesian criterion. Its n is the sum of the weights or, for Cox, of the events."""
        origin = self._origin
        n = origin.n_events if origin.family.survival else origin.total_weight
        return float(np.log(n or 1) * self._n_parameters() - 2 * self.llf)

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        self._origin.data("model")
        return self._origin.model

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
            value of a selected feature gets NaN, unless the model has ``missing="impute"``.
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

    def get_prediction(self, exog: Any = None, *, offset: Any = None) -> Prediction:
        """Predict a continuous or count response, with conformal intervals.

        Their width comes from the errors on the held-out rows of the fit's own cross-validation.

        Parameters
        ----------
        exog, offset
            As for `predict`.

        Returns
        -------
        Prediction
            Its ``summary_frame(alpha)`` has ``mean``, ``obs_ci_lower`` and ``obs_ci_upper``.
        """
        return get_prediction(self._origin, self._solution, self._margins(), exog, offset)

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

    @checks_keywords
    def evaluate(
        self,
        exog: Any,
        endog: Any = None,
        *,
        weights: Any = None,
        offset: Any = None,
        strata: Any = None,
        groups: Any = None,
        time: float | None = None,
    ) -> Evaluation:
        """Measure this model's performance on new rows, such as an external cohort.

        Parameters
        ----------
        exog : DataFrame, array or sparse matrix
            As for `predict`. Rows that lack their response or a prediction are left out, with a
            warning.
        endog : array_like, optional
            The new rows' response, coded as in training. A formula's model finds it in `exog`.
        weights, offset, strata : array_like or str, optional
            Those of the new rows. By default they come from the columns that the model named.
        groups : array_like or str, optional
            Rows of one group, such as a patient, count as one unit in the intervals.
        time : float, optional
            Cox: when to judge the predicted risk. By default, near the median time of the events.

        Returns
        -------
        Evaluation
        """
        self._check_hazard()
        by_row = {"weights": weights, "offset": offset, "strata": strata, "groups": groups}
        return evaluate(
            self._origin, self._solution, self._hazard, exog, endog, time=time, **by_row
        )

    def debias(self, features: Any = None, *, cov_type: str = "auto") -> DebiasedResults:
        """Estimate the coefficients without shrinkage, with standard errors and p-values.

        The estimates are of the model with all the features, and rest on the data and Z alone. So
        they are the same for every fit of one model, whatever its λ or method. Rows that were
        grouped in ``fit`` are allowed to be correlated.

        Parameters
        ----------
        features : name or list of names, optional
            Features or terms. By default, all of them and the intercept.
        cov_type : {"auto", "nonrobust", "robust"}
            Whether to allow for noise that differs between rows. The default does so with unequal
            weights, with counts, or where a test finds it. ``"nonrobust"`` also ignores groups.

        Returns
        -------
        DebiasedResults

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting2(0, snr=2)
        >>> fwelnet(sim.y, sim.X, sim.Z).fit().debias(["x1", "x150"]).conf_int().shape
        (2, 2)
        """
        return DebiasedResults._of(self._origin, self._solution, features, cov_type)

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

    def plot_term(self, name: Any, ax: Axes | None = None) -> Axes:
        """Plot what one term adds to the linear predictor, less its mean over the training rows.

        Parameters
        ----------
        name : str
            A term of one or two variables, as ``to_frame("terms")`` names it. The name of a
            variable, such as ``"age"``, sums all the terms that are computed from it alone.
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        effect = terms.effect(self._origin, self._solution, self._term_facts(), name)
        return reports.plots.terms.effect(self._origin, name, effect, ax)

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        frame = frames.coefficients(self._origin, self._solution)
        names = list(map(str, frame.index))
        if "class" in frame:
            names = [f"{name} ({level})" for name, level in zip(names, frame["class"], strict=True)]
        blank = dict.fromkeys(["se", "t", "p", "ci95l", "ci95u"], np.nan)
        return pd.DataFrame({"b": frame["coef"].to_numpy(), **blank}, names)

    @property
    def __maketables_depvar__(self) -> str:
        return str(self._origin.labels.response)

    def __maketables_stat__(self, key: str) -> float | None:
        origin = self._origin
        explained = "r2" if origin.family == GAUSSIAN else "pseudo_r2"
        known = {explained: self._solution.explained[0], "events": origin.n_events}
        names = {"N": "nobs", "ll": "llf", "aic": "aic", "bic": "bic", "deviance": "deviance"}
        try:
            return getattr(self, names[key]) if key in names else known.get(key)
        except InputError:
            return None

    def _count_freedom(self) -> float:
        """Work out `df_model` from the training rows."""
        raise InputError(f"{type(self).__name__} have no degrees of freedom. Use fwstats.validate.")

    def _out_of_fold(self) -> Floats | None:
        """Return the (C, n) linear predictors of held-out rows, if this model has such."""
        return None

    def _margins(self) -> Margins | None:
        if derived := self._derived():
            return derived.margins
        if self._origin.inputs is None or (linear := self._out_of_fold()) is None:
            return None
        return measure(self._origin.inputs.data, linear)

    def _parameters(self) -> dict[str, float]:
        """Return the family's parameters by label. The scale is worked out only if it is one."""
        family = self._origin.family
        known = family.facts(np.nan)
        return family.facts(self.scale) if np.isnan(list(known.values())).any() else known

    def _n_parameters(self) -> float:
        n_intercepts = max(self._solution.intercepts.shape[1] - 1, 1) * self._origin.intercept
        return self.df_model + n_intercepts + self._origin.family.learns

    def _spent(self) -> float:
        """Return the mean's degrees of freedom or, failing that, the number of its coefficients."""
        try:
            return self.df_model + self._origin.intercept
        except InputError:
            return self._solution.support.size + self._origin.intercept

    def _derived(self) -> Derived | None:
        derived = self._origin.derived if isinstance(self._origin, RecordedOrigin) else None
        return derived if derived and derived.lam == self._solution.lambdas[0] else None

    def _term_facts(self) -> terms.TermFacts:
        derived = self._derived()
        return derived.terms if derived else terms.facts(self._origin, self._solution)

    def _terms_frame(self, factors: Floats | None = None) -> pd.DataFrame:
        return terms.table(self._origin, self._solution, self._term_facts(), factors)

    def _recording(
        self, paths: Sequence[Path] = (), side_test: SideTest | None = None
    ) -> RecordedOrigin:
        """Return the origin with no rows, and with what this model and these paths need of them."""
        if isinstance(self._origin, RecordedOrigin):
            return self._origin
        df_model = None
        with suppress(InputError):
            df_model = self.df_model
        derived = Derived(
            float(self._solution.lambdas[0]),
            df_model,
            self._term_facts(),
            self._margins(),
            self.scale,
        )
        return recording(self._origin, [*paths, self._solution], side_test, derived)

    def _check_hazard(self) -> None:
        if self._origin.family.survival and self._hazard is None:  # From at(), on loaded results.
            self._origin.data("A survival curve at a λ that was not saved as a model")

    def _by_class(self, values: Floats, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
        if values.shape[1] == 1:
            return labelled(values[:, 0], index, name)
        return pd.DataFrame(values, index.copy(), self._origin.classes)
