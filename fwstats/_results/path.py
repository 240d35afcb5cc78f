"""The results of a whole path of λ."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.checks import number
from fwstats._core.errors import ConvergenceWarning, warn
from fwstats._results.origin import Origin, labelled, read_only
from fwstats._results.prediction import predict
from fwstats._results.recorded import recording
from fwstats._results.saveable import Saveable
from fwstats._results.seam import MAX_LABELS, MAX_NAMED, fitted, reports
from fwstats._selection.again import solve_again
from fwstats._solver import Path
from fwstats._theta import Fit
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PathResults(Saveable):
    """The solutions along a grid of λ, as `Fwelnet.fit_path` returns them.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> path = fwelnet(sim.y, sim.X, sim.Z).fit_path(lambdas=[1.0, 0.5, 0.1])
    >>> path.coefs.shape
    (50, 3)
    >>> path.at(0.3).lambda_
    0.3
    """

    __slots__ = ("_fit", "_origin")

    def __init__(self, origin: Origin, fit: Fit) -> None:
        self._origin, self._fit = origin, fit

    @property
    def lambdas(self) -> Floats:
        """The values of λ, largest first."""
        return read_only(self._fit.path.lambdas)

    @property
    def intercepts(self) -> Floats:
        """The intercept at each λ, or 0 without one. Multinomial: λ × class."""
        intercepts = self._fit.path.intercepts
        return read_only(intercepts[:, 0] if intercepts.shape[1] == 1 else intercepts)

    @property
    def coefs(self) -> pd.DataFrame:
        """The coefficients, features × λ. Multinomial: the columns are (λ, class)."""
        features = self._origin.labels.features.copy()
        values = self._fit.path.spread(np.arange(features.size)).reshape(-1, features.size).T
        return pd.DataFrame(values, features, self._columns(values.shape[1]), copy=False)

    @property
    def theta(self) -> pd.Series | pd.DataFrame:
        """θ by column of Z, on the user's scale. Where θ differs by λ, one column a λ."""
        return self._named(self._fit.theta, self._origin.labels.side, "theta")

    @property
    def penalty_factors(self) -> pd.Series | pd.DataFrame:
        """Each feature's w_j(θ), times the user's own factor."""
        return self._named(self._fit.factors, self._origin.labels.features, "penalty_factor")

    @property
    def scores(self) -> pd.Series | pd.DataFrame:
        """Each feature's z_j·θ: the higher, the smaller its penalty."""
        return self._named(self._fit.scores, self._origin.labels.features, "score")

    @property
    def converged(self) -> Bools:
        """Whether the certificate at each λ is within `tol`."""
        return read_only(self._fit.path.converged)

    @property
    def certificate(self) -> Floats:
        """The worst violation of an optimality condition at each λ, free of units.

        It is measured on standardised columns, and divided by the root mean square of the
        residuals of the model that has only the intercept and the unpenalised columns.
        """
        return read_only(self._fit.path.certificate)

    @property
    def deviance_ratio(self) -> Floats:
        """The share of the null deviance explained at each λ."""
        return self._fit.path.explained

    @property
    def n_selected(self) -> Ints:
        """How many features have a non-zero coefficient at each λ."""
        return self._fit.path.coefs.any(axis=1).sum(axis=1)

    def at(self, lam: float) -> fitted.FwelnetResults:
        """Return the model at any λ, solved and never interpolated, with this path's θ.

        Parameters
        ----------
        lam : float
            The size of the penalty. Where θ differs by λ, that of the nearest λ is used.

        Returns
        -------
        FwelnetResults
        """
        lam = number("lam", lam, 0)
        near = self._fit.near(lam)
        if near.path.lambdas[0] != lam:
            problem = self._origin.problem("A λ that is not on the path")
            near = solve_again(problem, near, lam, self._origin.options.tol)
            warn_unless_converged(near.path, self._origin.options.tol)
        return fitted.FwelnetResults(self._origin, self._fit, near)

    def predict(self, exog: Any = None, which: str = "mean", *, offset: Any = None) -> Any:
        """Predict at every λ.

        Parameters
        ----------
        exog, which, offset
            As for `FwelnetResults.predict`.

        Returns
        -------
        DataFrame or ndarray
            Rows × λ: an array if `exog` is one. Multinomial: rows × λ × class, or a DataFrame
            whose columns are (λ, class).
        """
        values, rows = predict(self._origin, self._fit.path, exog, which, offset)
        if rows is None:
            return values
        width = int(np.prod(values.shape[1:]))
        return pd.DataFrame(values.reshape(len(rows), width), rows, self._columns(width))

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report θ, and the size and fit of the model at evenly spaced values of λ.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.path.describe(self), max_rows)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each λ: the model's size, its fit and its certificate."""
        names = ("n_selected", "deviance_ratio", "certificate", "converged")
        index = pd.Index(self.lambdas, name="lambda", copy=True)
        return pd.DataFrame({name: getattr(self, name) for name in names}, index, copy=True)

    def plot_path(self, ax: Axes | None = None, *, max_labels: int = MAX_LABELS) -> Axes:
        """Plot the standardised coefficients against λ.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_labels : int
            How many of the largest curves to name.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.paths.coefficients(self._origin, self._fit, None, max_labels, ax)

    def plot_penalty_factors(self, ax: Axes | None = None) -> Axes:
        """Plot each feature's penalty factor. Where θ differs by λ, use `at` first.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.effects.penalty_factors(self._origin, self._fit, False, ax)

    def plot_theta(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot what each column of Z multiplies the penalty by: against λ, if θ differs by λ.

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
        if self._fit.theta.ndim == 2:
            return reports.plots.paths.theta(self._origin, self._fit, max_rows, ax)
        return reports.plots.effects.theta(self._origin, self._fit.theta, max_rows, ax)

    def _recorded(self) -> PathResults:
        return PathResults(recording(self._origin, [self._fit.path]), self._fit)

    def _columns(self, count: int) -> pd.Index:
        lambdas = pd.Index(self._fit.path.lambdas, name="lambda", copy=True)
        if count == lambdas.size:
            return lambdas
        return pd.MultiIndex.from_product([lambdas, self._origin.classes])

    def _named(self, values: Floats, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
        if values.ndim == 2:
            return pd.DataFrame(values.T, index.copy(), self._columns(len(values)), copy=True)
        return labelled(values, index, name)

    def __repr__(self) -> str:
        lambdas = self.lambdas
        return (
            f"<PathResults: {self._origin.family}, {lambdas.size} lambdas from "
            f"{lambdas[0]:.4g} to {lambdas[-1]:.4g}, up to {self.n_selected.max()} of "
            f"{self._origin.labels.features.size} features>"
        )


def warn_unless_converged(path: Path, tol: float, unconverged_folds: int = 0) -> None:
    """Emit one warning for a whole call, if any of its fits stopped short of `tol`."""
    places = [f"{unconverged_folds} of the folds"] if unconverged_folds else []
    if not path.converged.all():
        places.append(
            f"{np.count_nonzero(~path.converged)} of {path.lambdas.size} values of λ "
            f"(certificate up to {path.certificate.max():.2g})"
        )
    if places:
        warn(
            f"The solver did not reach tol={tol:g} for {' and for '.join(places)}. "
            "Try a larger tol, or leave out the smallest values of λ.",
            ConvergenceWarning,
        )
