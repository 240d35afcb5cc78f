"""A response that is given as `endog`, in any container, read as columns."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.errors import InputError
from fwstats._core.words import show
from fwstats._families import Family
from fwstats._inputs.response.coding import Outcome
from fwstats._inputs.tables.columns import Column, read_column
from fwstats._inputs.tables.containers import native
from fwstats._inputs.tables.rows import Rows, as_array
from fwstats._inputs.tables.table import as_frame

_COX_COLUMNS = {2: ("time", "event"), 3: ("start", "stop", "event")}


def as_endog(endog: Any) -> Any:
    """Return the response as an array or a pandas object, with one row for each observation."""
    if isinstance(endog, str):
        raise InputError(
            f"endog must hold the response's values, not the text {show(endog)}. For a formula or "
            "a column's name, use from_formula."
        )
    endog = native(endog)
    if isinstance(endog, Mapping) or (hasattr(endog, "to_pandas") and hasattr(endog, "columns")):
        return as_frame(endog, "endog")
    if isinstance(endog, list | tuple) and len(endog) in _COX_COLUMNS:
        parts = list(map(native, endog))
        if all(_is_column(part, isinstance(endog, tuple)) for part in parts):
            frame = as_frame(dict(zip(_COX_COLUMNS[len(parts)], parts, strict=True)), "endog")
            return frame.to_numpy() if all(isinstance(x, np.ndarray) for x in parts) else frame
    endog = as_array(endog, "endog")
    if endog.ndim not in (1, 2) or 0 in endog.shape[1:]:
        raise InputError(f"endog must have one value a row, but has shape {endog.shape}.")
    return endog


def _is_column(part: Any, in_tuple: bool) -> bool:
    """Whether an item of a short list or tuple is a column of the response, and not a row."""
    if isinstance(part, np.ndarray | pd.Series):
        return in_tuple or (part.ndim == 1 and len(part) > max(_COX_COLUMNS))
    return isinstance(part, list) and len(part) > max(_COX_COLUMNS)


def read_outcome(endog: Any, rows: Rows, family: Family, name: Hashable = "y") -> Outcome:
    """Line up what `as_endog` gave with the rows, and read its columns."""
    endog = rows.line_up(endog, "endog")
    parts: list[Column]
    if isinstance(endog, pd.DataFrame):
        parts = [read_column(values, label) for label, values in endog.items()]
    elif fields := getattr(endog.dtype, "names", None):
        # scikit-survival puts the event first.
        fields = sorted(fields, key=lambda field: endog.dtype[field].kind == "b")
        parts = [read_column(endog[field], field) for field in fields]
    elif endog.ndim == 1:
        label = getattr(endog, "name", None)
        parts = [read_column(endog, name if label is None else label)]
    else:
        width = endog.shape[1]
        labels: Iterable[Hashable] = [name] if width == 1 else range(width)
        if family.survival:
            labels = _COX_COLUMNS.get(width, labels)
        parts = [read_column(endog[:, k], label) for k, label in enumerate(labels)]
    if len(parts) == 1:
        name = parts[0].name
    elif family.survival:
        name = f"Surv({', '.join(str(part.name) for part in parts)})"
    return Outcome(name, tuple(parts), family)
