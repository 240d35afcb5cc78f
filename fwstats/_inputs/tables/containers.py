"""Polars, Arrow and AnnData objects as pandas ones. None of those libraries is imported here."""

from __future__ import annotations

import sys
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools
from fwstats._core.errors import InputError
from fwstats._core.words import decoded, listing

#: The name of an index that only counts rows that came with no labels. It is never aligned on.
POSITIONS = "<position>"


def unlabelled(n: int) -> pd.RangeIndex:
    """Return the index for `n` rows that have no labels."""
    return pd.RangeIndex(n, name=POSITIONS)


def labels_of(values: Any) -> pd.Index | None:
    """Return the labels of the rows, or None if the user gave none."""
    if isinstance(values, pd.Series | pd.DataFrame) and values.index.name != POSITIONS:
        return values.index
    return None


def _is(values: Any, module: str, *kinds: str) -> bool:
    # A library that nobody has imported cannot have made the object.
    library = sys.modules.get(module)
    return isinstance(values, tuple(getattr(library, kind, ()) for kind in kinds))


def is_annotated(values: Any) -> bool:
    """Whether this is an AnnData, or the `raw` of one."""
    return _is(values, "anndata", "AnnData", "Raw")


def collected(values: Any) -> Any:
    """Run a query, or read a stream, and return anything else as it is.

    Whatever reads its input twice must call this first: a query's rows may change their order.
    """
    if type(values).__module__.startswith("narwhals.") and hasattr(values, "to_native"):
        values = values.to_native()
    if _is(values, "polars", "LazyFrame"):
        return values.collect()
    if _is(values, "pyarrow.dataset", "Dataset", "Scanner"):
        return values.to_table()
    return values.read_all() if _is(values, "pyarrow", "RecordBatchReader") else values


def native(values: Any) -> Any:
    """Return a table or a column of any library as pandas holds it, and anything else as it is."""
    if isinstance(values, pd.DataFrame | pd.Series):
        return _tidy(values)
    if sparse.issparse(values):
        return values.tocsr() if values.format == "dok" else values  # A DOK passes for a dict.
    if _is(values := collected(values), "polars", "DataFrame"):
        return _polars_frame(values)
    if _is(values, "polars", "Series"):
        if values.dtype.base_type().__name__ == "Struct":
            return _polars_frame(values.struct.unnest())
        return pd.Series(_from_polars(values), unlabelled(len(values)), name=values.name or None)
    if _is(values, "pyarrow", "Table", "RecordBatch"):
        return _arrow_frame(values)
    if _is(values, "pyarrow", "Array", "ChunkedArray"):
        if (arrow := sys.modules["pyarrow"]).types.is_struct(values.type):
            return _arrow_frame(arrow.table(values.flatten(), [x.name for x in values.type]))
        return pd.Series(_from_arrow(values), unlabelled(len(values)))
    if is_annotated(values):
        return _measurements(values)
    return values


def _frame(columns: list[Any], names: list[str], n: int) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns)), unlabelled(n), copy=False)
    frame.columns = pd.Index(names)
    return frame


def _nullable(values: Any, lacking: Bools) -> Any:
    kind = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
    return kind(values, lacking)


def _objects(items: list[Any]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items))


def _polars_frame(frame: Any) -> pd.DataFrame:
    if len(kinds := set(frame.dtypes)) == 1 and kinds.pop().is_float():
        return pd.DataFrame(frame.to_numpy(), unlabelled(len(frame)), frame.columns, copy=False)
    return _frame(list(map(_from_polars, frame.get_columns())), frame.columns, len(frame))


def _from_polars(column: Any) -> Any:
    """Convert a column without Arrow, which Polars does not require."""
    kind = column.dtype.base_type().__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), list(column.dtype.categories), ordered=True)
    if kind == "Categorical":  # Its own order is that of first appearance.
        return pd.Categorical(column.to_list())
    if kind == "Boolean" or (column.dtype.is_integer() and not kind.endswith("128")):
        if not column.null_count():
            return column.to_numpy()
        filled = column.fill_null(False if kind == "Boolean" else 0)
        return _nullable(filled.to_numpy(), column.is_null().to_numpy())
    if column.dtype.is_float() or kind in ("Date", "Datetime", "Duration"):
        return column.to_numpy()
    return _objects(column.to_list())


def _arrow_frame(table: Any) -> pd.DataFrame:
    frame = _frame(list(map(_from_arrow, table.columns)), table.schema.names, table.num_rows)
    # A table that was made from pandas keeps the index in columns, and says which.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    if index := [name for name in stored if isinstance(name, str) and name in frame.columns]:
        names = [None if name.startswith("__index_level_") else name for name in index]
        frame = frame.set_index(index).rename_axis(names)
    return _tidy(frame)


def _from_arrow(column: Any) -> Any:
    types, kind = sys.modules["pyarrow"].types, column.type
    if types.is_dictionary(kind):
        return _from_dictionary(getattr(column, "chunks", [column]), kind.ordered)
    if column.null_count and (types.is_integer(kind) or types.is_boolean(kind)):
        filled = column.fill_null(False if types.is_boolean(kind) else 0)
        return _nullable(np.array(filled), np.array(column.is_null()))
    if types.is_primitive(kind) and not types.is_null(kind):
        return np.asarray(column)
    if hasattr(kind, "extension_name"):
        return column.to_pandas().array
    return _objects(column.to_pylist())


def _from_dictionary(chunks: list[Any], ordered: bool) -> pd.Categorical:
    values, levels = [], []
    for chunk in chunks:
        levels += (own := list(_from_arrow(chunk.dictionary)))
        codes = np.asarray(chunk.indices.cast("int64").fill_null(-1))
        values += _objects([*own, None])[codes].tolist()
    if not ordered:  # The dictionary is then in the order of first appearance.
        return pd.Categorical(values)
    return pd.Categorical(values, pd.Series(levels).dropna().unique(), ordered=True)


def _is_awkward(dtype: Any) -> bool:
    """Whether pandas holds a type that it cannot work with, or whose order it loses."""
    if not isinstance(dtype, pd.ArrowDtype):
        return isinstance(dtype, np.dtype) and dtype.kind == "S"
    return str(dtype.pyarrow_dtype).startswith(("dictionary", "string_view", "binary_view"))


def _converted(values: Any) -> Any:
    if isinstance(values.dtype, np.dtype):
        return np.asarray(values).astype(object)
    return _from_arrow(values.array.__arrow_array__())


def _tidy(values: Any) -> Any:
    """Convert the awkward columns of a pandas object, and decode the names that are bytes."""
    for axis, labels in enumerate(values.axes):
        if (tidy := tidy_labels(labels)) is not labels:
            values = values.set_axis(tidy, axis=axis)
    if isinstance(values, pd.Series):
        if isinstance(values.name, bytes):
            values = values.rename(decoded(values.name))
        if _is_awkward(values.dtype):
            return pd.Series(_converted(values), values.index, name=values.name)
    elif awkward := set(filter(_is_awkward, set(dtypes := values.dtypes.tolist()))):
        values = values.copy(deep=False)
        for j in (j for j, dtype in enumerate(dtypes) if dtype in awkward):
            values.isetitem(j, _converted(values.iloc[:, j]))
    return values


def tidy_labels(labels: pd.Index) -> pd.Index:
    """Return names with any bytes decoded, or the same index if there is nothing to do."""
    if _is_awkward(labels.dtype):
        labels = pd.Index(_converted(labels), name=labels.name)
    mixed = labels.dtype.kind in "OS" and labels.inferred_type.startswith(("bytes", "mixed", "cat"))
    if mixed and any(isinstance(label, bytes) for label in labels):
        return pd.Index(list(map(decoded, labels)), name=labels.name, tupleize_cols=False)
    return labels


def annotated_matrix(data: Any) -> tuple[Any, pd.Index]:
    """Return an AnnData's X, dense or sparse as it is, and the names of its columns."""
    if (X := data.X) is None:
        raise InputError("The AnnData has no X. Choose a layer: adata.X = adata.layers[name].")
    if not (names := tidy_labels(data.var_names)).is_unique:
        raise InputError(
            f"The AnnData has duplicate var_names: {listing(names[names.duplicated()].unique())}. "
            "Call .var_names_make_unique(), or drop the extra ones."
        )
    for load in ("to_memory", "compute"):  # A file that backs it, or Dask.
        X = getattr(X, load)() if hasattr(X, load) else X
    return X if sparse.issparse(X) else np.asarray(X), names.rename(None)


def annotated_frame(data: Any, wanted: Collection[Hashable] | None = None) -> pd.DataFrame:
    """Return an AnnData's variables, and then its `obs`. With `wanted`, only those variables."""
    if not hasattr(data, "obs"):
        return _measurements(data)
    obs, texts = _tidy(data.obs), set(map(str, wanted or ()))
    if wanted is not None and texts <= {*map(str, data.var_names), *map(str, obs.columns)}:
        frame = _measurements(data, texts)
        obs = obs.loc[:, ~obs.columns.isin(frame.columns)]
    else:
        frame = _measurements(data)
    return pd.concat([frame, obs.set_axis(frame.index)], axis=1)


def _measurements(data: Any, wanted: set[str] | None = None) -> pd.DataFrame:
    X, names = annotated_matrix(data)
    rows = tidy_labels(data.obs_names)
    if wanted is not None:
        chosen = np.flatnonzero([str(name) in wanted for name in names])
        X, names = X[:, chosen], names[chosen]
    if not sparse.issparse(X) or not len(names):
        return pd.DataFrame(X if len(names) else None, rows, names, copy=False)
    frame = pd.DataFrame.sparse.from_spmatrix(sparse.csc_matrix(X), rows, names)
    if frame.dtypes.iloc[0].fill_value != 0:  # Some versions of pandas fill floats with NaN.
        columns = (column.array for _, column in frame.items())
        parts = [pd.arrays.SparseArray(x.sp_values, x.sp_index, 0) for x in columns]
        frame = _frame(parts, list(names), len(rows)).set_axis(rows)
    return frame
