"""Z, the side information, matched to the features."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._data import Bools, Floats, Ints
from fwstats._errors import InputError, warn
from fwstats._inputs.columns import Column, describe_lookalikes, is_plain, read_column
from fwstats._inputs.features import Features, by_position, compact
from fwstats._inputs.limits import check_size
from fwstats._inputs.matrix import LARGEST, default_names, read_matrix
from fwstats._inputs.rows import as_array
from fwstats._inputs.table import (
    Table,
    as_frame,
    explain_absent,
    is_unnamed,
    name_index,
)
from fwstats._inputs.words import SHOWN, count, listing, near_pairs, show, suggestion

# With fewer features than this, one level each may be meant; with more it is a description.
FEWEST_FOR_DESCRIPTION = 20


def read_side(Z: Any, features: Features, penalised: Bools) -> tuple[Floats, pd.Index]:
    """Return Z as a finite array with a row for each feature, and the names of its columns."""
    if Z is None:
        return np.empty((len(features), 0)), default_names("z", 0)
    if isinstance(Z, Mapping):
        if not Z:
            raise InputError("Z is an empty dict. Pass Z=None for the plain elastic net.")
        if all(_is_set(members) for members in Z.values()):
            return _from_sets(Z, features)
        scalars = all(pd.api.types.is_scalar(value) for value in Z.values())
        Z = pd.Series(dict(Z)) if scalars else as_frame(Z, "Z")
    if isinstance(Z, pd.Series):
        Z = Z.to_frame("z1" if Z.name is None else Z.name)
    if isinstance(Z, pd.DataFrame) or hasattr(Z, "to_pandas"):
        frame, source = _match(as_frame(Z, "Z"), features, penalised)
        values, names = _encode(frame, source, penalised)
    else:
        values, names, source = _from_array(Z, features, penalised)
    if not len(names):
        raise InputError("Z has no columns with values. Pass Z=None for the plain elastic net.")
    return _complete(values, names, source, features, penalised), names


def _is_set(members: Any) -> bool:
    if isinstance(members, pd.Series | np.ndarray):
        return members.dtype.kind not in "fb" or not members.size
    return isinstance(members, Iterable) and not isinstance(members, str | Mapping)


def _from_sets(sets: Mapping[Any, Any], features: Features) -> tuple[Floats, pd.Index]:
    check_size(len(features), len(sets), "Z, with one column a set,", "Use fewer sets.")
    Z = np.zeros((len(features), len(sets)), order="F")
    unknown: dict[Hashable, None] = {}
    own = features.own
    for k, members in enumerate(sets.values()):
        found = []
        for member in members:
            if (j := own.get(str(member))) is not None:
                found.append(j)
            elif others := features.find(member):
                found.extend(others)
            else:
                unknown[str(member)] = None
        Z[found, k] = 1.0
    names = name_index(list(sets))
    if unknown:
        _refuse_near_matches(features, np.ones(len(features), dtype=bool), unknown, Z.any(axis=1))
    if not Z.any():
        raise InputError(_no_match(features, unknown, "Z maps each set's name to feature names."))
    if (empty := ~Z.any(axis=0)).any():
        warn(
            f"{count(empty.sum(), 'set')} of Z name no feature of the model, and have no effect: "
            f"{listing(names[empty])}."
        )
    return Z, names


def _from_array(Z: Any, features: Features, penalised: Bools) -> tuple[Floats, pd.Index, Ints]:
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
    source = _positions(len(array), features, penalised)
    names = default_names("z", array.shape[1] if array.ndim == 2 else 1)
    if not is_plain(array.dtype):
        frame = pd.DataFrame(array).set_axis(names, axis=1)
        return *_encode(frame, source, penalised), source
    check_size(len(features), len(names), "Z", "Use fewer columns.")
    return np.asarray(read_matrix(array, "Z")[source], dtype=float), names, source


def _positions(length: int, features: Features, penalised: Bools) -> Ints:
    if length != len(features) and 0 < length == penalised.sum():
        if features.terms is None or length != features.terms[-1] + 1:
            return np.where(penalised, np.cumsum(penalised) - 1, -1)
    return by_position(features, length, "Z")


def _match(frame: pd.DataFrame, features: Features, penalised: Bools) -> tuple[pd.DataFrame, Ints]:
    """Return Z with the features' names as its index, and each feature's row or −1."""
    readings = [(frame, "")]
    source = _rows(frame.index, features)
    numbered = frame.index.dtype.kind in "iu"
    if numbered or (source < 0).all():
        readings += _other_readings(frame, features)
    if len(readings) > 1 and (source < 0).all() or len(readings) == 2 and _is_default(frame.index):
        if len(readings) > 2:
            raise InputError(
                "Z could hold the features' names in more than one place. Make them its index "
                "with Z.set_index(...)."
            )
        frame, note = readings[1]
        warn(note)
        source = _rows(frame.index, features)
    Table(frame, "Z")
    if (source < 0).all() and not features.named:
        if numbered and set(frame.index) <= set(range(len(features))) and frame.index.is_unique:
            if not _is_default(frame.index):
                return frame, frame.index.get_indexer(pd.RangeIndex(len(features)))
        elif len(frame) == len(features):
            warn("exog has no column names, so the rows of Z are matched to it by position.")
        return frame, _positions(len(frame), features, penalised)
    unused = np.ones(len(frame), dtype=bool)
    unused[source[source >= 0]] = False
    if ((source < 0) & penalised).any():
        _refuse_near_matches(features, penalised, frame.index[unused].tolist(), source >= 0)
        if not (source >= 0)[penalised].any():
            raise InputError(_no_match(features, frame.index, _diagnose(frame, features)))
    _refuse_disagreement(frame, source[penalised])
    return frame, source


def _is_default(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _texts(labels: Any) -> list[str]:
    # An empty row turns a column of integer ids into floats.
    return [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in labels.tolist()]


def _rows(labels: Any, features: Features) -> Ints:
    """Return each feature's first row among some labels, by its most specific name, or −1."""
    first = {text: i for i, text in reversed(list(enumerate(_texts(labels))))}
    source = np.array([first.get(text, -1) for text in _texts(features.names)], dtype=np.intp)
    if features.aliases:
        first = {
            compact(text): i for text, i in first.items() if "(" in text or ":" in text
        } | first
        for j, aliases in features.aliases.items():
            if source[j] < 0:
                source[j] = next((first[alias] for alias in aliases if alias in first), -1)
    return source


def _other_readings(frame: pd.DataFrame, features: Features) -> list[tuple[pd.DataFrame, str]]:
    """Look for the features' names in a column of Z, or in its header."""
    readings = []
    for k, dtype in enumerate(frame.dtypes):
        # Whole numbers are names only in the first column, and only if none repeats.
        if is_plain(dtype) and (k > 0 or dtype.kind not in "iu" or frame.shape[1] == 1):
            continue
        column = frame.iloc[:, k]
        found = _rows(column, features) >= 0
        if is_plain(dtype) and not (found.all() and column.is_unique):
            continue
        if found.any():
            rest = frame.iloc[:, np.arange(frame.shape[1]) != k].set_axis(pd.Index(column))
            note = f"The features' names were taken from column {show(frame.columns[k])} of Z."
            readings.append((found.sum(), rest, f"{note} Z.set_index(...) makes that explicit."))
    found = _rows(frame.columns, features) >= 0
    if 2 * found.sum() >= min(frame.shape[1], len(features)) and not _is_default(frame.columns):
        turned = frame
        if frame.shape[1] and not is_plain(frame.dtypes.iloc[0]):
            if (_rows(frame.columns[:1], features) < 0).all():
                turned = frame.set_index(frame.columns[0])
        if _is_default(turned.index):
            turned = turned.set_axis(default_names("z", len(turned)))
        note = "Z has the features in its columns, so it was transposed. Pass Z.T to say so."
        readings.append((found.sum(), turned.T, note))
    best = max((reading[0] for reading in readings), default=0)
    return [(table, note) for score, table, note in readings if score and 2 * score > best]


def _refuse_near_matches(
    features: Features, wanted: Bools, labels: Collection[Hashable], matched: Bools
) -> None:
    lacking = np.flatnonzero(wanted & ~matched)
    names = features.names[lacking].tolist()
    names += [features.aliases[j][-1] for j in lacking if j in features.aliases]
    if pairs := near_pairs(dict.fromkeys(names), labels):
        shown = "; ".join(f"{show(a)} is {show(b)} in Z" for a, b in pairs[:SHOWN])
        raise InputError(
            f"{count(len(pairs), 'feature name')} match Z only apart from case, spaces or "
            f"punctuation: {shown}. Rename one side so that they are the same."
        )


def _diagnose(frame: pd.DataFrame, features: Features) -> str:
    """Say where the names may be, given that they match nowhere exactly."""
    everything = np.ones(len(features), dtype=bool)
    texts = [column for _, column in frame.items() if not is_plain(column.dtype)]
    for labels in (*texts, frame.columns):
        _refuse_near_matches(features, everything, labels.tolist(), ~everything)
    if frame.index.nlevels > 1:
        return (
            "Z has several levels of index, as when a file is read with the wrong separator or "
            "with a title above its header. Check sep= and skiprows=."
        )
    if frame.shape[1] <= 1:
        for labels in (*texts, frame.index):
            for mark in ";\t|,":
                if (
                    _rows(pd.Index([x.split(mark)[0] for x in _texts(labels)]), features) >= 0
                ).any():
                    return f"Z seems to have the wrong separator: read it with sep={mark!r}."
    if "title" in (hint := explain_absent(frame, features.names[0])):
        return hint.strip()
    return "Put the features' names in the index of Z, or pass Z.to_numpy() to match by position."


def _no_match(features: Features, labels: Collection[Hashable], cure: str) -> str:
    near = suggestion(features.names[0], labels).replace("Did you mean", "Is the first of those")
    return (
        f"No name in Z matches a penalised feature. Z has {listing(labels) or 'none'}; the "
        f"features are {listing(features.names)}.{near} {cure}"
    )


def _refuse_disagreement(frame: pd.DataFrame, source: Ints) -> None:
    texts = pd.Index(_texts(frame.index), dtype=object)
    if texts.is_unique:
        return
    repeated = texts.duplicated(keep=False) & texts.isin(texts[source[source >= 0]])
    named = [not is_unnamed(name) for name in frame.columns]
    rows = frame.iloc[repeated, named].astype(str)
    rows = rows.set_axis(range(rows.shape[1]), axis=1).assign(name=texts[repeated])
    distinct = rows.drop_duplicates()["name"]
    if len(twice := distinct[distinct.duplicated()].unique()):
        raise InputError(
            f"Z has duplicate rows that disagree for {listing(twice)}. Keep one row a feature, or "
            "combine them: Z.groupby(level=0).mean(). For overlapping sets, pass a dict."
        )


def _encode(frame: pd.DataFrame, source: Ints, penalised: Bools) -> tuple[Floats, pd.Index]:
    """Return the features' rows as numbers, with an indicator for each level of text."""
    if unnamed := [name for name in frame.columns if is_unnamed(name)]:
        Table(frame, "Z")
        warn(f"Left out of Z, for having no header: {listing(unnamed)}.")
        frame = frame.drop(columns=unnamed)
    used = (source >= 0) & penalised
    check_size(len(source), frame.shape[1], "Z", "Use fewer columns.")
    table = Table(frame.iloc[source[used]], "Z")
    names = table.names
    if all(map(is_plain, table.dtypes)):
        block = table.numbers(range(len(names)))
        block = block.toarray() if sparse.issparse(block) else block  # type: ignore[union-attr]
    else:
        cure = "Or drop it from Z."
        columns = [read_column(table[name], name, cure=cure) for name in names]
        columns = [column if column.is_numeric else _levels(column) for column in columns]
        widest = max(columns, key=lambda column: len(column.levels))
        width = sum(len(column.levels) or 1 for column in columns)
        cure = f"Its column {show(widest.name)} has {len(widest.levels):,} levels: merge or drop."
        check_size(len(source), width, "Z", cure)
        block = np.column_stack([_indicators(column) for column in columns])
        names = [
            name
            for column in columns
            for name in [f"{column.name}[{level}]" for level in column.levels] or [column.name]
        ]
    values = np.full((len(source), len(names)), np.nan)
    values[used] = block
    return values, name_index(names)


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


def _indicators(column: Column) -> Floats:
    if not column.levels:
        return column.values[:, None]
    indicators = (column.values[:, None] == np.arange(len(column.levels))).astype(float)
    indicators[column.missing] = np.nan
    return indicators


def _complete(
    values: Floats, names: pd.Index, source: Ints, features: Features, penalised: Bools
) -> Floats:
    """Fill the gaps of `values`, in place, with each column's mean over the penalised features."""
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
    if (cells := gaps[penalised & ~absent]).any():
        warn(
            f"Z has {count(cells.sum(), 'missing value')}, in {listing(names[cells.any(axis=0)])}."
            " They get the mean of their column."
        )
    return values
