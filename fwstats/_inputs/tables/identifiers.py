"""Names of genes as tables have them: with versions, as floats, or turned into dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Hashable, Iterable

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing, show
from fwstats._inputs.tables.columns import as_text

_VERSIONED = re.compile(r"(ENS[A-Z]*\d{6,}|[NX][MRP]_\d{6,})\.\d+")
_AS_FLOAT = re.compile(r"\d+\.0")
# The months that symbols start like: FEB1, MARCH1, APR1, SEPT2, OCT4, NOV1 and DEC1.
_MONTH, _NUMBER = "(feb|mar|apr|sep|oct|nov|dec)[a-z]*", "(0?[2349]|1[012])"
_DATE = re.compile(
    rf"(\d\d?[-. /]+{_MONTH}([-. /]+\d\d(\d\d)?)?|{_MONTH}[- /]\d\d"
    rf"|\d{{4}}-{_NUMBER}-\d\d( 00:00:00)?|\d\d?[/.]\d\d?[/.](\d\d|\d{{4}}))(\.\d)?",
    re.IGNORECASE,
)
# A spreadsheet counts days from here, and shows the count in a cell that is formatted as a number.
_EPOCH, _DAYS = datetime.date(1899, 12, 30), range(36_526, 51_000)
_SYMBOL = re.compile(r"[A-Za-z][\w.-]*")


def key(name: Hashable) -> str:
    """Spell a name for matching. A missing value turns a column of Entrez ids into floats."""
    text = name if isinstance(name, str) else as_text(name)
    return text[:-2] if text.endswith(".0") and _AS_FLOAT.fullmatch(text) else text


def unversioned(name: str) -> str:
    """Return an Ensembl or RefSeq id without its version, and any other name as it is."""
    return match[1] if "." in name and (match := _VERSIONED.fullmatch(name)) else name


def by_stem(names: Iterable[str]) -> dict[str, list[str]]:
    """Group the distinct names that differ at most in their version."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(unversioned(name), []).append(name)
    return groups


def match_versions(wanted: Iterable[str], known: Iterable[str], what: str) -> dict[str, str]:
    """Pair names that `known` lacks with the one there that differs only in version, and warn."""
    groups = by_stem(known)
    found = {name: groups[stem] for name in wanted if (stem := unversioned(name)) in groups}
    for name, candidates in found.items():
        if len(candidates) > 1:
            raise doubtful_version(name, candidates, what)
    pairs = {name: candidates[0] for name, candidates in found.items()}
    warn_of_versions(pairs, what)
    return pairs


def doubtful_version(name: str, candidates: Collection[str], what: str) -> InputError:
    """Word the error for an id that several versions could stand for."""
    return InputError(
        f"In matching {what}, {show(name)} could be any of {listing(candidates)}, which differ "
        "only in their version. Keep one version of each id, or give the same ones on both sides."
    )


def warn_of_versions(pairs: dict[str, str], what: str) -> None:
    """Say which ids were matched without their versions."""
    if pairs:
        first, second = next(iter(pairs.items()))
        warn(
            f"In matching {what}, the versions of {count(len(pairs), 'id')} were ignored, so that "
            f"{show(first)} is {show(second)}. Remove the versions to say so."
        )


def case_twins(names: Iterable[str], others: Iterable[str]) -> list[str]:
    """Return the `others` that differ from one of `names` in case alone, as cad does from Cad."""
    own = set(names)
    if not (spare := set(others) - own):
        return []
    folded = set(map(str.casefold, own))
    return sorted(name for name in spare if name.casefold() in folded)


def describe_dates(unmatched: Iterable[str], names: Collection[str]) -> str:
    """Say, after a space, that some `unmatched` names seem to be symbols that became dates."""
    dates = [name for name in dict.fromkeys(unmatched) if _is_date(name)]
    if not dates or 2 * sum(bool(_SYMBOL.fullmatch(name)) for name in names) < len(names):
        return ""
    return (
        f" The names {listing(dates)} look like gene symbols that a spreadsheet turned into dates, "
        "as Excel does to SEPT2 and MARCH1. Restore them from the source."
    )


def _is_date(name: str) -> bool:
    if len(name) == 5 and name.isascii() and name.isdigit() and int(name) in _DAYS:
        day = _EPOCH + datetime.timedelta(int(name))
        return day.month in (3, 9, 12) and day.day <= 15
    return _DATE.fullmatch(name) is not None
