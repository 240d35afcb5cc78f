"""The results of `discover`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families import Family
from fwstats._inference.claims.knockoffs import filters
from fwstats._inference.claims.multiplicity import error_rate
from fwstats._results.origin import labelled
from fwstats._results.saveable import Saveable
from fwstats._results.seam import MAX_NAMED, reports
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries(Saveable):
    """A list of features with a false discovery rate, and the evidence for every feature.

    Attributes
    ----------
    fdr : float
        The expected share of the list that is false is at most this.
    seed : int
    exact : bool
        The rate needs no model of the features: the response is Gaussian, and there are at least
        twice as many rows as features.
    used_z : bool
        Whether Z said enough about which features matter to be used.
    doubts : tuple of str
        Signs in these data that the rate may not hold.
    nobs : int

    Examples
    --------
    >>> from fwstats import datasets, discover, fwelnet
    >>> sim = datasets.simulate_setting2(0, snr=10)  # The first ten features have the signal.
    >>> found = discover(fwelnet(sim.y, sim.X, sim.Z), fdr=0.2)
    >>> "x1" in found.selected, found.statistics.shape
    (True, (150,))
    """

    fdr: float
    seed: int
    exact: bool
    used_z: bool
    doubts: tuple[str, ...]
    nobs: int
    _response: Any
    _family: Family
    _features: pd.Index
    _codes: Ints  # By feature: its group, or −1.
    _leaders: Ints  # By group.
    _statistics: Floats  # (draws, groups)

    @property
    def selected(self) -> list[Any]:
        """The names of the discoveries, strongest first. One name stands for each of `groups`."""
        return list(self._features[self._leaders[self._ranked(self._listed())]])

    @property
    def groups(self) -> dict[Any, list[Any]]:
        """For each name in `selected` that stands for near-duplicates or a block: all of them.

        The discovery is that at least one of them matters. The name is of the one that fits best.
        """
        several = self._listed() & (np.bincount(self._codes[self._codes >= 0]) > 1)
        return {
            self._features[self._leaders[code]]: list(self._features[self._codes == code])
            for code in self._ranked(several)
        }

    @property
    def statistics(self) -> pd.Series:
        """By feature: the log odds that it matters, and not its knockoff. The mean over the draws.

        The members of a group share one value. A feature that was not tested has 0.
        """
        return self._by_feature(self._statistics.mean(axis=0), 0.0, "statistic")

    @property
    def qvalues(self) -> pd.Series:
        """By feature: the smallest rate at which this evidence would list it, or its group."""
        return self._by_feature(self._rates(), np.nan, "qvalue")

    @property
    def draws(self) -> int:
        """The number of times that knockoffs were drawn."""
        return len(self._statistics)

    @property
    def frequency(self) -> pd.Series:
        """By feature: the share of the draws whose own list has it."""
        return self._by_feature(self._by_draw().mean(axis=0), np.nan, "frequency")

    @property
    def n_selected_by_draw(self) -> Ints:
        """The length of each draw's own list: how much a single draw depends on its seed."""
        return self._by_draw().sum(axis=1)

    @property
    def min_discoveries(self) -> int:
        """The length of the shortest list that knockoffs can give at this rate."""
        return math.ceil(1 / self.fdr - 1e-9)

    @property
    def reading(self) -> str:
        """What the list means, in words."""
        return reports.summary.discover.reading(self)

    def at(self, fdr: float) -> Discoveries:
        """Return the list of the same draws at another rate.

        Parameters
        ----------
        fdr : float
            A rate that is chosen after seeing the lists is no longer guaranteed.

        Returns
        -------
        Discoveries
        """
        return replace(self, fdr=error_rate("fdr", fdr))

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each feature, in the model's order.

        Returns
        -------
        DataFrame
            ``statistic``, ``qvalue``, ``frequency``, whether it is in ``selected``, the name that
            stands for its ``group``, and that group's ``size``, which is 0 if it was not tested.
        """
        parts, codes = (self.statistics, self.qvalues, self.frequency), self._codes
        frame = pd.DataFrame({part.name: part.to_numpy() for part in parts}, self._features.copy())
        frame["selected"] = np.isin(np.arange(codes.size), self._leaders[self._listed()])
        leaders = self._features.to_numpy(object)[self._leaders[codes]]
        frame["group"] = np.where(codes >= 0, leaders, np.array(None))
        frame["size"] = np.append(np.bincount(codes[codes >= 0]), 0)[codes]
        return frame.rename_axis("feature")

    def summary(self, max_rows: int | None = 2 * MAX_ROWS) -> Summary:
        """Report the discoveries or, if there are none, the features that came closest.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.discover.describe(self), max_rows)

    def plot(self, ax: Axes | None = None, *, max_rows: int = 2 * MAX_NAMED) -> Axes:
        """Plot the largest statistics. Those below 0 show how many above it may be false.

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
        return reports.plots.discover.statistics(self, max_rows, ax)

    def methods_text(self) -> str:
        """Describe how this list was made, in a paragraph for a manuscript.

        Returns
        -------
        str
        """
        return reports.summary.discover.methods(self)

    def _rates(self) -> Floats:
        return filters.rates(self._statistics, self.fdr)

    def _listed(self) -> Bools:
        return filters.listed(self._rates(), self.fdr)

    def _by_draw(self) -> Bools:
        return np.array(
            [filters.listed(filters.qvalues(one), self.fdr) for one in self._statistics]
        )

    def _ranked(self, marked: Bools) -> Ints:
        order = np.argsort(-self._statistics.mean(axis=0), kind="stable")
        return order[marked[order]]

    def _by_feature(self, values: Floats, untested: float, name: str) -> pd.Series:
        return labelled(np.append(values, untested)[self._codes], self._features, name)

    def __repr__(self) -> str:
        count = self._listed().sum()
        caveat = "" if count else f"; a list needs {self.min_discoveries}, so signal may remain"
        return (
            f"<Discoveries: {count} of {self._leaders.size} at a false discovery rate of "
            f"{self.fdr:g}{caveat}>"
        )
