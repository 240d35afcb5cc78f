"""The arguments that the functions of `fwstats.theory` share."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._inputs import Inputs
from fwstats._models.model import Fwelnet
from fwstats._theta.side import mean_and_scale


def inputs_of(model: Any) -> Inputs:
    """Return the checked data of a model."""
    if not isinstance(model, Fwelnet):
        raise InputError(
            f"model must be a model, as fwelnet(y, X, Z) builds, not a {type(model).__name__}."
        )
    return model._inputs


def sizes(name: str, value: Any, *, infinite: bool = False) -> Floats:
    """Return a flat array of numbers that are at least 0, in the order given."""
    try:
        values = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, not {value!r:.60}.") from None
    valid = (values >= 0) & (infinite | np.isfinite(values))
    if values.ndim != 1 or not values.size or not valid.all():
        kind = "numbers" if infinite else "finite numbers"
        raise InputError(f"{name} must be a flat sequence of {kind}, none below 0.")
    return values


def read_groups(inputs: Inputs, penalised: Bools) -> tuple[Ints, Ints]:
    """Return the columns of Z that are groups, and which of those each penalised feature is in."""
    Z = sparse.csc_array(inputs.data.Z[np.flatnonzero(penalised)])
    # A constant column changes nothing.
    columns = np.flatnonzero(mean_and_scale(Z)[1]) if penalised.any() else np.zeros(0, np.intp)
    marks = sparse.coo_array(Z[:, columns])
    cure = "Pass Z as one categorical column, or as a dict of two or more disjoint sets."
    if not columns.size:
        raise InputError(f"Z does not divide the penalised features into groups. {cure}")
    graded = marks.col[(marks.data != 0) & (marks.data != 1)]
    if graded.size:
        raise InputError(
            f"Column {inputs.labels.side[columns[graded.min()]]!r} of Z is not an indicator of 0s "
            f"and 1s. {cure} For any other Z, use fit_path(method='per-lambda')."
        )
    counts = marks.sum(axis=1)
    if (counts != 1).any():
        row = int((counts != 1).argmax())
        raise InputError(
            f"Feature {inputs.labels.features[penalised][row]!r} is in {counts[row]:.0f} groups, "
            f"and each penalised feature must be in exactly one. {cure}"
        )
    return columns, (marks @ np.arange(columns.size)).astype(np.intp)
