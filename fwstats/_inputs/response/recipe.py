"""What is remembered of a response, so that new rows' responses can be coded alike."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._core.packing import pack
from fwstats._core.words import count, listing, show
from fwstats._inputs.formula.factor import Factor, recode
from fwstats._inputs.response.coding import (
    Outcome,
    Response,
    read_counts,
    read_indicators,
    read_times,
    refuse_huge,
    refuse_rows,
)
from fwstats._inputs.tables import saved
from fwstats._inputs.tables.columns import Column, as_numbers


@dataclass(frozen=True, eq=False)
class Recipe:
    """Where a response came from, and how its events were marked.

    Attributes
    ----------
    parts
        The names of its columns.
    factors
        What a formula computes them from. Empty for arrays, and for code that cannot be run again.
    statuses
        Cox: the values that the last column may take, with the event last.
    weights
        None if the model has none; else the column that held them, which may be no column.
    """

    parts: tuple[Hashable, ...] = ()
    factors: tuple[Factor, ...] = ()
    statuses: tuple[Hashable, ...] = (0, 1)
    weights: list[Hashable] | None = None

    def to_state(self) -> dict[str, Any]:
        """Describe the recipe in plain values. Predictions do not need it, so this never fails."""
        state = Recipe()._plain()
        with contextlib.suppress(InputError):
            state = self._plain()
            state["factors"] = [factor.to_state() for factor in self.factors]
        return state

    def _plain(self) -> dict[str, Any]:
        fields = ("parts", "statuses", "weights")
        return {"factors": [], **{name: pack(getattr(self, name)) for name in fields}}

    @classmethod
    def from_state(cls, state: Mapping[str, Any], functions: Mapping[str, Any]) -> Recipe:
        """Undo `to_state`. A function of the user's that is not given only costs the factors."""
        recipe = cls(
            saved.names(state["parts"], tuple, "parts"),
            (),
            saved.names(state["statuses"], tuple, "statuses"),
            saved.names(state["weights"], list | None, "weights"),
        )
        described = saved.typed(state["factors"], list, "factors")
        with contextlib.suppress(InputError):
            factors = tuple(Factor.from_state(factor, functions) for factor in described)
            recipe = replace(recipe, factors=factors)
        return recipe

    def code(self, outcome: Outcome, classes: tuple[Hashable, ...], rows: pd.Index) -> Response:
        """Code new rows' responses as the training rows' were, with NaN where one is missing."""
        names = [str(part.name) for part in outcome.parts]
        if sorted(names) == sorted(order := [str(name) for name in self.parts]):
            outcome = replace(outcome, parts=tuple(outcome.parts[names.index(x)] for x in order))
        refuse_huge(outcome, rows)
        family, width = outcome.family, len(outcome.parts)
        if family.survival:
            times = read_times(outcome, rows)
            return Response(np.column_stack([*times, self._events(outcome.parts[-1])]))
        if family.by_class:
            column = outcome.parts[0] if width == 1 else read_indicators(outcome, rows)
            codes = _codes(column, classes)[:, None]
            return Response(np.where(np.isnan(codes), np.nan, codes == np.arange(len(classes))))
        if family.binary and width == 2 and classes == (0, 1):
            successes, failures = read_counts(outcome, rows).T
            trials = successes + failures
            return Response(successes / np.where(trials > 0, trials, np.nan), trials=trials)
        if width != 1:
            raise InputError(
                f"The model's response is one column, but endog has {count(width, 'column')}."
            )
        (column,) = outcome.parts
        if not family.binary:
            y = as_numbers(column)
            refuse_rows(*family.impossible(y), column, rows)
            return Response(y)
        shares = column.is_numeric and not ((column.values < 0) | (column.values > 1)).any()
        return Response(column.values if shares and classes == (0, 1) else _codes(column, classes))

    def _events(self, status: Column) -> Floats:
        try:
            codes = recode(status, self.statuses)
        except InputError:
            raise InputError(
                f"{show(status.name)} has the values {listing(status.observed().levels)}, but the "
                f"model was fitted with {listing(self.statuses)}, and {show(self.statuses[-1])} as "
                "the event. Code the new rows in the same way."
            ) from None
        return np.where(np.isnan(codes), np.nan, codes == len(self.statuses) - 1)


def _codes(column: Column, classes: tuple[Hashable, ...]) -> Floats:
    try:
        return recode(column, classes)
    except InputError as error:
        raise InputError(f"The response {error}") from None
