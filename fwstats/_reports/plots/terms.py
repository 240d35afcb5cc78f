"""The plot of one term's fitted effect."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from fwstats._reports.plots import canvas
from fwstats._results.origin import Origin
from fwstats._results.terms import Effect

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# The share of a level's row over which several series are spread.
_DODGE = 0.5


def effect(origin: Origin, name: Hashable, fitted: Effect | None, ax: Axes | None) -> Axes:
    """Draw curves against a number, or points by level: one series a class and second variable."""
    ratio = origin.family.ratio_name
    scale = f"{f'Log {ratio}' if ratio else 'Effect'}, from the average row"
    if fitted is None:
        ax = canvas.axes(ax)
        ax.axhline(0, color=canvas.BLUE)
        ax.set_xticks([])
        canvas.label(ax, canvas.shorten([name])[0], scale)
        canvas.remark(ax, "This term was not selected")
        return ax
    first, *second = (column for _, column in fitted.at.items())
    places = first.unique()
    series = fitted.values.reshape(len(places), -1).T
    labels = [f"{v:.3g}" if isinstance(v, float) else v for c in second for v in c.unique()] or [""]
    titles = [str(column.name) for column in second]
    if origin.family.by_class:
        labels = [f"{label}, {level}".lstrip(", ") for label in labels for level in origin.classes]
        titles.append(origin.labels.response)
    ax = canvas.axes(ax, None if fitted.continuous else len(places) * min(len(series), 3))
    (ax.axhline if fitted.continuous else ax.axvline)(0, color=canvas.GREY, linewidth=0.8)
    entries: list[tuple[Artist, str]] = []
    for number, (values, label) in enumerate(zip(series, canvas.shorten(labels), strict=True)):
        if fitted.continuous:
            x, y, style = places, values, canvas.DASHES[number % len(canvas.DASHES)]
        else:
            shift = _DODGE * ((number + 0.5) / len(series) - 0.5)
            x, y = values, np.arange(len(places), dtype=np.float64) + shift
            style = canvas.MARKERS[number % len(canvas.MARKERS)]
        entries.append((ax.plot(x, y, style, color=canvas.colour(number))[0], label))
    variable = canvas.shorten([first.name])[0]
    if fitted.continuous:
        canvas.label(ax, variable, scale)
    else:
        canvas.name_rows(ax, canvas.shorten(places))
        canvas.label(ax, scale, variable)
    if len(entries) > 1:
        canvas.legend(ax, entries, outside=True, title=", ".join(canvas.shorten(titles)))
    return ax
