"""What an expression learns from the training rows, so that no row's value depends on its batch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# Quantiles and knots are few. A longer result may be the rows themselves, which are never kept.
LONGEST_SUMMARY = 101


@dataclass(eq=False)
class Memory:
    """The state of one expression.

    Attributes
    ----------
    states
        That of each stateful transform, such as center(), in the order in which they are called.
    summaries
        The value of each part that reduces the rows to a few numbers, as x.mean(), by its code.
    complete
        Whether the training rows have been seen. After that, nothing is added.
    """

    states: list[dict[str, Any]] = field(default_factory=list)
    summaries: dict[str, Any] = field(default_factory=dict)
    complete: bool = False

    def state(self, position: int, learn: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """Return a transform's state, which it learns now if these are the training rows."""
        if position == len(self.states) and not self.complete:
            self.states.append(learn())
        return self.states[position]

    def note(self, code: str, value: Any, rows: int) -> None:
        """Keep a value that was computed from the training rows, if it summarises them."""
        if self.complete:
            return
        items = value.ravel() if isinstance(value, np.ndarray) else value
        if not isinstance(items, np.ndarray | pd.Series | list | tuple):
            items = [value]
        elif len(items) > min(LONGEST_SUMMARY, rows / 2):
            return
        if all(map(pd.api.types.is_scalar, items)):
            self.summaries[code] = value
