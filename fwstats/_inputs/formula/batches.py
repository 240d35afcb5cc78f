"""A probe for terms whose value in one row depends on the other rows, as that of x.rank() does."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Ints
from fwstats._core.errors import InputError
from fwstats._inputs.formula.factor import Factor, Value, take
from fwstats._inputs.tables.columns import Column, as_text
from fwstats._inputs.tables.table import Table

# Sums in float32 differ by about this much when their order changes.
ROUNDING = 1e-6
FEW_ROWS = 3


def depends_on_other_rows(factor: Factor, table: Table, rows: Ints, value: Value) -> bool:
    """Whether some rows get other values when they are computed without the rest."""
    if not (expression := factor.expression) or not factor.sources or rows.size < 2:
        return False
    looks_across = any(x is np.isin or x is np.digitize for x in expression.values.values())
    products = any(isinstance(node, ast.MatMult) for node in ast.walk(expression.tree))
    if not (expression.is_foreign or looks_across or products):
        return False
    # A shuffle shows lags and running totals. The two ends show clipping at a quantile.
    shuffled = np.random.default_rng(0).permutation(rows.size)
    ranked, half = np.argsort(value.columns[0].values, kind="stable"), rows.size // 2 + 1
    batches = shuffled[:half], shuffled[-FEW_ROWS:], ranked[:half], ranked[-half:]
    for batch in batches:
        try:
            again = factor.evaluate(table, rows[batch])
        except InputError:
            if batch is batches[0]:
                return True
            continue
        if again.missing.all() and value.missing[batch].all():
            continue
        if len(again.columns) != len(value.columns) or not all(
            _agree(new, old.take(batch))
            for new, old in zip(again.columns, value.columns, strict=True)
        ):
            return True
    return _fills_from_other_rows(factor, table, rows[ranked])


def _fills_from_other_rows(factor: Factor, table: Table, ranked: Ints) -> bool:
    """Whether a blank takes its value from its neighbours. Only new rows may have one."""
    for source in factor.sources:
        if table[source].ndim != 1:
            continue
        values = []
        for ends in (ranked[:FEW_ROWS], ranked[-FEW_ROWS:]):
            batch = np.r_[ends, ranked[ranked.size // 2], ends]
            try:
                again = factor.evaluate(
                    _blanked(factor, table, batch, source), np.arange(batch.size)
                )
            except InputError:
                break
            values.append(
                [column.take(slice(ends.size, ends.size + 1)) for column in again.columns]
            )
        else:
            if not all(map(_agree, *values)):
                return True
    return False


def _blanked(factor: Factor, table: Table, batch: Ints, source: Hashable) -> Table:
    """Return a batch of a factor's inputs, with the middle row of one of them missing."""
    small = Table(pd.DataFrame(index=range(batch.size)), table.what)
    small.variables = {str(name): take(table[name], batch) for name in factor.sources}
    column = pd.Series(small.variables[str(source)])
    small.variables[str(source)] = column.mask(np.arange(batch.size) == batch.size // 2)
    return small


def _agree(new: Column, old: Column) -> bool:
    if not np.array_equal(new.missing, old.missing):
        return False
    new, old = new.take(~new.missing), old.take(~old.missing)
    if not (new.is_numeric and old.is_numeric):
        return _texts(new) == _texts(old)
    sizes = np.abs(old.values[np.isfinite(old.values)])
    typical = np.median(sizes) if sizes.size else 0.0
    return bool(np.allclose(new.values, old.values, rtol=ROUNDING, atol=ROUNDING * typical))


def _texts(column: Column) -> list[Any]:
    return list(map(as_text, column.labels(column.values)))
