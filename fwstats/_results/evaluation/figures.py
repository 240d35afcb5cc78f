"""What an evaluation holds, and the plots that it offers."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError
from fwstats._families import Family
from fwstats._inference.evaluation.curves import N_RISK_GROUPS
from fwstats._results.evaluation import horizon
from fwstats._results.evaluation.evidence import Recorded, Rows, Scores
from fwstats._results.saveable import Saveable
from fwstats._results.seam import reports

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Study:
    """What was judged, and how. `n_folds` counts those of all repeats, and is 0 for new rows."""

    response: Hashable
    family: Family
    ties: str
    classes: tuple[Hashable, ...]
    nobs: int
    n_dropped: int
    total_weight: float
    n_events: float | None
    n_groups: int
    n_folds: int
    n_repeats: int
    pooled: bool
    late_entry: bool
    converged: bool


@dataclass(frozen=True, eq=False, repr=False)
class Figures(Saveable):
    """The fields and plots of `Evaluation`, which adds the tables."""

    _study: Study
    time: float | None
    _scores: Scores
    _by_class: Scores
    _evidence: Rows | Recorded

    def plot_roc(
        self, ax: Axes | None = None, *, time: float | None = None, label: str = ""
    ) -> Axes:
        """Plot the ROC curve: one for each class of several, or that of an event by `time`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure. Curves on the same axes share a legend.
        time : float, optional
            As for `at_threshold`.
        label : str
            This model's name in the legend.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require(
            self._study.family.form != "number", "plot_roc", "binomial, multinomial or Cox"
        )
        return reports.plots.evaluation.roc(self, self._time(time), str(label), ax)

    def plot_calibration(
        self,
        ax: Axes | None = None,
        *,
        time: float | None = None,
        bins: int | None = None,
        label: str = "",
    ) -> Axes:
        """Plot the observed response against the predicted one: in bins, and as a smooth curve.

        Parameters
        ----------
        ax, time, label
            As for `plot_roc`.
        bins : int, optional
            How many equal groups of rows to form. By default 3 to 10, by the number of rows.

        Returns
        -------
        matplotlib.axes.Axes
        """
        bins = None if bins is None else whole_number("bins", bins, 1)
        return reports.plots.evaluation.calibration(self, self._time(time), bins, str(label), ax)

    def plot_decision_curve(
        self, ax: Axes | None = None, *, time: float | None = None, label: str = ""
    ) -> Axes:
        """Plot the net benefit of acting on the model at each threshold, beside treating all.

        Parameters
        ----------
        ax, time, label
            As for `plot_roc`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require_events("plot_decision_curve")
        return reports.plots.evaluation.decision_curve(self, self._time(time), str(label), ax)

    def plot_survival(self, ax: Axes | None = None, *, n_groups: int = N_RISK_GROUPS) -> Axes:
        """Plot observed Kaplan–Meier curves by predicted risk, with the numbers at risk.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        n_groups : int
            How many equal groups to split the rows into. Equal predictions share a group.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require(self._study.family.survival, "plot_survival", "Cox")
        return reports.plots.evaluation.survival(self, whole_number("n_groups", n_groups, 1), ax)

    def _time(self, time: Any) -> float | None:
        """Return the time to judge risks at, which is None unless the model is Cox's."""
        if time is not None and isinstance(self._evidence, Rows):
            cohort = self._evidence.cohort
            time = horizon.check_time(replace(cohort.observed, weights=cohort.weights), time)
            horizon.warn_unless_covered(cohort, time)
        elif self._study.family.survival and self.time is None:
            raise InputError(
                f"{horizon.LATE_ENTRY} Use plot_survival, or one row for each subject."
                if self._study.late_entry
                else "No row is followed past an event, so risks cannot be judged at any time."
            )
        return self.time if time is None else time

    def _require_events(self, name: str) -> None:
        family = self._study.family
        self._require(family.binary or family.survival, name, "binomial or Cox")

    def _require(self, holds: bool, name: str, families: str) -> None:
        if not holds:
            raise InputError(
                f"{name} needs a {families} model, and this one is {self._study.family}. See "
                f"{'by_class' if self._by_class else 'metrics'} and plot_calibration()."
            )
