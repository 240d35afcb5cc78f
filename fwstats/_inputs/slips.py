"""Warnings for inputs that are valid, but are seldom what was meant."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Storage
from fwstats._core.errors import warn
from fwstats._core.words import listing, show
from fwstats._data import Data
from fwstats._inputs.tables.features import Features
from fwstats._inputs.tables.matrix import constant_columns, to_dense

# A row of totals shows in any few columns.
TOTALS_SAMPLE = 10
# An offset is taken for an exposure if its logarithm leaves under this share of the deviance.
# Features that go with the exposure can make either fit a little better.
EXPOSURE_SHARE = 0.5
# Whole numbers, or a span of this much, are rare in a logarithm. A smaller gain is then enough:
# this many times the deviance of one row, which chance does not reach.
WIDE_SPAN, CLEAR_GAIN = 3.0, 25.0
# No exposure that anyone has measured has a larger logarithm.
LARGEST_LOG = 50.0
# With fewer rows, either form can halve the deviance by chance.
FEWEST_ROWS = 10


def warn_of_exposure(data: Data) -> None:
    """Warn if the offset of a log link explains the response far better once it is logged."""
    if data.offset is None or not data.family.log_link:
        return
    used = data.weights > 0
    y, weights, offset = data.y[used], data.weights[used], data.offset[used]
    if offset.min() < 0 or not (positive := offset > 0).any() or y[~positive].any():
        return
    y, weights, offset = y[positive], weights[positive], offset[positive]
    as_given, logged = (_null_deviance(y, weights, x) for x in (offset, np.log(offset)))
    unlike_a_log = np.ptp(offset) > WIDE_SPAN or (offset == offset.round()).all()
    share = 1 / (1 + CLEAR_GAIN / y.size) if unlike_a_log else 0.0
    plainly = y.size >= FEWEST_ROWS and logged < max(share, EXPOSURE_SHARE) * as_given
    if (plainly and np.ptp(offset) > 0) or offset.max() > LARGEST_LOG:
        warn(
            f"The offset, from {offset.min():.3g} to {offset.max():.3g}, looks like an exposure. "
            "An offset is added to the log of the mean, so pass its logarithm: "
            "offset=np.log(exposure)."
        )


def _null_deviance(y: Floats, weights: Floats, offset: Floats) -> float:
    """Return half the Poisson deviance of an intercept and this offset."""
    seen, shifted = y > 0, offset - offset.max()
    log_mean = shifted + np.log(weights @ y) - np.log(weights @ np.exp(shifted))
    return float((weights * y)[seen] @ (np.log(y[seen]) - log_mean[seen]))


def warn_of_totals(X: Storage, rows: pd.Index) -> None:
    """Warn if a table ends with a spreadsheet's row of sums."""
    sample = to_dense(X[:, :TOTALS_SAMPLE]).astype(float)
    body, last = sample[:-1], sample[-1]
    # A column with one non-zero value above could equal its last row by chance.
    telling = np.count_nonzero(body, axis=0) > 2
    summed = telling & (last != 0) & np.isclose(body.sum(axis=0), last, rtol=1e-3, atol=0)
    if summed.sum() > max(telling.sum() / 2, 1):
        warn(
            f"The last row, {show(rows[-1])}, holds the sums of the others, like a row of totals. "
            "It is used as data: drop it with .iloc[:-1] if that is not meant."
        )


def warn_of_penalised_constants(X: Storage, features: Features, factors: Floats) -> None:
    """Warn of a column of ones that was meant as the intercept, in a model that has none."""
    constant = constant_columns(X)
    if constant.size and factors[constant].all():
        warn(
            f"The model has no intercept, and the constant {listing(features.names[constant])} is "
            "penalised, so it gets a coefficient of 0. List it in unpenalized= to make it the "
            "intercept, or let the model have its own."
        )
