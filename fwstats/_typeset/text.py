"""A summary as plain text, 80 columns wide."""

from __future__ import annotations

import textwrap

from fwstats._typeset.content import HALF_WIDTH, PAGE_WIDTH, SHOW_ALL, SPELT, Cells, Content, Fact
from fwstats._typeset.names import printable, shorten, width

_GUTTER = 2
# Below this a shortened name says nothing, so a table with too many columns overflows instead.
_NARROWEST = 9


def render(content: Content, max_rows: int | None, encoding: str = "utf-8") -> str:
    """Lay out a summary. Letters of names that `encoding` lacks become escapes."""

    def safe(text: str) -> str:
        return text.encode(encoding, "backslashreplace").decode(encoding)

    def wrap(note: str) -> list[str]:
        return _wrap(safe(printable(note).translate(SPELT)))

    lines = [content.title.center(PAGE_WIDTH), "=" * PAGE_WIDTH]
    for row in content.fact_rows():
        lines += _facts([Fact(label.translate(SPELT), safe(value)) for label, value in row])
    for table in content.tables:
        cells = table.cells(max_rows, SHOW_ALL)
        cells = cells._replace(
            headings=[safe(heading.translate(SPELT)) for heading in cells.headings],
            columns=[list(map(safe, column)) for column in cells.columns],
        )
        lines += ["=" * PAGE_WIDTH, *_grid(cells)]
        if cells.notes:
            lines += ["-" * PAGE_WIDTH, *wrap(" ".join(cells.notes))]
    lines.append("=" * PAGE_WIDTH)
    lines += [line for note in content.notes for line in wrap(note)]
    return "\n".join(line.rstrip() for line in lines)


def _wrap(text: str, indent: int = 0) -> list[str]:
    for limit in range(PAGE_WIDTH, PAGE_WIDTH // 2 - 1, -1):  # Some letters fill two cells.
        lines = textwrap.wrap(text, limit, subsequent_indent=" " * indent, break_on_hyphens=False)
        if all(width(line) <= PAGE_WIDTH for line in lines):
            break
    return lines


def _facts(row: list[Fact]) -> list[str]:
    if len(row) == 2 and all(width(": ".join(fact)) <= HALF_WIDTH for fact in row):
        halves = (
            f"{label}:{_pad(value, HALF_WIDTH - len(label) - 1, False)}"
            for label, value in row
            if label
        )
        return [(" " * (PAGE_WIDTH - 2 * HALF_WIDTH)).join(halves)]
    return [line for label, value in row if label for line in _wrap(f"{label}: {value}", 2)]


def _pad(text: str, size: int, left: bool) -> str:
    space = " " * (size - width(text))
    return text + space if left else space + text


def _grid(cells: Cells) -> list[str]:
    columns = [[top, *rest] for top, rest in zip(cells.headings, cells.columns, strict=True)]
    sizes = [max(map(width, column)) for column in columns]
    texts = [number for number, is_text in enumerate(cells.is_text) if is_text]
    gaps = len(sizes) - 1
    while texts and sum(sizes) + _GUTTER * gaps > PAGE_WIDTH:
        widest = max(texts, key=sizes.__getitem__)
        if sizes[widest] <= _NARROWEST:
            break
        sizes[widest] -= 1
    for number in texts:
        columns[number] = shorten(columns[number], sizes[number])
    spare = max(PAGE_WIDTH - sum(sizes), _GUTTER * gaps)
    sizes[0] += spare % gaps
    header, *body = (
        (" " * (spare // gaps)).join(map(_pad, row, sizes, cells.is_text))
        for row in zip(*columns, strict=True)
    )
    return [header, "-" * PAGE_WIDTH, *body]
