"""Z in numbers: a row for each feature, dense or sparse, with NaN where a value is unknown."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Floats, Ints, Storage
from fwstats._core.errors import InputError, warn
from fwstats._core.limits import MAX_DENSE_SIDE, MAX_SIDE, check_size
from fwstats._core.words import decoded, listing, show
from fwstats._inputs.tables.columns import Column, describe_lookalikes, is_plain, read_column
from fwstats._inputs.tables.matrix import as_csc, to_dense
from fwstats._inputs.tables.table import Table, is_unnamed

# Z is held sparse from this many columns, if under this share of it is non-zero. Smaller ones are
# quicker as arrays.
FEWEST_SPARSE, SPARSE_SHARE = 200, 0.1
# Text with more levels than this share of its cells names or describes features, not groups.
DESCRIPTION_SHARE = 0.8
# With fewer rows than this, one level each may be meant, unless the column's name says not. It is
# the more likely to be meant where Z has nothing else.
FEWEST_FOR_DESCRIPTION, FEWEST_IF_ALONE = 8, 20
# Columns read at once from a wide table that is mostly 0: 40 MB for 20,000 features.
BATCH = 256
_DESCRIBES = re.compile(
    r"symbol|descri|entrez|ensembl|^ncbi$|(^|[\W_]|gene)(name|id)s?$", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Coded:
    """One table, array or dict of sets.

    Attributes
    ----------
    names, origins
        Each column's name, and that of the user's column that it comes from.
    absent
        The penalised features that have no row.
    borrowed
        The features whose row is that of a term or a variable that they are only a part of.
    sets
        Whether the columns mark the members of sets.
    twins
        The names that it has beside a feature's own, and that differ from it in case alone.
    """

    values: Storage
    names: list[Hashable]
    origins: list[Hashable]
    absent: Bools
    borrowed: Bools | None = None
    sets: bool = False
    twins: tuple[str, ...] = ()


def check_width(width: int, cure: str) -> None:
    """Refuse more columns than θ can be learnt for."""
    if width > MAX_SIDE:
        raise InputError(f"Z would have {width:,} columns, over the limit of {MAX_SIDE:,}. {cure}")


def stored(values: Storage) -> Storage:
    """Return Z as a CSC array if it is wide and mostly 0, and otherwise as an array."""
    (p, width), dense = values.shape, isinstance(values, np.ndarray)
    if width >= FEWEST_SPARSE:
        entries = np.count_nonzero(values if dense else values.data)
        if entries < SPARSE_SHARE * p * width:
            return as_csc(sparse.csc_array(values))
    check_dense(p, width, width)
    return to_dense(values)


def check_dense(p: int, dense: int, width: int) -> None:
    """Refuse too many `dense` columns, among `width` in all."""
    if dense > MAX_DENSE_SIDE:
        raise InputError(
            f"Z has {width:,} columns and over {SPARSE_SHARE:.0%} of its cells are not 0. The "
            f"limit is {MAX_DENSE_SIDE:,} such columns, or {MAX_SIDE:,} that are mostly 0. Use "
            "fewer. If blanks or absent rows mean 'not a member', give them as 0."
        )
    check_size(p, dense, "Z", "Use fewer columns.")


def placed(block: Storage, rows: Ints, p: int) -> Storage:
    """Put the rows of a block at `rows` among `p`. The others are NaN."""
    if isinstance(block, np.ndarray):
        values = np.full((p, block.shape[1]), np.nan)
        values[rows] = block
        return values
    cells = block.tocoo()
    values = sparse.csc_array((cells.data, (rows[cells.row], cells.col)), (p, block.shape[1]))
    return _with_gaps(values, ~np.isin(np.arange(p), rows))


def _with_gaps(values: sparse.csc_array, lacking: Bools) -> sparse.csc_array:
    rows, width = np.flatnonzero(lacking), values.shape[1]
    # Each becomes a mean, which is stored with its index, and is copied on the way.
    cure = f"{rows.size:,} features have no value there. Give them a row of 0, or a level."
    check_size(4 * rows.size, width, "The filled-in part of Z, with its copies,", cure)
    parts = (
        np.full(rows.size * width, np.nan),
        np.tile(rows, width),
        np.arange(width + 1) * rows.size,
    )
    return as_csc(values + sparse.csc_array(parts, values.shape))


def side_by_side(parts: list[Storage]) -> Storage:
    """Join blocks of columns, sparsely if any is sparse."""
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.hstack(parts)
    return as_csc(sparse.hstack([sparse.csc_array(part) for part in parts], format="csc"))


def code_table(frame: pd.DataFrame, source: Ints, penalised: Bools) -> Coded:
    """Return the features' rows as numbers, with an indicator for each level of text."""
    if unnamed := [name for name in frame.columns if is_unnamed(name)]:
        warn(f"Left out of Z, for having no header: {listing(unnamed)}.")
        frame = frame.drop(columns=unnamed)
    check_width(frame.shape[1], "Use fewer.")
    used, absent = np.flatnonzero((source >= 0) & penalised), (source < 0) & penalised
    table, rows = Table(frame, "Z"), source[used]
    plain = [
        is_plain(dtype) and not _DESCRIBES.search(str(name))
        for name, dtype in zip(table.names, table.dtypes, strict=True)
    ]
    columns = {
        j: read_column(frame.iloc[rows, j], table.names[j], cure="Or drop it from Z.")
        for j in np.flatnonzero(np.logical_not(plain)).tolist()
    }
    left_out = _descriptions(columns, frame)
    blocks, names, origins = [], [], []
    # Adjacent numeric columns are read as one block, which stays sparse if they are.
    for simple, run in itertools.groupby(range(len(plain)), plain.__getitem__):
        positions = [j for j in run if j not in left_out]
        if simple:
            blocks.append(_numbers(table, positions, rows))
            names += [table.names[j] for j in positions]
            origins += [table.names[j] for j in positions]
        for j in () if simple else positions:
            block, own = _code_column(columns[j])
            blocks.append(block)
            names += own
            origins += [table.names[j]] * len(own)
    block = side_by_side(blocks or [np.empty((used.size, 0))])
    return Coded(placed(block, used, len(source)), names, origins, absent)


def _numbers(table: Table, positions: list[int], rows: Ints) -> Storage:
    """Read some rows of numeric columns. Many that are mostly 0 are never held dense as floats."""
    parts, dense = list[Storage](), 0
    for start in range(0, len(positions), BATCH):
        block = table.numbers(positions[start : start + BATCH])[rows]
        if isinstance(block, np.ndarray) and len(positions) >= FEWEST_SPARSE:
            if np.count_nonzero(block) < SPARSE_SHARE * block.size:
                block = sparse.csc_array(block.astype(np.result_type(block.dtype, np.float32)))
            else:
                dense += block.shape[1]
                check_dense(len(rows), dense, len(positions))
        parts.append(block.astype(float))
    return side_by_side(parts)


def _descriptions(columns: dict[int, Column], frame: pd.DataFrame) -> set[int]:
    """Return the columns that only name or describe the features, and warn of them."""
    width = frame.shape[1]
    fewest = FEWEST_IF_ALONE if width == 1 else FEWEST_FOR_DESCRIPTION
    found = {j: x.name for j, x in columns.items() if _describes(x, frame.iloc[:, j], fewest)}
    names = list(found.values())
    if found and len(found) == width:
        raise InputError(
            f"Z has only {listing(names)}, with a different value for nearly every feature, so "
            f"it cannot group them. Z.drop(columns={names!r:.80}) leaves nothing: add scores or "
            "groups, or pass Z=None."
        )
    if found:
        warn(
            f"Left out of Z, for having a different value for nearly every feature, as symbols, "
            f"ids and descriptions do: {listing(names)}."
        )
    return set(found)


def _describes(column: Column, whole: pd.Series, fewest: int) -> bool:
    """Judge the features' own rows, or the `whole` column if they are too few to tell."""
    values = column.values[~column.missing]
    named = _DESCRIBES.search(str(column.name)) is not None
    if column.is_numeric and not (named and (values == values.round()).all()):
        return False
    if values.size >= (3 if named else fewest):
        return _nearly_unique(values)
    if column.is_numeric or not _nearly_unique(values) or whole.count() < FEWEST_IF_ALONE:
        return False
    return _nearly_unique(pd.factorize(whole.dropna().astype(str))[0])


def _nearly_unique(values: Floats | Ints) -> bool:
    counts = np.unique(values, return_counts=True)[1]
    # The commonest value may stand for none, as '-' does, unless it is most of the column.
    blanks = counts.max() - 1 if counts.size >= max(FEWEST_IF_ALONE, values.size / 2) else 0
    return bool(counts.size > DESCRIPTION_SHARE * (values.size - blanks))


def _code_column(column: Column) -> tuple[Storage, list[Hashable]]:
    if column.is_numeric or column.missing.all():
        return column.values[:, None], [column.name]
    column = column.observed()
    if fault := describe_lookalikes(column):
        warn(f"In Z, {fault}")
    width, rows = len(column.levels), np.flatnonzero(~column.missing)
    check_width(width, f"Merge the levels of its column {show(column.name)}, or drop it.")
    cells = np.ones(rows.size), (rows, column.values[rows].astype(np.intp))
    marks = _with_gaps(sparse.csc_array(cells, (column.values.size, width)), column.missing)
    names: list[Hashable] = [f"{column.name}[{decoded(level)}]" for level in column.levels]
    return marks if width >= FEWEST_SPARSE else marks.toarray(), names
