"""What the plots share: axes, colours, labels that stay text, and legends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError, require
from fwstats._typeset import names, tex

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
# Dashes and markers repeat what colour says, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = COLOURS[:2]
GREY, FAINT = "#666666", "#BBBBBB"
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

# Names of this length leave over half of a figure's width to the data.
LONGEST_NAME = 30
# Inches: the width of a page's text, and the height that one named row needs.
WIDTH, HEIGHT, ROW_HEIGHT = 6.5, 4.0, 0.22
# Past this many marks a vector file opens slowly, so they are drawn as pixels.
MOST_VECTORS = 2000
# The share of an axis that a count of five digits fills.
_MARK_SPACING = 0.07


def axes(ax: Axes | None, rows: int | None = None) -> Axes:
    """Return the user's axes, or new ones that are tall enough for this many named rows."""
    if ax is not None:
        if not isinstance(ax, require("matplotlib.axes", "plot").Axes):
            raise InputError(f"ax must be one matplotlib Axes, and is a {type(ax).__name__}.")
        return ax
    height = HEIGHT if rows is None else 1.1 + ROW_HEIGHT * max(rows, 4)
    pyplot = require("matplotlib.pyplot", "plot")
    new = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    new.spines[["top", "right"]].set_visible(False)
    return new


def literal(text: str) -> str:
    """Keep matplotlib from reading any of `text` as mathematics."""
    settings = require("matplotlib", "plot").rcParams
    if settings["text.usetex"]:
        return tex.escape(text)
    return text.replace("$", r"\$") if settings["text.parse_math"] else text


def label(ax: Axes, x: str, y: str) -> None:
    """Name both axes."""
    ax.set(xlabel=literal(x), ylabel=literal(y))


def shorten(values: Iterable[object]) -> list[str]:
    """Cut names to fit beside a plot."""
    return names.shorten(values, LONGEST_NAME)


def colour(number: int) -> str:
    """Return the colour of one series among several."""
    return COLOURS[number % len(COLOURS)]


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Put one name at each of y = 0, 1, ..., from the top down."""
    ax.set_yticks(range(len(labels)), [literal(text) for text in labels], fontsize="small")
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def of_total(noun: str, shown: int, total: int) -> str:
    """Label an axis of names, and say if it leaves some out."""
    return noun if shown == total else f"{noun} (top {shown:,} of {total:,})"


def remark(ax: Axes, text: str) -> None:
    """Say why a plot is empty."""
    box = {"facecolor": ax.get_facecolor(), "edgecolor": "none"}
    ax.text(0.5, 0.6, literal(text), transform=ax.transAxes, ha="center", color=GREY, bbox=box)


def legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]], outside: bool = False, title: str = ""
) -> None:
    """Add a legend, whatever its labels are."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {}
    box = ax.legend(
        [artist for artist, _ in entries],
        ["-"] * len(entries),  # matplotlib drops an entry whose label starts with an underscore.
        title=literal(title),
        fontsize="small",
        title_fontsize="small",
        alignment="left",
        frameon=not outside,
        edgecolor="none",
        **place,
    )
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set_text(literal(name))


def log_scale(ax: Axes, which: str, values: Floats) -> None:
    """Make the "x" or "y" axis logarithmic, with ticks written as plain numbers."""
    ticker = require("matplotlib.ticker", "plot")
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})
    decades = np.ptp(np.log10(values))
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 2.3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_minor_formatter(ticker.NullFormatter())
    if np.abs(np.log10(values)).max() < 4:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))


def lambda_axis(ax: Axes, lambdas: Floats) -> None:
    """Run λ from large to small, so that models grow from left to right."""
    if lambdas.max() == lambdas.min():
        lambdas = lambdas[0] * np.array([2, 0.5]) if lambdas[0] else np.array([1.0, 0.0])
    positive = lambdas[lambdas > 0]
    if positive.size == lambdas.size:
        log_scale(ax, "x", lambdas)
    else:
        ax.set_xscale("symlog", linthresh=positive.min(), linscale=0.3)
    ax.set_xlim(lambdas.max(), lambdas.min())


def count_selected(ax: Axes, lambdas: Floats, n_selected: Ints) -> None:
    """Mark the model's size along the top, as glmnet does."""
    if ax.get_xscale() != "log":  # A secondary axis cannot follow the scale that λ = 0 needs.
        return
    marks = np.unique(np.linspace(0, lambdas.size - 1, 7).round().astype(int))
    # Two marks that nearly coincide would overprint.
    left, right, *at = ax.xaxis.get_transform().transform(np.r_[ax.get_xlim(), lambdas[marks]])
    marks = marks[np.diff(at, prepend=2 * left - right) / (right - left) > _MARK_SPACING]
    top = ax.secondary_xaxis("top")
    top.set_xticks(lambdas[marks], [f"{count:,}" for count in n_selected[marks]])
    top.set_xticks([], minor=True)
    top.set_xlabel("Features selected")
