"""What the input layer hands on: checked arrays for the numerics, and names for the results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Floats, Ints, Storage
from fwstats._data.imputation import fill, observed_means
from fwstats._families import Family, Likelihood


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
    weights
        (n,), non-negative, on the user's scale; ones by default.
    offset
        Multinomial: (n, classes). Otherwise (n,).
    intercept
        False for Cox.
    Z
        p × K and finite, on the user's scale; K is 0 without side information. The rows of
        unpenalised features are never read. Many columns that are mostly 0 are a CSC array.
    penalty_factor
        (p,), in [0, inf]: the user's own factors, with 0 for an unpenalised feature.
    lower, upper
        (p,), with lower ≤ 0 ≤ upper, on the user's scale.
    strata
        Cox: (n,) codes from 0.
    ties
        Cox: "efron" or "breslow".
    effects
        The columns of Z that are signed estimates of the coefficients, per unit of the feature.
    z_factors
        For each categorical column of the user's Z, the columns that are its levels.
    z_missing
        By column of Z, where it has any: the features whose value was unknown, and is filled in.
    blocks
        (p,) codes from 0. The penalised features of one code enter or leave together.
    gaps
        n × p: the cells of X that were missing. They hold their column's mean: see `refilled`.
        It is None unless the model imputes.
    """

    X: Storage
    y: Floats
    family: Family
    weights: Floats
    offset: Floats | None
    intercept: bool
    Z: Storage
    penalty_factor: Floats
    lower: Floats
    upper: Floats
    strata: Ints | None = None
    ties: str = "efron"
    effects: tuple[int, ...] = ()
    z_factors: tuple[tuple[int, ...], ...] = ()
    z_missing: Mapping[int, Bools] = field(default_factory=dict)
    blocks: Ints | None = None
    gaps: sparse.csc_array | None = None

    def likelihood(self, weights: Floats | None = None) -> Likelihood:
        """Return the loss of these rows, under their own weights or under others."""
        return self.family.likelihood(self, self.weights if weights is None else weights)

    def without_z(self) -> Data:
        """Return the same model with no side information."""
        empty = np.zeros((self.Z.shape[0], 0))
        return replace(self, Z=empty, effects=(), z_factors=(), z_missing={})

    def refilled(self, weights: Floats) -> Data:
        """Fill the gaps of X, in every row, with the means of the rows that `weights` train on."""
        if self.gaps is None or not self.gaps.nnz:
            return self
        return replace(self, X=fill(self.X, self.gaps, observed_means(self.X, self.gaps, weights)))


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
    terms
        For a formula or a table with factors: each term's name, and the positions of its features.
    blocks
        The name behind each code of `Data.blocks`.
    """

    response: str
    features: pd.Index
    side: pd.Index
    rows: pd.Index
    n_dropped: int = 0
    classes: tuple[Hashable, ...] = ()
    strata: tuple[Hashable, ...] = ()
    formula: str | None = None
    terms: tuple[tuple[str, tuple[int, ...]], ...] = ()
    blocks: tuple[Hashable, ...] = ()
