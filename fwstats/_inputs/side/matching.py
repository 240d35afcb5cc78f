"""Finding the row of Z that belongs to each feature."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.words import SHOWN, count, listing, near_pairs, show
from fwstats._inputs.tables.columns import is_number, is_plain
from fwstats._inputs.tables.containers import POSITIONS, labels_of
from fwstats._inputs.tables.features import (
    Features,
    by_position,
    compact,
    doubtful_names,
    zero_based,
)
from fwstats._inputs.tables.identifiers import (
    by_stem,
    describe_dates,
    doubtful_version,
    key,
    unversioned,
    warn_of_versions,
)
from fwstats._inputs.tables.matrix import default_names
from fwstats._inputs.tables.table import check_table, explain_absent, is_unnamed

# What MSigDB, GO, decoupler and clusterProfiler call the column of sets in a long table.
SET_COLUMN = re.compile(
    r"((gene[\W_]?)?set|gs|pathway|term|go|signature|module|regulon)s?([\W_]?(name|id))?|source",
    re.IGNORECASE,
)


def match_positions(length: int, features: Features, penalised: Bools) -> Ints:
    """Return each feature's row in a Z with one for every feature, term or penalised feature."""
    n_terms = len(features) if features.terms is None else features.terms[-1] + 1
    if length not in (len(features), n_terms) and 0 < length == penalised.sum():
        return np.where(penalised, np.cumsum(penalised) - 1, -1)
    return by_position(features, length, "Z")


class Found(NamedTuple):
    """Z with the features' names as its index, each feature's row in it or −1, and what to say."""

    frame: pd.DataFrame
    features: Features
    source: Ints
    note: str = ""
    had_index: bool = True


def find_names(frame: pd.DataFrame, features: Features) -> Found:
    """Take the names from the index if it has them, and else from the one place that does."""
    if not features.named and zero_based(frame.index, len(features)):
        features = Features(pd.Index([f"x{j}" for j in range(len(features))]))
    source = _rows(frame.index, features)
    # pandas' own row numbers could meet features with numeric names by accident.
    default = _is_default(frame.index)
    if default and not features.names.equals(pd.RangeIndex(len(features))):
        source[:] = -1
    matched = int((source >= 0).sum())
    if 2 * matched >= min(len(features), len(frame)) > 0 and frame.index.dtype.kind not in "iu":
        return Found(frame, features, source)
    readings = [
        Found(other, features, rows, note, labels_of(frame) is not None)
        for other, note in _other_readings(frame, features)
        if not np.array_equal(rows := _rows(other.index, features), source)
    ]
    if not default:  # A few ids in the index may stand in for the symbols that a column lacks.
        readings = [x for x in readings if (x.source >= 0).sum() > 2 * matched]
    # A regulator is a gene too, but names a set.
    readings = [
        x for x in readings if not SET_COLUMN.fullmatch(str(x.frame.index.name))
    ] or readings
    if readings:  # A column of aliases only repeats some of what the column of names says.
        best = max(readings, key=lambda reading: (reading.source >= 0).sum())
        readings = [best, *(x for x in readings if (x.source != best.source)[x.source >= 0].any())]
    if not readings or (matched and not default and frame.index.dtype.kind in "iu"):
        return Found(frame, features, source)
    if len(readings) + (source >= 0).all() > 1:
        raise InputError(
            "Z could hold the features' names in more than one place. Make them its index, with "
            "Z.set_index(...), or pass Z.to_numpy() to match by position. If each column lists "
            "the members of a set, pass Z.to_dict('list')."
        )
    return readings[0]


def match_names(found: Found, penalised: Bools) -> Ints:
    """Check a match by name, or fall back on positions where there are no names to go by."""
    frame, features, source = found.frame, found.features, found.source
    # A table that cannot have an index has no other place for the names than a column.
    if found.note and (found.had_index or "transposed" in found.note):
        warn(found.note)
    check_table(frame, "Z")
    if (source < 0).all() and not features.named:
        return _match_nameless(frame, features, penalised)
    if (source < 0).all() and labels_of(frame) is None and not _has_ids(frame, features):
        return match_positions(len(frame), features, penalised)
    texts = _texts(frame.index)
    if (lacking := (source < 0) & penalised).any():
        taken = {texts[i] for i in source[source >= 0]}
        spare = [
            label
            for label, text in zip(frame.index.tolist(), texts, strict=True)
            if text not in taken
        ]
        if not features.named and (foreign := frame.index.difference(features.names)).size:
            cure = "Pass Z.to_numpy() to match by position"
            raise doubtful_names("Z", foreign, len(features), cure)
        if not _is_default(frame.index):
            refuse_near_matches(features, lacking, spare)
        if not (source >= 0)[penalised].any():
            raise no_match(features, frame.index, _diagnose(frame, features))
        warn_of_dates(features, lacking, list(map(key, spare)))
        if found.note and frame.index.is_unique and _set_columns(frame):
            warn(
                f"Z names a set for only some features, and the rest are unknown.{_as_sets(found)}"
            )
    _check_versions(frame, texts, features, np.where(penalised, source, -1))
    if len(twice := _disagreeing(frame, texts, source[penalised])):
        raise InputError(
            f"Z has duplicate rows that disagree for {listing(twice)}. Keep one row a feature, or "
            f"combine them: Z.groupby(level=0).mean().{_as_sets(found)}"
            f"{describe_dates(twice, features.keys)}"
        )
    return source


def _has_ids(frame: pd.DataFrame, features: Features) -> bool:
    """Whether a table with no index has a column that may have been meant to name the features."""
    numbered = all(text.isdigit() for text in features.keys[:SHOWN])
    for k, dtype in enumerate(frame.dtypes):
        if not is_plain(dtype) or (numbered and _is_whole(frame.iloc[:, k])):
            column = frame.iloc[:, k].astype(str)
            if 2 * column.nunique() > min(len(frame), 2 * len(features)) or len(frame) != len(
                features
            ):
                return True
    return False


def _set_columns(frame: pd.DataFrame) -> list[Hashable]:
    texts = (name for name, dtype in frame.dtypes.items() if not is_plain(dtype))
    return [name for name in texts if SET_COLUMN.fullmatch(str(name))]


def _as_sets(found: Found) -> str:
    """Give the line that turns a long table into sets."""
    texts = [name for name, dtype in found.frame.dtypes.items() if not is_plain(dtype)]
    if not texts:
        return " For overlapping sets, pass a dict."
    name = (_set_columns(found.frame) or texts)[0]
    members = f"rows[{found.frame.index.name!r}]" if found.note else "rows.index"
    table = "Z" if found.had_index else "Z.to_pandas()"
    return (
        " If it is a long table, with a row for each member of each set, pass "
        f"{{name: list({members}) for name, rows in {table}.groupby({name!r})}}."
    )


def _check_versions(frame: pd.DataFrame, texts: list[str], features: Features, rows: Ints) -> None:
    """Warn of the rows that were found by ignoring versions, or raise if that leaves a doubt."""
    pairs = {
        name: texts[i]
        for name, i in zip(features.keys, rows.tolist(), strict=True)
        if i >= 0 and name != texts[i] and unversioned(name) == unversioned(texts[i])
    }
    if not pairs:
        return
    ours, stems = by_stem(features.keys), list(map(unversioned, texts))
    loose = rows[[name in pairs for name in features.keys]]
    for stem in _disagreeing(frame, stems, loose):
        if len(versions := by_stem(texts)[stem]) > 1:
            raise doubtful_version(ours[stem][0], versions, "Z")
    for name, text in pairs.items():
        if len(twins := ours[unversioned(name)]) > 1:
            raise doubtful_version(text, twins, "Z")
    warn_of_versions(pairs, "Z")


def warn_of_dates(features: Features, unmatched: Bools, spare: list[str]) -> None:
    """Warn if names on either side found no match because a spreadsheet made dates of them."""
    ours = [features.keys[j] for j in np.flatnonzero(unmatched)]
    if ours and (fault := describe_dates([*spare, *ours], features.keys)):
        warn(fault.strip())


def _match_nameless(frame: pd.DataFrame, features: Features, penalised: Bools) -> Ints:
    """Match to the columns of an array, which have positions but no names."""
    index, p = frame.index, len(features)
    if index.dtype.kind in "iu" and len(index) == p and set(index) == set(range(p)):
        source, named = np.argsort(index.to_numpy()), False
    else:
        refuse_near_matches(features, penalised, index.tolist())
        source, named = match_positions(len(index), features, penalised), not _is_default(index)
    texts = (frame.iloc[:, k] for k, dtype in enumerate(frame.dtypes) if not is_plain(dtype))
    if named or any(x.astype(str).is_unique and not is_number(x.iloc[0]) for x in texts):
        warn("exog has no column names, so the rows of Z are matched to it by position.")
    return source


def _is_default(index: pd.Index) -> bool:
    return index.name in (None, POSITIONS) and index.equals(pd.RangeIndex(len(index)))


def _is_whole(column: pd.Series) -> bool:
    if column.dtype.kind != "f":
        return column.dtype.kind in "iu"
    return bool((column.dropna() % 1 == 0).all())


def _texts(labels: Any) -> list[str]:
    return list(map(key, labels.tolist()))


def _rows(labels: Any, features: Features) -> Ints:
    """Return each feature's first row among some labels, by its most specific name, or −1."""
    texts = list(map(features.spelt, labels.tolist())) if features.every_level else _texts(labels)
    first = {text: i for i, text in reversed(list(enumerate(texts)))}
    source = np.array([first.get(text, -1) for text in features.keys], dtype=np.intp)
    if (source < 0).any():
        stems = {
            unversioned(x): i
            for x, i in first.items()
            if x not in features.others or x in features.by_key
        }
        for j in np.flatnonzero(source < 0).tolist():
            source[j] = stems.get(unversioned(features.keys[j]), -1)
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
    readings: list[tuple[Any, pd.DataFrame, str]] = []
    numbers = [int(text) for text in features.keys if text.isascii() and text.isdigit()]
    # Ranks and counts could meet small numbers, but not ids that are far above the table's length.
    large = bool(numbers) and sorted(numbers)[len(numbers) // 2] > 2 * len(frame)
    for k, dtype in enumerate(frame.dtypes):
        if is_plain(dtype) and not (numbers and (large or k == 0) and frame.shape[1] > 1):
            continue
        column = frame.iloc[:, k]
        if is_plain(dtype) and not _is_whole(column):
            continue
        found = _rows(column, features) >= 0
        sure = 2 * found.sum() > (min(len(features), column.nunique()) if large else len(features))
        if is_plain(dtype) and not (sure and (large or column.dropna().is_unique)):
            continue
        if found.any():
            rest = frame.iloc[:, np.arange(frame.shape[1]) != k].set_axis(pd.Index(column))
            note = (
                f"The features' names were taken from column {show(frame.columns[k])} of Z. "
                "Z.set_index(...) makes that explicit."
            )
            readings.append((found.sum(), rest, note))
    found = _rows(frame.columns, features) >= 0
    if 2 * found.sum() >= min(frame.shape[1], len(features)) > 0 and not _is_default(frame.columns):
        turned = frame
        if not is_plain(frame.dtypes.iloc[0]) and (_rows(frame.columns[:1], features) < 0).all():
            turned = frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0]))
        if _is_default(turned.index):
            turned = turned.set_axis(default_names("z", len(turned)))
        note = "Z has the features in its columns, so it was transposed. Pass Z.T to say so."
        readings.append((found.sum(), turned.T, note))
    best = max((reading[0] for reading in readings), default=0)
    return [(table, note) for score, table, note in readings if score and 2 * score > best]


def refuse_near_matches(features: Features, unmatched: Bools, labels: Collection[Hashable]) -> None:
    """Raise if features that found no row have a name very like one of the spare `labels`."""
    lacking = np.flatnonzero(unmatched).tolist()
    names = features.names[lacking].tolist()
    names += [features.aliases[j][-1] for j in lacking if j in features.aliases]
    if pairs := near_pairs(
        dict.fromkeys(names), [x for x in labels if str(x) not in features.others]
    ):
        shown = "; ".join(_contrast(a, b) for a, b in pairs[:SHOWN])
        raise InputError(
            f"Z matches {count(len(pairs), 'feature name')} only apart from case, spaces or "
            f"punctuation: {shown}. Rename one side so that they are the same; if letters are "
            "garbled, read the file in its own encoding. If they are different genes, as those of "
            "two species may be, drop them from Z or map them to orthologues."
        )
    if names and (garbled := [x for x in (*names, *labels) if "\ufffd" in str(x)]):
        raise InputError(
            f"Names such as {listing(garbled)} lost letters when their file was read, so Z cannot "
            "be matched. Read it in its own encoding, such as encoding='cp1252'."
        )


def _contrast(ours: Hashable, theirs: Hashable) -> str:
    # An accent can be part of its letter or a character of its own, and both print alike.
    alike = unicodedata.normalize("NFC", str(ours)) == unicodedata.normalize("NFC", str(theirs))
    return f"{ours!a} is {theirs!a} in Z" if alike else f"{show(ours)} is {show(theirs)} in Z"


def _diagnose(frame: pd.DataFrame, features: Features) -> str:
    """Say where the names may be, given that they match nowhere exactly."""
    everything = np.ones(len(features), dtype=bool)
    texts = [column for _, column in frame.items() if not is_plain(column.dtype)]
    for labels in (*texts, frame.columns):
        refuse_near_matches(features, everything, labels.tolist())
    if frame.index.nlevels > 1:
        return (
            "Z has several levels of index, as when a file is read with the wrong separator or "
            "with a title above its header. Check sep= and skiprows=."
        )
    if frame.shape[1] <= 1:
        for labels in (*texts, frame.index):
            for mark in ";\t|,":
                heads = pd.Index([x.split(mark)[0] for x in _texts(labels) if mark in x])
                if (_rows(heads, features) >= 0).any():
                    return f"Z seems to have the wrong separator: read it with sep={mark!r}."
    if "title" in (hint := explain_absent(frame, features.names[0])):
        return hint.strip()
    return "Put the features' names in the index of Z, or pass Z.to_numpy() to match by position."


def no_match(features: Features, labels: Collection[Hashable], cure: str) -> InputError:
    """Word the error for a Z that names no feature."""
    return InputError(
        f"No name in Z matches a penalised feature. Z has {listing(labels) or 'none'}; the "
        f"features are {listing(features.names)}. {cure}"
        f"{describe_dates(map(key, labels), features.keys)}"
    )


def _disagreeing(frame: pd.DataFrame, names: list[str], source: Ints) -> list[str]:
    """Return the names, among those of the rows in `source`, that have rows that differ."""
    texts = pd.Index(names, dtype=object)
    repeated = texts.duplicated(keep=False) & texts.isin(texts[source[source >= 0]])
    if not repeated.any():
        return []
    named = [not is_unnamed(name) for name in frame.columns]
    rows = frame.iloc[repeated, named].astype(str)
    rows = rows.set_axis(range(rows.shape[1]), axis=1).assign(name=texts[repeated])
    distinct = rows.drop_duplicates()["name"]
    return distinct[distinct.duplicated()].unique().tolist()
