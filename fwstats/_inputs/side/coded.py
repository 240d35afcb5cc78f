"""Z in numbers: a row for each feature, dense or sparse, with NaN where a value is unknown."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Ints, Storage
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
# With fewer features than this, one level each may be meant, unless the column's name says not.
FEWEST_FOR_DESCRIPTION = 20
_DESCRIBES = re.compile(r"symbol|descri|entrez|ensembl|(^|[\W_]|gene)(name|id)s?$", re.IGNORECASE)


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
    """

    values: Storage
    names: list[Hashable]
    origins: list[Hashable]
    absent: Bools
    borrowed: Bools | None = None
    sets: bool = False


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
    if width > MAX_DENSE_SIDE:
        raise InputError(
            f"Z has {width:,} columns and over {SPARSE_SHARE:.0%} of its cells are not 0. The "
            f"limit is {MAX_DENSE_SIDE:,} such columns, or {MAX_SIDE:,} that are mostly 0. Use "
            "fewer. If the values fill in for features that have no row, give those a row of 0."
        )
    check_size(p, width, "Z", "Use fewer columns.")
    return to_dense(values)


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
    left_out = _descriptions(columns, len(plain))
    blocks, names, origins = [], [], []
    # Adjacent numeric columns are read as one block, which stays sparse if they are.
    for simple, run in itertools.groupby(range(len(plain)), plain.__getitem__):
        positions = [j for j in run if j not in left_out]
        if simple:
            blocks.append(table.numbers(positions)[rows].astype(float))
            names += [table.names[j] for j in positions]
            origins += [table.names[j] for j in positions]
        for j in () if simple else positions:
            block, own = _code_column(columns[j])
            blocks.append(block)
            names += own
            origins += [table.names[j]] * len(own)
    block = side_by_side(blocks or [np.empty((used.size, 0))])
    return Coded(placed(block, used, len(source)), names, origins, absent)


def _descriptions(columns: dict[int, Column], width: int) -> set[int]:
    """Return the columns that only name or describe the features, and warn of them."""
    found = {j: column.name for j, column in columns.items() if _describes(column)}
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


def _describes(column: Column) -> bool:
    values = column.values[~column.missing]
    named = _DESCRIBES.search(str(column.name)) is not None
    if column.is_numeric and not (named and (values == values.round()).all()):
        return False
    enough = values.size >= (3 if named else FEWEST_FOR_DESCRIPTION)
    return enough and np.unique(values).size > DESCRIPTION_SHARE * values.size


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
