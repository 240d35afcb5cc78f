"""The results of a blend."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._blend import Blend, Reading
from fwstats._core.arrays import Floats
from fwstats._core.checks import choice
from fwstats._core.errors import InputError
from fwstats._families.hazard import BaselineHazard
from fwstats._results import frames
from fwstats._results.linear import LinearResults
from fwstats._results.origin import Origin
from fwstats._results.seam import MAX_NAMED, reports
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLES = ("coefficients", "terms", "members", "side_information", "fit")
_STEPS = {"factor": "vs average", "sets": "in set", "numbers": "top vs bottom"}
# A curve is summarised between these percentiles, since few features lie beyond them.
_MIDDLE = slice(5, 96)
# What only one sparse model has.
_SPARSE_ONLY = frozenset(
    {"theta", "penalty_factors", "scores", "lambda_", "l1_ratio", "path", "cv"}
    | {"plot_theta", "plot_penalty_factors", "plot_path", "plot_cv"}
    | {"stability", "relax", "test_side_information"}
)
_INSTEAD = (
    " A blend is a sum of several fits: see members and plot_side_information(), or use fit() for "
    "one sparse model."
)


class BlendResults(LinearResults):
    """A weighted sum of sparse and dense fits, as ``fit(method="blend")`` returns it.

    It is one linear predictor, with a coefficient for each feature. It cannot be changed.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> res = fwelnet(sim.y, sim.X, sim.Z).fit(method="blend", cv=5)
    >>> list(res.members.columns), res.predict(sim.X[:3]).shape
    (['weight', 'score', 'n_selected'], (3,))
    """

    __slots__ = ("_blend",)

    def __init__(self, origin: Origin, blend: Blend, hazard: BaselineHazard | None = None) -> None:
        super().__init__(origin, blend.solution, hazard)
        self._blend = blend

    @property
    def method(self) -> str:
        """``"blend"``."""
        return "blend"

    @property
    def members(self) -> pd.DataFrame:
        """By member: its ``weight``, its cross-validated ``score`` alone, and ``n_selected``.

        The weights are at least 0, and sum to 1. Under `max_features` they are those of the blend
        that the small model reproduces.
        """
        blend = self._blend
        columns = {
            "weight": blend.weights,
            "score": blend.scores.mean[:-2],
            "n_selected": blend.n_selected,
        }
        return pd.DataFrame(columns, pd.Index(blend.names, name="member"), copy=True)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the fit, its members, what was learnt from Z, and the largest coefficients.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()``, ``as_latex()``, ``as_csv()`` and ``tables``.
        """
        return Summary(reports.summary.blend.describe(self), max_rows)

    def to_frame(self, table: str = "coefficients") -> pd.DataFrame:
        """Return a table of the summary as a tidy DataFrame, whole and unrounded.

        Parameters
        ----------
        table : {"coefficients", "terms", "members", "side_information", "fit"}
            One row for each non-zero coefficient, each term of the formula, each member or each
            column of Z that varies, or one for the whole fit.

        Returns
        -------
        DataFrame
        """
        if choice("table", table, _TABLES) == "coefficients":
            return frames.coefficients(self._origin, self._solution)
        if table == "terms":
            return self._terms_frame()
        if table == "side_information":
            return _side_frame(self._origin, self._blend.readings)
        return self.members if table == "members" else self._fit_frame()

    def methods_text(self) -> str:
        """Describe this very fit in a paragraph for a manuscript, with its references.

        Returns
        -------
        str
        """
        return reports.summary.blend.methods(self)

    def plot_side_information(
        self, column: Any = None, ax: Axes | None = None, *, max_rows: int = MAX_NAMED
    ) -> Axes:
        """Plot what was learnt from Z: a curve for a number, and points for levels and sets.

        The height multiplies the prior variance of a feature's coefficient per SD, so the higher,
        the less it is shrunk.

        Parameters
        ----------
        column : str, optional
            Draw this column of Z alone, against its own values or with every level named. By
            default the six columns that matter most stand side by side.
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            For one column: how many of its levels or sets to draw, the most telling first.

        Returns
        -------
        matplotlib.axes.Axes
        """
        plots = reports.plots.blend
        return plots.side_information(self._origin, self._blend.readings, column, max_rows, ax)

    def plot_coefficients(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the largest coefficients, per SD of their features.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        models: dict[Any, Any] = {None: (self._origin, self._solution)}
        return reports.plots.effects.coefficients(models, "class", max_rows, ax)

    def _fit_frame(self) -> pd.DataFrame:
        origin, blend = self._origin, self._blend
        assert origin.validation is not None
        row = {
            "family": origin.family.name,
            "event": str((origin.labels.classes or (0, 1))[1]) if origin.family.binary else None,
            "nobs": origin.nobs,
            "n_dropped": origin.labels.n_dropped,
            "n_events": np.nan if origin.n_events is None else origin.n_events,
            "n_features": origin.labels.features.size,
            "n_selected": len(self.selected),
            "method": self.method,
            "deviance": self.deviance,
            "deviance_ratio": blend.solution.explained[0],
            "converged": self.converged,
            "metric": origin.validation.metric,
            "cv_mean": blend.scores.mean[-1],
            "cv_se": blend.scores.se[-1],
            "reproduced": 1.0 if blend.reproduced is None else blend.reproduced,
        }
        return pd.DataFrame([row])

    def _out_of_fold(self) -> Floats | None:
        return self._blend.linear

    def _count_freedom(self) -> float:
        if np.isnan(self._blend.freedom):
            raise InputError(
                "With this many rows and features, the blend's degrees of freedom are not worked "
                "out. Compare models by fwstats.validate instead."
            )
        return self._blend.freedom

    def _recorded(self) -> BlendResults:
        return BlendResults(self._recording(), self._blend, self._hazard)

    if not TYPE_CHECKING:  # Type checkers would take every misspelt name for an attribute.

        def __getattr__(self, name: str) -> Any:
            advice = _INSTEAD * (name in _SPARSE_ONLY)
            raise AttributeError(f"BlendResults has no attribute {name!r}.{advice}")

    def __repr__(self) -> str:
        return (
            f"<BlendResults: {self._origin.family}, {self.nobs} rows, {len(self.selected)} of "
            f"{self._origin.labels.features.size} features, {self._blend.weights.size} members>"
        )


def spreads(reading: Reading) -> Floats:
    """Return the SD over the features of each column's part of the log prior variance."""
    if reading.kind not in _STEPS:
        return np.array([reading.spread])
    shares = np.clip(reading.values, 0, 1)
    return np.abs(reading.logs) * np.sqrt(shares * (1 - shares))


def _side_frame(origin: Origin, readings: tuple[Reading, ...]) -> pd.DataFrame:
    """Return a row for each column of Z, the one that moves the prior most coming first."""
    rows, order = [], []
    for reading in readings:
        if step := _STEPS.get(reading.kind):
            cells = [(step, log, np.nan, np.nan) for log in reading.logs]
        else:
            values, logs = reading.values[_MIDDLE], reading.logs[_MIDDLE]
            ends = values[[logs.argmax(), logs.argmin()]] if np.ptp(logs) else (np.nan, np.nan)
            step = "best vs worst" + " size" * (reading.kind == "effect")
            cells = [(step, np.ptp(logs), ends[0], ends[1])]
        rows += [(*cell, reading.shared) for cell in cells]
        order += list(spreads(reading))
    columns = [k for reading in readings for k in reading.columns]
    frame = pd.DataFrame(
        rows,
        origin.labels.side.to_flat_index()[columns].rename("column"),
        ["step", "variance_multiplier", "best", "worst", "mean_share"],
    )
    frame["variance_multiplier"] = frames.drawable(frame["variance_multiplier"].to_numpy(float))
    return frame.iloc[np.argsort(-np.round(order, 10), kind="stable")]
