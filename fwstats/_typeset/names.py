"""Users' names, made fit to show in a table or on an axis."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import zip_longest

GAP = "..."


def printable(name: object) -> str:
    """Return a name as one line of text, with line breaks and control codes spelt out."""
    text = str(name)
    if text.isprintable():
        return text
    return "".join(
        letter if letter.isprintable() else " " if letter == "\xa0" else ascii(letter)[1:-1]
        for letter in text
    )


def width(text: str) -> int:
    """Count the terminal cells that `text` fills."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def shorten(names: Iterable[object], limit: int) -> list[str]:
    """Cut names to `limit` cells each, so that different names still look different."""
    texts = [printable(name) for name in names]
    short = {text: _ends(text, limit) for text in texts}
    for alike in _clashes(short):
        fork = next(n for n, letters in enumerate(zip_longest(*alike)) if len(set(letters)) > 1)
        short |= {text: _around(text, fork, limit) for text in alike}
    for alike in _clashes(short):
        for number, text in enumerate(alike, 1):
            tag = f" #{number}"
            short[text] = _head(short[text], limit - len(tag)) + tag
    return [short[text] for text in texts]


def _clashes(short: dict[str, str]) -> list[list[str]]:
    originals = defaultdict(list)
    for text, cut in short.items():
        originals[cut].append(text)
    return [alike for alike in originals.values() if len(alike) > 1]


def _head(text: str, limit: int) -> str:
    text = text[: max(limit, 0)]
    while text and width(text) > limit:
        text = text[:-1]
    return text


def _ends(text: str, limit: int) -> str:
    if width(text) <= limit:
        return text
    room = limit - len(GAP)
    return _head(text, room - room // 2) + GAP + _head(text[::-1], room // 2)[::-1]


def _around(text: str, fork: int, limit: int) -> str:
    """Keep the start, and the stretch about the first letter that tells this name from others."""
    if width(text) <= limit:
        return text
    lead = limit // 4
    if fork <= 2 * lead:
        return _head(text, limit - len(GAP)) + GAP
    start = _head(text, lead) + GAP
    rest, room = text[fork - lead // 2 :], limit - width(start)
    return start + (rest if width(rest) <= room else _head(rest, room - len(GAP)) + GAP)
