"""From one row a run to Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd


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


def _cell(row: pd.Series, measure: str) -> str:
    digits = 3 if measure == "ratio" else 2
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


def by_task(
    runs: pd.DataFrame, measure: str, tasks: Sequence[str], methods: Sequence[str], splits: int
) -> pd.DataFrame:
    """Return tasks × methods of means. A cell is empty unless every split was run."""
    grouped = runs.groupby(["setting", "method"])[measure]
    means = grouped.mean().where(grouped.count() == splits).unstack()
    return means.reindex(index=tasks, columns=methods).dropna(how="all").dropna(how="all", axis=1)


def plain(frame: pd.DataFrame, form: str = ".4g") -> str:
    """Return a table of tasks as it stands."""
    rows = (
        [str(name), *("" if np.isnan(value) else format(value, form) for value in row)]
        for name, row in frame.iterrows()
    )
    return _markdown(["task", *frame.columns], rows)


def ratios(loss: pd.DataFrame, pairs: Iterable[tuple[str, str]]) -> str:
    """Return each pair's ratio by task, with its geometric mean and its worst."""
    frame = pd.DataFrame(
        {f"{a} ÷ {b}": loss[a] / loss[b] for a, b in pairs if a in loss and b in loss}
    )
    logs = frame.apply(np.log)
    ends = {
        "geometric mean": np.exp(logs.mean()),
        # One task with a large gain can hide the rest.
        "the same, without the best task": np.exp((logs.sum() - logs.min()) / (logs.count() - 1)),
        "worst task": frame.max(),
    }
    return plain(pd.concat([frame, pd.DataFrame(ends).T]), ".3f")
