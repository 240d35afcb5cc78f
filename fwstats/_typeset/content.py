"""What a summary holds, apart from how any one format shows it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Ints
from fwstats._typeset.names import printable, width

#: The columns of a terminal. Facts are paired by it in every format, so that all look alike.
PAGE_WIDTH = 80
#: The room for a fact that shares its line.
HALF_WIDTH = PAGE_WIDTH // 2 - 2
#: How a reader at a screen can see the rows that were left out.
SHOW_ALL = " (max_rows=None shows all)"
#: Our own words stay ASCII in text and CSV, so that they can go to any terminal, log or file.
SPELT = str.maketrans({"θ": "theta", "λ": "lambda", "γ": "gamma", "×": "x", "−": "-"})
# More intercepts than this, from as many classes, would crowd the features off the screen.
_MOST_INTERCEPTS = 4


def decimals(places: int) -> Callable[[float], str]:
    """Return a format with fixed decimals, which turns to exponents before it loses a number."""
    return partial(_fixed, places=places)  # Unlike a closure, this can be pickled.


def _fixed(value: float, places: int) -> str:
    if value == 0:
        return "0"
    return f"{value:.{places}f}" if 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def significant(value: float, digits: int = 4) -> str:
    """Round to significant digits, keeping trailing zeros and every digit before the point."""
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}" if value else "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:.{max(digits - 1 - exponent, 0)}f}"


def whole(value: float) -> str:
    """Write a count, which weights may have made fractional."""
    return f"{round(value):,}" if math.isclose(value, round(value)) else significant(value)


def pvalue(value: float) -> str:
    """Write a p-value as journals ask."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def typeset(text: str) -> str:
    """Give the negative numbers of a sentence a true minus sign."""
    return re.sub(r"(?<!\S)-(?=\d)", "−", text)


class Fact(NamedTuple):
    """One entry of the opening table."""

    label: str
    value: str


class Column(NamedTuple):
    """How to show a column. Without a `show` it holds text, and is set flush left."""

    heading: str
    show: Callable[[Any], str] | None = None

    def cell(self, value: Any) -> str:
        """Write one value. A missing one is blank."""
        return "" if pd.isna(value) is True else (self.show or printable)(value)


class Cells(NamedTuple):
    """The rows of a table that are on view, as text, and the notes to set below them."""

    headings: list[str]
    columns: list[list[str]]
    is_text: list[bool]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy frame, its most important rows first, and how to show it.

    Attributes
    ----------
    columns
        The columns to show, by name. The frame's index counts as one.
    rest
        What to call the rows that are not on view.
    intercepts
        Marks the rows that are shown besides, and not counted.
    by
        A column whose groups share the rows on view equally.
    thinned
        Show evenly spaced rows and not the first ones, as suits a path.
    whole
        Show every row, as suits a few that sum to a total.
    """

    title: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    notes: Sequence[str] = ()
    rest: str = "rows"
    intercepts: Bools | None = None
    by: str | None = None
    thinned: bool = False
    whole: bool = False

    def cells(self, max_rows: int | None, hint: str = "") -> Cells:
        """Format the rows on view. A note that ends with `hint` counts the others."""
        rows, left_out = self._view(len(self.frame) if max_rows is None or self.whole else max_rows)
        notes = [f"{left_out} not shown{hint}.", *self.notes] if left_out else list(self.notes)
        shown = self.frame.iloc[rows]
        columns = [
            [column.cell(value) for value in shown.get(name, shown.index)]
            for name, column in self.columns.items()
        ]
        headings = [printable(column.heading) for column in self.columns.values()]
        return Cells(headings, columns, [c.show is None for c in self.columns.values()], notes)

    def _view(self, max_rows: int) -> tuple[Ints, str]:
        """Return the positions of the rows to show, and words for the rest."""
        apart = np.zeros(len(self.frame), bool) if self.intercepts is None else self.intercepts
        (rows,), (intercepts,) = np.nonzero(~apart), np.nonzero(apart)
        total, left_out = rows.size, []
        if total > max_rows:
            left_out.append(f"{total - max_rows:,} of {total:,} {self.rest}")
            if self.thinned:
                rows = rows[np.linspace(0, total - 1, max_rows).round().astype(int)]
            elif self.by is not None:
                rank = self.frame.iloc[rows].groupby(self.by, sort=False).cumcount().to_numpy()
                rows = rows[rank.argsort(kind="stable")]
        if intercepts.size > _MOST_INTERCEPTS and len(self.frame) > max_rows:
            left_out.append(f"{intercepts.size:,} intercepts")
            intercepts = intercepts[:0]
        return np.union1d(intercepts, rows[:max_rows]), " and ".join(left_out)


@dataclass(frozen=True, eq=False)
class Content:
    """A whole summary."""

    title: str
    facts: Sequence[Fact]
    tables: Sequence[Table]
    notes: Sequence[str] = ()

    def fact_rows(self) -> Iterator[tuple[Fact, ...]]:
        """Set the short facts in two columns, read downwards, and then the long ones."""
        facts = [Fact(label, printable(value)) for label, value in self.facts]
        short = [fact for fact in facts if width(": ".join(fact)) < HALF_WIDTH]
        half = (len(short) + 1) // 2
        for row, fact in enumerate(short[:half]):
            yield fact, short[half + row] if half + row < len(short) else Fact("", "")
        yield from ((fact,) for fact in facts if fact not in short)
