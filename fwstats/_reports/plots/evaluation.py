"""Plots of `validate` and ``evaluate``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fwstats._inference.evaluation.curves import Calibration, RiskGroups
from fwstats._inference.evaluation.intervals import Uncertain
from fwstats._reports.plots import canvas
from fwstats._results.evaluation.figures import Figures

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Marks the curve of a model, so that the next one on the same axes gets another colour.
MODEL = "fwstats-model"
# The share of the plot's height that the tallest bar of the predictions fills.
BAR_HEIGHT = 0.1
# Points: from the axis down to the table of numbers at risk, and between its lines.
TABLE_TOP, TABLE_LINE = 40, 12
RISK_NAMES = {1: ["All"], 2: ["Low risk", "High risk"], 3: ["Low risk", "Middle", "High risk"]}
REFERENCE: dict[str, Any] = {"color": canvas.GREY, "linewidth": 0.8, "zorder": 1}


def roc(result: Figures, time: float | None, label: str, ax: Axes | None) -> Axes:
    """Draw each ROC curve, with its area in the legend."""
    curves = result._evidence.roc(time)
    if result._study.family.by_class:
        areas = [result._by_class[c, "auc"] for c in range(len(curves))]
    else:
        areas = [(result._scores if time is None else result._evidence.at_time(time))["auc"]]
    ax = _square(ax)
    ax.plot([0, 1], [0, 1], linestyle=":", **REFERENCE)
    for curve, area, name in zip(curves, areas, _names(result, label), strict=True):
        if curve.size:
            text = f"{name}: " * bool(name) + f"AUC {_with_interval(area)}"
            ax.plot(*np.vstack([[0, 0], curve, [1, 1]]).T, **_next_style(ax, text))
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
    canvas.label(ax, "1 − specificity", "Sensitivity" + _for_time(time, " for an event by"))
    _legend(ax, [], "lower right")
    return ax


def calibration(
    result: Figures, time: float | None, bins: int | None, label: str, ax: Axes | None
) -> Axes:
    """Draw observed against predicted values, over a histogram of the predictions."""
    study, curves = result._study, result._evidence.calibration(time, bins)
    numeric, ax = study.family.form == "number", _square(ax)
    ideal = ax.axline((0, 0), slope=1, linestyle=":", **REFERENCE)
    extra: list[tuple[Artist, str]] = []
    for curve, name in zip(curves, _names(result, label), strict=True):
        style = _next_style(ax, name or "Equal groups, with 95% interval")
        marker = canvas.MARKERS[(len(_models(ax))) % len(canvas.MARKERS)]
        predicted, observed, lower, upper = curve.bins.T
        ax.vlines(predicted, lower, upper, color=style["color"], linewidth=1, alpha=0.7)
        points: dict[str, Any] = style | {"linestyle": "none"}
        ax.plot(predicted, observed, **points, marker=marker, markersize=5)
        if curve.smooth.size:
            x, y = curve.smooth.T
            y = y if numeric else np.clip(y, 0, 1)
            (line,) = ax.plot(
                x, y, color=style["color"], linestyle=style["linestyle"], linewidth=1.2
            )
            extra = [(line, "Smooth curve")] * (len(curves) == 1)
    if len(curves) == 1:
        extra.append((_histogram(ax, curves[0]), "Predictions"))
    limits = _limits(curves, numeric)
    ax.set(xlim=limits, ylim=limits)
    what = canvas.shorten([study.response])[0] if numeric else "risk" + _for_time(time, " by")
    what = "probability" if study.family.by_class else what
    canvas.label(ax, f"Predicted {what}", f"Observed {what}")
    _legend(ax, [*extra, (ideal, "Ideal")], "upper left")
    return ax


def decision_curve(result: Figures, time: float | None, label: str, ax: Axes | None) -> Axes:
    """Draw the net benefit of the model, of treating every row, and of treating none."""
    thresholds, model, everyone = result._evidence.net_benefit(time).T
    ax = canvas.axes(ax)
    earlier = len(_models(ax))
    name = label or "Model" + f" {earlier + 1}" * bool(earlier)
    ax.plot(thresholds, model, **_next_style(ax, name))
    (treat_all,) = ax.plot(thresholds, everyone, linestyle="--", **REFERENCE)
    treat_none = ax.axhline(0, color="black", linewidth=0.8, zorder=1)
    top = max(model.max(), everyone.max(), 0.01)
    # Past the highest prediction the model treats no one, and the curve says nothing more.
    end = min(thresholds[model != 0].max(initial=thresholds[0]) * 1.2 + 0.02, 1)
    ax.set(xlim=(0, max(end, ax.get_xlim()[1] * bool(earlier))), ylim=(-0.2 * top, 1.1 * top))
    canvas.label(ax, "Threshold of risk" + _for_time(time, " by"), "Net benefit")
    _legend(ax, [(treat_all, "Treat all"), (treat_none, "Treat none")], "upper right")
    return ax


def survival(result: Figures, count: int, ax: Axes | None) -> Axes:
    """Draw each risk group's Kaplan–Meier curve and 95% band, over the numbers at risk."""
    groups, ax = result._evidence.risk_groups(count), canvas.axes(ax)
    size = len(groups.curves)
    names = RISK_NAMES.get(size) or ["Lowest risk", *map(str, range(2, size)), "Highest risk"]
    # Cool to warm as the risk rises.
    colours = [canvas.colour(k) for k in ((0, 2, 1) if size == 3 else range(size))]
    entries = []
    for k, (curve, name) in enumerate(zip(groups.curves, names, strict=True)):
        times, chance, lower, upper = curve.T
        dashes = canvas.DASHES[k % len(canvas.DASHES)]
        (line,) = ax.step(times, chance, where="post", color=colours[k], linestyle=dashes)
        ax.fill_between(times, lower, upper, step="post", color=colours[k], alpha=0.12, linewidth=0)
        entries.append((line, name))
    ax.set_xticks(groups.ticks)
    ax.set(xlim=(0, 1.02 * max(curve[-1, 0] for curve in groups.curves)), ylim=(0, 1.02))
    canvas.label(ax, "Time", "Observed survival")
    canvas.legend(ax, entries)
    _numbers_at_risk(ax, groups, names, colours)
    return ax


def _numbers_at_risk(
    ax: Axes, groups: RiskGroups, names: Sequence[str], colours: Sequence[str]
) -> None:
    """Hang a table below the axis, so that it follows whatever axes the user gave."""

    def write(text: str, time: float | None, line: int, **style: Any) -> None:
        heading, drop = time is None, -TABLE_TOP - TABLE_LINE * line
        ax.annotate(
            text,
            (time or 0, 0),
            (-18 if heading else 0, drop),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="right" if heading else "center",
            fontsize="small",
            annotation_clip=False,
            **style,
        )

    write("At risk", None, 0, fontweight="bold")
    for line, (name, counts) in enumerate(zip(names, groups.at_risk, strict=True), 1):
        write(name, None, line, color=colours[line - 1])
        for time, number in zip(groups.ticks, counts, strict=True):
            write(f"{number:,}", time, line)


def _histogram(ax: Axes, curve: Calibration) -> Artist:
    places, shares = curve.bars.T
    heights = BAR_HEIGHT * shares / shares.max()
    along = ax.get_xaxis_transform()
    return ax.fill_between(
        places, heights, step="mid", color=canvas.FAINT, linewidth=0, transform=along, zorder=0
    )


def _limits(curves: Sequence[Calibration], numeric: bool) -> tuple[float, float]:
    values = np.concatenate([part.ravel() for one in curves for part in (one.bins, one.smooth)])
    low, high = np.nanmin(values), np.nanmax(values)
    low, high = (low, high) if numeric else (0.0, min(high, 1.0))
    margin = 0.03 * (high - low or 1)
    return low - margin, high + margin


def _square(ax: Axes | None) -> Axes:
    drawn = canvas.axes(ax)
    if ax is None:
        drawn.figure.set_size_inches(canvas.HEIGHT + 0.5, canvas.HEIGHT + 0.5)  # type: ignore[union-attr]
    drawn.set_box_aspect(1)
    return drawn


def _names(result: Figures, label: str) -> list[str]:
    """Name each curve by its model, if that has a name, and by its class."""
    classes = canvas.shorten(result._study.classes) if result._study.family.by_class else [""]
    return [", ".join(filter(None, [label, name])) for name in classes]


def _models(ax: Axes) -> list[Any]:
    return [line for line in ax.lines if line.get_gid() == MODEL]


def _next_style(ax: Axes, label: str) -> dict[str, Any]:
    k = len(_models(ax))
    dashes = canvas.DASHES[k % len(canvas.DASHES)]
    return {"color": canvas.colour(k), "linestyle": dashes, "gid": MODEL, "label": label}


def _legend(ax: Axes, extra: Sequence[tuple[Artist, str]], place: str) -> None:
    models = [(line, line.get_label()) for line in _models(ax)]
    crowded = len(models) > len(canvas.COLOURS)
    canvas.legend(ax, [*models, *extra], outside=crowded)
    if not crowded and (box := ax.get_legend()):
        box.set_loc(place)  # type: ignore[arg-type]
        box.set_frame_on(False)  # It would hide a point that lies under it.


def _for_time(time: float | None, words: str) -> str:
    return "" if time is None else f"{words} time {time:g}"


def _with_interval(score: Uncertain) -> str:
    lower, upper = score.interval(0.05)
    return f"{score.value:.2f} ({lower:.2f} to {upper:.2f})"
