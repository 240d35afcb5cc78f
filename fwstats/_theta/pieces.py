"""Cutting and joining paths, for fits that are solved one λ at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fwstats._solver import Path

_BY_LAMBDA = ("lambdas", "intercepts", "loss", "certificate", "converged")


def head(path: Path, length: int) -> Path:
    """Return the first `length` solutions of a path."""
    return replace(path, **{name: getattr(path, name)[:length] for name in (*_BY_LAMBDA, "coefs")})


def joined(points: Sequence[Path]) -> Path:
    """Return these paths end to end, with the λmax of the first."""
    support = np.unique(np.concatenate([point.support for point in points]))
    parts: dict[str, Any] = {
        name: np.concatenate([getattr(p, name) for p in points]) for name in _BY_LAMBDA
    }
    coefs = np.concatenate([point.spread(support) for point in points])
    return replace(points[0], support=support, coefs=coefs, **parts)
