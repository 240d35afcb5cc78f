"""Plots of `compare` and of ``stability()``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError
from fwstats._reports.plots import canvas
from fwstats._reports.summary.facts import metric_name
from fwstats._reports.summary.resampled import steadiest_first

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from fwstats._results.comparison import Comparison
    from fwstats._results.stability import Stability


def comparison(results: Sequence[Comparison], ax: Axes | None) -> Axes:
    """Draw each fold's paired difference, under their mean and its interval.

    Responses have units of their own, so several are drawn as shares of their baselines.
    """
    first, several = results[0], len(results) > 1
    ax = canvas.axes(ax, 3 * len(results) + 3)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    for row, one in enumerate(results):
        unit = abs(one.without_z) / 100 if several and one.without_z else 1
        by_fold = one.scores["difference"].to_numpy() / unit
        # Evenly staggered, so that equal values stay apart.
        heights = row + np.linspace(0.12, 0.3, by_fold.size)
        (folds,) = ax.plot(by_fold, heights, "o", color=canvas.GREY, mfc="none", markersize=4)
        ax.plot(np.array(one.conf_int()) / unit, [row, row], "|-", color=canvas.BLUE, linewidth=2)
        (mean,) = ax.plot(one.difference / unit, row, "D-", color=canvas.BLUE, linewidth=2)
    labels = [
        f"{name}\n{metric_name(one.metric, one.family)}, "
        + ("higher is better" if one.higher_is_better else "lower is better")
        for name, one in zip(canvas.shorten(one.response for one in results), results, strict=True)
    ]
    canvas.name_rows(ax, labels)
    ax.locator_params(axis="x", nbins=6)
    each = "jackknife value" if any(one.pooled for one in results) else "outer fold"
    canvas.legend(ax, [(mean, "mean, with\n95% interval"), (folds, each)], outside=True)
    change = "jointly − alone" if first.joint else "with Z − without Z"
    canvas.label(ax, f"Held-out score, {change}" + " (%)" * several, "Response")
    return ax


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
