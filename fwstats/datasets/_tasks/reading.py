"""The tasks' files as tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from fwstats.datasets._files import fetch, read_r
from fwstats.datasets._tasks.sources import FILES


def local(file: str) -> Path:
    """Return a verified copy of a file."""
    return fetch(FILES[file])


def r_objects(file: str) -> dict[str, Any]:
    """Return the objects in an R data file, by name."""
    return read_r(FILES[file])


def r_table(file: str) -> pd.DataFrame:
    """Return the matrix or data frame that has its file's name."""
    return table(r_objects(file)[file.rpartition(".")[0]])


def table(matrix: Any) -> pd.DataFrame:
    """Turn an R matrix or data frame into a DataFrame with plain strings as labels."""
    frame = matrix if isinstance(matrix, pd.DataFrame) else matrix.to_pandas()
    return frame.rename(index=str, columns=str).rename_axis(index=None, columns=None)
