"""A summary as LaTeX. It is pure ASCII, and needs no package but booktabs."""

from __future__ import annotations

import math
import re

from fwstats._typeset.content import Cells, Content, Fact, typeset
from fwstats._typeset.names import shorten
from fwstats._typeset.tex import escape

# Widths are counted in digits of \small text, of which the article class's line holds 74. The
# gap between two columns takes 1.3, and a capital 1.5.
_LINE, _GAP, _CAPITAL = 74, 1.3, 1.5
_NARROWEST = 10
# A name wraps over a few lines, and is cut short only past this many letters.
_LONGEST_NAME = 100
# A tabular cannot break across pages, so a long table is set as several of this many lines.
_LINES_A_PAGE = 40


def render(content: Content, max_rows: int | None) -> str:
    """Return the tables, each as wide as the line, to ``\\input`` or to paste in a float."""
    blocks = [_block(content.title, "lrlr", [_facts(row) for row in content.fact_rows()], [])]
    for table in content.tables:
        cells = table.cells(max_rows)
        layout = "".join("l" if is_text else "r" for is_text in cells.is_text)
        (header, *rows), height = _grid(cells)
        step = max(int(_LINES_A_PAGE / height), 1)
        for start in range(0, max(len(rows), 1), step):
            stop = start + step
            title = table.title + " (continued)" * (start > 0)
            notes = cells.notes if stop >= len(rows) else []
            blocks.append(_block(title, layout, [header, r"\midrule", *rows[start:stop]], notes))
    blocks += [_note(note) for note in content.notes]
    opening = [r"% Needs \usepackage{booktabs}", r"\begingroup\small\setlength{\tabcolsep}{3pt}"]
    return "\n".join([*opening, "\n\\medskip\n".join(blocks), r"\endgroup", ""])


def _breakable(text: str, room: float = _LINE / 3) -> str:
    """Escape text, and let a line end inside a word that is wider than `room`."""

    def word(letters: str) -> str:
        if _width(letters) <= room:
            return escape(letters)
        longest = int(room / _CAPITAL) - 1
        pieces = re.findall(rf"[^_./]{{1,{longest}}}[_./]?|.", letters)
        return r"\allowbreak{}".join(map(escape, pieces))

    return " ".join(map(word, text.split(" ")))


def _note(text: str) -> str:
    return rf"{{\noindent\footnotesize\raggedright {_breakable(typeset(text))}\par}}"


def _block(title: str, layout: str, rows: list[str], notes: list[str]) -> str:
    lines = [
        rf"\par\noindent\textbf{{{escape(title)}}}\par\nopagebreak\smallskip\noindent",
        rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{layout}@{{}}}}",
        r"\toprule",
        *rows,
        r"\bottomrule",
        r"\end{tabular*}\par",
    ]
    if notes:
        lines += [r"\nopagebreak\smallskip", _note(" ".join(notes))]
    return "\n".join(lines)


def _facts(row: tuple[Fact, ...]) -> str:
    if len(row) == 1:
        text = _breakable(": ".join(row[0]))
        return rf"\multicolumn{{4}}{{@{{}}p{{\linewidth}}@{{}}}}{{\raggedright {text}}} \\"
    return " & ".join(escape(typeset(text)) for fact in row for text in fact) + r" \\"


def _number(text: str) -> str:
    if text.isalpha() and text != "inf":
        return text
    text = re.sub(r"e\+?(-?)0*(\d+)$", r"{\\times}10^{\1\2}", text)
    text = text.replace("inf", r"\infty").replace(",", "{,}").replace("<", "{<}")
    text = text.replace("%", r"\%")
    return f"${text}$" if text else ""


def _width(text: str) -> float:
    """Estimate how many digits wide a cell is."""
    unknown = escape(text).count("{[}U+")
    capitals = sum(letter.isupper() or letter in "mw" for letter in text)
    return len(text) + (_CAPITAL - 1) * capitals + 8 * unknown


def _grid(cells: Cells) -> tuple[list[str], int]:
    """Return the header and the rows, and about how many lines the tallest row takes."""
    parts = list(zip(cells.headings, cells.columns, cells.is_text, strict=True))
    sizes = [max(map(_width, [heading, *column])) for heading, column, _ in parts]
    wanted = sizes.copy()
    texts = [n for n, is_text in enumerate(cells.is_text) if is_text]
    while texts and sum(sizes) + _GAP * (len(sizes) - 1) > _LINE:
        widest = max(texts, key=sizes.__getitem__)
        if sizes[widest] <= _NARROWEST:
            break
        sizes[widest] -= 1
    columns = [
        [escape(heading), *(_names(column, size) if is_text else map(_number, column))]
        for (heading, column, is_text), size in zip(parts, sizes, strict=True)
    ]
    height = max(math.ceil(a / b) for a, b in zip(wanted, sizes, strict=True))
    return [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)], height


def _names(column: list[str], room: float) -> list[str]:
    box = rf"\parbox[t]{{{room / _LINE:.2f}\linewidth}}"
    return [
        escape(name)
        if _width(name) <= room
        else rf"{box}{{\raggedright\hangindent=1em {_breakable(name, room - 2)}\strut}}"
        for name in shorten(column, _LONGEST_NAME)
    ]
