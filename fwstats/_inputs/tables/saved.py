"""Fields of a saved description, each checked for its type as it is read."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from fwstats._core.packing import unpack


def typed(value: Any, kind: Any, what: str) -> Any:
    """Return `value`, or raise a TypeError unless it is of this kind. A flag is not a number."""
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is int):
        raise TypeError(f"{what} cannot be {value!r:.40}")
    return value


def names(packed: Any, kind: Any, what: str) -> Any:
    """Unpack a list or a tuple of names or levels, or None where `kind` allows it."""
    values = typed(unpack(packed), kind, what)
    for value in values or ():
        name(value, what)
    return values


def name(value: Any, what: str) -> Any:
    """Return `value` if it can be a name or a level."""
    return typed(value, Hashable, what)
