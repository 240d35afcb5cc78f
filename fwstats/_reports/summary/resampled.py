"""What the summaries of `compare` and of ``stability()`` say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fwstats._reports.summary import facts
from fwstats._typeset.content import (
    Column,
    Content,
    Fact,
    Table,
    decimals,
    pvalue,
    significant,
    whole,
)

if TYPE_CHECKING:
    from fwstats._results.comparison import Comparison
    from fwstats._results.stability import Stability


def comparison(results: Sequence[Comparison]) -> Content:
    """Gather the summary of one response's comparison, or of several."""
    first = results[0]
    entries = [
        Fact("Outer folds", whole(len(first.scores) / first.n_repeats)),
        Fact("Repeats", whole(first.n_repeats)),
        Fact("Baseline", first.baseline),
        Fact("Converged", "yes" if all(one.converged for one in results) else "NO"),
    ]
    frame = pd.concat([one.table for one in results])
    frame["metric"] = [facts.metric_name(one.metric, one.family) for one in results]
    names = ("jointly", "alone") if first.joint else ("with Z", "without Z")
    scores = {
        "response": Column("Response"),
        "metric": Column("metric"),
        "better": Column("better is"),
        "with_z": Column(names[0], significant),
        "without_z": Column(names[1], significant),
    }
    frame["better"] = ["higher" if one.higher_is_better else "lower" for one in results]
    differences = {
        "response": Column("Response"),
        "difference": Column("difference", significant),
        "se": Column("std err", significant),
        "lower": Column("[0.025", significant),
        "upper": Column("0.975]", significant),
        "pvalue": Column("p-value", pvalue),
    }
    tables = [
        Table(title, frame[list(columns)[1:]], columns, rest="responses")
        for title, columns in (("Held-out scores", scores), ("Paired difference", differences))
    ]
    notes = []
    for one in results:
        lead = f"{facts.brief(one.response)}: " if len(results) > 1 else ""
        notes.append(lead + one.reading)
        if one.pooled:
            notes.append(lead + facts.pooled(one.metric, one.family))
    notes.append("The standard error allows for the overlap of the training sets.")
    return Content("Nested Cross-Validation", entries, tables, notes)


def stability(results: Stability) -> Content:
    """Gather the summary of a model's subsamples."""
    frame = results.table.rename_axis("feature")
    sizes = results.n_selected
    entries = [
        Fact("Subsamples", whole(results.n_resamples)),
        Fact("Share of the data", _share(results.fraction)),
        Fact("Tuning", "CV in each subsample" if results.retuned else "as in the model"),
        Fact("No. Features", whole(len(frame))),
        Fact("No. Selected", f"{np.median(sizes):g} ({sizes.min():,} to {sizes.max():,})"),
        Fact("Converged", "yes" if results.converged else "NO"),
    ]
    columns = {"feature": Column("Feature"), "frequency": Column("selected", _share)}
    if frame["positive"].notna().any():
        columns |= {sign: Column(sign, _share) for sign in ("positive", "negative")}
    columns["selected"] = Column("in the model", _yes_or_no)
    tables = [Table("Selection frequency", frame, columns, rest="features")]
    if len(theta := steadiest_first(results)):
        columns = {
            "column": Column("Column of Z"),
            "estimate": Column("θ", decimals(4)),
            "q05": Column("5%", decimals(4)),
            "median": Column("median", decimals(4)),
            "q95": Column("95%", decimals(4)),
            "positive": Column("positive", _share),
            "negative": Column("negative", _share),
        }
        notes = [
            "The percentiles show how θ varies over subsamples, and are no confidence interval."
        ]
        tables.insert(0, Table("Side information", theta, columns, notes, "columns of Z"))
    return Content("Stability over Subsamples", entries, tables)


def steadiest_first(results: Stability) -> pd.DataFrame:
    """Order θ's spread by how constantly each column keeps one sign."""
    theta = results.theta.rename_axis("column")
    lean = (theta["positive"] - theta["negative"]).abs().to_numpy()
    return theta.iloc[np.argsort(-lean, kind="stable")]


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def _share(value: float) -> str:
    return f"{value:.0%}"
