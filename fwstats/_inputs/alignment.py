"""Groups, fold labels and splitters: given for the user's rows, and needed for the kept ones."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fwstats._core.arrays import Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.words import listing, show, suggestion
from fwstats._data import Data, Labels
from fwstats._inputs.response.coding import Outcome
from fwstats._inputs.tables.matrix import to_dense
from fwstats._inputs.tables.rows import Rows, as_array
from fwstats._selection.folds import Splitter


@dataclass(frozen=True, eq=False)
class Alignment:
    """How the model's rows lie among the user's. The attributes are those of `Inputs`."""

    data: Data
    labels: Labels
    kept: Ints
    original: Rows
    outcome: Outcome
    spare: pd.DataFrame | None
    predictors: frozenset[str]

    def __call__(self, values: Any, what: str) -> NDArray[Any]:
        """Return groups or fold labels for the kept rows, from an array, a Series or a column."""
        self._warn_if_a_predictor(values, what)
        return _plain(self._read(values, what).iloc[self.kept])

    def splitter(self, cv: Any, groups: Any) -> Splitter:
        """Bind a splitter to the rows, the response and the groups as they were given."""
        y = self._targets()
        labels = None if groups is None else _plain(self._filled(self._read(groups, "groups")))
        size = len(getattr(cv, "test_fold", y))
        if size == self.kept.size:  # A PredefinedSplit, like labels, may cover just the kept rows.
            own = None if labels is None else labels[self.kept]
            return Splitter(cv, np.arange(size), y[self.kept], own)
        if size != len(y):
            raise InputError(f"cv has {size:,} rows, but the data have {len(y):,}. Give one a row.")
        return Splitter(cv, self.kept, y, labels)

    def _targets(self) -> NDArray[Any]:
        """Return what a splitter takes as y: the response, or what the folds should balance."""
        family, (column, *others) = self.data.family, self.outcome.parts
        if others:
            y = self.data.y
            return _plain(self._filled(self._spread(y if y.ndim == 1 else family.balance(y))))
        values = self._filled(pd.Series(column.values)).to_numpy()
        if column.is_numeric:
            return values
        # scikit-learn sorts the labels, whatever the order of their categories.
        ranks = np.argsort(np.argsort([str(level) for level in column.levels], kind="stable"))
        return ranks[values.astype(np.intp)]

    def _filled(self, values: pd.Series) -> pd.Series:
        """Give the rows that were dropped for lack of a label the commonest one."""
        lacking = values.isna()
        return values.mask(lacking, values.value_counts().index[0]) if lacking.any() else values

    def _spread(self, values: Any) -> pd.Series:
        """Put one value for each kept row in its place among all the rows."""
        return pd.Series(values).set_axis(self.kept).reindex(range(self.original.n))

    def _read(self, values: Any, what: str) -> pd.Series:
        """Return a label for each of the user's rows. Only a dropped row may lack one."""
        if self.spare is not None and isinstance(values, str | int):
            labels = self._column(values, what)
        else:
            values = as_array(values, what)
            if self.kept.size < self.original.n and values.shape[:1] == self.kept.shape:
                index = None if self.original.index is None else self.labels.rows
                labels = self._spread(
                    pd.Series(Rows(self.kept.size, index).vector(values, what)).astype(object)
                )
            else:
                labels = pd.Series(self.original.vector(values, what))
        if (lacking := labels.isna().to_numpy()[self.kept]).any():
            raise InputError(
                f"{what} is missing at rows {listing(self.labels.rows[lacking])}. Give every row a "
                "label, or drop those rows from the data."
            )
        return labels

    def _warn_if_a_predictor(self, name: Any, what: str) -> None:
        if isinstance(name, str | int) and str(name) in self.predictors:
            warn(
                f"{show(name)} is used for {what} and is also a predictor. To keep it out of the "
                f"features, subtract it in the formula: '. - {name}'."
            )

    def _column(self, name: Hashable, what: str) -> pd.Series:
        assert self.spare is not None
        if str(name) in (texts := [str(label) for label in self.spare.columns]):
            return self.spare.iloc[:, texts.index(str(name))]
        if str(name) in (texts := [str(label) for label in self.labels.features]):
            j, gaps = [texts.index(str(name))], self.data.gaps
            values = to_dense(self.data.X[:, j])[:, 0]
            if gaps is not None:
                values = np.where(to_dense(gaps[:, j])[:, 0], np.nan, values)
            return self._spread(values)
        hint = suggestion(name, [*self.spare.columns, *self.labels.features])
        raise InputError(f"{what} names {show(name)}, which is not a column of data.{hint}")


def _plain(values: pd.Series) -> NDArray[Any]:
    labels = np.array(values)
    if labels.dtype == object:
        labels = pd.Series(labels, dtype=object).infer_objects().to_numpy()
    return labels
