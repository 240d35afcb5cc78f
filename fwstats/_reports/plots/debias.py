"""The forest plot of ``debias()``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fwstats._core.checks import whole_number
from fwstats._reports.plots import canvas
from fwstats._reports.summary.debias import by_interest
from fwstats._results.debias import DebiasedResults

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def forest(results: DebiasedResults, max_rows: int, alpha: float, ax: Axes | None) -> Axes:
    """Draw each estimate and its interval, beside the fit's own coefficient."""
    order = by_interest(results)
    order = order[~np.isnan(results._params + results._sd)[order]]
    top = order[: whole_number("max_rows", max_rows, 1)]
    frame = results.to_frame(alpha).iloc[top]
    values = frame[["coef", "lower", "upper", "penalized_coef"]].to_numpy()
    middle, lower, upper, fitted = values.T * results._sd[top]
    rows, passes = np.arange(top.size), frame["pvalue_adjusted"].to_numpy() <= alpha
    ax = canvas.axes(ax, top.size)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    ax.hlines(rows, lower, upper, canvas.BLUE, linewidth=1.5)
    entries: list[tuple[Artist, str]] = []
    for at, fill, sign in (passes, canvas.BLUE, "≤"), (~passes, "white", ">"):
        if at.any():
            (dots,) = ax.plot(middle[at], rows[at], "o", color=canvas.BLUE, mfc=fill, markersize=5)
            entries.append((dots, f"adjusted p {sign} {alpha:g}"))
    canvas.name_rows(ax, canvas.shorten(frame.index))
    if top.size:
        (marks,) = ax.plot(fitted, rows, "x", color=canvas.RED, markersize=4.5)
        canvas.legend(ax, [*entries, (marks, "penalised fit")], outside=True)
    else:
        canvas.remark(ax, "No feature has an estimate")
    ratio = results._family.ratio_name
    what = f"Log {ratio}" if ratio else "Coefficient"
    noun = canvas.of_total("Feature", top.size, order.size)
    canvas.label(ax, f"{what} per SD, with {100 * (1 - alpha):g}% interval", noun)
    return ax
