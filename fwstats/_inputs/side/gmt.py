"""Gene sets from a GMT file."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing, show

_SEPARATORS = {",": "commas", ";": "semicolons", "|": "bars", " ": "spaces"}


def read_gmt(path: str | os.PathLike[str], *, encoding: str | None = None) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT file, as MSigDB, Reactome and Enrichr publish them.

    Each line holds a set's name, a description and then its members, all separated by tabs. Line
    ends of any kind, blank lines, empty cells and the spaces around a cell are ignored.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed with gzip.
    encoding : str, optional
        By default UTF-8, or UTF-16 if the file starts with its byte-order mark.

    Returns
    -------
    dict
        Each set's members, once each and in the file's order. It can be passed as Z.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from fwstats import read_gmt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "sets.gmt")
    ...     _ = file.write_text("apoptosis\tcell death\tTP53\tBAX\n")
    ...     read_gmt(file)
    {'apoptosis': ['TP53', 'BAX']}
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_gmt takes the path of a file, not a {type(path).__name__}.")
    name = show(Path(path).name)
    sets: dict[str, list[str]] = {}
    untabbed: dict[int, str] = {}
    for number, line in enumerate(io.StringIO(_read_text(path, encoding), newline=None), 1):
        cells = _cells(line.rstrip("\n"))
        if not any(cells) or (cells[0].startswith("#") and not any(cells[2:])):
            continue
        if len(cells) == 1:
            untabbed[number] = cells[0]
            continue
        if not cells[0]:
            raise InputError(f"Line {number} of {name} starts with a tab. Give its set a name.")
        members = list(dict.fromkeys(filter(None, cells[2:])))
        if set(sets.setdefault(cells[0], members)) != set(members):
            raise InputError(
                f"Line {number} of {name} gives the set {show(cells[0])} again, with other "
                "members. Rename one of them."
            )
    _check(sets, untabbed, name)
    return sets


def _read_text(path: str | os.PathLike[str], encoding: str | None) -> str:
    content, name = Path(path).read_bytes(), show(Path(path).name)
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}). Download it again.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode(encoding or ("utf-16" if wide else "utf-8"))
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{name} cannot be read as text ({error}). Pass its encoding, such as "
            "encoding='cp1252'."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not plain text. If it is UTF-16, pass encoding='utf-16-le'.")
    # Files that were joined keep their byte-order marks, and DOS ended a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _cells(line: str) -> list[str]:
    cells = line.split("\t")
    # A spreadsheet quotes some cells. A stray quote in a description must not swallow the members.
    if '"' in line:
        cells = [_unquoted(cell.strip()) for cell in cells]
    return [cell.strip() for cell in cells]


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _check(sets: dict[str, list[str]], untabbed: dict[int, str], name: str) -> None:
    if untabbed:
        number, line = next(iter(untabbed.items()))
        mark = next((word for mark, word in _SEPARATORS.items() if line.count(mark) > 1), None)
        cure = f"Save it with tabs in place of {mark}." if mark and not sets else "Remove it."
        raise InputError(
            f"Line {number} of {name} has no tab: {show(line)}. A GMT line is a name, a "
            f"description and the members, separated by tabs. {cure}"
        )
    if not any(sets.values()):
        raise InputError(
            f"{name} has no set with members. A GMT line is a name, a description and then the "
            "members, separated by tabs."
        )
    if empty := [title for title, members in sets.items() if not members]:
        warn(f"{name} has {count(len(empty), 'set')} with no members: {listing(empty)}.")
