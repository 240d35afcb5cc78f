"""A summary as HTML. Styles are inline and set no colour, so that they suit any notebook theme."""

from __future__ import annotations

import html
import re

from fwstats._typeset.content import SHOW_ALL, Cells, Content, Fact, typeset
from fwstats._typeset.names import printable

_TABLE = (
    "border-collapse:collapse;width:100%;table-layout:auto;margin:0 0 .4em;"
    "border-top:2px solid;border-bottom:2px solid;font-variant-numeric:tabular-nums"
)
_CAPTION = "caption-side:top;text-align:left;font-weight:bold;color:inherit;padding:.8em 0 .3em"
_TEXT = "padding:.15em .6em;vertical-align:top;text-align:left"
# A cell may break inside a word only if it is longer than this, or narrow columns would too.
_LONGEST_UNBROKEN = 24
_NUMBER = "padding:.15em .6em;vertical-align:top;text-align:right;white-space:nowrap"
_NOTE = "font-size:90%;margin:.3em 0;overflow-wrap:anywhere"
# Notebooks typeset whatever stands between dollar signs, except inside these classes.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


def render(content: Content, max_rows: int | None) -> str:
    """Return one ``<div>``."""
    parts = [_table(content.title, [_facts(row) for row in content.fact_rows()])]
    for table in content.tables:
        cells = table.cells(max_rows, SHOW_ALL)
        parts.append(_table(table.title, _grid(cells)))
        if cells.notes:
            parts.append(_note(" ".join(cells.notes)))
    parts += map(_note, content.notes)
    return "\n".join([f'<div class="{_NO_MATHS}" style="max-width:54em">', *parts, "</div>"])


def _escape(text: str) -> str:
    return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()


def _text_cell(text: str, span: str = "") -> str:
    flow = "overflow-wrap:anywhere" if len(text) > _LONGEST_UNBROKEN else "white-space:nowrap"
    return f'<td{span} style="{_TEXT};{flow}">{_escape(text)}</td>'


def _number_cell(text: str) -> str:
    text = re.sub(
        r"e\+?(-?)0*(\d+)$", r"&times;10<sup style='line-height:0'>\1\2</sup>", _escape(text)
    )
    return f'<td style="{_NUMBER}">{text.replace("-", "&minus;")}</td>'


def _note(text: str) -> str:
    return f'<p style="{_NOTE}">{_escape(typeset(text))}</p>'


def _table(title: str, rows: list[str]) -> str:
    caption = f'<caption style="{_CAPTION}">{_escape(title)}</caption>'
    return "\n".join([f'<table style="{_TABLE}">', caption, *rows, "</table>"])


def _facts(row: tuple[Fact, ...]) -> str:
    span = ' colspan="3"' if len(row) == 1 else ""
    cells = (
        f'<th scope="row" style="{_TEXT};white-space:nowrap">{_escape(label)}</th>'
        + _text_cell(typeset(value), span)
        for label, value in row
    )
    return f"<tr>{''.join(cells)}</tr>"


def _grid(cells: Cells) -> list[str]:
    styles = [_TEXT if is_text else _NUMBER for is_text in cells.is_text]
    header = "".join(
        f'<th scope="col" style="{style};border-bottom:1px solid">{_escape(heading)}</th>'
        for heading, style in zip(cells.headings, styles, strict=True)
    )
    columns = [
        list(map(_text_cell if is_text else _number_cell, column))
        for column, is_text in zip(cells.columns, cells.is_text, strict=True)
    ]
    body = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)]
    return [f"<thead><tr>{header}</tr></thead>", "<tbody>", *body, "</tbody>"]
