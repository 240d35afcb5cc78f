"""Plots of ``stability()``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError
from fwstats._reports.plots import canvas
from fwstats._reports.summary.stability import steadiest_first
from fwstats._results.stability import Stability

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def frequency(results: Stability, max_rows: int, ax: Axes | None) -> Axes:
    """Draw how often the most frequent features were selected."""
    table = results.table
    table = table[(table["frequency"] > 0) | table["selected"]]
    top = table.head(whole_number("max_rows", max_rows, 1))
    ax = canvas.axes(ax, len(top))
    shares, chosen = top["frequency"].to_numpy(), top["selected"].to_numpy()
    entries: list[tuple[Artist, str]] = []
    for mask, fill, text in (chosen, canvas.BLUE, "in the model"), (~chosen, "white", "not in it"):
        if mask.any():
            bars = ax.barh(mask.nonzero()[0], shares[mask], 0.7, color=fill, edgecolor=canvas.BLUE)
            entries.append((bars[0], text))
    canvas.name_rows(ax, canvas.shorten(top.index))
    ax.set_xlim(0, 1)
    noun = canvas.of_total("Feature", len(top), len(table))
    canvas.label(ax, f"Selection frequency in {results.n_resamples:,} subsamples", noun)
    if entries:
        canvas.legend(ax, entries, outside=True)
    else:
        canvas.remark(ax, "No feature was ever selected")
    return ax


def theta_spread(results: Stability, max_rows: int, ax: Axes | None) -> Axes:
    """Draw the middle 90% of each θ over the subsamples, and the model's own."""
    table = steadiest_first(results)
    if table.empty:
        raise InputError("This model has no Z, so it has no theta to plot. Pass Z= to the model.")
    top = table.head(whole_number("max_rows", max_rows, 1))
    rows = np.arange(len(top))
    ax = canvas.axes(ax, rows.size + 1)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    ax.hlines(rows, top["q05"], top["q95"], canvas.BLUE, linewidth=1.5)
    (median,) = ax.plot(top["median"], rows, "o", color=canvas.BLUE, markersize=5)
    (own,) = ax.plot(top["estimate"], rows, "x", color=canvas.RED, markeredgewidth=1.5)
    canvas.name_rows(ax, canvas.shorten(top.index))
    canvas.legend(ax, [(median, "median, and\n5% to 95%"), (own, "the model")], outside=True)
    noun = canvas.of_total("Column of Z", rows.size, len(table))
    canvas.label(ax, f"θ in {results.n_resamples:,} subsamples, per unit of Z", noun)
    return ax
