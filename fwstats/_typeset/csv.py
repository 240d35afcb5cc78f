"""A summary as CSV: every row and every digit, with a blank line between tables."""

from __future__ import annotations

import csv
import io
import numbers
import re
from collections.abc import Sequence

import pandas as pd

from fwstats._typeset.content import SPELT, Content

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-?[\d.]+(e[+-]\d+)?")


def render(content: Content) -> str:
    """Return the facts, the tables and the notes, one below another."""
    rows: list[Sequence[object]] = [[content.title]]
    rows += ([label.translate(SPELT), value] for label, value in content.facts)
    for table in content.tables:
        frame = table.frame
        rows += [[], [table.title.translate(SPELT)], [frame.index.name, *frame.columns]]
        rows += frame.itertuples(name=None)
    notes = [note for table in content.tables for note in table.notes] + list(content.notes)
    if notes:
        rows += [[], ["Notes"], *([note.translate(SPELT)] for note in notes)]
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real):
        return str(value)
    # Python before 3.13 would leave a lone carriage return unquoted, where it ends the row.
    text = str(value).replace("\r", "\\r")
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
