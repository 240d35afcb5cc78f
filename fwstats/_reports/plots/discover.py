"""The plot of `discover`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fwstats._core.checks import whole_number
from fwstats._core.errors import require
from fwstats._reports.plots import canvas
from fwstats._reports.summary.discover import leaders
from fwstats._results.discover import Discoveries

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# The axis is linear up to these log odds. Sure discoveries reach hundreds.
_LINEAR_UP_TO = 2.0


def statistics(results: Discoveries, max_rows: int, ax: Axes | None) -> Axes:
    """Draw the statistics in order of size, with the spread of the draws."""
    frame = leaders(results)
    top = np.argsort(-frame["statistic"].abs().to_numpy(), kind="stable")
    top = top[: whole_number("max_rows", max_rows, 1)]
    values, listed, sizes = (
        frame[name].to_numpy()[top] for name in ("statistic", "selected", "size")
    )
    ax = canvas.axes(ax, top.size)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    entries: list[tuple[Artist, str]] = []
    for at, fill, edge, text in (
        (listed, canvas.BLUE, canvas.BLUE, f"listed at FDR {results.fdr:g}"),
        (~listed & (values >= 0), "white", canvas.BLUE, "not listed"),
        (~listed & (values < 0), canvas.RED, canvas.RED, "the knockoff won"),
    ):
        if at.any():
            bars = ax.barh(at.nonzero()[0], values[at], 0.7, color=fill, edgecolor=edge)
            entries.append((bars[0], text))
    if results.draws > 1:
        low, high = np.quantile(results._statistics[:, top], [0.1, 0.9], axis=0)
        lines = ax.hlines(np.arange(top.size), low, high, "black", linewidth=0.8)
        entries.append((lines, "80% of draws"))
    names = zip(canvas.shorten(frame.index[top]), sizes, strict=True)
    canvas.name_rows(ax, [name if size == 1 else f"{name} (+{size - 1})" for name, size in names])
    ax.use_sticky_edges = False
    if np.abs(values).max() > 5 * _LINEAR_UP_TO:
        ticker = require("matplotlib.ticker", "plot")
        ax.set_xscale("symlog", linthresh=_LINEAR_UP_TO)
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    canvas.legend(ax, entries, outside=True)
    noun = canvas.of_total("Feature", top.size, len(frame))
    canvas.label(ax, "Log odds of the feature against its knockoff", noun)
    return ax
