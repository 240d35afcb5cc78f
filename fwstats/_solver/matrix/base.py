"""One interface to X, whatever holds it. Nothing behind it writes to X or copies it whole."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from fwstats._core.arrays import Floats, Ints


class Matrix(ABC):
    """An n × p matrix X. Its products put the models first, as the likelihoods do."""

    shape: tuple[int, int]

    @abstractmethod
    def combine(self, coefs: Floats) -> Floats:
        """Return coefs Xᵀ: (m, p) → (m, n)."""

    @abstractmethod
    def correlate(self, residuals: Floats) -> Floats:
        """Return residuals X: (m, n) → (m, p)."""

    @abstractmethod
    def columns(self, features: Ints) -> Floats:
        """Return a dense copy of a few columns, each as a row: (k, n)."""

    @abstractmethod
    def take(self, features: Ints) -> Matrix:
        """Return the matrix of these columns, for repeated products."""

    @abstractmethod
    def gram(self, weights: Floats, center: Floats, at_mean: bool = False) -> Floats:
        """Return Aᵀ diag(weights) A for A = [X − center, 1].

        `at_mean` promises that `center` is the mean under these weights, which may save a pass.
        """


class StoredMatrix(Matrix):
    """A matrix that holds its own entries."""

    @abstractmethod
    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each column's mean and variance, under weights that sum to 1."""

    @abstractmethod
    def shifted(self, shift: Floats) -> tuple[StoredMatrix, Floats]:
        """Subtract `shift` from those columns where the storage allows it, and say from which."""


def centred_gram(raw: Floats, sums: Floats, total: float, center: Floats) -> Floats:
    """Return the Gram matrix of [X − center, 1] from that of X, its column sums and Σ weights."""
    p = center.size
    gram = np.empty((p + 1, p + 1))
    gram[p, :p] = gram[:p, p] = left = sums - total * center
    gram[p, p] = total
    np.matmul(np.stack([center, left]).T, -np.stack([sums, center]), out=gram[:p, :p])
    gram[:p, :p] += raw
    return gram
