"""The figure of the races."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

# Two of Okabe and Ito's colours. The side of 1 tells the same, so colour is not the only cue.
_FASTER, _SLOWER = "#0072B2", "#D55E00"


def draw(panels: Mapping[str, Mapping[str, float]], file: Path) -> None:
    """One panel a race, with a bar from 1 to each workload's speed-up."""
    rows = max(map(len, panels.values()))
    figure = Figure(figsize=(4.4 * len(panels), 1.2 + 0.24 * rows), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False, sharex=True)[0]
    for ax, (title, ratios) in zip(axes, panels.items(), strict=True):
        known = {name: ratio for name, ratio in ratios.items() if ratio > 0}
        values = np.array(list(known.values()))
        colours = np.where(values >= 1, _FASTER, _SLOWER).tolist()
        ax.barh(list(known), values - 1, left=1, height=0.6, color=colours)
        for row, value in enumerate(values):
            ax.text(1.08 * max(value, 1), row, f"{value:.1f}×", va="center", fontsize=8)
        ax.axvline(1, color="0.2", linewidth=0.8)
        ax.set(xscale="log", ylim=(rows - 0.4, -0.6), xlabel="Times as fast")
        ax.set_title(title, fontsize=10)
        ax.tick_params(labelsize=8)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.margins(x=0.15)
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(file, dpi=130)
