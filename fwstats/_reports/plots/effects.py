"""Plots of one model: its coefficients, its θ and its penalty factors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError
from fwstats._core.words import count
from fwstats._reports.plots import canvas
from fwstats._results import frames
from fwstats._results.origin import Origin
from fwstats._solver import Path
from fwstats._theta import Fit
from fwstats._typeset.content import significant

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Up to this many features, each has a named row. More are drawn against their position.
_MOST_NAMED = 30
# The selected features that a legend names: every colour but that of the others.
_MOST_MARKED = len(canvas.COLOURS) - 1
_FACTOR = "Penalty factor"


def coefficients(
    models: Mapping[Hashable, tuple[Origin, Path]], noun: str, max_rows: int, ax: Axes | None
) -> Axes:
    """Draw the largest standardised coefficients: bars, or one marker a class or response."""
    max_rows = whole_number("max_rows", max_rows, 1)
    support = np.unique(np.concatenate([path.support for _, path in models.values()]))
    values = np.vstack([path.spread(support)[0] * o.scale[support] for o, path in models.values()])
    series = [
        ": ".join(map(str, (name,) * (len(models) > 1) + level))
        for name, (origin, _) in models.items()
        for level in (zip(origin.classes) if origin.family.by_class else [()])
    ]
    top = np.argsort(-np.abs(values).max(axis=0), kind="stable")[:max_rows]
    origin = next(iter(models.values()))[0]
    ax = canvas.axes(ax, top.size)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    if len(values) == 1:
        shown = values[0, top]
        ax.barh(range(top.size), shown, 0.7, color=[canvas.colour(int(v < 0)) for v in shown])
        ax.use_sticky_edges = False
    elif top.size:
        _dots(ax, values[:, top], canvas.shorten(series), noun.title())
    canvas.name_rows(ax, canvas.shorten(origin.labels.features[support[top]]))
    ratio = frames.ratio_column(origin.family) if len(models) == 1 else None
    what = f"Log {ratio.replace('_', ' ')}" if ratio else "Coefficient"
    canvas.label(
        ax, f"{what} per SD of the feature", canvas.of_total("Feature", top.size, support.size)
    )
    if not top.size:
        canvas.remark(ax, "No feature was selected")
    return ax


def _dots(ax: Axes, values: Floats, labels: list[str], title: str) -> None:
    entries: list[tuple[Artist, str]] = []
    shifts = np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
    for number, (row, shift, text) in enumerate(zip(values, shifts, labels, strict=True)):
        (at,) = row.nonzero()
        marker = canvas.MARKERS[number % len(canvas.MARKERS)]
        ax.hlines(at + shift, 0, row[at], canvas.colour(number), linewidth=1)
        (dots,) = ax.plot(row[at], at + shift, marker, color=canvas.colour(number), markersize=5)
        entries.append((dots, text))
    for row in range(1, values.shape[1], 2):  # Bands keep one feature's markers together.
        ax.axhspan(row - 0.5, row + 0.5, color=canvas.FAINT, alpha=0.2, linewidth=0, zorder=0)
    canvas.legend(ax, entries, outside=True, title=title)


def check_theta(origin: Origin, max_rows: int) -> None:
    """Refuse to plot a θ that does not exist."""
    whole_number("max_rows", max_rows, 1)
    if origin.labels.side.empty:
        raise InputError("This model has no Z, so it has no theta to plot. Pass Z= to the model.")


def theta(origin: Origin, values: Floats, max_rows: int, ax: Axes | None) -> Axes:
    """Draw what one step in each column of Z multiplies the penalty by, with θ at the right."""
    check_theta(origin, max_rows)
    frame = frames.theta(origin, values).head(max_rows)
    with np.errstate(divide="ignore"):
        multipliers = frames.drawable(np.log(frame["penalty_multiplier"].to_numpy()))
    rows = np.arange(len(frame))
    ax = canvas.axes(ax, rows.size + 1)
    ax.axvline(1, color=canvas.GREY, linewidth=0.8)
    colours = np.select(
        [multipliers < 1, multipliers > 1], canvas.COLOURS[:2], canvas.GREY
    ).tolist()
    canvas.log_scale(ax, "x", _around_one(ax, "x", multipliers))
    ax.hlines(rows, 1, multipliers, colours, linewidth=1.5)
    ax.scatter(multipliers, rows, s=30, c=colours, zorder=3)
    names, steps = canvas.shorten(frame.index), frame["step"].unique()
    if steps.size > 1:
        names = [f"{name} ({step})" for name, step in zip(names, frame["step"], strict=True)]
    canvas.name_rows(ax, names)
    right = ax.secondary_yaxis("right")
    texts = [
        canvas.literal(f"θ = {significant(value, 3)}".replace("-", "−")) for value in frame["theta"]
    ]
    right.set_yticks(rows, texts, fontsize="small")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    noun = canvas.of_total("Column of Z", rows.size, values.size)
    canvas.label(ax, "Penalty multiplier" + (f" ({steps[0]})" if steps.size == 1 else ""), noun)
    return ax


def _around_one(ax: Axes, which: str, values: Floats) -> Floats:
    """Set limits for a log axis that hold 1 and every value, with a margin, and return them."""
    logs = np.log(np.r_[values[~np.isnan(values)], 1.0])
    margin = max(0.06 * np.ptp(logs), 0.1 - np.ptp(logs))
    limits = np.exp([logs.min() - margin, logs.max() + margin])
    ax.set(**{f"{which}lim": limits})
    return limits


def penalty_factors(origin: Origin, fit: Fit, mark_selected: bool, ax: Axes | None) -> Axes:
    """Draw each penalised feature's factor, and mark those that a fit at one λ selects."""
    if fit.factors.ndim == 2:
        raise InputError("Here the penalty factors differ by λ. Plot those of one: path.at(lam).")
    (features,) = np.nonzero(np.isfinite(fit.factors) & (fit.factors > 0))
    selected = np.zeros(0, np.intp)
    if mark_selected:
        size = np.abs(fit.path.coefs[0]).max(axis=0) * origin.scale[fit.path.support]
        selected = fit.path.support[np.argsort(-size, kind="stable")]
        selected = selected[np.isin(selected, features)]
    with np.errstate(divide="ignore"):
        factors = frames.drawable(np.log(fit.factors))
    named = features.size <= _MOST_NAMED
    ax = canvas.axes(ax, features.size if named else None)
    which = "x" if named else "y"
    canvas.log_scale(ax, which, _around_one(ax, which, factors[features]))
    (_by_name if named else _by_position)(ax, origin.labels.features, factors, features, selected)
    if not named and (factors[features] == 1).all():
        canvas.remark(ax, "Every feature has the same penalty")
    noun = "Feature" if named else "Feature, by position"
    if omitted := factors.size - features.size:
        noun += f" ({omitted:,} with 0 or ∞ not shown)"
    canvas.label(ax, *((_FACTOR, noun) if named else (noun, _FACTOR)))
    return ax


def _by_name(ax: Axes, names: pd.Index, factors: Floats, features: Ints, selected: Ints) -> None:
    features = features[np.argsort(factors[features], kind="stable")]
    rows, chosen = np.arange(features.size), np.isin(features, selected)
    ax.axvline(1, color=canvas.GREY, linewidth=0.8)
    ax.hlines(rows, 1, factors[features], canvas.FAINT, linewidth=1)
    (filled,) = ax.plot(factors[features[chosen]], rows[chosen], "o", color=canvas.BLUE)
    (hollow,) = ax.plot(factors[features[~chosen]], rows[~chosen], "o", c=canvas.GREY, mfc="white")
    canvas.name_rows(ax, canvas.shorten(names[features]))
    if selected.size:
        canvas.legend(ax, [(filled, "selected"), (hollow, "not selected")], outside=True)


def _by_position(
    ax: Axes, names: pd.Index, factors: Floats, features: Ints, selected: Ints
) -> None:
    def draw(at: Ints, marker: str, colour: str, size: float) -> Artist:
        many = at.size > canvas.MOST_VECTORS
        size = size / 2 if many else size
        return ax.plot(at + 1, factors[at], marker, color=colour, ms=size, mew=0, rasterized=many)[
            0
        ]

    ax.axhline(1, color=canvas.GREY, linewidth=0.8)
    others = draw(
        np.setdiff1d(features, selected), "o", canvas.FAINT if selected.size else canvas.BLUE, 4
    )
    if not selected.size:
        return
    top, rest = selected[:_MOST_MARKED], selected[_MOST_MARKED:]
    entries = [(draw(rest, "o", "black", 3.5), f"{rest.size:,} more selected")] if rest.size else []
    marked = [
        (draw(top[number : number + 1], canvas.MARKERS[number + 1], canvas.colour(number), 7), text)
        for number, text in enumerate(canvas.shorten(names[top]))
    ]
    title = f"{count(selected.size, 'feature')} selected"
    canvas.legend(ax, [*marked, *entries, (others, "not selected")], outside=True, title=title)
