"""The `Evaluation` class."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.checks import number
from fwstats._core.errors import InputError
from fwstats._inference.evaluation.intervals import check_alpha
from fwstats._results.evaluation.evidence import Rows, Scores, needs_rows
from fwstats._results.evaluation.figures import Figures
from fwstats._results.origin import labelled
from fwstats._results.seam import reports
from fwstats._typeset.summary import MAX_ROWS, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Figures):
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

    def by_subgroup(self, labels: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return `metrics` within each subgroup of the rows, such as each sex or centre.

        Parameters
        ----------
        labels : Series or array_like
            A level for each row of the data. A row with none is in no subgroup.
        alpha : float
            As for `to_frame`.

        Returns
        -------
        DataFrame
            Indexed by subgroup and metric. What a subgroup's rows do not determine is NaN.
        """
        scores = self._rows("by_subgroup").by_subgroup(labels, self.time)
        index = pd.MultiIndex.from_tuples(list(scores), names=["subgroup", "metric"])
        return _frame(scores, alpha).set_axis(index)

    def difference(self, other: Evaluation, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return this model's metrics less another's, where both were evaluated on one cohort.

        The rows are paired, as in DeLong's comparison of two AUCs.

        Parameters
        ----------
        other : Evaluation
            From the other model's ``evaluate``, on the same rows.
        alpha : float
            As for `to_frame`.

        Returns
        -------
        DataFrame
            As `metrics`, without the measures of calibration.
        """
        if not isinstance(other, Evaluation):
            raise InputError(
                f"other must be an Evaluation, as res.evaluate(exog), not a {type(other).__name__}."
            )
        if self._study.n_folds or other._study.n_folds:
            raise InputError(
                "difference is for two evaluations on new rows. To compare two models by "
                "cross-validation, use fwstats.compare(model, baseline=other_model)."
            )
        own, theirs = self._rows("difference"), other._rows("difference")
        scores = own.minus(theirs, self.time)
        if self.time != other.time:
            raise InputError("The two evaluations are at different times. Give both the same time.")
        return _frame(scores, alpha)

    def methods_text(self) -> str:
        """Describe how the performance was measured, in a paragraph for a manuscript.

        Returns
        -------
        str
        """
        return reports.summary.evaluation.methods(self)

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

    def _class_frame(self, alpha: float) -> pd.DataFrame:
        keys = [(self._study.classes[c], name) for c, name in self._by_class]
        index = pd.MultiIndex.from_tuples(keys, names=["class", "metric"])
        return _frame(self._by_class, alpha).set_axis(index)

    def _rows(self, purpose: str) -> Rows:
        if not isinstance(self._evidence, Rows):
            raise needs_rows(purpose)
        return self._evidence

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
