"""The results of `fwstats.compare`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from fwstats._core.arrays import Floats, Ints
from fwstats._families import FAMILIES
from fwstats._inference.comparison import Paired, corrected_se
from fwstats._inference.evaluation.intervals import check_alpha
from fwstats._results.origin import read_only
from fwstats._results.saveable import Saveable
from fwstats._results.seam import reports
from fwstats._selection.metrics import METRICS
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Words(NamedTuple):
    """What is on trial, and how to say whose score is whose: in a sentence, and as headings."""

    subject: str
    model: str
    baseline: str
    headings: tuple[str, str]


#: By `Comparison.against`.
BASELINES = {
    "no-z": Words("Z", "with Z", "without Z", ("with Z", "without Z")),
    "unpenalized": Words(
        "The penalised features",
        "with them",
        "with the unpenalised columns alone",
        ("model", "unpenalised"),
    ),
    "intercept": Words("The features", "with them", "with no features", ("model", "no features")),
    "model": Words("The model", "for it", "for the other model", ("model", "baseline")),
}
JOINT = Words("The joint fit", "jointly", "fitted alone", ("jointly", "alone"))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Saveable):
    """A model's held-out score and its baseline's, as `compare` returns it.

    Attributes
    ----------
    response, family, metric
        What was scored, and how.
    with_z, without_z : float
        The mean scores over the outer folds: the model's, and the baseline's of whatever kind.
    se : float
        The standard error of `difference`, corrected for the overlap of the training sets.
    joint : bool
        Z includes the other responses' coefficients, and the baseline has neither.
    pooled : bool
        The folds were too small for a score of their own, so `scores` holds jackknife
        pseudo-values.
    converged : bool
        Every fit reached `tol`.
    against : {"no-z", "unpenalized", "intercept", "model"}
        The kind of baseline. ``"intercept"`` is ``"unpenalized"`` with no such columns.
    has_z : bool
        Whether the model has side information.

    Examples
    --------
    >>> from fwstats import compare, datasets, fwelnet
    >>> sim = datasets.simulate_setting2(0)
    >>> compare(fwelnet(sim.y, sim.X, sim.Z), cv=3, inner_cv=3).scores.shape
    (3, 4)
    """

    response: Hashable
    family: str
    metric: str
    with_z: float
    without_z: float
    se: float
    joint: bool
    pooled: bool
    converged: bool
    _by_fold: Floats
    _places: Ints
    _weights: Floats
    against: str = "no-z"
    has_z: bool = True

    @classmethod
    def _of(
        cls, response: Hashable, paired: Paired, family: str, metric: str, **kind: Any
    ) -> Comparison:
        """Name one response's paired scores."""
        return cls(
            response=response,
            family=family,
            metric=metric,
            with_z=float(paired.means[0]),
            without_z=float(paired.means[1]),
            se=corrected_se(paired),
            pooled=paired.pooled,
            converged=not paired.unconverged,
            _by_fold=read_only(paired.by_fold),
            _places=read_only(paired.places),
            _weights=read_only(paired.weights),
            **kind,
        )

    @property
    def higher_is_better(self) -> bool:
        """True for AUC and concordance."""
        return METRICS[self.metric].pairwise

    @property
    def baseline(self) -> str:
        """What the model is compared with, in words."""
        return self._words.baseline

    @property
    def _words(self) -> Words:
        return JOINT if self.joint and self.against == "no-z" else BASELINES[self.against]

    @property
    def score(self) -> float:
        """The model's mean score: `with_z`, by a name that suits any baseline."""
        return self.with_z

    @property
    def baseline_score(self) -> float:
        """The baseline's mean score: `without_z`, by a name that suits any baseline."""
        return self.without_z

    @property
    def identical(self) -> bool:
        """Whether the two fits scored the same in every fold, so that no interval has a meaning."""
        return not (self.se or self.difference)

    @property
    def n_repeats(self) -> int:
        """How many times the outer folds were drawn."""
        return int(self._places[-1, 0])

    @property
    def difference(self) -> float:
        """`with_z` less `without_z`."""
        return self.with_z - self.without_z

    @property
    def ratio(self) -> float:
        """`with_z` over `without_z`."""
        return self.with_z / self.without_z if self.without_z else np.nan

    @property
    def df(self) -> int:
        """The degrees of freedom of `se`: the number of outer folds in all, less one."""
        return self._weights.size - 1

    @property
    def pvalue(self) -> float:
        """The two-sided p-value of the corrected t test of no difference."""
        if not self.se:
            return 0.0 if self.difference else 1.0
        return float(2 * stdtr(self.df, -abs(self.difference) / self.se))

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the confidence interval for `difference`.

        Parameters
        ----------
        alpha : float
            As in statsmodels: 0.05 gives a 95% interval.

        Returns
        -------
        tuple of float
            The lower and upper ends. Both are 0 if the fits are `identical`.
        """
        margin = float(stdtrit(self.df, 1 - check_alpha(alpha) / 2)) * self.se
        return self.difference - margin, self.difference + margin

    @property
    def scores(self) -> pd.DataFrame:
        """Each outer fold's two scores, their difference, and the weight of its rows."""
        first, second = self._by_fold.T
        columns = {"with_z": first, "without_z": second, "difference": first - second}
        index = pd.MultiIndex.from_arrays(self._places.T, names=["repeat", "fold"])
        return pd.DataFrame(columns | {"weight": self._weights}, index, copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """One row: the scores, and their difference with its error, 95% interval and p-value."""
        row = {n: getattr(self, n) for n in ("metric", "with_z", "without_z", "difference", "se")}
        row["lower"], row["upper"] = self.conf_int()
        index = pd.Index([self.response], name="response", tupleize_cols=False)
        return pd.DataFrame([row | {"pvalue": self.pvalue}], index)

    @property
    def reading(self) -> str:
        """What the comparison shows, in plain words."""
        subject, fitted = self._words[:2]
        metric = FAMILIES[self.family].metric_name(self.metric)
        scores = f"held-out {metric} is {self.with_z:.4g} {fitted}"
        if self.against == "no-z" and not (self.has_z or self.joint):
            return (
                "The two fits are the same, as the model has no Z: held-out "
                f"{metric} is {self.with_z:.4g}. For another baseline, pass "
                "baseline='unpenalized' or a second model."
            )
        if self.identical:
            return (
                f"{subject} changed nothing: {scores} and {self.baseline}. By this score the two "
                "fits are the same: it is identical in every fold, so there is no interval."
            )
        low, high = self.conf_int()
        if low > 0 or high < 0:
            good, bad = (
                ("did better", "did worse") if self.against == "model" else ("helped", "did harm")
            )
            verdict = good if (self.difference > 0) == self.higher_is_better else bad
        else:
            verdict = "made no clear difference"
        return (
            f"{subject} {verdict}: {scores} and {self.without_z:.4g} {self.baseline} "
            f"(difference {self.difference:.3g}, 95% interval {low:.3g} to {high:.3g})."
        )

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the scores, their paired difference and what it shows.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.comparison.describe([self]), max_rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot each outer fold's difference, and their mean with its 95% interval.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.comparison.differences([self], ax)

    def __repr__(self) -> str:
        return f"<Comparison: {self.reading}>"


class MultiComparison(Saveable, Mapping[Hashable, Comparison]):
    """A `Comparison` for each response or cause, by name."""

    __slots__ = ("_results",)

    def __init__(self, results: Mapping[Hashable, Comparison]) -> None:
        self._results = dict(results)

    def __getitem__(self, name: Hashable) -> Comparison:
        return self._results[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def table(self) -> pd.DataFrame:
        """`Comparison.table`, with one row a response."""
        return pd.concat([one.table for one in self.values()])

    @property
    def reading(self) -> str:
        """`Comparison.reading`, with one line a response."""
        return "\n".join(f"{name}: {one.reading}" for name, one in self.items())

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the scores, their paired difference and what it shows, by response.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.comparison.describe(list(self.values())), max_rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot each outer fold's difference, and their mean with its 95% interval.

        Each response's differences are percentages of its baseline score.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.comparison.differences(list(self.values()), ax)

    def __repr__(self) -> str:
        return f"<MultiComparison:\n{self.reading}>"
