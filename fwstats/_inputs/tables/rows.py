"""Values that come one a row: lining them up, and dropping the rows that lack one."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing, show
from fwstats._inputs.tables.containers import labels_of, native

# Losing more than this share of the rows costs more accuracy than filling in their gaps does.
MANY_DROPPED = 0.05


def as_array(values: Any, what: str) -> Any:
    """Return a pandas object as it is, and anything else as an array with NaN where masked."""
    values = native(values)
    if type(values) is np.ndarray or isinstance(values, pd.Series | pd.DataFrame | np.memmap):
        return values
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        kind = float if values.dtype.kind in "fiub" else object
        return np.asarray(np.ma.filled(values.astype(kind), np.nan))
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return native(pd.Series(values)).array
    try:
        array = np.asarray(values.toarray() if sparse.issparse(values) else values)
        # NumPy turns every item of a list into text if one is, and so NaN into 'nan'.
        return np.array(values, dtype=object) if array.dtype.kind == "U" else array
    except (TypeError, ValueError):
        raise InputError(f"The rows of {what} differ in length. Pass a rectangle.") from None


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as the user gave them. `index` is None where they have no labels."""

    n: int
    index: pd.Index | None

    def labels(self, rows: Bools | Ints | slice) -> pd.Index:
        """Return some rows' labels, or positions."""
        return (pd.RangeIndex(self.n) if self.index is None else self.index)[rows]

    def or_labelled(self, labels: pd.Index | None) -> Rows:
        """Return the rows, under the labels of something else if they have none of their own."""
        lends = self.index is None and labels is not None and len(labels) == self.n
        return Rows(self.n, labels) if lends else self

    def line_up(self, values: Any, what: str) -> Any:
        """Put values in these rows' order: by index if both have one, else as they come."""
        values = as_array(values, what)
        if values.ndim == 0:
            raise InputError(
                f"{what} must have one value for each of the {count(self.n, 'row')}, but is "
                f"{show(values.item())}. (Only a model from a formula takes a column's name.)"
            )
        labels = labels_of(values)
        if labels is not None and self.index is not None and not labels.equals(self.index):
            return values.iloc[self._order(labels, what)]
        if len(values) != self.n:
            raise InputError(
                f"{what} has {count(len(values), 'row')}, but the data have {self.n:,}. "
                "Give one value a row."
            )
        return values

    def vector(self, values: Any, what: str) -> Any:
        """Line up one value a row."""
        values = self.line_up(values, what)
        if values.ndim == 2 and values.shape[1] == 1:
            return values.iloc[:, 0] if isinstance(values, pd.DataFrame) else values[:, 0]
        if values.ndim != 1:
            raise InputError(f"{what} must be one column, but has shape {values.shape}.")
        return values

    def _order(self, other: pd.Index, what: str) -> Ints:
        assert self.index is not None
        ours, theirs = self.index.to_flat_index(), other.to_flat_index()
        cure = "Give both the same index, or pass .to_numpy() to match by position."
        if {ours.inferred_type, theirs.inferred_type} == {"string", "integer"}:
            ours, theirs = ours.astype(str), theirs.astype(str)  # AnnData makes text of labels.
        if not (ours.is_unique and theirs.is_unique):
            raise InputError(
                f"The index of {what} differs from the data's and labels repeat, so rows cannot "
                f"be matched. {cure}"
            )
        order = theirs.get_indexer(ours)
        if (order < 0).any():
            fault = f"lacks the rows {listing(ours[order < 0])}"
        elif len(theirs) > len(ours):
            fault = f"has the extra rows {listing(theirs[~theirs.isin(ours)])}"
        else:
            return np.asarray(order, dtype=np.intp)
        raise InputError(f"The index of {what} differs from the data's: it {fault}. {cure}")


class Gaps:
    """The rows that have a missing value, and the columns to blame.

    `essential` marks those that lack more than features, which imputation could not save.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.mask = np.zeros(rows.n, dtype=bool)
        self.counts: dict[Hashable, int] = {}
        self.essential = self.mask.copy()

    def add(self, name: Hashable, missing: Bools, feature: bool = False) -> None:
        """Note one column's missing rows."""
        if missing.any():
            self.mask |= missing
            self.essential |= missing & (not feature)
            self.counts[name] = int(missing.sum())

    @property
    def kept(self) -> Ints:
        """The positions of the complete rows."""
        return np.flatnonzero(~self.mask)

    def check(self, missing: str) -> None:
        """Raise if rows may not be dropped, or if too few would be left."""
        if not self.counts:
            return
        if missing == "raise":
            raise InputError(
                f"Values are missing in {self._culprits()}: {count(self.mask.sum(), 'row')} in "
                f"all ({listing(self.rows.labels(self.mask))}). Fill them in, or pass "
                f"missing='drop' to leave those rows out.{self._offer(0)}"
            )
        if self.rows.n - self.mask.sum() < 2:
            raise InputError(
                f"Nothing is left to fit once the rows with missing values are dropped. Values "
                f"are missing in {self._culprits()}. Fill them in, or leave those columns out."
                f"{self._offer(0)}"
            )

    def report(self, empty: int) -> None:
        """Warn of the rows that were dropped, of which some may have been wholly empty."""
        if not (dropped := int(self.mask.sum())):
            return
        start = f"Dropped {dropped:,} of {self.rows.n:,} rows"
        where = f"(rows {listing(self.rows.labels(self.mask))})"
        if empty == dropped:
            warn(f"{start} that are empty, with every value missing {where}.")
        else:
            offer = self._offer(MANY_DROPPED)
            warn(f"{start} {where} for missing values in {self._culprits()}.{offer}")

    def _offer(self, share: float) -> str:
        """Offer imputation, if it would save more than this share of the rows."""
        saved = int((self.mask & ~self.essential).sum())
        if saved <= share * self.rows.n:
            return ""
        return f" missing='impute' would fill in the features, and keep {saved:,} of those rows."

    def _culprits(self) -> str:
        return listing(sorted(self.counts, key=self.counts.__getitem__, reverse=True))
