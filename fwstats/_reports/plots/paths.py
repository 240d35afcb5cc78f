"""Plots against λ: the coefficients, the cross-validated score, and θ where it varies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import whole_number
from fwstats._core.errors import InputError, require
from fwstats._reports.plots import canvas
from fwstats._reports.plots.effects import check_theta
from fwstats._reports.summary.facts import candidate_name
from fwstats._results import frames
from fwstats._results.origin import Origin
from fwstats._selection.curves import Curve
from fwstats._selection.validation import Selection
from fwstats._theta import Fit

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# The least distance between two labels, in points.
_LABEL_PITCH = 12
# A score that soars far past the model with no features leaves the plot, so that the minimum stays
# legible. The axis ends this share of its span beyond what must be seen.
_HEADROOM = 0.15


def coefficients(
    origin: Origin, whole: Fit, point: Fit | None, max_labels: int, ax: Axes | None
) -> Axes:
    """Draw each standardised coefficient against λ, and name the largest that `point` holds."""
    max_labels = whole_number("max_labels", max_labels, 0)
    path = whole.path
    classes, positions = np.nonzero(path.coefs.any(axis=0))
    features = path.support[positions]
    curves = (path.coefs[:, classes, positions] * origin.scale[features]).T
    sizes = np.abs(curves).max(axis=1)
    if point is not None:
        held = point.path.spread(np.arange(origin.scale.size))[0]
        sizes = np.abs(held[classes, features]) * origin.scale[features]
    top = np.argsort(-sizes, kind="stable")[: min(max_labels, np.count_nonzero(sizes))]

    def name(top: Ints) -> list[str]:
        labels = canvas.shorten(origin.labels.features[features[top]])
        if path.coefs.shape[1] == 1:
            return labels
        levels = canvas.shorten(origin.classes[classes[top]])
        return [f"{label} ({level})" for label, level in zip(labels, levels, strict=True)]

    ax = canvas.axes(ax)
    ax.axhline(0, color=canvas.GREY, linewidth=0.6)
    lambdas = path.lambdas
    if point is not None:
        lambdas = np.r_[lambdas, point.path.lambdas]
        ax.axvline(lambdas[-1], color=canvas.GREY, linestyle="--", linewidth=1)
    canvas.lambda_axis(ax, lambdas)
    _bundle(ax, path.lambdas, curves, top, name)
    canvas.count_selected(ax, path.lambdas, path.coefs.any(axis=1).sum(axis=1))
    mark = "" if point is None else f" (dashed: this model, {lambdas[-1]:.4g})"
    canvas.label(ax, f"Penalty λ{mark}", "Coefficient per SD of the feature")
    if not len(curves):
        canvas.remark(ax, "No feature is selected at any λ")
    return ax


def theta(origin: Origin, whole: Fit, max_rows: int, ax: Axes | None) -> Axes:
    """Draw what each column of Z multiplies the penalty by, for a θ that differs by λ."""
    check_theta(origin, max_rows)
    logs = np.array([frames.log_multipliers(origin, values) for values in whole.theta]).T
    curves = frames.drawable(logs)
    top = np.argsort(-np.abs(logs).max(axis=1), kind="stable")[: min(max_rows, len(canvas.COLOURS))]
    ax = canvas.axes(ax)
    ax.axhline(1, color=canvas.GREY, linewidth=0.6)
    canvas.lambda_axis(ax, whole.path.lambdas)
    canvas.log_scale(ax, "y", np.append(curves, 1))
    _bundle(ax, whole.path.lambdas, curves, top, lambda k: canvas.shorten(origin.labels.side[k]))
    canvas.label(ax, "Penalty λ", "Penalty multiplier (per SD, or for a set)")
    return ax


def _bundle(
    ax: Axes, lambdas: Floats, curves: Floats, top: Ints, name: Callable[[Ints], list[str]]
) -> None:
    """Draw all curves faintly, and those of `top` in colour with their names at the right."""
    rest = np.delete(curves, top, axis=0)
    lines = require("matplotlib.collections", "plot").LineCollection(
        np.stack([np.broadcast_to(lambdas, rest.shape), rest], axis=2),
        colors=canvas.FAINT,
        linewidths=0.6,
        zorder=1,
        rasterized=len(rest) > canvas.MOST_VECTORS,
    )
    ax.add_collection(lines, autolim=False)
    marker = "o" if lambdas.size == 1 else ""
    for number, curve in enumerate(curves[top]):
        ax.plot(lambdas, curve, color=canvas.colour(number), linewidth=1.5, marker=marker)
    if curves.size:
        ax.update_datalim([(lambdas[0], curves.min()), (lambdas[0], curves.max())])
        ax.autoscale_view(scalex=False)
    if top.size:
        _label_ends(ax, lambdas[-1], curves[top, -1], name(top))


def _label_ends(ax: Axes, x: float, ends: Floats, labels: Sequence[str]) -> None:
    low, high, *at = ax.yaxis.get_transform().transform(np.r_[ax.get_ylim(), ends])
    pitch = _LABEL_PITCH * ax.figure.dpi / 72 / ax.bbox.height
    heights = _spread((np.array(at) - low) / (high - low), min(pitch, 1 / len(labels)))
    for number, (end, height, text) in enumerate(zip(ends, heights, labels, strict=True)):
        leader = {"color": canvas.colour(number), "relpos": (0, 0.5), "patchA": None, "shrinkB": 1}
        ax.annotate(
            canvas.literal(text),
            (x, end),
            (1.06, height),
            textcoords="axes fraction",
            va="center",
            fontsize="small",
            annotation_clip=False,
            arrowprops={"arrowstyle": "-", "linewidth": 0.8, "linestyle": ":", **leader},
        )


def _spread(wanted: Floats, pitch: float) -> Floats:
    """Move heights in [0, 1] until they are `pitch` apart, keeping their order."""
    order, steps = np.argsort(wanted), pitch * np.arange(wanted.size)
    slack = wanted[order] - steps
    # The mean of pushing up and pushing down is still in order, and centres each crowd.
    slack = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    heights = np.empty(wanted.size)
    heights[order] = np.clip(slack, 0, 1 - steps[-1]) + steps
    return heights


def validation(origin: Origin, selection: Selection | None, ax: Axes | None) -> Axes:
    """Draw the chosen candidate's held-out score with its standard error, beside a rival's."""
    if selection is None or origin.validation is None:
        raise InputError("This model's λ was given, so it has no cross-validation. Use fit().")
    curve, rival = selection.curves[selection.chosen], _rival(selection)
    ax = canvas.axes(ax)
    band = curve.mean - curve.se, curve.mean + curve.se
    ax.fill_between(curve.lambdas, *band, color=canvas.BLUE, alpha=0.15, linewidth=0)
    entries: list[tuple[Artist, str]] = []
    shown = [curve] if rival is None else [curve, rival]
    for number, one in enumerate(shown):
        (line,) = ax.plot(one.lambdas, one.mean, canvas.DASHES[number], c=canvas.colour(number))
        ratio = f", L1 ratio {one.candidate.l1_ratio:g}" * (len(origin.options.l1_ratios) > 1)
        if one.candidate.gamma is not None:
            ratio += f", γ = {one.candidate.gamma:g}"
        entries.append((line, candidate_name(one.candidate) + ratio + " (± 1 SE)" * (one is curve)))
    for rule, at, marker in ("min", curve.best, "o"), ("1se", curve.within_one_se, "s"):
        chosen = rule == origin.validation.rule
        at, fill = (selection.position, "black") if chosen else (at, "white")
        (dot,) = ax.plot(
            curve.lambdas[at], curve.mean[at], marker, mec="black", mfc=fill, zorder=4 + chosen
        )
        dot.set_clip_on(False)
        entries.append((dot, f"λ {rule} = {curve.lambdas[at]:.3g}" + " (chosen)" * chosen))
    if curve.too_large is not None and curve.too_large.any():
        ends = curve.lambdas[curve.too_large][0], min(one.lambdas[-1] for one in shown)
        shade = ax.axvspan(*ends, color=canvas.FAINT, alpha=0.3, linewidth=0)
        entries.append((shade, f"over {origin.options.max_features:,} features"))
    _frame_the_minimum(ax, shown, selection.position)
    ax.axvline(curve.lambdas[selection.position], color=canvas.GREY, linestyle=":", linewidth=1)
    canvas.lambda_axis(ax, np.concatenate([one.lambdas for one in shown]))
    canvas.count_selected(ax, curve.lambdas, curve.n_selected)
    metric = origin.family.metric_name(origin.validation.metric)
    canvas.label(ax, "Penalty λ", f"Cross-validated {metric}" + ", pooled" * curve.pooled)
    canvas.legend(ax, entries)
    return ax


def _frame_the_minimum(ax: Axes, shown: Sequence[Curve], position: int) -> None:
    """End the score's axis a little past the first λ and the band at the best, if it goes on."""
    shown = [replace(one, too_large=None) for one in shown]
    curve = shown[0]
    worst = max(
        *(one.risk[0] for one in shown),
        *(one.risk.min() for one in shown),
        *(curve.risk[at] + 2 * curve.se[at] for at in (curve.best, position)),
    )
    risks = np.concatenate([one.risk for one in shown])
    best = min(risks.min(), np.nanmin((curve.risk - curve.se)[curve.risk <= worst], initial=worst))
    limits = np.array([best, worst]) + (worst - best) * np.array([-0.05, _HEADROOM])
    if np.isfinite(limits).all() and best < worst and risks.max() > limits[1]:
        ax.set_ylim(*(-limits[::-1] if curve.higher_is_better else limits))


def _rival(selection: Selection) -> Curve | None:
    """Return the plain elastic net or, if that won, the best other model. A copy is no rival."""
    chosen = selection.curves[selection.chosen]
    others = [
        curve
        for curve in (selection.plain, *sorted(selection.curves, key=lambda c: c.risk.min()))
        if curve is not None and not np.array_equal(curve.mean, chosen.mean, equal_nan=True)
    ]
    return others[0] if others else None
