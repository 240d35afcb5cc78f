"""Predicted survival and cumulative incidence over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError, warn
from fwstats._core.words import count
from fwstats._families.hazard import BaselineHazard
from fwstats._reports.plots import canvas
from fwstats._results.linear import LinearResults
from fwstats._results.multi import CompetingRisksResults

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


# A figure cannot resolve more steps than this, and each costs a prediction for every row.
_MOST_STEPS = 400
_THIRDS = ("lowest third", "middle third", "highest third")


def survival(
    results: LinearResults, exog: Any, times: Any, offset: Any, strata: Any, ax: Axes | None
) -> Axes:
    """Draw a curve for each of a few rows, or the mean curve of each third of many."""
    if results._hazard is None:
        raise InputError(f"plot_survival needs a Cox model, and this is {results._origin.family}.")
    times = _event_times([results._hazard]) if times is None else times
    curves = _complete(results.predict_survival(exog, times, offset=offset, strata=strata))
    values, title = curves.to_numpy(), "Row"
    if len(curves) <= len(canvas.COLOURS):
        labels = canvas.shorten(curves.index)
    else:
        # Rows with equal curves stay together, so a model with no features has one group.
        risk = pd.Series(-values.sum(axis=1)).rank().to_numpy()
        third = (3 * (risk - 0.5) / risk.size).astype(int)
        groups, sizes = np.unique(third, return_counts=True)
        values = np.array([values[third == group].mean(axis=0) for group in groups])
        names = [_THIRDS[group] for group in groups] if groups.size > 1 else ["all"]
        labels = [f"{name} (n = {size:,})" for name, size in zip(names, sizes, strict=True)]
        title = "Mean by predicted risk"
    ax = canvas.axes(ax)
    lines = [_step(ax, curves.columns, row, number, number) for number, row in enumerate(values)]
    canvas.legend(ax, list(zip(lines, labels, strict=True)), title=title)
    ax.set_ylim(0, 1.02)
    canvas.label(ax, "Time", "Predicted survival probability")
    return ax


def incidence(
    results: CompetingRisksResults, exog: Any, times: Any, offset: Any, strata: Any, ax: Axes | None
) -> Axes:
    """Draw each cause's curve for each of a few rows, or its mean over many."""
    times = _event_times(results._hazards) if times is None else times
    curves = _complete(results.predict_incidence(exog, times, offset=offset, strata=strata))
    apart = 1 < len(curves) <= len(canvas.DASHES)
    ax = canvas.axes(ax)
    entries: list[tuple[Artist, str]] = []
    for number, (cause, name) in enumerate(zip(results, canvas.shorten(results), strict=True)):
        part = curves[cause]
        if not apart:
            entries.append((_step(ax, part.columns, part.mean().to_numpy(), number, number), name))
            continue
        for row, text in enumerate(canvas.shorten(part.index)):
            line = _step(ax, part.columns, part.to_numpy()[row], number, row)
            entries.append((line, f"{name}, row {text}"))
    title = "Cause" if apart or len(curves) == 1 else f"Cause (mean of {len(curves):,} rows)"
    canvas.legend(ax, entries, outside=apart, title=title)
    ax.set_ylim(bottom=0)
    canvas.label(ax, "Time", "Predicted cumulative incidence")
    return ax


def _event_times(hazards: Sequence[BaselineHazard]) -> Floats:
    times = np.unique(np.concatenate([[0.0], *(hazard.times for hazard in hazards)]))
    return (
        times if times.size <= _MOST_STEPS else np.quantile(times, np.linspace(0, 1, _MOST_STEPS))
    )


def _complete(curves: pd.DataFrame) -> pd.DataFrame:
    missing = curves.isna().any(axis=1)
    if missing.all():
        raise InputError("There is no curve to draw: every row lacks a value that the model needs.")
    if missing.any():
        warn(f"{count(missing.sum(), 'row')} with a missing value cannot be drawn.")
    return curves[~missing.to_numpy()]


def _step(ax: Axes, times: pd.Index, values: Floats, colour: int, dash: int) -> Artist:
    order = np.argsort(times)
    style = canvas.DASHES[dash % len(canvas.DASHES)]
    ax.set_xmargin(0.01)
    return ax.step(times[order], values[order], style, where="post", color=canvas.colour(colour))[0]
