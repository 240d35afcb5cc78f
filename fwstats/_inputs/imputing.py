"""The missing cells of a design, marked and filled in for missing="impute"."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Floats, Storage, is_mapped
from fwstats._core.errors import InputError, warn
from fwstats._core.limits import SMALL_BYTES
from fwstats._core.words import count, listing
from fwstats._data.imputation import fill, observed_means
from fwstats._inputs.tables.matrix import missing_cells, scan, without_nan
from fwstats._inputs.tables.rows import Rows


def impute(
    X: Storage, names: pd.Index, rows: pd.Index, weights: Floats
) -> tuple[Storage, sparse.csc_array]:
    """Return X with its column's observed mean in each missing cell, and a mask of those cells."""
    if not scan(X, names, Rows(len(rows), rows)):
        return X, sparse.csc_array(X.shape, dtype=bool)
    if is_mapped(X) and X.nbytes > SMALL_BYTES:
        raise InputError(
            f"missing='impute' would copy the memory-mapped exog ({X.nbytes / 1e9:.1f} GB) into "
            "memory. Fill in its missing values in the file, or load it as an array."
        )
    gaps = missing_cells(X)
    empty = (weights > 0) @ gaps.astype(np.float64) == np.count_nonzero(weights)
    if empty.all():
        raise InputError(
            f"Every value of the features ({listing(names)}) is missing in the rows that are used, "
            "so there is nothing to impute from. Check how the data were read."
        )
    if empty.any():
        warn(
            f"Every value is missing in {count(empty.sum(), 'feature')} ({listing(names[empty])}), "
            "so there is nothing to impute from. Such a feature gets a coefficient of 0."
        )
    X = without_nan(X)
    return fill(X, gaps, observed_means(X, gaps, weights)), gaps
