"""Plots of `compare`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fwstats._families import FAMILIES
from fwstats._reports.plots import canvas
from fwstats._results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def differences(results: Sequence[Comparison], ax: Axes | None) -> Axes:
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
        if one.identical:
            ax.annotate("the fits are the same", (0, row), (8, 0), textcoords="offset points")
        ax.plot(np.array(one.conf_int()) / unit, [row, row], "|-", color=canvas.BLUE, linewidth=2)
        (mean,) = ax.plot(one.difference / unit, row, "D-", color=canvas.BLUE, linewidth=2)
    labels = [
        f"{name}\n{FAMILIES[one.family].metric_name(one.metric)}, "
        + ("higher is better" if one.higher_is_better else "lower is better")
        for name, one in zip(canvas.shorten(one.response for one in results), results, strict=True)
    ]
    canvas.name_rows(ax, labels)
    ax.locator_params(axis="x", nbins=6)
    each = "jackknife value" if any(one.pooled for one in results) else "outer fold"
    canvas.legend(ax, [(mean, "mean, with\n95% interval"), (folds, each)], outside=True)
    change = " − ".join(first._words.headings)
    canvas.label(ax, f"Held-out score, {change}" + " (%)" * several, "Response")
    return ax
