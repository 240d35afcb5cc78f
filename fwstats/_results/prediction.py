"""Predictions from a path, for the training rows or new ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fwstats._data import Floats
from fwstats._errors import InputError
from fwstats._families import FAMILIES
from fwstats._inputs.options import choice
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
        return path.predict(data.X, data.offset), origin.labels.rows
    new = origin.encoder.encode(exog, path.support, offset=offset)
    compact = replace(path, support=np.arange(path.support.size))
    if not isinstance(new.X, np.ndarray) or not (missing := np.isnan(new.X)).any():
        return compact.predict(new.X, new.offset), new.rows
    # A missing value spoils a row only at those λ where its feature is selected.
    linear = compact.predict(np.where(missing, 0, new.X), new.offset)
    spoilt = path.coefs.any(axis=1) @ missing.T
    return np.where(spoilt[:, None], np.nan, linear), new.rows


def predict(
    origin: Origin, path: Path, exog: Any, which: str, offset: Any
) -> tuple[NDArray[Any], pd.Index | None]:
    """Return predictions as rows × λ, or rows × λ × class, and the rows' index."""
    choice("which", which, ("mean", "linear", "class"))
    if which == "class" and origin.family not in ("binomial", "multinomial"):
        raise InputError(f"A {origin.family} model has no classes. Use which='mean' or 'linear'.")
    linear, rows = linear_predictors(origin, path, exog, offset)
    if which == "class":
        return _classes(origin, linear).T, rows
    return rows_first(FAMILIES[origin.family].mean(linear) if which == "mean" else linear), rows


def rows_first(values: Floats) -> Floats:
    """Turn (L, C, n) into (n, L, C), or into (n, L) where there is one output."""
    return values[:, 0].T if values.shape[1] == 1 else values.transpose(2, 0, 1)


def _classes(origin: Origin, linear: Floats) -> NDArray[Any]:
    codes = (linear[:, 0] > 0).astype(np.intp) if linear.shape[1] == 1 else linear.argmax(axis=1)
    levels = pd.Index(origin.labels.classes or (0, 1)).to_numpy()[codes]
    unknown = np.isnan(linear[:, 0])
    return np.where(unknown, np.nan, levels.astype(object)) if unknown.any() else levels
