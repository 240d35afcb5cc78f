"""A summary as LaTeX. It is pure ASCII, and needs no package but booktabs."""

from __future__ import annotations

import re
import unicodedata

from fwstats._results.names import printable, shorten
from fwstats._results.summary.content import Cells, Content, Fact

# How many characters of \small text fit across the article class's 345 pt line.
_LINE_LENGTH = 76
_SHORTEST_NAME = 16

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_MATHS = {
    **{chr(ord("α") + n): rf"\{name}" for n, name in enumerate(_GREEK.split())},
    **{letter: rf"\mathrm{{{twin}}}" for letter, twin in zip(
        "ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True
    )},
    "ο": "o", "Γ": r"\Gamma", "Δ": r"\Delta", "Θ": r"\Theta", "Λ": r"\Lambda", "Ξ": r"\Xi",
    "Π": r"\Pi", "Σ": r"\Sigma", "Υ": r"\Upsilon", "Φ": r"\Phi", "Ψ": r"\Psi", "Ω": r"\Omega",
    "×": r"\times", "±": r"\pm", "−": "-", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq",
    "·": r"\cdot", "°": r"^\circ", "∞": r"\infty", "→": r"\rightarrow", "′": "'", "~": r"\sim",
    "¹": "^1", "²": "^2", "³": "^3", "⁺": "^+", "⁻": "^-", "\u2044": "/",
}  # fmt: skip
_LETTERS = {
    **{letter: f"${code}$" for letter, code in _MATHS.items()},
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    # At the start of a row these two would be read as part of the \\ before them.
    "[": "{[}", "*": "{*}",
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}", "'": r"\textquotesingle{}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "–": "--{}", "—": "---{}",
    "‘": "`{}", "’": "'{}", "“": "``", "”": "''",
}  # fmt: skip
# The default font has no ogonek, U+0328, and a cedilla is the nearest thing.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """Make any text print as itself. A letter that LaTeX lacks prints as its code point."""
    escaped = "".join(map(_letter, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"(?<!-)-(?=-(?!-?\{\}))|(?<=--)(?=-(?!\{\}))", r"\g<0>{}", escaped)


def _letter(letter: str) -> str:
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    base, *marks = parts = unicodedata.normalize("NFKD", letter)
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if all(part in _LETTERS or part.isascii() for part in parts):
        return "".join(map(_letter, parts))
    return f"{{[}}U+{ord(letter):04X}]"


def render(content: Content, max_rows: int | None) -> str:
    """Return the tables, each as wide as the line, to ``\\input`` or to paste in a float."""
    blocks = [_block(content.title, "lrlr", [_facts(row) for row in content.fact_rows()], [])]
    for table in content.tables:
        cells = table.cells(max_rows)
        layout = "".join("l" if is_text else "r" for is_text in cells.is_text)
        blocks.append(_block(table.title, layout, _grid(cells), cells.notes))
    blocks += [_note(note) for note in content.notes]
    opening = ["% Needs \\usepackage{booktabs}", r"\begingroup\small\setlength{\tabcolsep}{3pt}"]
    return "\n".join([*opening, "\n\\medskip\n".join(blocks), r"\endgroup", ""])


def _note(text: str) -> str:
    return rf"{{\noindent\footnotesize\raggedright {escape(text)}\par}}"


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
        text = escape(": ".join(row[0]))
        return rf"\multicolumn{{4}}{{@{{}}p{{\linewidth}}@{{}}}}{{\raggedright {text}}} \\"
    return " & ".join(escape(text) for fact in row for text in fact) + r" \\"


def _number(text: str) -> str:
    if text.isalpha() and text != "inf":
        return text
    text = re.sub(r"e\+?(-?)0*(\d+)$", r"{\\times}10^{\1\2}", text)
    text = text.replace("inf", r"\infty").replace(",", "{,}").replace("<", "{<}")
    text = text.replace("%", r"\%")
    return f"${text}$" if text else ""


def _grid(cells: Cells) -> list[str]:
    parts = list(zip(cells.headings, cells.columns, cells.is_text, strict=True))
    sizes = [max(map(len, [heading, *column])) + 1 for heading, column, _ in parts]
    columns = []
    for (heading, column, is_text), size in zip(parts, sizes, strict=True):
        room = max(_LINE_LENGTH - sum(sizes) + size, _SHORTEST_NAME)
        body = map(escape, shorten(column, room)) if is_text else map(_number, column)
        columns.append([escape(heading), *body])
    header, *rows = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    return [header, r"\midrule", *rows]
