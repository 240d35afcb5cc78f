"""The columns of Z that are earlier estimates of the coefficients."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError, warn
from fwstats._core.words import decoded, listing, show, suggestion
from fwstats._inputs.side.coded import Coded
from fwstats._inputs.tables.containers import native

_RATIO = re.compile(r"(^|[\W_])(or|hr|rr|fc)$|ratio|fold", re.IGNORECASE)


def find_effects(given: Any, parts: list[Coded]) -> tuple[int, ...]:
    """Return the positions of the named columns, among those of all the parts."""
    several = isinstance(given := native(given), Iterable) and not isinstance(given, str | bytes)
    wanted = list(given) if several else [] if given is None else [given]
    if not wanted:
        return ()
    if not parts:
        raise InputError(f"effects names {listing(wanted)}, but there is no Z. Pass Z too.")
    names = [str(name) for part in parts for name in part.names]
    origins = [str(origin) for part in parts for origin in part.origins]
    sets = [part.sets for part in parts for _ in part.names]
    found = set()
    for name in wanted:
        text = str(decoded(name))
        if text not in origins and text not in names:
            columns = list(dict.fromkeys(origins))
            hint = suggestion(text, columns) or f" Its columns are {listing(columns)}."
            raise InputError(f"effects names {show(name)}, which is not a column of Z.{hint}")
        k = origins.index(text) if text in origins else names.index(text)
        if sets[k] or names[k] != origins[k]:
            raise InputError(
                f"effects names {show(name)}, which holds {'a set' if sets[k] else 'text'}, not "
                "numbers. An effect is a signed estimate of a coefficient: leave this one out of "
                "effects, and it is used as ordinary side information."
            )
        found.add(k)
    return tuple(sorted(found))


def check_effect(name: Any, values: Floats) -> None:
    """Check a column's values for the penalised features, which are NaN where unknown."""
    if not (known := values[~np.isnan(values)]).size:
        warn(f"The effect {show(name)} is missing for every feature, so it tells nothing.")
    elif _RATIO.search(str(name)) and "log" not in str(name).lower() and known.min() > 0:
        warn(
            f"The effect {show(name)} looks like a ratio, with 1 for no effect. An effect is on "
            "the scale of the coefficients, with 0 for none, so pass its logarithm."
        )
