"""Whole tables: signs that a file was misread, and blocks of numeric columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Ints, Storage
from fwstats._core.errors import InputError
from fwstats._core.limits import check_size
from fwstats._core.words import decoded, listing, show, suggestion
from fwstats._inputs.tables.columns import is_number, is_plain, read_numbers
from fwstats._inputs.tables.containers import labels_of, native, unlabelled
from fwstats._inputs.tables.identifiers import describe_dates
from fwstats._inputs.tables.rows import Rows

_UNNAMED = re.compile(r"Unnamed: \d+|\s*")
# A title, a subtitle and a few notes rarely push the header further down than this.
TOP_ROWS = 10
# Transposing a table makes objects of all its numbers. Past this many such columns it is quicker
# to let pandas convert them together than to read each alone.
MANY_OBJECT_COLUMNS = 100


def is_unnamed(name: Hashable) -> bool:
    """Whether this is what pandas calls a column with an empty header."""
    return isinstance(name, str) and _UNNAMED.fullmatch(name) is not None


def name_index(names: Sequence[Hashable]) -> pd.Index:
    """Return names as a flat index, even if they are tuples."""
    return pd.Index(names, tupleize_cols=False)


def is_table(data: Any) -> bool:
    """Whether something that `native` gave has named columns."""
    fields = getattr(getattr(data, "dtype", None), "names", None)
    return isinstance(data, pd.DataFrame | Mapping) or hasattr(data, "to_pandas") or bool(fields)


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """Accept a DataFrame, a mapping of columns, a record array or another library's table."""
    if isinstance(data := native(data), pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        return as_frame(data.to_pandas(), what)
    if is_table(data):
        try:
            frame = _from_columns(data) if isinstance(data, Mapping) else _from_records(data)
        except (TypeError, ValueError) as error:
            raise InputError(f"The columns of {what} do not form a table: {error}") from None
        return native(frame)
    raise InputError(
        f"{what} must be a DataFrame or a dict of columns, not {type(data).__name__}. "
        "To use a file, read it first with pandas.read_csv or pandas.read_excel."
    )


def _from_records(records: Any) -> pd.DataFrame:
    return pd.DataFrame(records, unlabelled(len(records)))


def _from_columns(given: Mapping[Hashable, Any]) -> pd.DataFrame:
    columns = {name: native(values) for name, values in given.items()}
    labelled = False
    for name, values in columns.items():
        if isinstance(values, pd.Series) and labels_of(values) is None:
            columns[name] = values.array
        labelled |= isinstance(columns[name], pd.Series | Mapping)
    frame = pd.DataFrame(columns)
    return frame if labelled else frame.set_axis(unlabelled(len(frame)))


def check_table(frame: pd.DataFrame, what: str) -> None:
    """Refuse a table that was misread, or that has two columns of one name."""
    names = frame.columns.tolist()
    if fault := _misreading(frame, names):
        raise InputError(f"{what} {fault}")
    if len(set(map(str, names))) < len(names):
        twice = [name for name, times in Counter(map(str, names)).items() if times > 1]
        raise InputError(
            f"{what} has duplicate column names: {listing(twice)}. Rename or drop the extra ones."
            f"{describe_dates(twice, list(map(str, names)))}"
        )


def _misreading(frame: pd.DataFrame, names: list[Hashable]) -> str | None:
    first = str(names[0]) if names else ""
    if first.startswith(("ÿþ", "þÿ")) or "\0" in first:
        return "looks like a UTF-16 file read in another encoding. Read it with encoding='utf-16'."
    if first.startswith("ï»¿"):
        return (
            f"has a byte-order mark in its first name, {show(first)}. "
            "Read it with encoding='utf-8-sig'."
        )
    if first.startswith("sep="):
        return f"starts with the line {show(first)}. Read it with that separator and skiprows=1."
    if not names or not len(frame):
        return None
    if len(names) <= 3 and (mark := _separator(frame, first)):
        return (
            f"looks as if it was read with the wrong separator: one column is named {show(first)}. "
            f"Read it with read_csv(..., sep={mark!r})."
        )
    if _has_title(frame, names):
        return (
            f"looks as if it has a title or empty rows above its header: its columns are "
            f"{listing(names)}. Skip those lines with skiprows= or header= when reading it."
        )
    return None


def _separator(frame: pd.DataFrame, header: str) -> str | None:
    """Return the mark that is both in the first name and, as often, in the first row."""
    label = frame.index[0]
    row = "".join(map(str, [*(label if isinstance(label, tuple) else [label]), *frame.iloc[0]]))
    alone = frame.shape[1] == 1
    for mark in ";\t|,":
        if row.count(mark) >= header.count(mark) > (0 if alone else 1):
            return mark
    if alone and len(header.split()) == len(str(frame.iloc[0, 0]).split()) > 2:
        return r"\s+"
    return None


def _has_title(frame: pd.DataFrame, names: list[Hashable]) -> bool:
    """Whether the header is all but empty, and a row of words near the top is the real one."""
    if not is_unnamed(names[-1]) or sum(map(is_unnamed, names)) < len(names) - 2:
        return False
    for row in frame.iloc[:TOP_ROWS].to_numpy(dtype=object):
        cells = row[~pd.isna(row)]
        words = sum(isinstance(cell, str) and not is_number(cell) for cell in cells)
        if words == len(cells) and 2 * words > len(names):
            return True
    return False


def explain_absent(frame: pd.DataFrame, name: Hashable, others: Collection[str] = ()) -> str:
    """Say why a table may lack a column, in a sentence that starts with a space.

    The names in `others` are known to mean something else, so none is offered in its place.
    """
    text = str(name)
    if text in map(str, frame.index.names):
        return " It is the index: use .reset_index() to make it a column."
    top = frame.iloc[:TOP_ROWS]
    if frame.index.nlevels == 1 and text in frame.index:
        return " It names a row: if features are in rows, transpose the table with .T."
    # In a first column of labels, as opposed to one of values under a stray header.
    labels = frame.iloc[:, 0].tolist() if frame.shape[1] > 1 else []
    words = [label for label in labels if isinstance(label, str) and not is_number(label)]
    if text in words and len(set(words)) == len(labels):
        return (
            f" It is a value of column {show(frame.columns[0])}: if features are in rows, "
            "make that column the index and transpose the table with .T."
        )
    for label, row in zip(top.index, top.to_numpy(dtype=object), strict=True):
        cells = [*(label if isinstance(label, tuple) else ()), *row]
        texts = [cell for cell in cells if isinstance(cell, str)]
        if len(cells) == 1 and texts:
            texts = re.split(r"[;\t|,]", texts[0])
        if text in map(str.strip, texts) and 2 * len(texts) > len(cells):
            return (
                " That name is in one of the first rows, so the table seems to have a title above "
                "its header. Skip the title with skiprows= or header= when reading it."
            )
    if frame.shape[1] == 1 and (mark := re.search(r"[;\t|,]", str(frame.columns[0]))):
        return f" It may have the wrong separator: try read_csv(..., sep={mark[0]!r})."
    names = frame.columns.tolist()
    if padded := [other for other in names if str(other).strip() == text]:
        return f" It has {show(padded[0])}: remove the spaces with .rename(columns=str.strip)."
    if hint := suggestion(name, [other for other in names if str(other) not in others]):
        return hint
    texts = [text, *map(str, names)]
    return f" Its columns are {listing(names)}.{describe_dates(texts, texts)}"


class Table:
    """A frame's columns by name, and the per-row variables that a formula takes from its caller.

    Names are compared as text, so that 7 and '7', which a trip through a file confuses, are one.
    """

    def __init__(self, frame: pd.DataFrame, what: str) -> None:
        check_table(frame, what)
        self.dtypes: list[Any] = frame.dtypes.tolist()
        if sum(dtype.kind == "O" for dtype in self.dtypes) > MANY_OBJECT_COLUMNS:
            frame = frame.infer_objects()
            self.dtypes = frame.dtypes.tolist()
        self.frame = frame
        self.what = what
        self.rows = Rows(len(frame), labels_of(frame))
        self.names: list[Hashable] = frame.columns.tolist()
        self.positions = {str(name): j for j, name in enumerate(self.names)}
        self.variables: dict[str, Any] = {}

    def __contains__(self, name: Hashable) -> bool:
        return str(decoded(name)) in self.positions or name in self.variables

    def position(self, name: Hashable) -> int:
        """Return where a column is, or raise."""
        if (position := self.positions.get(str(decoded(name)))) is None:
            raise InputError(
                f"{self.what} has no column {show(name)}.{explain_absent(self.frame, name)}"
            )
        return position

    def __getitem__(self, name: Hashable) -> Any:
        if str(name) not in self.positions and str(name) in self.variables:
            return self.variables[str(name)]
        return self.frame.iloc[:, self.position(name)]

    def with_frame(self, frame: pd.DataFrame) -> Table:
        """Return a table of the same rows and variables, with other columns."""
        table = Table(frame, self.what)
        table.variables = self.variables
        return table

    def numbers(self, positions: Sequence[int] | Ints) -> Storage:
        """Copy numeric columns into one block, NaN where missing; sparse if most of them are."""
        dtypes = [self.dtypes[j] for j in positions]
        n, p = len(self.frame), len(dtypes)
        distinct = set(dtypes)
        if any(map(_is_sparse, distinct)) and 2 * sum(map(_is_sparse, dtypes)) > p:
            return self._sparse_numbers(positions)
        simple = {dtype for dtype in distinct if isinstance(dtype, np.dtype) and is_plain(dtype)}
        uniform = len(distinct) == len(simple) == 1
        if uniform and np.array_equal(positions, np.arange(len(self.names))):
            return np.array(self.frame.to_numpy(), order="K")
        if not uniform:
            check_size(n, p, f"As float64, {self.what}", "Pass an array of a smaller dtype.")
        block = np.empty((n, p), dtype=dtypes[0] if uniform else float, order="F")
        arrays = self._arrays(positions)
        for k, (j, values) in enumerate(zip(positions, arrays, strict=True)):
            block[:, k] = values if dtypes[k] in simple else read_numbers(values, self.names[j])
        return block

    def _arrays(self, positions: Sequence[int] | Ints) -> Iterator[Any]:
        # read_csv leaves one block a column, and then any public way to select 20,000 columns
        # takes several times as long as all the rest of building a model.
        if column := getattr(self.frame, "_get_column_array", None):
            return map(column, positions)
        return (values for _, values in self.frame.iloc[:, positions].items())

    def _sparse_numbers(self, positions: Sequence[int] | Ints) -> sparse.csc_array:
        rows, entries = [], []
        for j, values in zip(positions, self._arrays(positions), strict=True):
            if _is_sparse(values.dtype):
                values = getattr(values, "array", values)
                rows.append(values.sp_index.indices)
                entries.append(values.sp_values.astype(float))
            else:
                dense = read_numbers(values, self.names[j])
                rows.append(np.flatnonzero(dense))
                entries.append(dense[rows[-1]])
        starts = np.cumsum([0, *map(len, rows)])
        parts = (np.concatenate(entries), np.concatenate(rows), starts)
        return sparse.csc_array(parts, shape=(len(self.frame), len(rows)))

    def empty_rows(self, rows: Bools) -> int:
        """Count the rows, among some, that have no value at all."""
        return int(self.frame.iloc[np.flatnonzero(rows)].isna().to_numpy().all(axis=1).sum())


def _is_sparse(dtype: Any) -> bool:
    return (
        isinstance(dtype, pd.SparseDtype)
        and is_plain(dtype)
        and not pd.isna(dtype.fill_value)
        and dtype.fill_value == 0
    )
