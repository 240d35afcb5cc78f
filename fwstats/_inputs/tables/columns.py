"""One column of any dtype, read as numbers or as levels."""

from __future__ import annotations

import datetime
import decimal
import numbers
import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._core.words import decoded, listing, show

Kind = Literal["float", "integer", "boolean", "text", "category"]

_KINDS: dict[str, Kind] = {"f": "float", "i": "integer", "u": "integer", "b": "boolean"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.I | re.A)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d*|\d{1,3}([. ]\d{3})+),\d+(e[+-]?\d+)?", re.I)
_THOUSANDS = re.compile(r"[+-]?\d{1,3}([,.'’\s]\d{3})+([.,]\d+)?")
_DRESSED = re.compile(
    r"[(='\"]*[+\-−–]?[$€£¥]?\s?[+\-−–]?[.,]?\d[\d.,'’\s]*(e.?\d+)?[%$€£)\"-]*", re.I
)
_WITH_UNIT = re.compile(r"[+-]?\d+[.,]\d+\s*[^\W\d][\w/]*")
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{4}|\d\d)|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})([T ]\d\d?:\d\d.*)?"
)
# Spaces of every kind, and a final full stop. Other punctuation may matter, as in ER+ and ER-.
_INVISIBLE = re.compile(r"[\s\0\u200b\ufeff]|\.$")
# Text is taken for spoilt numbers once this share of its cells are numbers.
MOSTLY = 0.8


@dataclass(frozen=True, eq=False)
class Column:
    """A column's values as floats, NaN where missing. Those of text are codes into `levels`."""

    name: Hashable
    values: Floats
    kind: Kind
    levels: tuple[Hashable, ...] = ()

    @property
    def missing(self) -> Bools:
        """Which rows have no value."""
        return np.isnan(self.values)

    @property
    def is_numeric(self) -> bool:
        """Whether the values are the data themselves. Booleans count, as 0 and 1."""
        return self.kind not in ("text", "category")

    def take(self, rows: Ints | Bools | slice) -> Column:
        """Keep some rows."""
        return Column(self.name, self.values[rows], self.kind, self.levels)

    def observed(self) -> Column:
        """Recode as a category whose levels are the values that occur, in order."""
        present = ~self.missing
        distinct, inverse = np.unique(self.values[present], return_inverse=True)
        codes = np.full(present.size, np.nan)
        codes[present] = inverse
        return replace(self, values=codes, kind="category", levels=self.labels(distinct))

    def labels(self, values: Floats) -> tuple[Hashable, ...]:
        """Turn some of `values`, none missing, back into what the user wrote."""
        if not self.is_numeric:
            return tuple(self.levels[int(code)] for code in values)
        return tuple(map({"float": float, "integer": int, "boolean": bool}[self.kind], values))


def is_plain(dtype: Any) -> bool:
    """Whether a dtype holds real numbers or booleans, so that no cell needs a look."""
    return dtype.kind in _KINDS


def read_column(values: Any, name: Hashable, *, cure: str = "") -> Column:
    """Read an array or Series as numbers if it holds numbers, however stored; else as levels.

    `cure` is a sentence on how to leave the column out, for a column that is neither.
    """
    dtype = values.dtype
    if is_plain(dtype):
        if isinstance(dtype, np.dtype):
            return Column(name, np.array(values, dtype=float), _KINDS[dtype.kind])
        if isinstance(dtype, pd.SparseDtype):
            return read_column(np.asarray(values), name)
        floats = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return Column(name, floats, _KINDS[dtype.kind])
    column = read_levels(values, name)
    if column.kind == "category":
        return column
    levels = column.levels
    if dtype.kind in "mM" or (levels and all(map(_is_date, levels))):
        raise InputError(
            f"Column {show(name)} holds dates or times. Turn it into a number, such as days "
            f"since a start. {cure}".strip()
        )
    parsed = [_number(level) for level in levels]
    if None in parsed:
        _refuse_spoilt_numbers(column, [number is not None for number in parsed], cure)
        return column
    kind: Kind = "integer" if all(isinstance(number, int) for number in parsed) else "float"
    if levels and all(isinstance(number, bool) for number in parsed):
        kind = "boolean"
    codes = np.nan_to_num(column.values, nan=len(levels)).astype(np.intp)
    return Column(name, np.array([*parsed, np.nan], dtype=float)[codes], kind)


def read_numbers(values: Any, name: Hashable) -> Floats:
    """Read a column that must be numeric."""
    return as_numbers(read_column(values, name))


def as_numbers(column: Column, cure: str = "") -> Floats:
    """Return a column's numbers. A categorical whose levels are all numbers gives those."""
    if column.is_numeric:
        return column.values
    text = [level for level in column.observed().levels if _number(level) is None]
    if text:
        raise InputError(
            f"{show(column.name)} must hold numbers, but has {listing(text)}. {cure}".strip()
        )
    table = np.array([*map(_number, column.levels), None], dtype=float)
    return table[np.nan_to_num(column.values, nan=-1).astype(np.intp)]


def read_levels(values: Any, name: Hashable) -> Column:
    """Read an array or Series as levels, whatever it holds. Blank text is missing."""
    kind: Kind = "text"
    if isinstance(values.dtype, pd.CategoricalDtype):
        categorical = pd.Categorical(values)
        codes, found, kind = categorical.codes, categorical.categories.tolist(), "category"
        order = list(range(len(found)))
    else:
        try:
            codes, distinct = pd.factorize(pd.Series(values).astype(object).to_numpy())
        except (TypeError, ValueError, NotImplementedError):
            raise InputError(
                f"Column {show(name)} holds lists or other containers. Give each cell one value."
            ) from None
        found = [item.item() if isinstance(item, np.generic) else item for item in distinct]
        order = _sorted_positions(found)
    order = [i for i in order if not (isinstance(found[i], str) and not found[i].strip())]
    recode = np.full(len(found) + 1, np.nan)
    recode[order] = np.arange(len(order))
    return Column(name, recode[codes], kind, tuple(found[i] for i in order))


def lookalikes(levels: Sequence[Hashable]) -> list[Hashable]:
    """Return the levels that differ from another only in case or spaces."""
    groups: dict[str, list[Hashable]] = {}
    for level in levels:
        text = unicodedata.normalize("NFKC", str(level)).casefold()
        groups.setdefault(_INVISIBLE.sub("", text), []).append(level)
    return [level for group in groups.values() if len(group) > 1 for level in group]


def describe_lookalikes(column: Column) -> str | None:
    """Word the fault of a column with levels that look alike, if it has any."""
    if not (alike := lookalikes(column.levels)):
        return None
    return (
        f"{show(column.name)} has levels that differ only in case or spaces: {listing(alike)}. "
        "If they mean the same, merge them with .str.strip().str.lower()."
    )


def _sorted_positions(levels: list[Any]) -> list[int]:
    try:
        return sorted(range(len(levels)), key=levels.__getitem__)
    except TypeError:
        return sorted(range(len(levels)), key=lambda i: str(levels[i]))


def as_text(label: Hashable) -> str:
    """Spell a name or a level so that 7, 7.0, '7' and b'7', which files confuse, are one."""
    whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if whole else decoded(label))  # type: ignore[call-overload]


def is_number(value: Any) -> bool:
    """Whether a value is a number, or the plain text of one."""
    return _number(value) is not None


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        text = value.strip()
        if _NUMBER.fullmatch(text):
            return int(text) if text.lstrip("+-").isdigit() and len(text) < 20 else float(text)
        return None
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(str(value)) if isinstance(value, int) else float(value)
    return None


def _is_date(value: Any) -> bool:
    if isinstance(value, str):
        return _DATE.fullmatch(value.strip()) is not None
    return isinstance(value, datetime.date | datetime.time | datetime.timedelta | pd.Period)


def _refuse_spoilt_numbers(column: Column, parsed: list[bool], cure: str) -> None:
    """Raise if a column that is not all numbers was surely meant to be."""
    name, levels = show(column.name), column.levels
    if any(isinstance(level, complex) for level in levels):
        raise InputError(f"Column {name} holds complex numbers. Pass their real part or modulus.")
    texts = [str(level).strip() for level in levels]
    numeric = np.array(parsed) | [
        bool(_DRESSED.fullmatch(text) or _WITH_UNIT.fullmatch(text)) for text in texts
    ]
    cells = numeric[column.values[~column.missing].astype(np.intp)]
    if numeric.sum() < max(2, (~numeric).sum()) and cells.mean() < MOSTLY:
        return
    spoilt = [level for level, fine in zip(levels, parsed, strict=True) if not fine]
    texts = [str(level).strip() for level in spoilt]
    commas = [text for text in texts if _DECIMAL_COMMA.fullmatch(text)]
    grouped = [text for text in texts if _THOUSANDS.fullmatch(text)]
    if commas and set(commas) <= set(grouped) and not any("." in text for text in commas):
        fix = "Read the file with read_csv(..., decimal=',') or thousands=',', whichever applies."
    elif commas:
        fix = "For a decimal comma, read the file with read_csv(..., decimal=',')."
    elif grouped:
        mark = grouped[0].lstrip("+-0123456789")[0]
        fix = f"Read the file with read_csv(..., thousands={mark!r})."
    else:
        fix = "Replace them with plain numbers, or mark them missing: read_csv(..., na_values=...)."
    raise InputError(
        f"Column {name} looks numeric, but these values are text: {listing(spoilt)}. {fix} "
        f"If they are categories, convert it with .astype('category'). {cure}".strip()
    )
