"""pd.cut and pd.qcut, with the edges that they chose for the training rows."""

from __future__ import annotations

import inspect
import numbers
from typing import Any

import numpy as np
import pandas as pd


def chooses_edges(function: Any, args: list[Any], keywords: dict[str, Any]) -> bool:
    """Whether a call cuts a column at edges that it takes from that column."""
    if function is not pd.cut and function is not pd.qcut:
        return False
    given = _arguments(function, args, keywords)
    counted = function is pd.qcut or isinstance(given["bins"], numbers.Number)
    return counted and not given.get("retbins")


def learn(function: Any, args: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the edges between the bins, and the bins' labels, or None for their numbers."""
    given = _arguments(function, args, keywords)
    binned, edges = function(**(given | {"retbins": True}))
    labels = given.get("labels")
    if labels is None:
        labels = pd.Categorical(binned).categories
    return {
        "edges": np.array(edges[1:-1], float),
        "labels": None if labels is False else list(labels),
    }


def apply(function: Any, state: dict[str, Any], args: list[Any], keywords: dict[str, Any]) -> Any:
    """Cut at the edges that were learnt. A value beyond the training range is in the outer bin."""
    given = _arguments(function, args, keywords)
    x = np.asarray(given["x"], dtype=float)
    codes = np.searchsorted(state["edges"], x, "left" if given.get("right", True) else "right")
    if state["labels"] is None:
        return pd.Series(codes).mask(np.isnan(x))
    places, labels = pd.factorize(pd.Series(state["labels"]))  # Several bins may share a label.
    binned = pd.Categorical.from_codes(np.where(np.isnan(x), -1, places[codes]), labels, True)
    return pd.Series(binned if given.get("ordered", True) else pd.Categorical(binned.tolist()))


def _arguments(function: Any, args: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    return dict(inspect.signature(function).bind(*args, **keywords).arguments)
