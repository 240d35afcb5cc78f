"""The `Evaluation` class."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.checks import number, whole_number
from fwstats._core.errors import InputError
from fwstats._families import Family
from fwstats._inference.evaluation.curves import N_RISK_GROUPS
from fwstats._inference.evaluation.intervals import check_alpha
from fwstats._results.evaluation import horizon
from fwstats._results.evaluation.evidence import Recorded, Rows, Scores, needs_rows
from fwstats._results.origin import labelled
from fwstats._results.saveable import Saveable
from fwstats._results.seam import reports
from fwstats._typeset.summary import MAX_ROWS, Summary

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
class Evaluation(Saveable):
    """A model's performance on rows that it has not seen, from `validate` or ``evaluate``.

    A saved one keeps its tables and plots, but no row's prediction or response.

    Attributes
    ----------
    time : float or None
        Cox: the time at which the ``auc``, ``brier`` and ``observed_*`` rows judge the risks.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> cancer = datasets.load_breast_cancer()
    >>> train, test = cancer.data[::2], cancer.data[1::2]
    >>> res = fwelnet.from_formula(cancer.formula, train, family="binomial").fit(cv=3)
    >>> evaluation = res.evaluate(test)
    >>> bool(evaluation.metrics.loc["auc", "lower"] > 0.9)
    True
    >>> list(evaluation.at_threshold(0.2).index[:4])
    ['sensitivity', 'specificity', 'ppv', 'npv']
    """

    _study: Study
    time: float | None
    _scores: Scores
    _by_class: Scores
    _evidence: Rows | Recorded

    @property
    def nobs(self) -> int:
        """The number of rows that were scored."""
        return self._study.nobs

    @property
    def metrics(self) -> pd.DataFrame:
        """Each metric's ``estimate``, with the ``lower`` and ``upper`` ends of a 95% interval."""
        return _frame(self._scores, 0.05)

    @property
    def by_class(self) -> pd.DataFrame:
        """Multinomial: the same kind of table for each class against all the others."""
        self._require(self._study.family.by_class, "by_class", "multinomial")
        return self._class_frame(0.05)

    @property
    def predictions(self) -> pd.Series | pd.DataFrame:
        """Each row's held-out mean, as ``predict`` gives it, averaged over any repeats.

        A row that no fold held out has NaN. In `validate`, a Cox model's hazard is relative to
        the mean of its training rows.
        """
        rows, family = self._rows("predictions"), self._study.family
        linears = (one.centred if family.survival else one.linear for one in rows.cohort.rounds)
        means = rows.cohort.average([family.mean(linear) for linear in linears])
        if not family.by_class:
            return labelled(means[0], rows.index, "mean")
        classes = pd.Index(self._study.classes, name=self._study.response)
        return pd.DataFrame(means.T, rows.index.copy(), classes)

    @property
    def folds(self) -> pd.DataFrame:
        """The outer fold that held each row out, from 1, or else 0: one column a repeat."""
        if not self._study.n_folds:
            raise InputError("An evaluation on new rows has no folds. Those of validate do.")
        rows = self._rows("folds")
        codes = np.column_stack([one.folds + 1 for one in rows.cohort.rounds])
        repeats = pd.RangeIndex(1, codes.shape[1] + 1, name="repeat")
        return pd.DataFrame(codes, rows.index.copy(), repeats)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return `metrics` at any level, and then each class's rows, named as ``auc[class]``.

        Parameters
        ----------
        alpha : float
            As in statsmodels: 0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
        """
        classes = self._study.classes
        by_class = {f"{name}[{classes[c]}]": one for (c, name), one in self._by_class.items()}
        return _frame({**self._scores, **by_class}, alpha)

    def at_threshold(
        self, threshold: float, *, time: float | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Judge the rule that acts on each row whose predicted risk is at least `threshold`.

        Parameters
        ----------
        threshold : float
            A probability. Choose it before looking at these rows, or the table will flatter.
        time : float, optional
            Cox: the risk is that of an event by this time. The default is the evaluation's own.
        alpha : float
            As for `to_frame`.

        Returns
        -------
        DataFrame
            As `metrics`, with ``sensitivity``, ``specificity``, ``ppv``, ``npv``, ``accuracy``
            and ``net_benefit``. A share of no rows is NaN.
        """
        self._require_events("at_threshold")
        threshold = number("threshold", threshold, 0, 1)
        return _frame(self._evidence.at_threshold(threshold, self._time(time)), alpha)

    def at_time(self, time: float, *, alpha: float = 0.05) -> pd.DataFrame:
        """Judge a Cox model's predicted risk of an event by `time`.

        Parameters
        ----------
        time : float
            In the units of the response.
        alpha : float
            As for `to_frame`.

        Returns
        -------
        DataFrame
            As `metrics`, with ``uno_concordance`` over the events up to `time`, ``auc``,
            ``brier``, ``observed_risk`` and ``observed_expected``.
        """
        self._require(self._study.family.survival, "at_time", "Cox")
        checked = self._time(time)
        assert checked is not None
        return _frame(self._evidence.at_time(checked), alpha)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the rows, the metrics, and what their intervals are for.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.evaluation.describe(self), max_rows)

    def plot_roc(self, ax: Axes | None = None, *, time: float | None = None) -> Axes:
        """Plot the ROC curve: one for each class of several, or that of an event by `time`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure. Curves on the same axes share a legend.
        time : float, optional
            As for `at_threshold`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require(
            self._study.family.form != "number", "plot_roc", "binomial, multinomial or Cox"
        )
        return reports.plots.evaluation.roc(self, self._time(time), ax)

    def plot_calibration(
        self, ax: Axes | None = None, *, time: float | None = None, bins: int | None = None
    ) -> Axes:
        """Plot the observed response against the predicted one: in bins, and as a smooth curve.

        Parameters
        ----------
        ax, time
            As for `plot_roc`.
        bins : int, optional
            How many equal groups of rows to form. By default 3 to 10, by the number of rows.

        Returns
        -------
        matplotlib.axes.Axes
        """
        bins = None if bins is None else whole_number("bins", bins, 1)
        return reports.plots.evaluation.calibration(self, self._time(time), bins, ax)

    def plot_decision_curve(self, ax: Axes | None = None, *, time: float | None = None) -> Axes:
        """Plot the net benefit of acting on the model at each threshold, beside treating all.

        Parameters
        ----------
        ax, time
            As for `plot_roc`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require_events("plot_decision_curve")
        return reports.plots.evaluation.decision_curve(self, self._time(time), ax)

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

    def _class_frame(self, alpha: float) -> pd.DataFrame:
        keys = [(self._study.classes[c], name) for c, name in self._by_class]
        index = pd.MultiIndex.from_tuples(keys, names=["class", "metric"])
        return _frame(self._by_class, alpha).set_axis(index)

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

    def _rows(self, purpose: str) -> Rows:
        if not isinstance(self._evidence, Rows):
            raise needs_rows(purpose)
        return self._evidence

    def _require_events(self, name: str) -> None:
        family = self._study.family
        self._require(family.binary or family.survival, name, "binomial or Cox")

    def _require(self, holds: bool, name: str, families: str) -> None:
        if not holds:
            raise InputError(
                f"{name} needs a {families} model, and this one is {self._study.family}. See "
                f"{'by_class' if self._by_class else 'metrics'} and plot_calibration()."
            )

    def _recorded(self) -> Evaluation:
        return replace(self, _evidence=self._evidence.recorded(self.time))

    def __repr__(self) -> str:
        name = next(name for name in ("concordance", "auc", "r2") if name in self._scores)
        value, lower, upper = self.metrics.loc[name]
        return (
            f"<Evaluation: {self._study.family}, {self.nobs:,} held-out rows, {name} {value:.3f} "
            f"(95% interval {lower:.3f} to {upper:.3f})>"
        )


def _frame(scores: Scores, alpha: float) -> pd.DataFrame:
    alpha = check_alpha(alpha)
    values = [(one.value, *one.interval(alpha)) for one in scores.values()]
    index = pd.Index(list(scores), name="metric", tupleize_cols=False)
    return pd.DataFrame(values, index, ["estimate", "lower", "upper"])
