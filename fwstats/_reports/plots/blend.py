"""What a blend learnt from Z."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from fwstats._blend import Reading
from fwstats._core.arrays import Floats
from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError
from fwstats._core.words import listing, show
from fwstats._reports.plots import canvas
from fwstats._results.blend import spreads
from fwstats._results.frames import drawable
from fwstats._results.origin import Origin
from fwstats._typeset.names import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MULTIPLIER = "Prior variance multiplier"
# Side by side there is room for this many columns, and for this many letters across them all.
MAX_PANELS, LETTERS = 6, 84
# Half the width of what is drawn in a panel, which is 1 wide.
REACH = 0.36


def side_information(
    origin: Origin, readings: Sequence[Reading], column: Any, max_rows: int, ax: Axes | None
) -> Axes:
    """Draw the columns of Z side by side, or one of them in full."""
    max_rows = whole_number("max_rows", max_rows, 1)
    if origin.labels.side.empty:
        raise InputError("This model has no Z, so there is nothing to plot. Pass Z= to the model.")
    if column is None:
        return _side_by_side(origin, readings, canvas.axes(ax))
    for reading in readings:
        if str(column) in (_title(origin, reading), *map(str, origin.labels.side[reading.columns])):
            if _is_curve(reading):
                return _curve(origin, reading, canvas.axes(ax))
            return _marks(origin, reading, max_rows, ax)
    titles = listing([_title(origin, reading) for reading in readings])
    raise InputError(f"Z has no column {show(column)} that varies. Choose from {titles}.")


def _is_curve(reading: Reading) -> bool:
    return reading.kind in ("number", "effect")


def _factor(names: Sequence[str]) -> str:
    """Return the name that comes before each level's bracket."""
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in same).rpartition("[")[0]


def _title(origin: Origin, reading: Reading) -> str:
    names = list(map(str, origin.labels.side[reading.columns]))
    if reading.kind == "factor":
        return _factor(names)
    return names[0] if len(names) == 1 else f"{len(names):,} {reading.kind}"


def _levels(origin: Origin, reading: Reading) -> list[str]:
    names = list(map(str, origin.labels.side[reading.columns]))
    if reading.kind != "factor":
        return names
    start = len(_factor(names)) + 1
    return [name[start:-1] for name in names]


def _scale(ax: Axes, which: str, logs: Floats) -> None:
    """Make a log axis that holds 1 and every multiplier."""
    logs = np.append(logs[~np.isnan(logs)], 0.0)
    margin = max(0.12 * np.ptp(logs), 0.2 - np.ptp(logs))
    limits = drawable(np.array([logs.min() - margin, logs.max() + margin]))
    canvas.log_scale(ax, which, limits)
    ax.set(**{f"{which}lim": limits})
    (ax.axvline if which == "x" else ax.axhline)(1, color=canvas.GREY, linewidth=0.8, zorder=0)


def _side_by_side(origin: Origin, readings: Sequence[Reading], ax: Axes) -> Axes:
    shown = sorted(readings, key=lambda reading: -reading.spread)[:MAX_PANELS]
    room = LETTERS // max(len(shown), 3)
    _scale(ax, "y", np.concatenate([[0.0], *(np.append(r.logs, r.unknown) for r in shown)]))

    def name(text: str, x: float, y: float, above: bool) -> None:
        place: dict[str, Any] = {"xytext": (0, 6 if above else -13), "textcoords": "offset points"}
        text = canvas.literal(shorten([text], room)[0])
        ax.annotate(text, (x, y), ha="center", fontsize="x-small", color=canvas.GREY, **place)

    for at, reading in enumerate(shown):
        heights, colour = drawable(reading.logs), canvas.colour(at)
        if at % 2:
            ax.axvspan(at - 0.5, at + 0.5, color=canvas.FAINT, alpha=0.2, linewidth=0, zorder=0)
        if _is_curve(reading):
            ax.plot(at + np.linspace(-REACH, REACH, heights.size), heights, color=colour)
            if not np.isnan(reading.unknown):
                ax.plot(at, unknown := np.exp(reading.unknown), "o", color=colour, fillstyle="none")
                name("missing", at, unknown, reading.unknown > reading.logs[heights.size // 2])
            continue
        order, levels = np.argsort(heights, kind="stable"), _levels(origin, reading)
        places = at + np.linspace(-REACH, REACH, heights.size + 2)[1:-1]
        many = heights.size > canvas.MOST_VECTORS
        ax.plot(places, heights[order], "o", color=colour, markersize=4, rasterized=many)
        if heights.size > 1:
            name(levels[order[-1]], at + REACH / 3, heights[order[-1]], True)
            name(levels[order[0]], at - REACH / 3, heights[order[0]], False)
    titles = shorten([_title(origin, reading) for reading in shown], room + 3)
    notes = {"effect": "\n(size)", "sets": "\n(in set)"}
    labels = [canvas.literal(t) + notes.get(r.kind, "") for t, r in zip(titles, shown, strict=True)]
    ax.set_xticks(range(len(shown)), labels, fontsize="small")
    ax.set_xlim(-0.5, max(len(shown), 1) - 0.5)
    ax.tick_params(axis="x", length=0)
    noun = canvas.of_total("Column of Z", len(shown), len(readings))
    ranks = ": a curve runs from its lowest rank to its highest" * any(map(_is_curve, shown))
    canvas.label(ax, noun + ranks, MULTIPLIER)
    if not shown:
        canvas.remark(ax, "Z was not used")
    return ax


def _curve(origin: Origin, reading: Reading, ax: Axes) -> Axes:
    _scale(ax, "y", np.append(reading.logs, reading.unknown))
    values = reading.values
    ax.plot(values, drawable(reading.logs), color=canvas.BLUE)
    # Each mark is a percentile, which shows where the features lie.
    bottom = ax.get_xaxis_transform()
    ax.plot(values, np.full(values.size, 0.02), "|", color=canvas.GREY, transform=bottom)
    if values[0] > 0 and np.median(values) < 0.05 * values[-1]:
        canvas.log_scale(ax, "x", values)
    if not np.isnan(reading.unknown):
        line = ax.axhline(np.exp(reading.unknown), color=canvas.RED, linestyle="--", linewidth=1)
        canvas.legend(ax, [(line, "missing")])
    (title,) = canvas.shorten([_title(origin, reading)])
    canvas.label(ax, f"|{title}| per SD" if reading.kind == "effect" else title, MULTIPLIER)
    return ax


def _marks(origin: Origin, reading: Reading, max_rows: int, ax: Axes | None) -> Axes:
    top = np.argsort(-spreads(reading), kind="stable")[:max_rows]
    top = top[np.argsort(-reading.logs[top], kind="stable")]
    ax = canvas.axes(ax, top.size)
    _scale(ax, "x", reading.logs[top])
    heights, rows = drawable(reading.logs[top]), np.arange(top.size)
    colours = [canvas.colour(int(height < 1)) for height in heights]
    ax.hlines(rows, 1, heights, colours, linewidth=1.5)
    ax.scatter(heights, rows, s=30, c=colours, zorder=3)
    levels = _levels(origin, reading)
    canvas.name_rows(ax, canvas.shorten([levels[k] for k in top]))
    noun = (
        canvas.shorten([_title(origin, reading)])[0] if reading.kind == "factor" else "Column of Z"
    )
    canvas.label(ax, MULTIPLIER, canvas.of_total(noun, top.size, reading.logs.size))
    return ax
