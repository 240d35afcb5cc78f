"""patsy's stateful transforms, such as center() and bs(), with their state held as plain values."""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats
from fwstats._core.errors import warn
from fwstats._core.limits import check_size
from fwstats._core.words import count
from fwstats._inputs.formula.patsy_private import STATE, patsy_name, state_of, with_state


def learn(kind: type, args: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Return what a transform learns from the finite rows of its arguments."""
    args, _ = _finite_rows(args)
    _check_width(kind, args, keywords)
    transform = kind()
    transform.memorize_chunk(*args, **keywords)
    transform.memorize_finish()
    state = state_of(transform)
    # patsy sums in extended precision. Rounded now, the state is the same after a save.
    return {
        name: value.astype(float) if getattr(value, "dtype", None) == np.longdouble else value
        for name, value in state.items()
    }


def apply(kind: type, state: dict[str, Any], args: list[Any], keywords: dict[str, Any]) -> Any:
    """Transform the finite rows. The others stay missing or infinite."""
    transform = with_state(kind, state)
    finite, fine = _finite_rows(args)
    if patsy_name(kind) == "BS" and (beyond := _beyond(finite[0], state["knots"])):
        warn(
            f"bs() was fitted from {min(state['knots']):g} to {max(state['knots']):g}, and is "
            f"extrapolated for {count(beyond, 'row')} outside that range. Far outside, such "
            "predictions are unreliable: cr() gives a spline that continues as a straight line."
        )
        given = inspect.signature(transform.transform).bind(*finite, **keywords).arguments
        values = _continued_spline(finite[0], state, given.get("include_intercept", False))
    else:
        values = np.asarray(transform.transform(*finite, **keywords), dtype=float)
    result = np.full((fine.size, *values.shape[1:]), np.nan)
    result[fine] = values
    result[np.isinf(np.asarray(args[0], dtype=float)).reshape(fine.size, -1).any(axis=1)] = np.inf
    return pd.Series(result) if result.ndim == 1 else result


def _beyond(x: Floats, knots: Floats) -> int:
    return int(np.count_nonzero((x < min(knots)) | (x > max(knots))))


def _continued_spline(x: Floats, state: dict[str, Any], include_intercept: bool) -> Floats:
    """Return the B-spline basis with its end pieces continued, as in R. patsy refuses to."""
    from scipy.interpolate import splev

    knots, degree = np.sort(state["knots"]), int(state["degree"])
    units = np.eye(knots.size - degree - 1)[0 if include_intercept else 1 :]
    return np.column_stack([splev(x.ravel(), (knots, unit, degree)) for unit in units])


def data_first(kind: type, args: list[Any], keywords: dict[str, Any]) -> tuple[list[Any], Any]:
    """Move a column that was given by keyword, as in bs(x=age, df=4), to the first place."""
    first = list(inspect.signature(kind.memorize_chunk).parameters)[1:2]  # type: ignore[attr-defined]
    if args or not first or first[0] not in keywords:
        return args, keywords
    return [keywords[first[0]]], {name: x for name, x in keywords.items() if name != first[0]}


def check_state(state: dict[str, Any]) -> None:
    """Raise a TypeError if the saved state of one of patsy's transforms is mistyped."""
    if not any(state.keys() == parts.keys() for parts in STATE.values()):
        return
    for name, value in state.items():
        numbers = np.asarray(value)
        dimensions = {"knots": 1, "constraints": 2, "sum": 1, "mean": 1, "m2": 1}
        fine = numbers.dtype.kind in "fi" and numbers.ndim == dimensions.get(name, 0)
        if not fine and not (name == "constraints" and value is None):
            raise TypeError(f"the {name} of a transform cannot be {value!r:.40}")


def _finite_rows(args: list[Any]) -> tuple[list[Any], Bools]:
    """Keep the rows that are finite in every argument, since one NaN would spoil them all."""
    n = len(args[0])
    data = {k: np.asarray(x, dtype=float) for k, x in enumerate(args) if np.shape(x)[:1] == (n,)}
    fine = np.ones(n, dtype=bool)
    for values in data.values():
        fine &= np.isfinite(values).reshape(n, -1).all(axis=1)
    return [data[k][fine] if k in data else x for k, x in enumerate(args)], fine


def _check_width(kind: type, args: list[Any], keywords: dict[str, Any]) -> None:
    n = len(args[0])
    if kind.__name__ == "TE":
        width = math.prod(np.size(arg) // n for arg in args)
        check_size(n, width, "The tensor product", "Lower the df of its margins.")
    elif kind.__name__ in ("BS", "CR", "CC"):
        sizes = [*args[1:2], *args[3:4], keywords.get("df"), keywords.get("degree")]
        width = max((int(size) for size in sizes if isinstance(size, int | float)), default=0)
        # patsy builds a square matrix on the way to a spline's basis.
        check_size(max(n, width), width, "The spline", "Lower its df or degree.")
