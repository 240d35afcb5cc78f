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
from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing
from fwstats._data.imputation import fill
from fwstats._inputs import NewData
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
    new = read_rows(origin, path, exog, offset)
    compact = replace(path, support=np.arange(path.support.size))
    if not np.isnan(new.X if isinstance(new.X, np.ndarray) else new.X.data).any():
        return compact.predict(new.X, new.offset), new.rows
    # A missing value spoils a row only at those λ where its feature is selected.
    filled, missing = _split_missing(new.X)
    linear = compact.predict(filled, new.offset)
    spoilt = (missing @ path.coefs.any(axis=1).T).T
    return np.where(spoilt[:, None], np.nan, linear), new.rows


def read_rows(origin: Origin, path: Path, exog: Any, offset: Any) -> NewData:
    """Read the features that a path needs. A model that imputes fills in what they lack."""
    imputes = origin.fill is not None
    new = origin.encoder.encode(exog, path.support, offset=offset, allow_absent=imputes)
    return replace(new, X=imputed(origin, path, new.X)) if imputes else new


def imputed(origin: Origin, path: Path, X: Storage) -> Storage:
    """Fill the missing cells of X, which has the columns of the path's support, and say so."""
    assert origin.fill is not None
    known, missing = _split_missing(X if isinstance(X, np.ndarray) else sparse.csc_array(X))
    gaps = sparse.csc_array(missing, copy=True)
    gaps.eliminate_zeros()
    if not gaps.nnz:
        return X
    _warn_of_imputed(origin, path, gaps)
    return fill(known, gaps, origin.fill[path.support])


def _warn_of_imputed(origin: Origin, path: Path, gaps: sparse.csc_array) -> None:
    """Say how much of the model rests on the cells that are filled in."""
    sizes = np.abs(path.coefs).max(axis=0).sum(axis=0) * origin.scale[path.support]
    by_row = gaps @ sizes / (sizes.sum() or 1)
    counts, names = np.diff(gaps.indptr), origin.labels.features[path.support]
    order = np.argsort(-sizes * counts, kind="stable")
    absent = order[counts[order] == gaps.shape[0]]
    whole = f" No row has {listing(names[absent])}." if absent.size else ""
    warn(
        f"The new data lack {count(gaps.nnz, 'value')} that the model uses, in "
        f"{np.unique(gaps.indices).size:,} of {count(gaps.shape[0], 'row')} and in "
        f"{listing(names[order[counts[order] > 0]])}.{whole} They get the training means. They "
        f"carry {by_row.mean():.1%} of the model on average, and {by_row.max():.1%} in the worst "
        "row, as shares of its coefficients per SD."
    )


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
