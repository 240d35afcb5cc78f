"""The results of one fitted model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._families import FAMILIES
from fwstats._families.hazard import BaselineHazard
from fwstats._reports.plots import curves, effects, paths
from fwstats._reports.plots.canvas import MAX_NAMED
from fwstats._reports.summary import model as summary_of
from fwstats._results import frames
from fwstats._results.cv import CrossValidation
from fwstats._results.inference import side_test_table
from fwstats._results.origin import Origin, labelled
from fwstats._results.path import PathResults
from fwstats._results.prediction import predict
from fwstats._results.recorded import RecordedOrigin
from fwstats._results.relaxed import GAMMAS, relaxed_selection
from fwstats._results.saveable import Saveable
from fwstats._results.stability import Stability, stability
from fwstats._results.survival import baseline_hazard, survival
from fwstats._selection.validation import Selection
from fwstats._theta import Fit
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FwelnetResults(Saveable):
    """One fitted model, as `Fwelnet.fit` and `PathResults.at` return it. It cannot be changed.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> res = fwelnet(sim.y, sim.X, sim.Z).fit()
    >>> res.params.index[0], res.predict(sim.X[:3]).shape
    ('Intercept', (3,))
    """

    __slots__ = ("_hazard", "_origin", "_point", "_selection", "_whole")

    def __init__(
        self,
        origin: Origin,
        whole: Fit,
        point: Fit,
        selection: Selection | None = None,
        hazard: BaselineHazard | None = None,
    ) -> None:
        # `whole` is the path behind this model, and `point` the model itself: a path of one λ.
        self._origin, self._whole, self._point, self._selection = origin, whole, point, selection
        if hazard is None and origin.family == "cox" and origin.inputs is not None:
            hazard = baseline_hazard(origin.inputs.data, point.path)
        self._hazard = hazard

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The coefficients by name, ``"Intercept"`` first. Multinomial: one column a class."""
        path, names = self._point.path, self._origin.labels.features
        values = path.spread(np.arange(names.size))[0].T
        if self._origin.intercept:
            values = np.vstack([path.intercepts, values])
            names = pd.Index(["Intercept"]).append(names)
        return self._by_class(values, names, "coef")

    @property
    def theta(self) -> pd.Series:
        """θ by column of Z, on the user's scale. A positive value lowers the penalty."""
        return labelled(self._point.theta, self._origin.labels.side, "theta")

    @property
    def penalty_factors(self) -> pd.Series:
        """Each feature's w_j(θ), times the user's own factor. It is 0 if unpenalised."""
        return labelled(self._point.factors, self._origin.labels.features, "penalty_factor")

    @property
    def scores(self) -> pd.Series:
        """Each feature's z_j·θ: the higher, the smaller its penalty."""
        return labelled(self._point.scores, self._origin.labels.features, "score")

    @property
    def selected(self) -> list[Any]:
        """The names of the features with a non-zero coefficient."""
        path = self._point.path
        return list(self._origin.labels.features[path.support[path.coefs[0].any(axis=0)]])

    @property
    def lambda_(self) -> float:
        """The size of the penalty, on glmnet's scale."""
        return float(self._point.path.lambdas[0])

    @property
    def l1_ratio(self) -> float:
        """The lasso's share of the penalty."""
        return self._point.candidate.l1_ratio

    @property
    def gamma(self) -> float:
        """The penalised coefficients' share in the blend of `relax`. It is 1 if not relaxed."""
        gamma = self._point.candidate.gamma
        return 1.0 if gamma is None else gamma

    @property
    def method(self) -> str:
        """How θ was learnt, or ``"fixed"``. For ``"auto"``, `cv.table` shows what it chose."""
        options = self._origin.options
        return options.method if options.theta is None else "fixed"

    @property
    def n_iter(self) -> int:
        """The number of iterations for θ. With 0, nothing was learnt from Z."""
        return self._point.candidate.n_iter

    @property
    def nobs(self) -> int:
        """The number of rows used: those with no missing value, and a positive weight."""
        return self._origin.nobs

    @property
    def converged(self) -> bool:
        """Whether this model's optimality certificate is within `tol`."""
        return bool(self._point.path.converged[0])

    @property
    def deviance(self) -> float:
        """The deviance of the training rows. Gaussian: the weighted residual sum of squares."""
        return float(2 * self._origin.total_weight * self._point.path.loss[0])

    @property
    def llf(self) -> float:
        """The log-likelihood of the training rows, without the penalty. Cox: the partial one."""
        if isinstance(self._origin, RecordedOrigin):
            return self._origin.llf_at(self.lambda_)
        data = self._origin.data("llf")
        return FAMILIES[data.family](data, data.weights).log_likelihood(self.deviance)

    @property
    def fittedvalues(self) -> pd.Series | pd.DataFrame:
        """The fitted means of the training rows."""
        self._origin.data("fittedvalues")
        return self.predict()

    @property
    def resid(self) -> pd.Series | pd.DataFrame:
        """The response less `fittedvalues`. Cox: the martingale residuals."""
        data = self._origin.data("resid")
        linear = self._point.path.predict(data.X, data.offset)[0]
        residuals = FAMILIES[data.family](data, data.weights).residuals(linear)
        if (inputs := self._origin.inputs) and inputs.unobserved is not None:
            residuals = np.where(inputs.unobserved, np.nan, residuals)
        return self._by_class(residuals.T, self._origin.labels.rows, "resid")

    @property
    def path(self) -> PathResults:
        """The path that this model is part of."""
        return PathResults(self._origin, self._whole)

    @property
    def cv(self) -> CrossValidation | None:
        """The cross-validation that chose this model, or None if λ was given to `at`."""
        return None if self._selection is None else CrossValidation(self._origin, self._selection)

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
        values, rows = predict(self._origin, self._point.path, exog, which, offset)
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
        return survival(self._origin, self._point.path, self._hazard, exog, times, offset, strata)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the fit, θ with the test of Z, and the selected coefficients.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()``, ``as_latex()``, ``as_csv()`` and ``tables``.
        """
        return Summary(summary_of.describe(self), max_rows)

    def test_side_information(
        self, blocks: Any = None, *, n_resamples: int = 999, seed: int = 0
    ) -> pd.DataFrame:
        """Test whether each column of Z says anything about which features matter.

        The plain elastic net, which never sees Z, is set against shuffled rows of Z. Correlated
        features that share their values of Z are shuffled together, so that they count once.

        Parameters
        ----------
        blocks : array_like, Series or dict, optional
            Each feature's block, by position or by name, or a dict of block → features. A feature
            with no block stands alone. By default blocks are found from the correlations in X.
        n_resamples : int
            The number of shuffles. No p-value is below ``1 / (n_resamples + 1)``.
        seed : int
            Fixes the shuffles.

        Returns
        -------
        DataFrame
            By column of Z. ``statistic`` is in SDs of the shuffles, and is positive if high values
            mark the features that matter. ``pvalue`` is two-sided. ``pvalue_adjusted`` controls the
            chance of any false rejection among all the columns.

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting2(0)  # Of fifteen groups, the first has the signal.
        >>> test = fwelnet(sim.y, sim.X, sim.Z).fit().test_side_information()
        >>> (test["pvalue_adjusted"] < 0.05).to_numpy().nonzero()
        (array([0]),)
        """
        return side_test_table(self._origin, self.l1_ratio, blocks, n_resamples, seed)

    def to_frame(self, table: str = "coefficients") -> pd.DataFrame:
        """Return a table of the summary as a tidy DataFrame, whole and unrounded.

        Parameters
        ----------
        table : {"coefficients", "theta", "fit"}
            One row for each selected coefficient, one for each column of Z, or one for the fit.

        Returns
        -------
        DataFrame
        """
        return frames.of(self, table)

    def plot_path(self, ax: Axes | None = None, *, max_labels: int = paths.MAX_LABELS) -> Axes:
        """Plot the standardised coefficients against λ.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_labels : int
            How many curves to name: those that are largest in this model.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return paths.coefficients(self._origin, self._whole, self._point, max_labels, ax)

    def plot_cv(self, ax: Axes | None = None) -> Axes:
        """Plot the cross-validated score against λ, beside the plain elastic net's.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return paths.validation(self._origin, self._selection, ax)

    def plot_penalty_factors(self, ax: Axes | None = None) -> Axes:
        """Plot each feature's penalty factor, and mark the selected features.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return effects.penalty_factors(self._origin, self._point, True, ax)

    def plot_theta(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot θ as the factor by which each column of Z multiplies the penalty.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many of the largest to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return effects.theta(self._origin, self._point.theta, max_rows, ax)

    def plot_coefficients(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the selected coefficients, per SD of their features.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many of the largest to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return effects.coefficients({None: (self._origin, self._point)}, "class", max_rows, ax)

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
        return curves.survival(self, exog, times, offset, strata, ax)

    def stability(
        self,
        n_resamples: int = 100,
        *,
        fraction: float = 0.5,
        groups: Any = None,
        retune: bool | None = None,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | str = "auto",
    ) -> Stability:
        """Refit to subsamples, learning θ again in each, and count what is selected.

        Parameters
        ----------
        n_resamples : int
            The number of subsamples.
        fraction : float
            The share of the rows, or groups, of each class that a subsample holds.
        groups : array_like or str, optional
            Rows of one group are drawn together. The default is the groups of the fit.
        retune : bool, optional
            Repeat cross-validation in each subsample, at about ten times the cost. By default its
            choices are kept, unless it chose to ignore Z.
        seed, n_jobs, progress
            As for `Fwelnet.fit`.

        Returns
        -------
        Stability
        """
        settings = {name: value for name, value in locals().items() if name != "self"}
        return stability(self._origin, self._whole, self._point, self._selection, **settings)

    def relax(self, gamma: float | Sequence[float] = GAMMAS) -> FwelnetResults:
        """Undo shrinkage: blend the coefficients with an unpenalised refit of those selected.

        The blend and λ are chosen by cross-validation, on the folds and by the rule of this fit.

        Parameters
        ----------
        gamma : float or list of float
            The penalised coefficients' share in the blend: 1 is this model, and 0 the refit.

        Returns
        -------
        FwelnetResults
            Its `gamma` is the chosen share, and ``cv.table`` scores them all.

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting3(0, snr=10)
        >>> res = fwelnet(sim.y, sim.X).fit()
        >>> len(res.relax().selected) < len(res.selected)
        True
        """
        selection = relaxed_selection(self._origin, self._selection, gamma)
        whole = selection.fit
        return FwelnetResults(self._origin, whole, whole.at(selection.position), selection)

    def _check_hazard(self) -> None:
        if self._origin.family == "cox" and self._hazard is None:  # From at(), on loaded results.
            self._origin.data("A survival curve at a λ that was not saved as a model")

    def _by_class(self, values: Floats, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
        if values.shape[1] == 1:
            return labelled(values[:, 0], index, name)
        return pd.DataFrame(values, index.copy(), self._origin.classes)

    def __repr__(self) -> str:
        return (
            f"<FwelnetResults: {self._origin.family}, {self.nobs} rows, {len(self.selected)} of "
            f"{self._origin.labels.features.size} features at lambda={self.lambda_:.4g}>"
        )
