"""What the summary of `compare` says."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from fwstats._families import FAMILIES
from fwstats._reports.summary import facts
from fwstats._results.comparison import Comparison
from fwstats._typeset.content import (
    Column,
    Content,
    Fact,
    Table,
    pvalue,
    significant,
    whole,
)


def describe(results: Sequence[Comparison]) -> Content:
    """Gather the summary of one response's comparison, or of several."""
    first = results[0]
    entries = [
        Fact("Outer folds", whole(len(first.scores) / first.n_repeats)),
        Fact("Repeats", whole(first.n_repeats)),
        Fact("Baseline", first.baseline),
        Fact("Converged", "yes" if all(one.converged for one in results) else "NO"),
    ]
    frame = pd.concat([one.table for one in results])
    frame["metric"] = [FAMILIES[one.family].metric_name(one.metric) for one in results]
    names = first._words.headings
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
    differing = frame[[not one.identical for one in results]]
    parts = ("Held-out scores", frame, scores), ("Paired difference", differing, differences)
    tables = [
        Table(title, rows[list(columns)[1:]], columns, rest="responses")
        for title, rows, columns in parts
        if len(rows)
    ]
    notes = []
    for one in results:
        lead = f"{facts.brief(one.response)}: " if len(results) > 1 else ""
        notes.append(lead + one.reading)
        if one.pooled:
            notes.append(lead + facts.pooled(one.metric, FAMILIES[one.family]))
    if len(differing):
        notes.append("The standard error allows for the overlap of the training sets.")
    return Content("Nested Cross-Validation", entries, tables, notes)
