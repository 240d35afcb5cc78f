"""One factor of a formula: its values on some rows, and the columns that code them."""

from __future__ import annotations

import ast
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._core.limits import check_size
from fwstats._core.packing import pack, unpack
from fwstats._core.words import decoded, listing, show, suggestion
from fwstats._inputs.formula.expression import Expression
from fwstats._inputs.formula.interpreter import DIALECT, Interpreter, known_functions
from fwstats._inputs.formula.patsy_private import code_levels, unbox
from fwstats._inputs.tables import saved
from fwstats._inputs.tables.columns import (
    Column,
    as_numbers,
    as_text,
    is_plain,
    read_column,
    read_levels,
)
from fwstats._inputs.tables.rows import as_array
from fwstats._inputs.tables.table import Table

_FOR_GAPS = (np.isnan, np.isfinite, np.nan_to_num, np.fmax, np.fmin)


@dataclass(frozen=True, eq=False)
class Value:
    """A factor on some rows: its columns, and what C() said about coding them."""

    columns: list[Column]
    contrast: Any = None
    levels: Any = None

    @property
    def missing(self) -> Any:
        """Which rows lack a value."""
        return np.any([column.missing for column in self.columns], axis=0)


@dataclass(frozen=True, eq=False)
class Contrast:
    """The columns of a categorical factor. Without a matrix, they mark its last levels."""

    suffixes: list[str]
    matrix: Floats | None = None


@dataclass(eq=False, slots=True)
class Factor:
    """A column of the data, or an expression, with what was learnt about it from training rows.

    `contrasts` is keyed by whether the coding is of full rank, with a column for every level.
    """

    name: Hashable
    expression: Expression | None = None
    width: int = 1
    levels: tuple[Hashable, ...] | None = None
    contrasts: dict[bool, Contrast] = field(default_factory=dict)

    @property
    def sources(self) -> list[Hashable]:
        """The columns that this is made from."""
        return self.expression.columns if self.expression else [self.name]

    def evaluate(self, table: Table, rows: Ints, cure: str = "") -> Value:
        """Compute the factor on some rows."""
        if self.expression:
            return _evaluate(self.expression, table, rows, self.levels is not None)
        return _read(take(table[self.name], rows), self.name, self.levels is not None, cure)

    def lacks_input(self, table: Table, rows: Ints) -> Any:
        """Mark the rows in which a column that this is made from is missing."""
        lacking = np.zeros(len(rows), dtype=bool)
        for source in self.sources:
            lacking |= _read(take(table[source], rows), source, as_levels=True).missing
        return lacking

    def learn_contrast(self, full: bool, given: Any) -> None:
        """Choose the coding: the user's own from C(), else against the first level."""
        assert self.levels is not None
        if given is None:
            shown = map(decoded, self.levels[0 if full else 1 :])
            labels = [f"[{x}]" if full else f"[T.{x}]" for x in shown]
            self.contrasts[full] = Contrast(labels)
            return
        size = len(self.levels)
        check_size(size, size, f"The contrasts of {show(self.name)}", "Merge some levels.")
        try:
            coded = code_levels(full, self.levels, given)
            if len(coded.matrix) != size:
                raise ValueError(f"it needs a row for each of the {size} levels")
        except Exception as error:
            raise InputError(f"The contrast of {show(self.name)} cannot be used: {error}") from None
        self.contrasts[full] = Contrast(list(coded.column_suffixes), coded.matrix.astype(float))

    def suffixes(self, full: bool) -> list[str]:
        """Return what follows the factor's name in the name of each of its columns."""
        if self.levels is not None:
            return self.contrasts[full].suffixes
        return [""] if self.width == 1 else [f"[{k}]" for k in range(self.width)]

    def codes(self, column: Column) -> Floats:
        """Recode a column to this factor's levels, refusing any other."""
        assert self.levels is not None
        return recode(column, self.levels)

    def matrix(self, value: Value, full: bool) -> Floats:
        """Return the factor's columns, with NaN in the rows where it is missing."""
        if len(value.columns) != self.width:
            raise InputError(
                f"{show(self.name)} has {len(value.columns)} columns, but had {self.width} when "
                "the model was fitted."
            )
        if self.levels is None:
            return np.column_stack([as_numbers(column) for column in value.columns])
        codes, contrast = self.codes(value.columns[0]), self.contrasts[full]
        if contrast.matrix is None:
            marked = np.arange(len(self.levels) - len(contrast.suffixes), len(self.levels))
            matrix = (codes[:, None] == marked).astype(float)
        else:
            matrix = contrast.matrix[np.nan_to_num(codes).astype(np.intp)]
        matrix[np.isnan(codes)] = np.nan
        return matrix

    def to_state(self) -> dict[str, Any]:
        """Describe the factor in plain values."""
        return {
            "name": pack(self.name),
            "expression": self.expression and self.expression.to_state(),
            "width": self.width,
            "levels": pack(self.levels),
            "contrasts": [[k, c.suffixes, pack(c.matrix)] for k, c in self.contrasts.items()],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], functions: Mapping[str, Any]) -> Factor:
        """Undo `to_state`."""
        expression = saved.typed(state["expression"], dict | None, "expression")
        factor = cls(
            saved.name(unpack(state["name"]), "the name of a factor"),
            None if expression is None else Expression.from_state(expression, functions),
            saved.typed(state["width"], int, "width"),
            saved.names(state["levels"], tuple | None, "levels"),
        )
        for full, suffixes, packed in saved.typed(state["contrasts"], list, "contrasts"):
            matrix = saved.typed(unpack(packed), np.ndarray | None, "a contrast")
            shape = len(factor.levels or ()), len(saved.typed(suffixes, list, "suffixes"))
            if matrix is not None and (matrix.shape != shape or matrix.dtype.kind != "f"):
                raise ValueError(f"a contrast of {factor.name} is not {shape} numbers")
            if factor.levels is None or (matrix is None and shape[1] > shape[0]):
                raise ValueError(f"{factor.name} lacks levels")
            factor.contrasts[saved.typed(full, bool, "a rank")] = Contrast(suffixes, matrix)
        return factor


def recode(column: Column, levels: tuple[Hashable, ...]) -> Floats:
    """Return each row's position among `levels`, NaN where missing; raise for any other level."""
    column = column.observed()
    known: dict[Hashable, int] = {as_text(level): k for k, level in enumerate(levels)}
    known |= {level: k for k, level in enumerate(levels)}
    found = [known.get(level, known.get(as_text(level))) for level in column.levels]
    if unseen := [x for x, code in zip(column.levels, found, strict=True) if code is None]:
        raise InputError(
            f"{show(column.name)} has levels that the model has not seen: {listing(unseen)}. It "
            f"knows {listing(levels)}.{suggestion(unseen[0], levels)} Recode or drop those rows."
        )
    table = np.array([*found, np.nan], dtype=float)
    return table[np.nan_to_num(column.values, nan=-1).astype(np.intp)]


def take(values: Any, rows: Ints) -> Any:
    """Return some rows of an array or a pandas object, by position."""
    return values.iloc[rows] if isinstance(values, pd.Series | pd.DataFrame) else values[rows]


def _read(values: Any, name: Hashable, as_levels: bool, cure: str = "") -> Value:
    if values.ndim == 1:
        column = read_levels(values, name) if as_levels else read_column(values, name, cure=cure)
        return Value([column])
    columns = [read_column(part, name) for _, part in pd.DataFrame(values).items()]
    if len(columns) > 1:
        columns = [Column(name, as_numbers(column), "float") for column in columns]
    return Value(columns)


def _evaluate(expression: Expression, table: Table, rows: Ints, as_levels: bool) -> Value:
    """Run an expression on the rows that have all its inputs, and mark the others missing."""
    name, tree = expression.name, expression.tree
    functions = [value for value in expression.values.values() if callable(value)]
    foreign = expression.is_foreign
    literals = {type(node.value) for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    current = expression.dialect == DIALECT
    wants_text = known_functions()["C"] in functions or str in literals
    wants_text |= current and any(getattr(node, "attr", "") == "str" for node in ast.walk(tree))
    inputs = [take(table[column], rows) for column in expression.columns]
    if current and str in literals and bytes not in literals and not foreign:
        inputs = list(map(_decoded, inputs))  # Or else sex == 'f' is false for b'f'.
    inputs = [
        _operand(values, column, wants_text, foreign)
        for values, column in zip(inputs, expression.columns, strict=True)
    ]
    gaps = np.zeros(len(rows), dtype=bool)
    for values in inputs:
        gaps |= np.asarray(pd.isna(values)).any(axis=tuple(range(1, values.ndim)))
    # NaN > 0 is False, not missing. So an expression sees the gaps only if it may be meant to fill
    # them, and even then a comparison does not count as filling.
    fills = foreign or any(function in _FOR_GAPS for function in functions)
    present = np.flatnonzero(~gaps | (fills and not _compares(tree)))
    if not present.size and len(rows):
        return Value([Column(name, np.full(len(rows), np.nan), "float")])
    names = {f"_c{k}": _native(take(values, present)) for k, values in enumerate(inputs)}
    names |= {f"_v{k}": value for k, value in enumerate(expression.values.values())}
    result = _run(Interpreter(names, expression.memory, expression.dialect), tree, name)
    expression.memory.complete = True

    contrast = levels = None
    if boxed := unbox(result):
        (result, contrast, levels), as_levels = boxed, True
    result = as_array(result, show(name))
    if result.ndim not in (1, 2) or len(result) != present.size or 0 in result.shape[1:]:
        raise InputError(
            f"{show(name)} must give one value, or one row of values, for each of the "
            f"{present.size:,} rows, but has shape {result.shape}."
        )
    # Text that a term makes is meant as levels, even if it looks like numbers.
    is_text = result.ndim == 1 and pd.api.types.infer_dtype(result) == "string"
    columns = _read(result, name, as_levels or is_text).columns
    if as_levels:
        if len(columns) > 1:
            raise InputError(f"{show(name)} must be one column to be categorical.")
        columns = [columns[0].observed()]
    for k, column in enumerate(columns):
        values = np.full(len(rows), np.nan)
        values[present] = column.values
        columns[k] = Column(name, values, column.kind, column.levels)
    return Value(columns, contrast, levels)


def _decoded(values: Any) -> Any:
    if values.ndim == 1 and values.dtype.kind in "OS" and any(isinstance(x, bytes) for x in values):
        return pd.Series(values).map(decoded)
    return values


def _compares(tree: ast.expr) -> bool:
    """Whether a column is compared directly, as in x > 0."""
    return any(
        isinstance(side, ast.Name) and side.id.startswith("_c")
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        for side in (node.left, *node.comparators)
    )


def _operand(values: Any, name: Hashable, wants_text: bool, foreign: bool) -> Any:
    """Prepare a column for arithmetic: numbers held as text or objects become numbers."""
    if values.ndim != 1:
        return values
    series = pd.Series(values).reset_index(drop=True)
    if is_plain(series.dtype) or isinstance(series.dtype, pd.CategoricalDtype):
        return series
    if not (wants_text and pd.api.types.infer_dtype(series) == "string"):
        try:
            column = read_column(series, name)
        except InputError:
            if not (wants_text or foreign):
                raise
        else:
            if column.is_numeric:
                dtypes = {"float": "float64", "integer": "Int64", "boolean": "boolean"}
                return pd.Series(column.values).astype(dtypes[column.kind])
    return series.mask(read_levels(series, name).missing)


def _native(values: Any) -> Any:
    """Widen numbers to NumPy's 64-bit types, so that the dtype cannot change the result."""
    if not isinstance(values, pd.Series):
        return values.reset_index(drop=True) if isinstance(values, pd.DataFrame) else values
    if not is_plain(values.dtype):
        return values.reset_index(drop=True)
    column = read_column(values, None)
    if column.kind == "float" or column.missing.any():
        return pd.Series(column.values)
    return pd.Series(np.array(values, dtype=bool if column.kind == "boolean" else np.int64))


def _run(interpreter: Interpreter, tree: ast.expr, name: str) -> Any:
    try:
        # What NumPy warns of shows in the result, where it is reported by row.
        with np.errstate(all="ignore"):
            return interpreter.run(tree)
    except InputError as error:
        raise InputError(f"The term {show(name)} cannot be computed. {error}") from None
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".rstrip(".")
        raise InputError(f"The term {show(name)} cannot be computed: {reason}.") from error
