"""The rows and columns that a claim rests on, and the data that no claim can rest on."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._core.words import listing
from fwstats._data import Data, PathOptions
from fwstats._families import Likelihood
from fwstats._runtime.blas import one_thread
from fwstats._solver import Problem, training_set

# X is held dense, about five times over, and one matrix of the smaller order is inverted.
MAX_CELLS, MAX_ORDER = 100_000_000, 5_000
# Normal approximations need this many rows, or events, beyond the unpenalised columns.
MIN_ROWS, MIN_EVENTS = 20, 10
# Below this many multiplications a step, BLAS's threads cost more than they save.
THREADS_FROM = 1e9
# On a log or logit scale, a standardised coefficient of 2 is as large as they come.
LINK_VARIANCE = 4.0


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of positive weight, with each standardised column as a row of an array.

    Attributes
    ----------
    X, features
        The penalised columns, and their positions in the model.
    free, free_features
        The unpenalised ones. The intercept has the position p.
    likelihood
        Its total weight is the number of independent observations that the rows are worth.
    start
        The linear predictor of the unpenalised columns alone.
    dispersion
        Whether the rows' variance is the family's own, at least that, or any multiple of it.
    unit
        The square of the largest standardised coefficient that is to be expected.
    size
        The rows or, if they are fewer, the events or the non-events.
    """

    X: Floats
    features: Ints
    free: Floats
    free_features: Ints
    likelihood: Likelihood
    start: Floats
    dispersion: Literal["known", "at least 1", "free"]
    unit: float
    size: float
    weighted: bool

    @classmethod
    def of(cls, problem: Problem) -> Sample:
        """Copy a checked problem's columns."""
        data, design = problem.data, problem.design
        rows = np.flatnonzero(data.weights)
        held = (data.lower == 0) & (data.upper == 0)
        features = np.flatnonzero(problem.penalised & ~held)
        usable = (data.penalty_factor == 0) & (design.inverse_scale > 0) & ~held
        free = np.flatnonzero(np.append(usable, data.intercept))
        family, y, weights = data.family, data.y[rows], data.weights[rows]
        trials = family.binary and bool(((y > 0) & (y < 1)).any())
        weighted = not trials and bool(np.ptp(weights) > 1e-9 * weights.max())
        if not trials:  # Kish's effective size: no weight makes a row more than one observation.
            weights = weights * weights.sum() / (weights @ weights)
        offset = None if data.offset is None else data.offset[rows]
        strata = None if data.strata is None else data.strata[rows]
        likelihood = replace(data, y=y, offset=offset, strata=strata).likelihood(weights)
        size, events = float(rows.size), family.count_events(y, weights)
        if events is not None:
            size = min(size, events, weights.sum() - events if family.binary else size)
        elif family.counts:
            size = min(size, float(weights @ y))
        dispersion: Literal["known", "at least 1", "free"] = "at least 1"
        if family.has_scale:
            dispersion = "free"
        elif family.survival or (family.binary and not trials):
            dispersion = "known"
        return cls(
            X=design.columns(features).take(rows, axis=1),
            features=features,
            free=design.columns(free).take(rows, axis=1),
            free_features=free,
            likelihood=likelihood,
            start=design.predict(problem.null.coefs[None, None])[0, 0, rows],
            dispersion=dispersion,
            unit=2 * float(problem.null.loss[0]) if likelihood.quadratic else LINK_VARIANCE,
            size=size,
            weighted=weighted,
        )

    def threads(self) -> AbstractContextManager[Any]:
        """Hold BLAS to one thread if the products are small."""
        return one_thread() if self.X.size * min(self.X.shape) < THREADS_FROM else nullcontext()


def checked(data: Data, names: pd.Index, purpose: str) -> tuple[Problem, Sample]:
    """Return the problem and the sample of these data, or say why `purpose` would mislead."""
    n, p = np.count_nonzero(data.weights), data.X.shape[1]
    if data.gaps is not None:
        filled = np.flatnonzero((data.weights > 0) @ data.gaps.astype(np.float64))
        if filled.size:
            raise InputError(
                f"{purpose} cannot keep its error rate with imputed cells, as in "
                f"{listing(names[filled])}: what a filled-in feature fails to explain is credited "
                "to the features that resemble it. Leave those out, or use missing='drop'."
            )
    if data.X.shape[0] * p > MAX_CELLS or min(n, p) > MAX_ORDER:
        raise InputError(
            f"{purpose} holds X as a dense array, of at most {MAX_CELLS:,} cells and with at most "
            f"{MAX_ORDER:,} rows or at most {MAX_ORDER:,} features. This one is {n:,} × {p:,}. "
            "Leave out features by a rule that does not look at the response."
        )
    problem = training_set(replace(data, blocks=None), PathOptions())
    if (separating := problem.separating()).size:
        raise InputError(
            f"The unpenalised columns {listing(names[separating])} predict some rows' response "
            f"perfectly, so {purpose} has no finite fit to start from. Penalise them too, merge "
            "rare levels, or leave them out."
        )
    sample = Sample.of(problem)
    if sample.likelihood.quadratic and not problem.null.loss[0] > 1e-20 * problem.null_loss:
        raise InputError(
            f"The unpenalised columns fit the response exactly, so {purpose} has no noise to "
            "measure. Look for a copy of the response among them."
        )
    observations = max(float(n), sample.likelihood.total_weight)
    if observations - len(sample.free) < MIN_ROWS or sample.size < min(MIN_EVENTS, int(n)):
        raise InputError(
            f"{purpose} needs at least {MIN_ROWS} rows more than there are unpenalised columns, "
            f"and at least {MIN_EVENTS} events (for a binary response, of each kind). With fewer, "
            "its error rates do not hold."
        )
    return problem, sample
