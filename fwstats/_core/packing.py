"""Names, levels and small arrays as plain JSON values, and back."""

from __future__ import annotations

import datetime
import decimal
import math
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.errors import InputError
from fwstats._core.words import show


def pack(value: Any) -> Any:
    """Return a value that strict JSON holds, from which `unpack` gives `value` again."""
    if isinstance(value, np.ndarray):
        items = value.astype(float) if value.dtype.kind == "f" else value
        return {"array": pack(items.tolist())}
    if isinstance(value, np.datetime64 | datetime.datetime):
        return {"timestamp": pd.Timestamp(value).isoformat()}
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return {"timedelta": pd.Timedelta(value).value}
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else {"float": str(float(value))}
    if isinstance(value, np.generic):
        return pack(value.item())
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list):
        return [pack(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": pack(list(value))}
    if isinstance(value, dict):
        return {"dict": [pack(list(pair)) for pair in value.items()]}
    if isinstance(value, datetime.date):
        return {"date": value.isoformat()}
    if isinstance(value, pd.Interval):
        return {"interval": pack([value.left, value.right, value.closed])}
    if isinstance(value, pd.Period):
        return {"period": [str(value), value.freqstr]}
    if isinstance(value, decimal.Decimal):
        return {"decimal": str(value)}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    raise InputError(
        f"{show(value)}, of type {type(value).__name__}, cannot be saved. "
        "Use text or numbers for names and levels."
    )


_READERS: dict[str, Any] = {
    "array": np.array,
    "timestamp": pd.Timestamp,
    "timedelta": pd.Timedelta,
    "float": float,
    "tuple": tuple,
    "dict": dict,
    "date": datetime.date.fromisoformat,
    "interval": lambda parts: pd.Interval(*parts),
    "period": lambda parts: pd.Period(*parts),
    "decimal": decimal.Decimal,
    "bytes": bytes.fromhex,
}


def unpack(value: Any) -> Any:
    """Undo `pack`."""
    if isinstance(value, list):
        return [unpack(item) for item in value]
    if isinstance(value, dict):
        ((tag, content),) = value.items()
        return _READERS[tag](unpack(content))
    return value
