"""Predictions from a path, for the training rows or new ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from fwstats._core.arrays import Floats, Storage
from fwstats._core.checks import choice
from fwstats._core.errors import InputError
from fwstats._results.origin import Origin
from fwstats._solver import Path


def linear_predictors(
    origin: Origin, path: Path, exog: Any, offset: Any
) -> tuple[Floats, pd.Index | None]:
    """Return (L, C, n) whole linear predictors, and the rows' index if they have one."""
    if exog is None:
        if offset is not None:
            raise InputError("offset= belongs to new rows. Pass exog too, or leave it out.")
        data = origin.data("predict() without exog")
        return path.predict(data.X, data.offset), origin.labels.rows.copy()
    new = origin.encoder.encode(exog, path.support, offset=offset)
    compact = replace(path, support=np.arange(path.support.size))
    if not np.isnan(new.X if isinstance(new.X, np.ndarray) else new.X.data).any():
        return compact.predict(new.X, new.offset), new.rows
    # A missing value spoils a row only at those λ where its feature is selected.
    filled, missing = _split_missing(new.X)
    linear = compact.predict(filled, new.offset)
    spoilt = (missing @ path.coefs.any(axis=1).T).T
    return np.where(spoilt[:, None], np.nan, linear), new.rows


def _split_missing(X: Storage) -> tuple[Storage, Storage]:
    """Return X with 0 for NaN, and a mask of where they were."""
    if isinstance(X, np.ndarray):
        return np.where(np.isnan(X), 0, X), np.isnan(X)
    parts = np.nan_to_num(X.data), np.isnan(X.data)
    filled, missing = (sparse.csc_array((part, X.indices, X.indptr), X.shape) for part in parts)
    return filled, missing


def predict(
    origin: Origin, path: Path, exog: Any, which: str, offset: Any
) -> tuple[NDArray[Any], pd.Index | None]:
    """Return predictions as rows × λ, or rows × λ × class, and the rows' index."""
    choice("which", which, ("mean", "linear", "class"))
    if which == "class" and not (origin.family.binary or origin.family.by_class):
        raise InputError(f"A {origin.family} model has no classes. Use which='mean' or 'linear'.")
    linear, rows = linear_predictors(origin, path, exog, offset)
    if which == "class":
        return _classes(origin, linear).T, rows
    return rows_first(origin.family.mean(linear) if which == "mean" else linear), rows


def rows_first(values: Floats) -> Floats:
    """Turn (L, C, n) into (n, L, C), or into (n, L) where there is one output."""
    return values[:, 0].T if values.shape[1] == 1 else values.transpose(2, 0, 1)


def _classes(origin: Origin, linear: Floats) -> NDArray[Any]:
    codes = (linear[:, 0] > 0).astype(np.intp) if linear.shape[1] == 1 else linear.argmax(axis=1)
    levels = pd.Index(origin.labels.classes or (0, 1)).to_numpy()[codes]
    unknown = np.isnan(linear[:, 0])
    return np.where(unknown, np.nan, levels.astype(object)) if unknown.any() else levels
