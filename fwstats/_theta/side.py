"""Z as θ multiplies it. Fits, summaries and the test of Z all read it from here.

A column of signed effects stands for their sizes. A block of features has one row, the mean of its
members'. A sparse Z stays sparse.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._solver import Problem
from fwstats._solver.matrix.design import CONSTANT_BELOW

# Up to this many columns, all their correlations are formed. Beyond it, random probes measure them.
MAX_CORRELATED, N_PROBES = 1_000, 32


@dataclass(frozen=True, eq=False)
class Side:
    """The side information of one training set, by unit: a penalised feature, or a block of them.

    Attributes
    ----------
    Z
        units × K, on the user's scale.
    features, units
        The positions of the penalised features, and each one's row of `Z`.
    by_feature
        p × K: the rows of all features, before blocks are averaged.
    mean, scale
        Each column's mean and SD over the units. A constant column has a scale of 0.
    """

    Z: Storage
    features: Ints
    units: Ints
    by_feature: Storage
    mean: Floats
    scale: Floats

    @property
    def n_units(self) -> int:
        return int(self.Z.shape[0])

    @property
    def blocked(self) -> bool:
        """Whether some unit has several features."""
        return self.n_units < self.features.size

    def scores(self, theta: Floats) -> Floats:
        """Return z_j·θ for all p features."""
        scores = self.by_feature @ theta
        if self.blocked:
            scores[self.features] = (self.Z @ theta)[self.units]
        return scores

    def totals(self, values: Floats) -> Floats:
        """Sum a value of each penalised feature by unit."""
        return np.bincount(self.units, values).astype(float) if self.blocked else values

    def scaled(self, centred: bool = True) -> ScaledSide:
        """Return the columns that vary, with an SD of 1."""
        columns = np.flatnonzero(self.scale)
        scale, mean = self.scale[columns], self.mean[columns]
        Z = self.Z if columns.size == self.scale.size else self.Z[:, columns]
        if not isinstance(Z, np.ndarray):
            Z = sparse.csc_array((Z.data / _by_entry(Z, scale), Z.indices, Z.indptr), Z.shape)
        elif centred:
            Z, mean = (Z - mean) / scale, np.zeros(columns.size)
        else:
            Z = Z / scale
        return ScaledSide(Z, mean / scale, columns, scale, self.scale.size)


@dataclass(frozen=True, eq=False)
class ScaledSide:
    """The columns of Z that vary, free of units.

    Attributes
    ----------
    Z, mean
        units × columns, with SDs of 1, and the means that are left: a sparse Z is never centred.
    columns, scale, n_columns
        Their positions among the user's `n_columns`, and their SDs there.
    """

    Z: Storage
    mean: Floats
    columns: Ints
    scale: Floats
    n_columns: int

    def on_user_scale(self, theta: Floats) -> Floats:
        """Turn a θ for these columns, or one in each row, into one for the user's Z."""
        full = np.zeros((*theta.shape[:-1], self.n_columns))
        full[..., self.columns] = theta / self.scale
        return full

    def dense(self, columns: Ints | slice = slice(None)) -> Floats:
        """Return some of the columns as a centred array."""
        return as_array(self.Z[:, columns]) - self.mean[columns]

    @cached_property
    def skewness(self) -> Floats:
        """Each column's third central moment."""
        return _moment(self.Z, self.mean, 3)

    @cached_property
    def dof(self) -> float:
        """How many independent columns these are worth: K² over their squared correlations."""
        units, count = self.Z.shape
        if count <= MAX_CORRELATED:
            correlations = as_array(self.Z.T @ self.Z) / units - np.outer(self.mean, self.mean)
            return count**2 / float((correlations**2).sum())
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (count, N_PROBES))
        images = self.Z.T @ (self.Z @ probes - self.mean @ probes) / units
        return count**2 * N_PROBES / float((images**2).sum())


def side_of(problem: Problem) -> Side:
    """Return the side information of a training set."""
    data, features = problem.data, np.flatnonzero(problem.penalised)
    by_feature = _with_sizes(problem) if data.effects else data.Z
    Z = by_feature if problem.penalised.all() else by_feature[features]
    units = np.arange(features.size)
    if data.blocks is not None:
        _, codes, sizes = np.unique(data.blocks[features], return_inverse=True, return_counts=True)
        if sizes.size < features.size:
            averaging = sparse.csc_array((1 / sizes[codes], (codes, units)))
            Z, units = averaging @ Z, codes
    return Side(Z, features, units, by_feature, *mean_and_scale(Z))


def mean_and_scale(Z: Storage) -> tuple[Floats, Floats]:
    """Return each column's mean, and its SD or 0 if it varies by rounding alone."""
    if not Z.shape[0]:
        return np.zeros(Z.shape[1]), np.zeros(Z.shape[1])
    mean = _moment(Z, np.zeros(Z.shape[1]), 1)
    # Summing leaves an error in the mean, which would pass for the SD of a constant column.
    mean += _moment(Z, mean, 1)
    scale = np.sqrt(_moment(Z, mean, 2))
    return mean, np.where(scale > CONSTANT_BELOW * np.abs(mean), scale, 0.0)


def as_array(Z: Storage) -> Floats:
    """Return a matrix as an array."""
    return Z if isinstance(Z, np.ndarray) else Z.toarray()


def _with_sizes(problem: Problem) -> Storage:
    """Replace each signed effect m by |m| times its feature's SD."""
    data, columns = problem.data, list(problem.data.effects)
    sizes = np.abs(as_array(data.Z[:, columns])) * problem.scale[:, None]
    for size, column in zip(sizes.T, columns, strict=True):
        if (unknown := data.z_missing.get(column)) is not None:
            known = size[problem.penalised & ~unknown]
            size[unknown] = known.mean() if known.size else 0.0
    count = data.Z.shape[1]
    order = np.arange(count)
    order[columns] = count + np.arange(len(columns))
    if isinstance(data.Z, np.ndarray):
        return np.hstack([data.Z, sizes]).take(order, axis=1)
    return sparse.csc_array(sparse.hstack([data.Z, sparse.csc_array(sizes)]))[:, order]


def _moment(Z: Storage, centre: Floats, power: int) -> Floats:
    """Return the mean of (z − centre) ** power in each column."""
    rows, count = Z.shape
    if isinstance(Z, np.ndarray):
        return np.einsum(",".join(["jk"] * power) + "->k", *[Z - centre] * power) / rows
    stored = np.bincount(
        _by_entry(Z, np.arange(count)), (Z.data - _by_entry(Z, centre)) ** power, count
    )
    return (stored + (rows - np.diff(Z.indptr)) * (-centre) ** power) / rows


def _by_entry(Z: sparse.csc_array, by_column: np.ndarray) -> np.ndarray:
    return np.repeat(by_column, np.diff(Z.indptr))
