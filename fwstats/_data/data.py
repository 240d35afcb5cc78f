"""What the input layer hands on: checked arrays for the numerics, and names for the results."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from fwstats._core.arrays import Floats, Ints, Storage


@dataclass(frozen=True, eq=False)
class Data:
    """A model's numbers, all checked, for n rows, p features and K columns of Z.

    Attributes
    ----------
    X
        n × p and finite, with no intercept column. Either an array of any real dtype and any
        layout, which may be the user's own or memory-mapped and is never written to, or a float64
        CSC array with sorted indices and no duplicates.
    y
        Gaussian, Poisson: (n,). Binomial: (n,), in [0, 1]. Multinomial: (n, classes) indicators.
        Cox: (n, 3), as start (−inf without delayed entry), stop and event.
    family
        A key of the table in `fwstats._families`.
    weights
        (n,), non-negative, on the user's scale; ones by default.
    offset
        Multinomial: (n, classes). Otherwise (n,).
    intercept
        False for Cox.
    Z
        p × K and finite, on the user's scale; K is 0 without side information. The rows of
        unpenalised features are never read.
    penalty_factor
        (p,), in [0, inf]: the user's own factors, with 0 for an unpenalised feature.
    lower, upper
        (p,), with lower ≤ 0 ≤ upper, on the user's scale.
    strata
        Cox: (n,) codes from 0.
    ties
        Cox: "efron" or "breslow".
    """

    X: Storage
    y: Floats
    family: str
    weights: Floats
    offset: Floats | None
    intercept: bool
    Z: Floats
    penalty_factor: Floats
    lower: Floats
    upper: Floats
    strata: Ints | None = None
    ties: str = "efron"


@dataclass(frozen=True, eq=False)
class Labels:
    """The user's names for the parts of a `Data`.

    Attributes
    ----------
    response
        The response's name.
    features, side
        The names of the columns of X and of Z.
    rows
        The index of the rows that were kept.
    n_dropped
        How many rows were dropped for missing values.
    classes
        Binomial: the two levels, the event last. Multinomial: every level. Otherwise empty.
    strata
        Cox: the level behind each code.
    formula
        The formula, where there was one.
    """

    response: str
    features: pd.Index
    side: pd.Index
    rows: pd.Index
    n_dropped: int = 0
    classes: tuple[Hashable, ...] = ()
    strata: tuple[Hashable, ...] = ()
    formula: str | None = None
