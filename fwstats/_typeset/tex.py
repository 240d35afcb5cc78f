"""Any text as ASCII that LaTeX prints as that text, with no package."""

from __future__ import annotations

import re
import unicodedata

from fwstats._typeset.names import printable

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
    "`": r"\`{}", "'": "'{}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
    "–": r"\textendash{}", "—": r"\textemdash{}",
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
    return re.sub("-(?=-)", "-{}", escaped)  # Two hyphens would join into a dash.


def _letter(letter: str) -> str:
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    parts = unicodedata.normalize("NFKD", letter)
    base, marks = parts[0], parts[1:]
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if all(part in _LETTERS or part.isascii() for part in parts):
        return "".join(map(_letter, parts))
    return rf"{{[}}U+{ord(letter):04X}]\allowbreak{{}}"
