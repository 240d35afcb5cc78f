"""From one row a run to Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from benchmarks.quality.settings import FAMILIES, SNRS

# The largest ratio to the baseline's error that each (setting, method) aims for.
TARGETS = {
    ("1, SNR 1, SNR_Z 2", "default"): 0.58,
    ("2, one group, SNR 1", "default"): 0.26,
    ("2, four groups, SNR 2", "default"): 0.75,
    **{(f"3, SNR {snr}", "default"): 1.02 for snr in SNRS},
    ("1, binary", "default"): 0.66,
    ("2, binary", "default"): 0.32,
    ("3, binary", "default"): 1.02,
    **{(f"{family}, good Z", "default"): 1.0 for family in FAMILIES},
    **{(f"{family}, noise Z", "default"): 1.03 for family in FAMILIES},
    **{(study, "default"): 0.95 for study in ("Verlaat", "miRNA")},
    **{(study, "default, Z shuffled"): 1.02 for study in ("Verlaat", "miRNA")},
}


def ratio_of_means(top: np.ndarray, bottom: np.ndarray) -> tuple[float, float]:
    """Return mean(top) / mean(bottom) for paired runs, and its delta-method standard error."""
    ratio = top.mean() / bottom.mean()
    return ratio, pd.Series(top - ratio * bottom).sem() / bottom.mean()


def summarise(runs: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Return, by setting and method, each measure's mean and the ratio to the baseline's error."""
    runs = runs.reindex(columns=["setting", "method", "seed", "error", "tpr", "fpr"])
    runs = runs.dropna(subset="error")
    base = runs[runs.method == baseline].set_index(["setting", "seed"]).error.rename("base")
    rows = {}
    paired = runs.join(base, on=["setting", "seed"], how="inner")
    for key, part in paired.groupby(["setting", "method"], sort=False):
        ratio, se = ratio_of_means(part.error.to_numpy(), part.base.to_numpy())
        rows[key] = {"runs": len(part), "ratio": ratio, "ratio_se": se}
        for measure in ("error", "tpr", "fpr"):
            rows[key] |= {measure: part[measure].mean(), f"{measure}_se": part[measure].sem()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _cell(row: pd.Series, measure: str, digits: int = 2) -> str:
    value, se = row[measure], row[f"{measure}_se"]
    if np.isnan(value):
        return ""
    return f"{value:.{digits}f}" + ("" if np.isnan(se) else f" ({se:.{digits}f})")


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def table(summary: pd.DataFrame, measure: str, baseline: str) -> str:
    """Return settings × methods. Among ratios, the baseline's column holds its own error."""
    settings, methods = (summary.index.unique(level) for level in (0, 1))

    def cell(setting: str, method: str) -> str:
        if (setting, method) not in summary.index:
            return ""
        own = measure == "ratio" and method == baseline
        return _cell(summary.loc[setting, method], "error" if own else measure)

    rows = ([setting, *(cell(setting, method) for method in methods)] for setting in settings)
    return _markdown(["setting", *methods], rows)


def targets(summary: pd.DataFrame) -> str:
    """Return each target that was measured, and whether it was met."""
    rows = []
    for (setting, method), target in TARGETS.items():
        if (setting, method) in summary.index:
            row = summary.loc[setting, method]
            name, met = setting + method.removeprefix("default"), row.ratio <= target
            cells = f"{row.runs:.0f}", _cell(row, "ratio", 3), f"{target:.2f}"
            rows.append([name, *cells, "yes" if met else "no"])
    return _markdown(["setting", "runs", "ratio", "target", "met"], rows)
