"""Pieces of messages: lists of names, counts, and names that nearly match."""

from __future__ import annotations

import contextlib
import difflib
import itertools
import keyword
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np

# Enough examples to show a pattern, and few enough to read.
SHOWN = 5
LONGEST = 60
# difflib takes about 10 µs a name, so past this many it would delay the error noticeably.
MOST_COMPARED = 50_000
# Names that are made of words, and so can be misspelt. The rest are symbols, such as Kras or il6r.
_WORDS = re.compile(r"[a-z]+([ .-][a-z]+)*|[a-z\d]+(_[a-z\d]+)+|[A-Z][a-z ]{6,}")


def decoded(name: Any) -> Any:
    """Return bytes, in which HDF5 files hold names, as text, and anything else as it is."""
    return name.decode("utf-8", "replace") if isinstance(name, bytes) else name


def show(value: object) -> str:
    """Quote one name or value, cut short if it is long."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= LONGEST else text[: LONGEST - 3] + "..."


def listing(values: Collection[object]) -> str:
    """Quote the first few values, and count the rest."""
    text = ", ".join(show(value) for value in itertools.islice(values, SHOWN))
    return text if len(values) <= SHOWN else f"{text} and {len(values) - SHOWN:,} more"


def count(number: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(name: Hashable) -> str:
    """Write a column's name as a formula needs it."""
    text = str(name)
    if text.isidentifier() and not keyword.iskeyword(text):
        return text
    return f"Q({text!r})" if "`" in text else f"`{text}`"


def skeleton(name: Hashable) -> str:
    """Reduce a name to what survives a change of case, spacing, punctuation or encoding."""
    text = str(name)
    if not text.isascii():
        with contextlib.suppress(UnicodeError):
            text = text.encode("latin-1").decode("utf-8")
        text = unicodedata.normalize("NFKD", text)
    # R's read.csv puts an X before a leading digit.
    text = re.sub(r"^X(?=\d)", "", text).casefold()
    # A separator between digits counts, so that miR-1-2 is not miR-12.
    return re.sub(r"[\W_]+", _separator, text)


def _separator(match: re.Match[str]) -> str:
    before, after = match.string[: match.start()], match.string[match.end() :]
    return "." if before[-1:].isdigit() and after[:1].isdigit() else ""


def near_pairs(
    names: Iterable[Hashable], others: Iterable[Hashable]
) -> list[tuple[Hashable, Hashable]]:
    """Pair the names that differ from one of `others` only in case, spaces or punctuation."""
    known = {skeleton(other): other for other in others}
    known.pop("", None)
    return [(name, known[key]) for name in names if (key := skeleton(name)) in known]


def suggestion(name: object, choices: Collection[Hashable]) -> str:
    """Return a sentence that offers the choice that `name` misspells, or nothing if none.

    It never offers what may be another thing with a similar name, as BRCA1 is to BRCA2, or
    binomial to quasibinomial.
    """
    choices = list(itertools.islice(choices, MOST_COMPARED))
    if pairs := near_pairs([str(name)], choices):
        return f" Did you mean {show(pairs[0][1])}?"
    text = str(name)
    if len(text) > LONGEST or not _WORDS.fullmatch(text):
        return ""
    words = {str(choice).lower(): choice for choice in choices if _WORDS.fullmatch(str(choice))}
    close = difflib.get_close_matches(text.lower(), words, n=SHOWN, cutoff=0.5)
    meant = [words[other] for other in close if _misspells(text.lower(), other)]
    return f" Did you mean {show(meant[0])}?" if meant else ""


def _misspells(text: str, other: str) -> bool:
    if text[0] != other[0] or re.findall(r"\d+", text) != re.findall(r"\d+", other):
        return False
    if other.startswith((f"{text}_", f"{text}-")) or sorted(text) == sorted(other):
        return True
    # One letter tells short names apart, as it does hba and hbb, unless it is only doubled.
    if max(len(text), len(other)) < 5:
        return re.sub(r"(.)\1", r"\1", text) == re.sub(r"(.)\1", r"\1", other)
    edits = difflib.SequenceMatcher(None, text, other).get_opcodes()
    changed = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    return changed <= 1 + (min(len(text), len(other)) > 8)
