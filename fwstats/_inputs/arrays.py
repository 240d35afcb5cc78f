"""Models from a response and a matrix or a DataFrame."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, decoded, listing
from fwstats._families import COX
from fwstats._inputs.assemble import Inputs, Keywords, assemble
from fwstats._inputs.family import resolve_families, resolve_family
from fwstats._inputs.formula.factor import Factor
from fwstats._inputs.predictors import MatrixPredictors, TermPredictors, find_debris, warn_of_debris
from fwstats._inputs.response.coding import Outcome, split_causes
from fwstats._inputs.response.reading import as_endog, read_outcome
from fwstats._inputs.tables.columns import is_plain
from fwstats._inputs.tables.containers import (
    annotated_matrix,
    collected,
    is_annotated,
    labels_of,
    native,
    tidy_labels,
)
from fwstats._inputs.tables.features import Features
from fwstats._inputs.tables.matrix import default_names, read_matrix
from fwstats._inputs.tables.rows import Rows
from fwstats._inputs.tables.table import Table, as_frame, check_table, is_table, name_index


def from_arrays(
    endog: Any, exog: Any, Z: Any = None, *, family: Any = "gaussian", **keywords: Any
) -> Inputs:
    """Check the inputs of one model. The other keywords are those of `Keywords`."""
    options = Keywords(**keywords)
    family = resolve_family(family, options.var_power)
    endog = as_endog(endog)
    predictors, rows = _read_exog(exog, endog, options)
    outcome = read_outcome(endog, rows, family)
    return assemble([outcome], predictors, Z, rows, options)[outcome.name]


def many_from_arrays(
    endog: Any, exog: Any, Z: Any = None, *, family: Any = "gaussian", **keywords: Any
) -> dict[Hashable, Inputs]:
    """Check several responses: the columns of `endog`, or the values of a dict."""
    options = Keywords(**keywords)
    if isinstance(endog := native(endog), Mapping):
        given = {decoded(name): as_endog(values) for name, values in endog.items()}
    else:
        endog = as_endog(endog)
        frame = pd.DataFrame(endog)
        check_table(frame, "endog")
        if isinstance(endog, pd.DataFrame):
            given = dict(frame.items())
        else:
            given = {f"y{k + 1}": values.to_numpy() for k, (_, values) in enumerate(frame.items())}
    families = resolve_families(family, list(given), (), options.var_power)
    predictors, rows = _read_exog(exog, next(iter(given.values())), options)
    outcomes = [
        Outcome(name, read_outcome(values, rows, kind, name).parts, kind)
        for (name, values), kind in zip(given.items(), families, strict=True)
    ]
    return assemble(outcomes, predictors, Z, rows, options)


def causes_from_arrays(
    endog: Any, exog: Any, Z: Any = None, **keywords: Any
) -> dict[Hashable, Inputs]:
    """Check competing risks, with `endog` as (time, cause) or (start, stop, cause)."""
    options = Keywords(**keywords)
    endog = as_endog(endog)
    predictors, rows = _read_exog(exog, endog, options)
    return assemble(split_causes(read_outcome(endog, rows, COX)), predictors, Z, rows, options)


def _read_exog(
    exog: Any, endog: Any, options: Keywords
) -> tuple[MatrixPredictors | TermPredictors, Rows]:
    labels = labels_of(endog)
    if is_annotated(exog := collected(exog)):
        X, names = annotated_matrix(exog)
        _check_shape(X.shape, len(endog), False)
        rows = Rows(X.shape[0], tidy_labels(exog.obs_names))
        return MatrixPredictors(read_matrix(X, "exog"), Features(names)), rows
    if isinstance(exog := native(exog), pd.Series):
        exog = exog.to_frame("x1" if exog.name is None else exog.name)
    if is_table(exog):
        frame = as_frame(exog, "exog")
        table = Table(frame, "exog")
        turned = labels is not None and not labels.equals(frame.index)
        _check_shape(frame.shape, len(endog), turned and set(endog.index) == set(frame.columns))
        if isinstance(endog, pd.Series | pd.DataFrame) and (leaked := _also_in(table, endog)):
            warn(f"The response, {listing(leaked)}, is also a column of exog. Drop it from there.")
        return _from_table(table, options), table.rows.or_labelled(labels)
    X = read_matrix(exog, "exog")
    _check_shape(X.shape, len(endog), False)
    features = Features(default_names("x", X.shape[1]), named=False)
    return MatrixPredictors(X, features), Rows(X.shape[0], labels)


def _also_in(table: Table, endog: pd.Series | pd.DataFrame) -> list[Hashable]:
    columns = endog.items() if isinstance(endog, pd.DataFrame) else [(endog.name, endog)]
    return [name for name, values in columns if name in table and values.equals(table[name])]


def _check_shape(shape: tuple[int, ...], n: int, names_match_columns: bool) -> None:
    if (shape[0] != n and n in (shape[1], shape[1] - 1)) or names_match_columns:
        raise InputError(
            f"exog has {count(shape[0], 'row')} and {count(shape[1], 'column')}, and endog has "
            f"{count(n, 'row')}, so exog seems to have its features in rows. Transpose it: exog.T."
        )
    if not shape[1]:
        raise InputError("exog has no columns. A model needs at least one feature.")


def _from_table(table: Table, options: Keywords) -> MatrixPredictors | TermPredictors:
    debris = set(left_out := find_debris(table, (), options.missing != "raise"))
    positions = [j for j, name in enumerate(table.names) if name not in debris]
    names = [table.names[j] for j in positions]
    warn_of_debris(table, left_out, names)
    if positions and all(is_plain(table.dtypes[j]) for j in positions):
        return MatrixPredictors(table.numbers(positions), Features(name_index(names)))
    factors = [Factor(name) for name in names]
    return TermPredictors(table, [(factor,) for factor in factors], set(factors), by_formula=False)
