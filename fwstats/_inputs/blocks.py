"""Blocks: features that enter or leave the model together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError, warn
from fwstats._core.words import listing, show, suggestion
from fwstats._inputs.tables.containers import native
from fwstats._inputs.tables.features import Features


class Blocks(NamedTuple):
    """Each feature's code, numbered in the order of the features, and each code's name."""

    codes: Ints | None = None
    names: tuple[Hashable, ...] = ()


def read_blocks(given: Any, features: Features, by_class: bool) -> Blocks:
    """Read `blocks`. A feature that is in no block is a block of one, under its own name."""
    if given is None:
        return Blocks()
    if isinstance(given, Mapping):
        return _from_dict(given, features)
    if not isinstance(given, str) or given not in ("terms", "classes"):
        hint = suggestion(given, ["terms", "classes"]) if isinstance(given, str) else ""
        raise InputError(
            "blocks must be 'terms', 'classes' or a dict from each block's name to its features, "
            f"not {show(given)}.{hint}"
        )
    if given == "classes" and not by_class:
        raise InputError(
            "blocks='classes' applies to family='multinomial' only. Pass 'terms' or a dict."
        )
    if given == "terms" and (terms := features.by_term):
        sizes = [len(columns) for _, columns in terms]
        return Blocks(np.repeat(np.arange(len(terms)), sizes), tuple(name for name, _ in terms))
    if not by_class:
        warn(
            "blocks='terms' has no effect, since every column of exog is a term of its own. Use a "
            "formula, or pass a dict from each block's name to its features."
        )
    return Blocks(np.arange(len(features)), tuple(features.names))


def _from_dict(given: Mapping[Hashable, Any], features: Features) -> Blocks:
    if not given:
        raise InputError("blocks is an empty dict. Pass blocks=None for no blocks.")
    names = list(given)
    owners, listed = [-1] * len(features), list(map(_members, names, given.values()))
    columns = iter(features.require([x for members in listed for x in members], "blocks"))
    for k, (name, members) in enumerate(zip(names, listed, strict=True)):
        found = [j for _ in members for j in next(columns)]
        if taken := [j for j in found if owners[j] >= 0]:
            raise InputError(
                f"The blocks {show(names[owners[taken[0]]])} and {show(name)} overlap: "
                f"{listing(features.names[taken])} would be in more than one. Give each feature "
                "one block. Sets that overlap can be passed as Z."
            )
        for j in found:
            owners[j] = k
    return _with_singles(np.array(owners), names, features)


def _members(name: Hashable, members: Any) -> list[Hashable]:
    if type(members) is not list:
        members = native(members)
        several = isinstance(members, Iterable) and not isinstance(members, str | bytes)
        members = list(members) if several else [members]
    if not members or any(isinstance(member, bool | np.bool_) for member in members):
        raise InputError(f"The block {show(name)} must list the names of its features.")
    return members


def _with_singles(owners: Ints, names: list[Hashable], features: Features) -> Blocks:
    alone = np.flatnonzero(owners < 0)
    owners[alone] = len(names) + np.arange(alone.size)
    singles = features.names[alone].tolist()
    if clashes := sorted(set(map(str, names)).intersection(map(str, singles))):
        raise InputError(
            f"The block {show(clashes[0])} has the name of a feature that is in no block. Add the "
            "feature to it, or rename the block."
        )
    codes, order = pd.factorize(owners)
    names += singles
    return Blocks(codes.astype(np.intp), tuple(names[k] for k in order))


def check_blocks(blocks: Blocks, factors: Floats, bounded: Bools, by_class: bool) -> None:
    """Refuse the options by feature that a penalty on a block's length cannot honour."""
    if blocks.codes is None:
        return
    present = np.isfinite(factors)
    codes, factors, size = blocks.codes[present], factors[present], len(blocks.names)
    least, most = np.full(size, np.inf), np.zeros(size)
    np.minimum.at(least, codes, factors)
    np.maximum.at(most, codes, factors)
    joint = np.bincount(codes, minlength=size) > (0 if by_class else 1)
    limited = np.bincount(codes, bounded[present], size) > 0
    faults = {
        "is partly unpenalised. Leave all of it unpenalised, or take those features out of it": (
            (least == 0) & (most > 0)
        ),
        "has one penalty, but penalty_factor differs within it. Give its features one value": (
            least < most
        ),
        "cannot keep the bounds in lower or upper, since its coefficients are shrunk together. "
        "Drop the bounds, or leave the bounded features out of any block": (
            joint & limited & (most > 0)
        ),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            names = [blocks.names[k] for k in np.flatnonzero(wrong)]
            subject = "The block" if len(names) == 1 else "Each of the blocks"
            raise InputError(f"{subject} {listing(names)} {fault}.")
