"""Finding the row of Z that belongs to each feature."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.words import SHOWN, count, listing, near_pairs, show, suggestion
from fwstats._inputs.tables.columns import is_plain
from fwstats._inputs.tables.features import (
    Features,
    by_position,
    compact,
    doubtful_names,
    zero_based,
)
from fwstats._inputs.tables.matrix import default_names
from fwstats._inputs.tables.table import check_table, explain_absent, is_unnamed


def match_positions(length: int, features: Features, penalised: Bools) -> Ints:
    """Return each feature's row in a Z with one for every feature, term or penalised feature."""
    n_terms = len(features) if features.terms is None else features.terms[-1] + 1
    if length not in (len(features), n_terms) and 0 < length == penalised.sum():
        return np.where(penalised, np.cumsum(penalised) - 1, -1)
    return by_position(features, length, "Z")


def match_names(
    frame: pd.DataFrame, features: Features, penalised: Bools
) -> tuple[pd.DataFrame, Ints]:
    """Return Z with the features' names as its index, and each feature's row in it or −1."""
    if not features.named and zero_based(frame.index, len(features)):
        features = Features(pd.Index([f"x{j}" for j in range(len(features))]))
    frame, source = _find_names(frame, features)
    check_table(frame, "Z")
    if (source < 0).all() and not features.named:
        return frame, _match_nameless(frame.index, features, penalised)
    if ((source < 0) & penalised).any():
        unused = np.ones(len(frame), dtype=bool)
        unused[source[source >= 0]] = False
        if not features.named and (foreign := frame.index.difference(features.names)).size:
            cure = "Pass Z.to_numpy() to match by position"
            raise doubtful_names("Z", foreign, len(features), cure)
        if not _is_default(frame.index):
            refuse_near_matches(features, penalised & (source < 0), frame.index[unused].tolist())
        if not (source >= 0)[penalised].any():
            raise no_match(features, frame.index, _diagnose(frame, features))
    _refuse_disagreement(frame, source[penalised])
    return frame, source


def _find_names(frame: pd.DataFrame, features: Features) -> tuple[pd.DataFrame, Ints]:
    """Take the names from the index if it has them, and else from the one place that does."""
    source = _rows(frame.index, features)
    # pandas' own row numbers could meet features with numeric names by accident.
    default = _is_default(frame.index)
    if default and not features.names.equals(pd.RangeIndex(len(features))):
        source[:] = -1
    if (source >= 0).any() and frame.index.dtype.kind not in "iu":
        return frame, source
    readings = [
        (other, rows, note)
        for other, note in _other_readings(frame, features)
        if not np.array_equal(rows := _rows(other.index, features), source)
    ]
    if not readings or ((source >= 0).any() and not default):
        return frame, source
    if len(readings) + (source >= 0).all() > 1:
        raise InputError(
            "Z could hold the features' names in more than one place. Make them its index, with "
            "Z.set_index(...), or pass Z.to_numpy() to match by position."
        )
    frame, source, note = readings[0]
    warn(note)
    return frame, source


def _match_nameless(index: pd.Index, features: Features, penalised: Bools) -> Ints:
    """Match to the columns of an array, which have positions but no names."""
    p = len(features)
    if index.dtype.kind in "iu" and len(index) == p and set(index) == set(range(p)):
        return np.argsort(index.to_numpy())
    refuse_near_matches(features, penalised, index.tolist())
    source = match_positions(len(index), features, penalised)
    if not _is_default(index):
        warn("exog has no column names, so the rows of Z are matched to it by position.")
    return source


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
    readings: list[tuple[Any, pd.DataFrame, str]] = []
    for k, dtype in enumerate(frame.dtypes):
        # Whole numbers are names only in the first column, and only if none repeats.
        if is_plain(dtype) and (k > 0 or dtype.kind not in "iu" or frame.shape[1] == 1):
            continue
        column = frame.iloc[:, k]
        found = _rows(column, features) >= 0
        if is_plain(dtype) and not (2 * found.sum() > len(features) and column.is_unique):
            continue
        if found.any():
            rest = frame.iloc[:, np.arange(frame.shape[1]) != k].set_axis(pd.Index(column))
            note = f"The features' names were taken from column {show(frame.columns[k])} of Z."
            readings.append((found.sum(), rest, f"{note} Z.set_index(...) makes that explicit."))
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
    if pairs := near_pairs(dict.fromkeys(names), labels):
        shown = "; ".join(_contrast(a, b) for a, b in pairs[:SHOWN])
        raise InputError(
            f"Z matches {count(len(pairs), 'feature name')} only apart from case, spaces or "
            f"punctuation: {shown}. Rename one side so that they are the same; if letters are "
            "garbled, read the file in its own encoding."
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
    near = suggestion(features.names[0], labels).replace("Did you mean", "Is the first of those")
    return InputError(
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
