"""The object that ``summary()`` returns."""

from __future__ import annotations

import sys

import pandas as pd

from fwstats._core.checks import whole_number
from fwstats._typeset import csv, html, latex, text
from fwstats._typeset.content import Content

# With this many rows in each table, a summary fits a terminal of 50 lines.
MAX_ROWS = 10


class Summary:
    """A report of a fit. It prints as text, and notebooks show it as HTML.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> summary = fwelnet(sim.y, sim.X, sim.Z).fit().summary()
    >>> facts, theta, coefficients = summary.tables
    >>> facts.loc["No. Observations", "value"]
    '100'
    >>> "toprule" in summary.as_latex()
    True
    """

    __slots__ = ("_content", "_max_rows")

    def __init__(self, content: Content, max_rows: int | None) -> None:
        self._content = content
        self._max_rows = None if max_rows is None else whole_number("max_rows", max_rows, 1)

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The opening facts as text, then each table as numbers, with none of its rows left out."""
        facts = pd.DataFrame(self._content.facts, columns=["fact", "value"]).set_index("fact")
        return [facts, *(table.frame.copy() for table in self._content.tables)]

    def as_text(self) -> str:
        """Return plain text, 80 columns wide."""
        return text.render(self._content, self._max_rows)

    def as_html(self) -> str:
        """Return a fragment of HTML that needs no style sheet."""
        return html.render(self._content, self._max_rows)

    def as_latex(self) -> str:
        """Return a fragment of LaTeX that needs only the booktabs package."""
        return latex.render(self._content, self._max_rows)

    def as_csv(self) -> str:
        """Return every row of every table, unrounded.

        Text that a spreadsheet would run as a formula, such as ``=A1``, gets an apostrophe first.
        """
        return csv.render(self._content)

    def _repr_html_(self) -> str:
        return self.as_html()

    def __repr__(self) -> str:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return text.render(self._content, self._max_rows, encoding)
