"""Any likelihood as a linear model with noise of variance 1, near a given linear predictor."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import binom

from fwstats._core.arrays import Floats
from fwstats._families import Likelihood

# Seven nodes average a logistic curve to three digits while the predictor's SD is under 2.
NODES, MASSES = hermegauss(7)
MASSES = MASSES / MASSES.sum()
# A row that says nothing, as one censored before the first event, keeps this much curvature.
FLOOR = 1e-10
# The series for a coupled Hessian's root falls by about a quarter a term, and so does the error
# of the iteration that inverts it.
N_INVERSE_STEPS = 12


class Working:
    """The expansion of a likelihood at η, where row i's own η is uncertain by `spread`[i].

    With H = RᵀR the curvature and g the gradient, the model is Rη − R⁻ᵀg = Rη′ + noise. Averaging
    both over the spread keeps a logistic fit from mistaking what is unexplained for small effects.

    Attributes
    ----------
    root
        The root of H's diagonal, which is all of R unless the rows are coupled.
    response
        The left side of the model.
    """

    def __init__(
        self, likelihood: Likelihood, eta: Floats, spread: Floats, dispersion: float, terms: int = 4
    ) -> None:
        averaged = spread.any() and not (likelihood.quadratic or likelihood.shift_invariant)
        nodes, masses = (NODES, MASSES) if averaged else (np.zeros(1), np.ones(1))
        etas = (eta + nodes[:, None] * np.sqrt(spread))[:, None]
        curvatures = [likelihood.information(one) for one in etas]
        diagonal = masses @ np.array([one.diagonal[0] for one in curvatures])
        self._diagonal = np.maximum(diagonal, FLOOR * diagonal.mean())
        self._coupled = curvatures[0] if curvatures[0].couples else None
        # A count or a share of tiny variance has a wild squared residual, and so has less say.
        self._says = np.ones(eta.size)
        if not likelihood.family.has_scale:
            self._says = diagonal / likelihood.weights
        # √(1 − m) = 1 − Σ c_k m^k. The last term takes the rest, so that m = 1 gives exactly 0.
        self._series = np.abs(binom(0.5, np.arange(1, terms + 1)))
        self._series[-1] += 1 - self._series.sum()
        factor = likelihood.total_weight / dispersion
        self.root = np.sqrt(factor * self._diagonal)
        score = -factor * (masses @ likelihood.evaluate(etas)[1][:, 0])[None] / self.root
        residuals = score
        for _ in range(N_INVERSE_STEPS * (self._coupled is not None)):
            residuals = score + self._removed(residuals)
        self.response = (self.whiten(eta[None]) + residuals)[0]

    def whiten(self, columns: Floats) -> Floats:
        """Return R x for each row x."""
        scaled = columns * self.root
        if self._coupled is not None and len(scaled):
            scaled -= self._removed(scaled)
        return scaled

    def excess(self, residuals: Floats, freedom: Floats) -> float:
        """Return the factor by which the squared residuals exceed their degrees of freedom."""
        return float(self._says @ residuals**2 / max(float(self._says @ freedom), 1e-300))

    def _removed(self, rows: Floats) -> Floats:
        """Return (I − √(I − M)) x, where the Hessian scaled to a unit `diagonal` is I − M."""
        assert self._coupled is not None
        root, total = np.sqrt(self._diagonal), np.zeros_like(rows)
        for coefficient in self._series:
            rows = rows - self._coupled.apply((rows / root)[:, None])[:, 0] / root
            total += coefficient * rows
        return total
