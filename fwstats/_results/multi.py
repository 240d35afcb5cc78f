"""The results of several responses that were fitted together."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._families.hazard import BaselineHazard
from fwstats._results import survival
from fwstats._results.results import FwelnetResults
from fwstats._results.saveable import Saveable
from fwstats._results.seam import MAX_NAMED, reports
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MultiTaskResults(Saveable, Mapping[Hashable, FwelnetResults]):
    """What `MultiTaskFwelnet.fit` returns: a read-only mapping from each response to its results.

    A response's Z has the user's columns, then ``"|beta| of NAME"`` for each other response. Those
    were estimated from the same rows, so its cross-validated score is optimistic, and so is its
    test of Z. `fwstats.compare` gives an honest score.

    Examples
    --------
    >>> from fwstats import MultiTaskFwelnet, datasets
    >>> sim = datasets.simulate_multitask(0)
    >>> res = MultiTaskFwelnet(sim.y, sim.X).fit()
    >>> list(res), res.predict(sim.X[:3]).shape
    (['y1', 'y2'], (3, 2))
    >>> list(res["y1"].theta.index)
    ['|beta| of y2']
    """

    __slots__ = ("_n_rounds", "_results")
    _title, _noun = "Multi-Task Feature-Weighted Elastic Net Results", "response"

    def __init__(self, results: Mapping[Hashable, FwelnetResults], n_rounds: int) -> None:
        self._results, self._n_rounds = dict(results), n_rounds

    def __getitem__(self, name: Hashable) -> FwelnetResults:
        if name not in self._results:
            raise KeyError(f"{name!r} is not one of {list(self._results)}")
        return self._results[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def results(self) -> Mapping[Hashable, FwelnetResults]:
        """Each response's own results, by name."""
        return MappingProxyType(self._results)

    @property
    def n_rounds(self) -> int:
        """How many times each response was refitted with the others' coefficients."""
        return self._n_rounds

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, features × responses, with ``"Intercept"`` first if any has one.

        A Cox response's intercept is 0. With a multinomial one, columns are (response, class).
        """
        parts = [one.params for one in self.values()]
        names = max((part.index for part in parts), key=len)
        return self._side_by_side([part.reindex(names, fill_value=0.0) for part in parts])

    @property
    def theta(self) -> pd.DataFrame:
        """θ, columns of Z × responses. It is NaN where a response meets its own coefficients."""
        return self._side_by_side([one.theta for one in self.values()])

    @property
    def penalty_factors(self) -> pd.DataFrame:
        """Each feature's w_j(θ) times the user's own factor, features × responses."""
        return self._side_by_side([one.penalty_factors for one in self.values()])

    @property
    def selected(self) -> dict[Hashable, list[Any]]:
        """The names of the features with a non-zero coefficient, by response."""
        return {name: one.selected for name, one in self.items()}

    @property
    def converged(self) -> bool:
        """Whether every response's optimality certificate is within `tol`."""
        return all(one.converged for one in self.values())

    def predict(self, exog: Any = None, which: str = "mean", *, offset: Any = None) -> Any:
        """Predict every response, also for rows where it was not observed.

        Parameters
        ----------
        exog, which, offset
            As for `FwelnetResults.predict`.

        Returns
        -------
        DataFrame or ndarray
            Rows × responses, with the columns of `params`. An array if `exog` is one.
        """
        parts = [one.predict(exog, which, offset=offset) for one in self.values()]
        if not isinstance(parts[0], np.ndarray):
            return self._side_by_side(parts)
        alike = len({part.dtype for part in parts}) == 1  # Class labels may be text or numbers.
        return np.column_stack(parts if alike else [part.astype(object) for part in parts])

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report every response's fit, θ and largest coefficients.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.multi.describe(self, self._title, self._noun), max_rows)

    def to_frame(self, table: str = "coefficients") -> pd.DataFrame:
        """Return the responses' tidy tables, one below another.

        Parameters
        ----------
        table : {"coefficients", "theta", "fit"}
            As for `FwelnetResults.to_frame`.

        Returns
        -------
        DataFrame
        """
        parts = [results.to_frame(table) for results in self.values()]
        frame = pd.concat(parts, ignore_index=table == "fit")
        names = [name for name, part in zip(self, parts, strict=True) for _ in part.index]
        frame.insert(0, self._noun, names)
        return frame

    def plot_coefficients(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the responses' selected coefficients side by side, per SD of their features.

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
        models = {name: (one._origin, one._solution) for name, one in self.items()}
        return reports.plots.effects.coefficients(models, self._noun, max_rows, ax)

    def _recorded(self) -> MultiTaskResults:
        twin = copy.copy(self)
        twin._results = {name: one._recorded() for name, one in self.items()}
        return twin

    def _side_by_side(self, parts: Sequence[pd.Series | pd.DataFrame]) -> pd.DataFrame:
        if all(part.ndim == 1 for part in parts):
            return pd.concat(parts, axis=1, keys=list(self), sort=False)
        frames = [part.to_frame("") if isinstance(part, pd.Series) else part for part in parts]
        return pd.concat(frames, axis=1, keys=list(self), names=[None, None], sort=False)

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(names)} for {name!r}" for name, names in self.selected.items())
        return f"<{type(self).__name__}: {self.n_rounds} rounds; features selected: {counts}>"


class CompetingRisksResults(MultiTaskResults):
    """What `CompetingRisks.fit` returns: one Cox model a cause, and the curves that they imply.

    Each cause's own `predict_survival` treats the other causes as censoring, so one minus it
    overstates the chance of that cause. Use `predict_incidence` for that.
    """

    __slots__ = ("_hazards",)
    _title, _noun = "Competing Risks Feature-Weighted Elastic Net Results", "cause"

    def __init__(
        self,
        results: Mapping[Hashable, FwelnetResults],
        n_rounds: int,
        hazards: Sequence[BaselineHazard],
    ) -> None:
        super().__init__(results, n_rounds)
        self._hazards = tuple(hazards)

    def predict_incidence(
        self, exog: Any, times: Any, *, offset: Any = None, strata: Any = None
    ) -> pd.DataFrame:
        """Return the chance of having failed of each cause by each time.

        This is the Aalen–Johansen estimator, on each row's cause-specific hazards.

        Parameters
        ----------
        exog, times, offset, strata
            As for `FwelnetResults.predict_survival`.

        Returns
        -------
        DataFrame
            The columns are (cause, time), so indexing by a cause gives rows × times.
        """
        _, *causes = self._states(exog, times, offset, strata)
        return pd.concat(causes, axis=1, keys=list(self), names=["cause", "time"])

    def predict_survival(
        self, exog: Any, times: Any, *, offset: Any = None, strata: Any = None
    ) -> pd.DataFrame:
        """Return the chance of no event of any cause by each time: 1 less all the incidences.

        Parameters
        ----------
        exog, times, offset, strata
            As for `FwelnetResults.predict_survival`.

        Returns
        -------
        DataFrame
            Rows × times.
        """
        return self._states(exog, times, offset, strata)[0]

    def plot_incidence(
        self,
        exog: Any = None,
        times: Any = None,
        *,
        offset: Any = None,
        strata: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot each cause's cumulative incidence: for each of up to four rows, or the mean of more.

        Parameters
        ----------
        exog, times, offset, strata
            As for `predict_incidence`. The defaults are the training rows and the event times.
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.curves.incidence(self, exog, times, offset, strata, ax)

    def _states(self, exog: Any, times: Any, offset: Any, strata: Any) -> list[pd.DataFrame]:
        causes = [(one._origin, one._point.path) for one in self.values()]
        return survival.states(causes, self._hazards, exog, times, offset, strata)
