"""The penalty and the bounds of each coordinate, on the solver's standardised scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._solver.kernels.certificate import check_inside


class Penalty(NamedTuple):
    """λ Σ (l1 |b| + l2 b² / 2), subject to lower ≤ b ≤ upper.

    A coordinate that must stay at zero has both bounds at zero, and a finite penalty.
    """

    l1: Floats
    l2: Floats
    lower: Floats
    upper: Floats

    def take(self, coordinates: Ints) -> Penalty:
        """Return the penalty of these coordinates."""
        return Penalty(*(values[coordinates] for values in self))

    def value(self, coefs: Floats) -> Floats:
        """Return the penalty at λ = 1 of each row of `coefs`."""
        return np.abs(coefs) @ self.l1 + 0.5 * (coefs * coefs) @ self.l2

    def violations(self, coefs: Floats, gradients: Floats, lambdas: Floats) -> Floats:
        """Return the worst violation of an optimality condition in each row, at its λ."""
        worst = np.empty(lambdas.size)
        check_inside(coefs, gradients, lambdas, self, worst)
        return worst
