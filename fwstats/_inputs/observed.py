"""The responses of new rows, for judging a fitted model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._core.words import listing, show
from fwstats._data import Labels
from fwstats._families import Family
from fwstats._inputs.encoder import Encoder
from fwstats._inputs.formula.factor import Factor
from fwstats._inputs.response.coding import Outcome
from fwstats._inputs.response.reading import as_endog, read_outcome
from fwstats._inputs.response.recipe import Recipe
from fwstats._inputs.tables.columns import read_levels
from fwstats._inputs.tables.containers import collected, labels_of
from fwstats._inputs.tables.row_options import column_values, read_weights
from fwstats._inputs.tables.rows import Gaps, Rows
from fwstats._inputs.tables.table import Table


@dataclass(frozen=True, eq=False)
class Observed:
    """What is known of new rows besides their features, with one entry for every row.

    Attributes
    ----------
    y, weights, offset, strata
        As in `Data`. The weights include a binomial's numbers of trials.
    known
        The rows that have all of those. In the others they may be NaN, or −1 for a stratum.
    rows
        The index of the table or of `endog`, or else positions.
    groups
        Codes from 0, where groups were given.
    """

    y: Floats
    weights: Floats
    offset: Floats | None
    strata: Ints | None
    known: Bools
    rows: pd.Index
    groups: Ints | None = None


def read_observed(
    encoder: Encoder,
    family: Family,
    labels: Labels,
    exog: Any,
    endog: Any = None,
    *,
    weights: Any = None,
    offset: Any = None,
    strata: Any = None,
    groups: Any = None,
) -> Observed:
    """Read new rows' responses, from `endog` or else from the table, as the model's were coded.

    `endog` is the response as it was modelled: for ``np.log(y) ~ .``, the logarithm. Weights come
    from the column that the model named, and are otherwise 1.
    """
    exog = collected(exog)
    new = encoder.encode(exog, [], offset=offset, strata=strata, need_strata=True)
    recipe = encoder.response or _guess(labels)
    table = encoder.as_table(exog, [name for factor in recipe.factors for name in factor.sources])
    rows = Rows(new.X.shape[0], None if table is None else table.rows.index)
    if endog is None:
        outcome = _from_table(recipe, table, family, labels)
    else:
        endog = as_endog(endog)
        rows = rows.or_labelled(labels_of(endog))
        outcome = read_outcome(endog, rows, family)
    index = rows.labels(np.arange(rows.n))
    response = recipe.code(outcome, labels.classes, index)
    if weights is None and recipe.weights and table is not None:
        if recipe.weights[0] not in table:
            raise InputError(
                f"The model was fitted with the weights in {show(recipe.weights[0])}. Include "
                "that column in exog, with 1 in every row if they count alike."
            )
        weights = table[recipe.weights[0]]
    weights = read_weights(column_values(table, weights), Gaps(rows))
    if response.trials is not None:
        weights = weights * response.trials
    parts = (part for part in (response.y, weights, new.offset) if part is not None)
    known = np.isnan(np.column_stack(list(parts))).sum(axis=1) == 0
    if new.strata is not None:
        known &= new.strata >= 0
    if groups is not None:
        groups = _group_codes(rows.vector(column_values(table, groups), "groups"), known, index)
    return Observed(response.y, weights, new.offset, new.strata, known, index, groups)


def _group_codes(values: Any, known: Bools, rows: pd.Index) -> Ints:
    column = read_levels(values, "groups").observed()
    if (lacking := column.missing & known).any():
        raise InputError(
            f"groups is missing at rows {listing(rows[lacking])}. Give every row a label, or drop "
            "those rows from the data."
        )
    return np.nan_to_num(column.values).astype(np.intp)


def _guess(labels: Labels) -> Recipe:
    """Stand in for the recipe that older files lack. It finds a response of plain columns."""
    text = labels.response
    joined = text.startswith("Surv(") and text.endswith(")")
    names = tuple(text[len("Surv(") : -1].split(", ") if joined else text.split(" + "))
    return Recipe(names, tuple(map(Factor, names)) if labels.formula else ())


def _from_table(recipe: Recipe, table: Table | None, family: Family, labels: Labels) -> Outcome:
    cure = f"Pass the new rows' values of {show(labels.response)} as endog."
    if labels.formula and not recipe.factors:
        raise InputError(
            f"The code that makes the response was not saved, or depends on all the rows. {cure}"
        )
    if table is None or not recipe.factors:
        raise InputError(f"Only a model from a formula finds its response in a table. {cure}")
    sources = dict.fromkeys(source for factor in recipe.factors for source in factor.sources)
    if absent := [source for source in sources if source not in table]:
        raise InputError(f"exog lacks the response's {listing(absent)}. {cure}")
    every = np.arange(len(table.frame))
    parts = (part for factor in recipe.factors for part in factor.evaluate(table, every).columns)
    return Outcome(labels.response, tuple(parts), family)
