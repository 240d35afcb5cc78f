"""A fit's options, after the input layer has checked them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fwstats._core.arrays import Floats, Ints

# This keeps the objective within 2e-5 of its minimum with a wide margin, and is below the smallest
# λ of a default grid. A cross-validated fit then solves its one chosen λ far more closely.
DEFAULT_TOL = 1e-5
#: The one `method` that is no way to learn θ.
BLEND = "blend"


@dataclass(frozen=True, eq=False)
class PathOptions:
    """How to learn θ and fit paths. `n_iters` is None for the method's own default."""

    l1_ratios: tuple[float, ...] = (1.0,)
    method: str = "auto"
    n_iters: tuple[int, ...] | None = None
    theta: Floats | None = None
    aggregate: str = "mean"
    link: Any = "exp"
    lambdas: Floats | None = None
    standardize: bool = True
    tol: float = DEFAULT_TOL
    standardize_response: bool = False
    max_features: int | None = None


@dataclass(frozen=True, eq=False)
class CvOptions:
    """How to cross-validate. `cv` is a count, a code for each row, or a scikit-learn splitter."""

    cv: Any = 10
    groups: Ints | None = None
    metric: str = "deviance"
    rule: str = "min"
    seed: int = 0
    n_jobs: int = -1
    progress: bool | str = "auto"
