"""Sets of features: from a dict, a Series of lists, or a long table of set and feature."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, decoded, listing, near_pairs, show
from fwstats._inputs.side.coded import Coded, check_width
from fwstats._inputs.side.matching import SET_COLUMN, no_match, refuse_near_matches, warn_of_dates
from fwstats._inputs.tables.columns import is_plain
from fwstats._inputs.tables.containers import labels_of, native
from fwstats._inputs.tables.features import Features, doubtful_names
from fwstats._inputs.tables.identifiers import key, match_versions

Sets = dict[Hashable, list[Any]]

_PADDING = " \t\r\n\xa0\u200b\ufeff"


def _is_many(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _matches(names: Iterable[Any], features: Features) -> int:
    return sum(bool(features.find(name)) for name in names)


def as_sets(given: Mapping[Any, Any] | pd.Series, features: Features) -> Sets | None:
    """Return each set's members, or None if this holds columns or a value for each feature."""
    if isinstance(given, pd.Series):
        return _from_lists(given, features)
    values = {decoded(name): native(members) for name, members in given.items()}
    if any(isinstance(x, Mapping) or _is_scores(x, features) for x in values.values()):
        return None
    if not any(map(_is_many, values.values())):
        named = [x.strip(_PADDING) for x in map(decoded, values.values()) if isinstance(x, str)]
        if _matches(values, features) >= _matches(named, features):
            return None
    return {name: list(x) if _is_many(x) else [x] for name, x in values.items()}


def _is_scores(values: Any, features: Features) -> bool:
    """Whether an array or a Series holds values of features, as opposed to their names."""
    if not isinstance(values, pd.Series | np.ndarray) or not values.size:
        return False
    if values.ndim != 1 or values.dtype.kind == "b":
        return True
    if values.dtype.kind == "f":  # Entrez ids are floats in a column that has a gap.
        seen = pd.Series(values).dropna()
        ids = features.named and (seen == seen.round()).all() and (seen.empty or seen.min() > 0)
        if not ids or not any(text.isdigit() for text in features.keys):
            return not seen.empty
    if (labels := labels_of(values)) is None or labels.dtype.kind in "iu":
        return False
    return _matches(labels, features) > _matches(values, features)


def _from_lists(given: pd.Series, features: Features) -> Sets | None:
    """Read a Series of lists: each set's members, or each feature's sets."""
    if given.dtype.kind != "O" or not any(map(_is_many, given)):
        return None
    cells = [(label, list(x) if _is_many(x) else [x]) for label, x in given.items()]
    pairs = [(label, item) for label, items in cells for item in items if not _is_blank(item)]
    if _matches(given.index, features) > _matches({item for _, item in pairs}, features):
        pairs = [(item, label) for label, item in pairs]
    return _grouped(pairs)


def _grouped(pairs: Iterable[tuple[Any, Any]]) -> Sets:
    sets: Sets = {}
    for name, member in pairs:
        if not _is_blank(name):
            sets.setdefault(decoded(name), []).append(member)
    return sets


def from_long_table(frame: pd.DataFrame, covers_all: bool) -> Sets | None:
    """Read a table whose index names features, and whose one column names a set of each.

    With one row for every feature it is a factor, as any other column of text is.
    """
    if frame.shape[1] != 1 or is_plain(frame.dtypes.iloc[0]):
        return None
    if not SET_COLUMN.fullmatch(str(frame.columns[0])) or (covers_all and frame.index.is_unique):
        return None
    return _grouped(zip(frame.iloc[:, 0].tolist(), frame.index.tolist(), strict=True))


def _is_blank(member: Any) -> bool:
    if isinstance(member, str):
        return not member.strip(_PADDING)
    return pd.api.types.is_scalar(member) and bool(pd.isna(member))


def _is_column(members: list[Any], features: Features) -> bool:
    """Whether a list holds scores or flags, which could pass for the positions of features."""
    numbers = int | float | np.number | np.bool_
    if len(members) != len(features) or not all(isinstance(x, numbers) for x in members):
        return False
    seen = [x for x in members if not _is_blank(x)]
    if len(set(seen)) < len(seen) or any(isinstance(x, bool | np.bool_) for x in seen):
        return True
    return any(isinstance(x, float) and not (features.named and x.is_integer()) for x in seen)


def code_sets(sets: Sets, features: Features) -> Coded:
    """Return a column of 0 and 1 for each set, in time that is linear in their sizes."""
    check_width(len(sets), "Use fewer sets, such as those of 10 to 500 members.")
    for name, members in sets.items():
        if _is_column(members, features):
            raise InputError(
                f"A dict Z maps each set's name to its features, but {show(name)} has a value for "
                "every feature. For columns of values, pass a DataFrame or an array."
            )
    sizes = [len(members) for members in sets.values()]
    members = np.fromiter((x for members in sets.values() for x in members), object, sum(sizes))
    try:
        codes, distinct = pd.factorize(members)
    except TypeError:
        raise InputError("A set in Z holds lists. Give each set as one flat list.") from None
    # Each distinct member is looked up once, and may stand for several features, as a term does.
    found, unknown = _look_up(distinct.tolist(), features)
    rows = np.fromiter((j for columns in found for j in columns), np.intp)
    starts = np.cumsum([0, *map(len, found)])
    meaning = sparse.csc_array((np.ones(rows.size), rows, starts), (len(features), len(found)))
    cells = codes[codes >= 0], np.repeat(np.arange(len(sets)), sizes)[codes >= 0]
    Z = meaning @ sparse.csc_array((np.ones(cells[0].size), cells), (len(found), len(sets)))
    Z.data[:] = 1.0
    Z.sort_indices()
    names = list(sets)
    _check(Z, names, unknown, features)
    return Coded(Z, names, names, np.zeros(len(features), dtype=bool), sets=True)


def _look_up(members: list[Any], features: Features) -> tuple[list[list[int]], list[str]]:
    """Return the features that each member names, and the members that name none."""
    found, unknown = [], dict[str, list[int]]()
    for k, member in enumerate(members):
        text = key(member).strip(_PADDING)
        found.append(features.find(member) or features.find(text))
        if text and not found[k]:
            unknown.setdefault(text, []).append(k)
    doubtful = [text for text in unknown if text not in features.others]
    for text, match in match_versions(doubtful, features.keys, "Z").items():
        for k in unknown.pop(text):
            found[k] = [features.by_key[match]]
    return found, list(unknown)


def _check(Z: Any, names: list[Hashable], unknown: list[str], features: Features) -> None:
    if not features.named and "x0" in unknown:
        raise doubtful_names("Z", ["x0"], len(features), "List the columns' positions, from 0")
    outside = np.bincount(Z.indices, minlength=len(features)) == 0
    if unknown:
        refuse_near_matches(features, outside, unknown)
        _warn_of_respellings(features, ~outside, unknown)
    if not Z.nnz:
        raise no_match(features, unknown, "A dict Z maps each set's name to its features.")
    warn_of_dates(features, outside, unknown)
    if empty := [names[k] for k in np.flatnonzero(np.diff(Z.indptr) == 0)]:
        warn(
            f"Z has {count(len(empty), 'set')} with no feature of the model, and so no effect: "
            f"{listing(empty)}."
        )


def _warn_of_respellings(features: Features, matched: Any, unknown: list[str]) -> None:
    """Warn of members that other sets spell as a feature. They may be other genes, or slips."""
    spare = [text for text in unknown if text not in features.others]
    pairs = near_pairs(spare, features.names[matched].tolist())
    # Where the sets have both spellings, a difference of case alone means two genes: Cad and cad.
    if lost := [text for text, name in pairs if str(text).casefold() != str(name).casefold()]:
        warn(
            f"Members of sets in Z match a feature only apart from spaces or punctuation, and are "
            f"left out: {listing(lost)}. Spell them as the features are."
        )
