"""The variance of an estimate E·z, where rows differ in noise or come in groups."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.claims.posterior.ridge import Ridge

# The nominal chance that equal noise is taken for unequal. The mistake only widens intervals.
ALARM = 0.001
# A direction of a group's rows that the fit follows this closely leaves no residual to measure.
MIN_FREEDOM = 1e-6


class Sandwich:
    """Sets the errors of predicting each row, or each group, from the others against the model."""

    def __init__(self, ridge: Ridge, groups: Ints | None) -> None:
        freedom = 1 - ridge.leverage
        self._expected = (freedom > MIN_FREEDOM) / np.maximum(freedom, MIN_FREEDOM)
        self._errors = ridge.residuals * self._expected
        self._groups: list[tuple[Ints, Floats]] = []
        if groups is not None:
            order = np.argsort(groups, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
                values, vectors = np.linalg.eigh(ridge.precision(rows))
                root = vectors[:, values > MIN_FREEDOM] / np.sqrt(values[values > MIN_FREEDOM])
                self._errors[rows] = root @ (ridge.residuals[rows] @ root)
                self._groups.append((rows, root))

    def excess(self, estimators: Floats) -> Floats:
        """Return what each estimator's variance has beyond the model's. It is never negative."""
        if not self._groups:
            return np.maximum(estimators**2 @ (self._errors**2 - self._expected), 0)
        total = np.zeros(len(estimators))
        for rows, root in self._groups:
            part = estimators[:, rows]
            total += (part @ self._errors[rows]) ** 2 - ((part @ root) ** 2).sum(axis=1)
        return np.maximum(total, 0)


def unequal_noise(ridge: Ridge) -> bool:
    """Say whether the noise is larger where some column is far from its mean: Koenker's test."""
    squares = ridge.residuals**2 / np.maximum(1 - ridge.leverage, MIN_FREEDOM)
    squares -= squares.mean()
    limit = -ndtri(ALARM / (len(ridge.X) + len(ridge.F))) * squares.std()
    for columns in (ridge.X, ridge.F):
        sizes = columns**2
        mean = sizes.mean(axis=1)
        sizes -= mean[:, None]
        lengths = np.sqrt(np.einsum("kn,kn->k", sizes, sizes))
        if ((sizes @ squares > limit * lengths) & (lengths > 1e-8 * mean)).any():
            return True
    return False
