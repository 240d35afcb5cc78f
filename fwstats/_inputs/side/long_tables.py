"""Tables that pair sets with their members: a row for each pair, or a column of lists."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fwstats._core.arrays import Bools
from fwstats._inputs.side.matching import SET_COLUMN
from fwstats._inputs.side.sets import Sets, as_sets, grouped, is_many
from fwstats._inputs.tables.columns import is_plain
from fwstats._inputs.tables.containers import labels_of
from fwstats._inputs.tables.features import Features


def as_long_table(given: Mapping[Any, Any], features: Features) -> pd.DataFrame | None:
    """Return a dict as a table if it holds the two columns of a long one, and not two sets."""
    if len(given) != 2 or not all(isinstance(x, list | tuple) for x in given.values()):
        return None
    named = [x for name, x in given.items() if SET_COLUMN.fullmatch(str(name))]
    if len(named) != 1 or len({*map(len, given.values())}) > 1 or features.count_known(named[0]):
        return None
    return pd.DataFrame(dict(given))


def from_long_table(frame: pd.DataFrame, features: Features, penalised: Bools) -> Sets | None:
    """Return the sets of a table that holds nothing but their names and members, or else None.

    One with a single row for every feature is a factor, as any other column of text is.
    """
    labelled = labels_of(frame) is not None
    if frame.shape[1] == 2 and (not labelled or _counts_rows(frame.index)):
        sides, indexed = [frame.iloc[:, 0], frame.iloc[:, 1]], False
    elif labelled and frame.shape[1] + frame.index.nlevels == 2:
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        sides, indexed = [*map(pd.Series, levels), *(x for _, x in frame.items())], True
    else:
        return None
    if lists := [k for k, side in enumerate(sides) if _holds_lists(side)]:
        labels = pd.Index(sides[1 - lists[0]])
        return None if lists[1:] else as_sets(sides[lists[0]].set_axis(labels), features)
    named = [bool(SET_COLUMN.fullmatch(str(side.name))) for side in sides]
    if sum(named) == 1:
        sets, members = sides if named[0] else sides[::-1]
    elif indexed and not any(is_plain(side.dtype) for side in sides):
        sets, members = sides
        if features.count_known(sets.unique()):
            return None
    else:
        return None
    known = features.count_known(members.dropna().unique())
    if not known or (sets.dtype.kind == "f" and (sets.dropna() % 1).any()):
        return None
    # An index of features with no repeats is the usual form of Z, in which some may be unknown.
    complete = known >= penalised.sum() or (indexed and members is sides[0] and frame.shape[1])
    if complete and members.dropna().is_unique:
        return None
    return grouped(zip(sets.tolist(), members.tolist(), strict=True))


def _counts_rows(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.name is None


def _holds_lists(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and any(map(is_many, column.dropna().iloc[:1]))
