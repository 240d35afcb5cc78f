"""What the solver returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints, Storage
from fwstats._solver.matrix.dense import take_rows
from fwstats._solver.matrix.design import as_matrix

_BY_LAMBDA = ("lambdas", "coefs", "intercepts", "loss", "certificate", "converged")


@dataclass(frozen=True, eq=False)
class Path:
    """Solutions at L values of λ, on the user's scale.

    Attributes
    ----------
    support
        The S sorted features that may be non-zero somewhere on the path. No others are stored.
    coefs, intercepts
        (L, C, S) and (L, C).
    loss, null_loss
        Half the mean deviance at each λ, and with the intercept alone.
    certificate
        The largest violation of an optimality condition, on standardised columns, over the size
        of the null model's residuals.
    pending
        The rest of the grid, if only its opening was solved.
    """

    lambdas: Floats
    lambda_max: float
    support: Ints
    coefs: Floats
    intercepts: Floats
    loss: Floats
    null_loss: float
    certificate: Floats
    converged: Bools
    pending: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def planned(self) -> Floats:
        """The whole grid."""
        return np.append(self.lambdas, self.pending)

    @property
    def explained(self) -> Floats:
        """The share of the null deviance explained at each λ."""
        return 1 - self.loss / self.null_loss if self.null_loss > 0 else np.zeros_like(self.loss)

    def at(self, position: int) -> Path:
        """Return the path of one λ, whose support is its non-zero features."""
        parts = {name: getattr(self, name)[position][None] for name in _BY_LAMBDA}
        nonzero = self.coefs[position].any(axis=0)
        parts["coefs"] = parts["coefs"][:, :, nonzero]
        return replace(self, support=self.support[nonzero], **parts)

    def part(self, start: int, stop: int | None) -> Path:
        """Return the solutions at consecutive λ."""
        return replace(self, **{name: getattr(self, name)[start:stop] for name in _BY_LAMBDA})

    def thinned(self, step: int) -> Path:
        """Return the solutions at every `step`-th λ, from the first."""
        return replace(self, **{name: getattr(self, name)[::step] for name in _BY_LAMBDA})

    @staticmethod
    def joined(paths: Sequence[Path]) -> Path:
        """Return these paths end to end, with the λmax of the first."""
        support = np.unique(np.concatenate([path.support for path in paths]))
        paths = [replace(path, support=support, coefs=path.spread(support)) for path in paths]
        parts: dict[str, Any] = {
            name: np.concatenate([getattr(path, name) for path in paths]) for name in _BY_LAMBDA
        }
        return replace(paths[0], **parts)

    def replacing(self, position: int, point: Path) -> Path:
        """Return this path with one solution replaced by the path of one λ."""
        return self.joined([self.part(0, position), point, self.part(position + 1, None)])

    def spread(self, features: Ints) -> Floats:
        """Return the (L, C, k) coefficients of sorted features that include the support."""
        coefs = np.zeros((*self.intercepts.shape, features.size))
        coefs[:, :, np.searchsorted(features, self.support)] = self.coefs
        return coefs

    def predict(self, X: Storage, offset: Floats | None, rows: Ints | None = None) -> Floats:
        """Return whole linear predictors, (L, C, n), for these rows of all p columns of X."""
        if rows is None:
            columns = as_matrix(X).take(self.support)
        elif isinstance(X, np.ndarray) and 3 * self.support.size > X.shape[1]:
            columns = as_matrix(take_rows(X, rows)).take(self.support)
        elif isinstance(X, np.ndarray):
            columns = as_matrix(X[np.ix_(rows, self.support)])
        else:
            columns = as_matrix(X[:, self.support][rows])
        n_lambdas, n_outputs = self.intercepts.shape
        flat = self.coefs.reshape(n_lambdas * n_outputs, self.support.size)
        linear = columns.combine(flat).reshape(n_lambdas, n_outputs, columns.shape[0])
        linear += self.intercepts[:, :, None]
        if offset is not None:
            linear += (offset if rows is None else offset[rows]).T
        return linear
