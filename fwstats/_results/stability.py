"""The results of `FwelnetResults.stability`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._data import Labels
from fwstats._inference.stability import Counted
from fwstats._results.origin import read_only
from fwstats._results.saveable import Saveable
from fwstats._results.seam import MAX_NAMED, reports
from fwstats._theta import Fit
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Saveable):
    """How a model changes over subsamples of its rows.

    Attributes
    ----------
    n_selected : ndarray
        How many features each subsample selected.
    fraction : float
        The share of the rows, or of the groups, in a subsample.
    retuned : bool
        Whether cross-validation was repeated in each subsample.
    converged : bool
        Every fit reached `tol`.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> stability = fwelnet(sim.y, sim.X, sim.Z).fit().stability(20)
    >>> stability.frequency.shape, stability.thetas.shape
    ((50,), (20, 2))
    """

    n_selected: Ints
    fraction: float
    retuned: bool
    converged: bool
    _features: pd.Index
    _side: pd.Index
    _shares: Floats  # (3, p): selected, positive and negative.
    _selected: Bools
    _estimate: Floats
    _thetas: Floats

    @classmethod
    def _of(cls, labels: Labels, point: Fit, counted: Counted) -> Stability:
        """Name what the subsamples of one model gave."""
        return cls(
            n_selected=read_only(counted.n_selected),
            fraction=counted.fraction,
            retuned=counted.retuned,
            converged=counted.converged,
            _features=labels.features,
            _side=labels.side,
            _shares=counted.shares,
            _selected=np.isin(np.arange(labels.features.size), point.path.at(0).support),
            _estimate=point.theta,
            _thetas=counted.thetas,
        )

    @property
    def n_resamples(self) -> int:
        """The number of subsamples."""
        return self.n_selected.size

    @property
    def frequency(self) -> pd.Series:
        """The share of the subsamples that selected each feature."""
        return pd.Series(self._shares[0], self._features.copy(), name="frequency", copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """By feature, most frequent first: `frequency`, its split by sign, and the model's choice.

        A multinomial feature has no one sign, so its ``positive`` and ``negative`` are NaN.
        """
        columns = ["frequency", "positive", "negative"]
        table = pd.DataFrame(self._shares.T, self._features.copy(), columns, copy=True)
        table["selected"] = self._selected
        return table.sort_values("frequency", ascending=False, kind="stable")

    @property
    def thetas(self) -> pd.DataFrame:
        """θ in each subsample: subsamples × columns of Z."""
        return pd.DataFrame(self._thetas, columns=self._side.copy(), copy=True).rename_axis(
            "resample"
        )

    @property
    def theta(self) -> pd.DataFrame:
        """By column of Z: the model's θ, its spread, and how often it has each sign."""
        thetas = self._thetas
        low, median, high = np.quantile(thetas, [0.05, 0.5, 0.95], axis=0)
        columns = {
            "estimate": self._estimate,
            "mean": thetas.mean(axis=0),
            "sd": thetas.std(axis=0, ddof=1),
            "q05": low,
            "median": median,
            "q95": high,
            "positive": (thetas > 0).mean(axis=0),
            "negative": (thetas < 0).mean(axis=0),
        }
        return pd.DataFrame(columns, self._side.copy(), copy=True)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report θ's spread, and the features that were selected most often.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.stability.describe(self), max_rows)

    def plot(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the selection frequencies.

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
        return reports.plots.stability.frequency(self, max_rows, ax)

    def plot_theta(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot θ's spread over the subsamples.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many columns of Z to draw: those whose sign is steadiest.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.stability.theta_spread(self, max_rows, ax)

    def __repr__(self) -> str:
        return (
            f"<Stability: {np.count_nonzero(self._shares[0] > 0.5)} of {self._features.size} "
            f"features selected in most of {self.n_resamples} subsamples>"
        )
