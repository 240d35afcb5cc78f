"""Survival and cumulative incidence curves, for the training rows or new ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import Data
from fwstats._families.cox import CoxLikelihood
from fwstats._families.hazard import BaselineHazard, state_probabilities
from fwstats._results.origin import Origin
from fwstats._results.prediction import linear_predictors
from fwstats._solver import Path


def baseline_hazard(data: Data, point: Path, ties: str | None = None) -> BaselineHazard:
    """Estimate the baseline hazard at one λ, by the model's rule for ties or by `ties`."""
    likelihood = CoxLikelihood(replace(data, ties=ties or data.ties), data.weights)
    return likelihood.hazard(point.predict(data.X, data.offset)[0])


def survival(
    origin: Origin,
    point: Path,
    hazard: BaselineHazard | None,
    exog: Any,
    times: Any,
    offset: Any,
    strata: Any,
) -> pd.DataFrame:
    """Return exp(−cumulative hazard), rows × times."""
    if hazard is None:
        raise InputError(
            f"predict_survival needs a Cox model, and this one is {origin.family}. Use predict."
        )
    times = _read_times(times)
    linear, codes, rows = _read_rows([(origin, point)], exog, offset, strata)
    cumulative = hazard.cumulative(linear[0], times.to_numpy(float), codes)
    return pd.DataFrame(np.exp(-cumulative), rows, times)


def states(
    causes: Sequence[tuple[Origin, Path]],
    hazards: Sequence[BaselineHazard],
    exog: Any,
    times: Any,
    offset: Any,
    strata: Any,
) -> list[pd.DataFrame]:
    """Return the chance of no event, then each cause's cumulative incidence, as rows × times."""
    times = _read_times(times)
    linear, codes, rows = _read_rows(causes, exog, offset, strata)
    chances = state_probabilities(hazards, linear, times.to_numpy(float), codes)
    return [pd.DataFrame(values, rows, times) for values in chances]


def _read_times(times: Any) -> pd.Index:
    try:
        given = np.array(times, ndmin=1)
        values = given.astype(np.float64) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim != 1 or not values.size or not (values >= 0).all():
        raise InputError(
            "times must be one number or a flat sequence of numbers, none missing or negative, "
            f"in the units of the response. It is {times!r:.60}."
        )
    return pd.Index(given if given.dtype.kind in "iu" else values, name="time")


def _read_rows(
    models: Sequence[tuple[Origin, Path]], exog: Any, offset: Any, strata: Any
) -> tuple[Floats, Ints | None, pd.Index | None]:
    """Return each model's linear predictors, NaN without a stratum, then the strata and index."""
    origin = models[0][0]
    if exog is not None:
        codes = origin.encoder.encode(
            exog, [], offset=offset, strata=strata, need_strata=True
        ).strata
    elif strata is None:
        codes = origin.data("A curve without exog").strata
    else:
        raise InputError("strata= belongs to new rows. Pass exog too, or leave it out.")
    parts = [linear_predictors(*model, exog, offset) for model in models]
    linear = np.array([values[0, 0] for values, _ in parts])
    return linear if codes is None else np.where(codes < 0, np.nan, linear), codes, parts[0][1]
