"""All that we use of patsy beyond its documented interface. No other module may touch that."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable
from typing import Any

_SPLINE = {"knots": "_all_knots", "constraints": "_constraints"}
#: For each of patsy's transforms, our name for each part of its state and the attribute that holds
#: it. Our names are part of the file format.
STATE = {
    "Center": {"sum": "_sum", "count": "_count"},
    "Standardize": {"n": "current_n", "mean": "current_mean", "m2": "current_M2"},
    "BS": {"degree": "_degree", "knots": "_all_knots"},
    "CR": _SPLINE,
    "CC": _SPLINE,
    "TE": {"constraints": "_constraints"},
}


def transform_class(function: Any) -> type | None:
    """Return the class behind a stateful transform, such as center; None for any other function."""
    return getattr(function, "__patsy_stateful_transform__", None)


def patsy_name(kind: type) -> str | None:
    """Return the key in `STATE` of one of patsy's own transforms; None for a user's."""
    own = kind.__module__.startswith("patsy.") and kind.__name__ in STATE
    return kind.__name__ if own else None


def state_of(transform: Any) -> dict[str, Any]:
    """Return what a transform has learnt."""
    if (name := patsy_name(type(transform))) is None:
        return dict(vars(transform))
    return {ours: getattr(transform, theirs) for ours, theirs in STATE[name].items()}


def with_state(kind: type, state: dict[str, Any]) -> Any:
    """Return a transform that has learnt `state`."""
    attributes = STATE.get(patsy_name(kind) or "", {name: name for name in state})
    if attributes.keys() != state.keys():
        raise ValueError(f"its saved state has {sorted(state)} in place of {sorted(attributes)}")
    transform = kind()
    vars(transform).update({attributes[name]: copy.deepcopy(state[name]) for name in state})
    return transform


def unbox(result: Any) -> tuple[Any, Any, Any] | None:
    """Return the data, the contrast and the levels of what C() gave; None for anything else."""
    if hasattr(result, "contrast") and hasattr(result, "levels"):
        return result.data, result.contrast, result.levels
    return None


def code_levels(full: bool, levels: Collection[Hashable], contrast: Any) -> Any:
    """Return the `ContrastMatrix` that a contrast of any form gives these levels."""
    from patsy.contrasts import code_contrast_matrix

    return code_contrast_matrix(full, list(levels), contrast)


def pick_codings(term: Collection[Any], numeric: Collection[Any], used: set[Any]) -> list[Any]:
    """Say, for each block of a term, which factors have full rank. `used` is what is spanned."""
    from patsy import Term
    from patsy.redundancy import pick_contrasts_for_term

    return list(pick_contrasts_for_term(Term(term), numeric, used))
