"""Weights, offsets and strata: given as values or, with a formula, as the names of columns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._core.words import listing
from fwstats._inputs.tables.columns import Column, read_levels, read_numbers
from fwstats._inputs.tables.matrix import scan
from fwstats._inputs.tables.rows import Gaps, Rows
from fwstats._inputs.tables.table import Table


def read_weights(given: Any, gaps: Gaps) -> Floats:
    """Return a weight a row, and note those that are missing."""
    rows = gaps.rows
    if given is None:
        return np.ones(rows.n)
    weights = read_numbers(rows.vector(given, "weights"), "weights")
    if scan(weights[:, None], ["weights"], rows):
        gaps.add("weights", np.isnan(weights))
    if (negative := weights < 0).any():
        raise InputError(
            f"weights are negative at rows {listing(rows.labels(negative))}. Use 0 to leave a row "
            "out."
        )
    return weights


def read_offset(given: Any, rows: Rows, classes: tuple[Hashable, ...]) -> Floats:
    """Return one offset a row or, given a multinomial's `classes`, one a row and class."""
    if isinstance(given, int | float) and not classes:
        given = np.full(rows.n, given)
    if not classes:
        offset = read_numbers(rows.vector(given, "offset"), "offset")
    else:
        frame = pd.DataFrame(lined := rows.line_up(given, "offset"))
        if frame.shape[1] != len(classes):
            raise InputError(
                f"A multinomial offset needs a column for each class ({listing(classes)}), but "
                f"has {frame.shape[1]}."
            )
        if isinstance(lined, pd.DataFrame) and set(frame.columns) == set(classes):
            frame = frame[list(classes)]
        offset = np.column_stack([read_numbers(values, "offset") for _, values in frame.items()])
    scan(offset if classes else offset[:, None], ["offset"] * max(len(classes), 1), rows)
    return offset


def named_columns(table: Table | None, given: Any) -> list[Hashable]:
    """Return the columns that an option names, or none if it holds the values themselves."""
    if table is None or given is None:
        return []
    if isinstance(given, str | bytes) or (isinstance(given, int) and given in table):
        return [table.names[table.position(given)]]
    if not isinstance(given, list | tuple) or len(given) == len(table.frame):
        return []
    return list(given) if all(isinstance(name, str) and name in table for name in given) else []


def column_values(table: Table | None, given: Any) -> Any:
    """Return the values of an option that may name one column or several."""
    if table is None or not (names := named_columns(table, given)):
        return given
    return table.frame.iloc[:, [table.position(name) for name in names]]


def read_strata(given: Any, rows: Rows) -> Column:
    """Read strata as levels. Several columns give one stratum for each combination."""
    values = rows.line_up(given, "strata")
    if values.ndim == 2 and values.shape[1] > 1:
        frame = pd.DataFrame(values)
        combined = pd.Series(list(frame.itertuples(index=False, name=None)), dtype=object)
        return read_levels(combined.mask(frame.isna().any(axis=1).to_numpy()), "strata")
    return read_levels(rows.vector(values, "strata"), "strata")
