"""Sets of features: from a dict or a Series of lists."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, decoded, listing, near_pairs, show
from fwstats._inputs.side.coded import Coded, check_width
from fwstats._inputs.side.matching import no_match, refuse_near_matches, warn_of_dates
from fwstats._inputs.tables.containers import labels_of, native
from fwstats._inputs.tables.features import Features, doubtful_names
from fwstats._inputs.tables.identifiers import case_twins, key, match_versions

Sets = dict[Hashable, list[Any]]

_PADDING = " \t\r\n\xa0\u200b\ufeff"


def is_many(value: Any) -> bool:
    """Whether a value lists several names, as opposed to being one."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def as_sets(given: Mapping[Any, Any] | pd.Series, features: Features) -> Sets | None:
    """Return each set's members, or None if this holds columns or a value for each feature."""
    if isinstance(given, pd.Series):
        return _from_lists(given, features)
    values = {decoded(name): native(members) for name, members in given.items()}
    if any(isinstance(x, Mapping) or _is_scores(x, features) for x in values.values()):
        return None
    if not any(map(is_many, values.values())):
        named = [key(x).strip(_PADDING) for x in values.values() if not _is_blank(x)]
        if features.count_known(values) >= features.count_known(named):
            return None
    return _oriented({name: _items(x) for name, x in values.items()}, features)


def _items(value: Any) -> list[Any]:
    return list(value) if is_many(value) else [value]


def _oriented(given: Sets, features: Features) -> Sets:
    """Return each set's members, from those or from each feature's sets."""
    if not features.count_known(given) or any(features.count_known(x) for x in given.values()):
        return given
    if not all(isinstance(x, str | bytes) for items in given.values() for x in items):
        return given
    return grouped((item, name) for name, items in given.items() for item in items)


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
    return features.count_known(labels) > features.count_known(values)


def _from_lists(given: pd.Series, features: Features) -> Sets | None:
    """Read a Series of lists: each set's members, or each feature's sets."""
    if given.dtype.kind != "O" or not any(map(is_many, given)):
        return None
    pairs = [(label, item) for label, x in given.items() for item in _items(x)]
    items = {key(item) for _, item in pairs}
    if features.count_known(given.index) > features.count_known(items):
        pairs = [(item, label) for label, item in pairs]
    return grouped(pairs)


def grouped(pairs: Iterable[tuple[Any, Any]]) -> Sets:
    """Gather pairs of a set's name and a member, in the order in which the sets first appear."""
    sets: Sets = {}
    for name, member in pairs:
        if is_many(name) and not isinstance(name, tuple):
            raise InputError(f"A set in Z is named {show(name)}. Give each set one name.")
        if not _is_blank(name):
            sets.setdefault(decoded(name), []).append(member)
    return sets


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
    listed = np.fromiter((x for members in sets.values() for x in members), object, sum(sizes))
    try:
        codes, distinct = pd.factorize(listed)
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
    twins = tuple(case_twins(features.keys, unknown))
    return Coded(Z, names, names, np.zeros(len(features), dtype=bool), sets=True, twins=twins)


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
