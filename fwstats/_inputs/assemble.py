"""Responses, predictors and options, put together as the `Inputs` of a model."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Ints
from fwstats._core.checks import choice, flag
from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing
from fwstats._data import Data, Labels
from fwstats._inputs.alignment import Alignment
from fwstats._inputs.blocks import check_blocks, read_blocks
from fwstats._inputs.encoder import Encoder
from fwstats._inputs.imputing import impute
from fwstats._inputs.predictors import MatrixPredictors, TermPredictors
from fwstats._inputs.response.coding import Outcome, read_response
from fwstats._inputs.response.recipe import Recipe
from fwstats._inputs.side.reading import read_side
from fwstats._inputs.slips import warn_of_exposure, warn_of_penalised_constants, warn_of_totals
from fwstats._inputs.tables.columns import describe_lookalikes, read_numbers
from fwstats._inputs.tables.features import Features, bounds, penalty_factors
from fwstats._inputs.tables.identifiers import case_twins
from fwstats._inputs.tables.row_options import (
    column_values,
    named_columns,
    read_offset,
    read_strata,
    read_weights,
)
from fwstats._inputs.tables.rows import Gaps, Rows
from fwstats._inputs.tables.table import Table


@dataclass(frozen=True, eq=False)
class Keywords:
    """The keywords of a model, other than its family, as the user gave them."""

    weights: Any = None
    offset: Any = None
    intercept: bool = True
    unpenalized: Any = ()
    penalty_factor: Any = None
    lower: Any = None
    upper: Any = None
    missing: str = "raise"
    strata: Any = None
    ties: str = "efron"
    effects: Any = ()
    event: Any = None
    blocks: Any = None
    var_power: Any = None

    def __post_init__(self) -> None:
        choice("missing", self.missing, ("raise", "drop", "impute"))
        choice("ties", self.ties, ("efron", "breslow"))
        flag("intercept", self.intercept)

    def penalised(self, features: Features) -> Bools:
        """Mark the penalised features of a first layout, whose names may yet change."""
        for factors in (self.penalty_factor, None):
            with contextlib.suppress(InputError):  # It is raised when the layout is final.
                return penalty_factors(features, factors, self.unpenalized) > 0
        return np.ones(len(features), dtype=bool)


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that a model holds.

    Attributes
    ----------
    kept
        The positions of the rows that were kept, among the `original` ones.
    outcome
        The response as it was given, in all of those.
    spare
        For a formula, a copy of the data's columns that X does not hold, for `align` to look up.
    predictors
        For a formula, the names of the columns that features are made from.
    unobserved
        The kept rows that have only some other response. Here their y is a stand-in of weight 0.
    """

    data: Data
    labels: Labels
    encoder: Encoder
    kept: Ints
    original: Rows
    outcome: Outcome = field(repr=False)
    spare: pd.DataFrame | None = field(default=None, repr=False)
    predictors: frozenset[str] = field(default=frozenset(), repr=False)
    unobserved: Bools | None = field(default=None, repr=False)

    @property
    def align(self) -> Alignment:
        """What matches groups, fold labels and splitters to the kept rows."""
        rows = self.kept, self.original
        return Alignment(self.data, self.labels, *rows, self.outcome, self.spare, self.predictors)


def assemble(
    outcomes: list[Outcome],
    predictors: MatrixPredictors | TermPredictors,
    Z: Any,
    rows: Rows,
    keywords: Keywords,
    table: Table | None = None,
    formula: str | None = None,
) -> dict[Hashable, Inputs]:
    """Return the inputs of each response. They share their rows, X and Z."""
    if rows.n < 2:
        raise InputError(f"The data have {count(rows.n, 'row')}. A model needs at least 2.")
    survival = [outcome.family.survival for outcome in outcomes]
    if not any(survival) and keywords.strata is not None:
        raise InputError("strata applies to family='cox' only. Make it a feature instead.")

    gaps = Gaps(rows)
    unobserved = [outcome.missing for outcome in outcomes]
    gaps.add(outcomes[0].name if len(outcomes) == 1 else "the response", np.all(unobserved, axis=0))
    weights = read_weights(column_values(table, keywords.weights), gaps)
    offset = column_values(table, keywords.offset)
    if offset is not None:
        offset = np.full(rows.n, offset) if isinstance(offset, int | float) else offset
        offset = rows.line_up(offset, "offset")
        lacking = [np.isnan(read_numbers(x, "offset")) for _, x in pd.DataFrame(offset).items()]
        gaps.add("offset", np.any(lacking, axis=0))
    strata = None
    if keywords.strata is not None:
        strata = read_strata(column_values(table, keywords.strata), rows)
        gaps.add("strata", strata.missing)
    predictors.note_gaps(gaps, keywords.missing)
    gaps.check(keywords.missing)
    kept = gaps.kept
    index = pd.RangeIndex(rows.n) if rows.index is None else rows.index
    if gaps.counts:
        index, weights = index[kept], weights[kept]
    if not weights.any():
        raise InputError("Every row has a weight of zero. Give some a positive weight.")
    if strata is not None:
        strata = strata.take(kept).observed()
        if fault := describe_lookalikes(strata):
            warn(fault)

    responses = []
    events = _events(outcomes, keywords.event)
    for outcome, absent, event in zip(outcomes, unobserved, events, strict=True):
        parts = tuple(part.take(kept) for part in outcome.parts)
        own = np.where(absent[kept], 0.0, weights)
        outcome = replace(outcome, parts=parts, event=event)
        response = read_response(outcome, index, own > 0)
        responses.append((response, own if response.trials is None else own * response.trials))

    by_terms = isinstance(keywords.blocks, str) and keywords.blocks == "terms"
    joint = keywords.penalised if by_terms else None
    # A Cox model's baseline hazard does an intercept's job, so factors are coded as if it had one.
    X, features, design = predictors.build(rows, kept, keywords.intercept or all(survival), joint)
    if table is not None:
        features = replace(features, others=frozenset(table.positions))
    if features.named and "Intercept" in features.names:
        raise InputError(
            "A column is named 'Intercept', which is the name of the model's own. Drop it, since "
            "the model adds an intercept itself, or rename it."
        )
    factors = penalty_factors(features, keywords.penalty_factor, keywords.unpenalized)
    lower, upper = bounds(features, keywords.lower, keywords.upper)
    by_class = any(outcome.family.by_class for outcome in outcomes)
    blocks = read_blocks(keywords.blocks, features, by_class)
    check_blocks(blocks, factors, np.isfinite(lower) | np.isfinite(upper), by_class)
    side = read_side(Z, features, factors > 0, keywords.effects)
    cells = None
    if keywords.missing == "impute":
        X, cells = impute(X, features.names, index, weights if responses[1:] else responses[0][1])
    if not keywords.intercept and not all(survival):
        warn_of_penalised_constants(X, features, factors)
    if features.named:
        warn_of_totals(X, index)
    if gaps.counts:
        gaps.report(predictors.empty_rows(gaps.mask))

    spare, sources = None, frozenset[str]()
    if table is not None and isinstance(predictors, TermPredictors):
        spare, sources = predictors.spare(), predictors.sources()
    twins: tuple[str, ...] = ()
    if features.named and (table is not None or side.twins):
        used = sources or features.keys
        twins = tuple(case_twins(used, features.others.union(side.twins)))

    inputs = {}
    for outcome, (response, own) in zip(outcomes, responses, strict=True):
        family = outcome.family
        classes = response.classes if family.by_class and offset is not None else ()
        layers = strata if family.survival else None
        encoder = Encoder(
            features.names,
            features.named,
            design,
            None if offset is None else named_columns(table, keywords.offset),
            classes,
            None if strata is None else named_columns(table, keywords.strata),
            () if strata is None else strata.levels,
            Recipe(
                tuple(part.name for part in outcome.parts),
                outcome.factors,
                response.statuses,
                None if keywords.weights is None else named_columns(table, keywords.weights),
            ),
            twins,
        )
        data = Data(
            X=X,
            y=response.y,
            family=family,
            weights=own,
            offset=None if offset is None else read_offset(offset, rows, classes)[kept],
            intercept=bool(keywords.intercept) and not family.survival,
            Z=side.values,
            penalty_factor=factors,
            lower=lower,
            upper=upper,
            strata=None if layers is None else layers.values.astype(np.intp),
            ties=keywords.ties,
            effects=side.effects,
            z_factors=side.factors,
            z_missing=side.missing,
            blocks=blocks.codes,
            gaps=cells,
        )
        warn_of_exposure(data)
        labels = Labels(
            response=str(outcome.name),
            features=features.names,
            side=side.names,
            rows=index,
            n_dropped=rows.n - kept.size,
            classes=response.classes,
            strata=() if layers is None else layers.levels,
            formula=formula,
            terms=features.by_term,
            blocks=blocks.names,
        )
        absent, given = outcome.missing[kept], replace(outcome, factors=())
        inputs[outcome.name] = Inputs(
            data, labels, encoder, kept, rows, given, spare, sources, absent
        )
    return inputs


def _events(outcomes: list[Outcome], event: Any) -> list[Any]:
    """Return the event that was named for each response: by one level, or by a dict of them."""
    binary = [str(outcome.name) for outcome in outcomes if outcome.family.binary]
    if event is not None and not binary:
        raise InputError(
            "event applies to family='binomial' only. For a Cox model, code the event as 1 or "
            "True, as in Surv(time, status == 'dead')."
        )
    if not isinstance(event, Mapping):
        event = dict.fromkeys(binary, event)
    if others := [name for name in event if str(name) not in binary]:
        raise InputError(
            f"event names {listing(others)}, but the binomial responses are {listing(binary)}."
        )
    levels = {str(name): level for name, level in event.items()}
    return [levels.get(str(outcome.name)) for outcome in outcomes]
