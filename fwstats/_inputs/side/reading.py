"""Z, the side information, matched to the features."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.limits import check_size
from fwstats._core.words import count, listing, show
from fwstats._inputs.side.matching import (
    match_names,
    match_positions,
    no_match,
    refuse_near_matches,
)
from fwstats._inputs.tables.columns import Column, describe_lookalikes, is_plain, read_column
from fwstats._inputs.tables.features import Features, doubtful_names
from fwstats._inputs.tables.matrix import LARGEST, default_names, read_matrix, to_dense
from fwstats._inputs.tables.rows import as_array
from fwstats._inputs.tables.table import Table, as_frame, is_unnamed, name_index

# With fewer features than this, one level each may be meant; with more it is a description.
FEWEST_FOR_DESCRIPTION = 20


class _Coded(NamedTuple):
    """Z in numbers, a row a feature, with each column's name and that of the column it is from."""

    values: Floats
    names: pd.Index
    origins: pd.Index


class Side(NamedTuple):
    """Z and what is known of its columns, as `Data` describes them."""

    values: Floats
    names: pd.Index
    effects: tuple[int, ...] = ()
    factors: tuple[tuple[int, ...], ...] = ()
    missing: Mapping[int, Bools] = {}


def _effects(given: Any, names: pd.Index, origins: pd.Index, numeric: bool) -> tuple[int, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    own, found = [str(name) for name in origins], set()
    for name in given if several else () if given is None else [given]:
        if str(name) not in own:
            raise InputError(f"effects names {show(name)}, which is not a column of Z.")
        if not numeric or names[k := own.index(str(name))] != origins[k]:
            raise InputError(f"effects names {show(name)}, which does not hold numbers.")
        found.add(k)
    return tuple(sorted(found))


def read_side(Z: Any, features: Features, penalised: Bools, effects: Any = ()) -> Side:
    """Return Z as a finite array with a row for each feature, and the names of its columns."""
    if Z is None:
        names = default_names("z", 0)
        return Side(np.empty((len(features), 0)), names, _effects(effects, names, names, True))
    if isinstance(Z, Mapping):
        if not Z:
            raise InputError("Z is an empty dict. Pass Z=None for the plain elastic net.")
        if all(_is_set(members) for members in Z.values()):
            values, names = _from_sets(Z, features)
            return Side(values, names, _effects(effects, names, names, False))
        scalars = all(pd.api.types.is_scalar(value) for value in Z.values())
        Z = pd.Series(dict(Z)) if scalars else as_frame(Z, "Z")
    if isinstance(Z, pd.Series):
        Z = Z.to_frame("z1" if Z.name is None else Z.name)
    if isinstance(Z, pd.DataFrame) or hasattr(Z, "to_pandas"):
        frame, source = match_names(as_frame(Z, "Z"), features, penalised)
        coded = _encode(frame, source, penalised)
    else:
        coded, source = _from_array(Z, features, penalised)
    if not len(coded.names):
        raise InputError("Z has no columns with values. Pass Z=None for the plain elastic net.")
    chosen = _effects(effects, coded.names, coded.origins, True)
    gaps = np.isnan(coded.values) & penalised[:, None]
    gaps[(source < 0) & penalised] = True
    missing = {k: gaps[:, k].copy() for k in np.flatnonzero(gaps.any(axis=0)).tolist()}
    for k in chosen:
        coded.values[np.isnan(coded.values[:, k]), k] = 0.0
    levels: dict[Hashable, list[int]] = {}
    for k, (name, origin) in enumerate(zip(coded.names, coded.origins, strict=True)):
        if name != origin:
            levels.setdefault(origin, []).append(k)
    values = _complete(coded, source, features, penalised)
    return Side(values, coded.names, chosen, tuple(map(tuple, levels.values())), missing)


def _is_set(members: Any) -> bool:
    if isinstance(members, pd.Series | np.ndarray):
        return members.dtype.kind not in "fb" or not members.size
    return isinstance(members, Iterable) and not isinstance(members, str | Mapping)


def _is_column(members: list[Any], p: int) -> bool:
    """Whether a list holds scores or flags, which could pass for the positions of features."""
    if len(members) != p or not all(
        isinstance(x, int | float | np.number | np.bool_) for x in members
    ):
        return False
    return len(set(members)) < p or any(isinstance(x, float | bool) for x in members)


def _from_sets(sets: Mapping[Any, Any], features: Features) -> tuple[Floats, pd.Index]:
    check_size(len(features), len(sets), "Z, with one column a set,", "Use fewer sets.")
    Z = np.zeros((len(features), len(sets)), order="F")
    unknown: dict[Hashable, None] = {}
    own = features.own
    for k, (name, members) in enumerate(sets.items()):
        members, found = list(members), []
        if _is_column(members, len(features)):
            raise InputError(
                f"A dict Z maps each set's name to its features, but {show(name)} has a value for "
                "every feature. For columns of values, pass a DataFrame or an array."
            )
        for member in members:
            if (j := own.get(str(member))) is not None:
                found.append(j)
            elif others := features.find(member):
                found.extend(others)
            else:
                unknown[str(member)] = None
        Z[found, k] = 1.0
    names = name_index(list(sets))
    if not features.named and "x0" in unknown:
        raise doubtful_names("Z", ["x0"], len(features), "List the columns' positions, from 0")
    if unknown:
        refuse_near_matches(features, ~np.any(Z, axis=1), unknown)
    if not Z.any():
        raise no_match(features, unknown, "A dict Z maps each set's name to its features.")
    if (empty := ~Z.any(axis=0)).any():
        warn(
            f"Z has {count(empty.sum(), 'set')} with no feature of the model, and so no effect: "
            f"{listing(names[empty])}."
        )
    return Z, names


def _from_array(Z: Any, features: Features, penalised: Bools) -> tuple[_Coded, Ints]:
    if sparse.issparse(Z):
        check_size(Z.shape[0], Z.shape[-1], "Z, made dense,", "Use fewer columns.")
    array = as_array(Z, "Z")
    if array.ndim not in (1, 2):
        raise InputError(
            "Z must be a DataFrame, a Series, a 1-D or 2-D array, or a dict of sets, "
            f"not {show(Z)}."
        )
    if array.ndim == 2 and array.shape[1] == len(features) != len(array):
        raise InputError(
            f"Z has shape {array.shape}, but needs one row for each of the {len(features):,} "
            "features. Transpose it: Z.T."
        )
    source = match_positions(len(array), features, penalised)
    names = default_names("z", array.shape[1] if array.ndim == 2 else 1)
    if not is_plain(array.dtype):
        frame = pd.DataFrame(array).set_axis(names, axis=1)
        return _encode(frame, source, penalised), source
    check_size(len(features), len(names), "Z", "Use fewer columns.")
    values = np.asarray(read_matrix(array, "Z")[source], dtype=float)
    return _Coded(values, names, names), source


def _encode(frame: pd.DataFrame, source: Ints, penalised: Bools) -> _Coded:
    """Return the features' rows as numbers, with an indicator for each level of text."""
    if unnamed := [name for name in frame.columns if is_unnamed(name)]:
        warn(f"Left out of Z, for having no header: {listing(unnamed)}.")
        frame = frame.drop(columns=unnamed)
    used = (source >= 0) & penalised
    check_size(len(source), frame.shape[1], "Z", "Use fewer columns.")
    table = Table(frame.iloc[source[used]], "Z")
    names = origins = table.names
    if all(map(is_plain, table.dtypes)):
        block = to_dense(table.numbers(range(len(names))))
    else:
        cure = "Or drop it from Z."
        columns = [read_column(table[name], name, cure=cure) for name in names]
        columns = [column if column.is_numeric else _levels(column) for column in columns]
        widest = max(columns, key=lambda column: len(column.levels))
        width = sum(len(column.levels) or 1 for column in columns)
        cure = f"Its column {show(widest.name)} has {len(widest.levels):,} levels: merge or drop."
        check_size(len(source), width, "Z", cure)
        block = np.column_stack([_indicators(column) for column in columns])
        names = [name for column in columns for name in _names(column)]
        origins = [column.name for column in columns for _ in _names(column)]
    values = np.full((len(source), len(names)), np.nan)
    values[used] = block
    return _Coded(values, name_index(names), name_index(origins))


def _levels(column: Column) -> Column:
    text, column = column.kind == "text", column.observed()
    if text and FEWEST_FOR_DESCRIPTION <= len(column.levels) == (~column.missing).sum():
        raise InputError(
            f"Column {show(column.name)} of Z has different text for each of "
            f"{len(column.levels):,} features, such as {show(column.levels[0])}, so it cannot "
            f"group them. Drop it: Z.drop(columns={show(column.name)})."
        )
    if fault := describe_lookalikes(column):
        warn(f"In Z, {fault}")
    return column


def _names(column: Column) -> list[Hashable]:
    return [f"{column.name}[{level}]" for level in column.levels] or [column.name]


def _indicators(column: Column) -> Floats:
    if not column.levels:
        return column.values[:, None]
    indicators = (column.values[:, None] == np.arange(len(column.levels))).astype(float)
    indicators[column.missing] = np.nan
    return indicators


def _complete(coded: _Coded, source: Ints, features: Features, penalised: Bools) -> Floats:
    """Fill the gaps, in place, with each column's mean over the penalised features."""
    values, names, origins = coded
    if (np.abs(values) <= LARGEST).all():
        return values
    values[~penalised] = np.nan
    if (wild := np.abs(values) > LARGEST).any():
        raise InputError(
            f"Z is infinite or too large in {listing(names[wild.any(axis=0)])}, for "
            f"{listing(features.names[wild.any(axis=1)])}. Replace those values, or mark them "
            "missing with NaN; the logarithm of a p-value of 0 is a common cause."
        )
    gaps = np.isnan(values)
    values[gaps] = 0.0
    np.copyto(values, values.sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1), where=gaps)
    if (absent := (source < 0) & penalised).any():
        warn(
            f"Z has no row for {absent.sum():,} of {count(penalised.sum(), 'feature')} "
            f"({listing(features.names[absent])}). They get the mean of each column."
        )
    first = ~origins.duplicated()
    if (cells := gaps[penalised & ~absent][:, first]).any():
        columns = origins[first][cells.any(axis=0)]
        warn(
            f"Z has {count(cells.sum(), 'missing value')}, in {listing(columns)}."
            " They get the mean of their column."
        )
    return values
