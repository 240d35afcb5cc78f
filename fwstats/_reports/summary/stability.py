"""What the summary of ``stability()`` says."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fwstats._results.stability import Stability
from fwstats._typeset.content import (
    Column,
    Content,
    Fact,
    Table,
    decimals,
    whole,
)


def describe(results: Stability) -> Content:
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
