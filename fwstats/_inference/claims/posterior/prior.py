"""The distribution of the coefficients, learnt from their estimates and from Z.

It is a spike at 0 and normal slabs of fixed variances. Z shifts the log odds of the slabs that are
wide enough to be told from the spike.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats
from fwstats._inference.tails import surprise

# Each slab has this many times the last one's variance. The narrowest is about NARROWEST times an
# estimate's variance, and stands for effects that are too small to find one by one.
STEP, NARROWEST = 4.0, 0.3
# At first the slabs explain this share of the widest one's variance, in equal parts.
FIRST_SHARE = 0.3
# A slab never holds less than this many features, so a large effect is never ruled out.
PSEUDO_COUNT = 0.3
# The prior SD of the change in log odds over the whole range of a column of Z, and the largest
# change in one step.
EFFECT_SD, MAX_STEP = 4.5, 2.0
# A column joins once its squared score exceeds this plus 2 log K, which noise does 1 time in 50.
ENTRY = 4.0
MAX_COLUMNS, N_STEPS = 30, 3


class Prior:
    """For the features that are the rows of `Z`, on which one estimate has this `information`.

    Attributes
    ----------
    used
        The columns of Z that have earned a coefficient.
    """

    def __init__(self, Z: sparse.csc_array, unit: float, information: float) -> None:
        p = Z.shape[0]
        count = int(np.log(max(unit * information / NARROWEST, STEP)) / np.log(STEP)) + 1
        self._variances = np.append(0, unit * STEP ** np.arange(1.0 - count, 1))[:, None]
        self._shifted = self._variances[:, 0] * information > 1
        shares = np.minimum(FIRST_SHARE * unit / (p * count * self._variances[1:, 0]), 0.5 / count)
        self._shares = np.append(1 - shares.sum(), shares)
        self._pseudo = PSEUDO_COUNT * np.minimum(4 * p * self._shares, 1)
        self._Z, self._rows = Z, Z.T
        first, second, third = (np.ones(p) @ Z.power(k) / p for k in (1, 2, 3))
        self._second = np.maximum(second - first**2, 1e-12)
        self._third = third - 3 * first * second + 2 * first**3
        self._scores, self._theta, self._columns = np.zeros(p), np.zeros(0), np.zeros((0, p))
        self.used: list[int] = []

    @property
    def variance(self) -> float:
        """The variance of a coefficient, where Z is ignored."""
        return float(self._shares @ self._variances[:, 0])

    def learn(self, estimates: Floats, variances: Floats, with_z: bool) -> None:
        """Take a few steps up the marginal likelihood of these independent estimates."""
        logs = self._log_densities(estimates, variances)
        densities = np.exp(logs - logs.max(axis=0))
        for _ in range(N_STEPS):
            before = self._chances()
            after = _normalised(before * densities)
            self._shares *= (after.sum(axis=1) + self._pseudo) / before.sum(axis=1)
            self._shares /= self._shares.sum()
            if with_z and self._Z.shape[1] and self._shifted.any():
                self._follow_z(before[self._shifted].sum(axis=0), after[self._shifted].sum(axis=0))

    def moments(self, estimates: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return each coefficient's posterior mean and variance."""
        logs = self._log_densities(estimates, variances)
        chances = _normalised(self._chances() * np.exp(logs - logs.max(axis=0)))
        kept = self._variances / (self._variances + variances)
        first, second = (chances * kept).sum(axis=0), (chances * kept**2).sum(axis=0)
        return first * estimates, first * variances + (second - first**2) * estimates**2

    def evidence(self, estimates: Floats, variances: Floats) -> Floats:
        """Return the log of each estimate's density under its prior, over that under the spike."""
        logs = self._log_densities(estimates, variances)
        top = logs.max(axis=0)
        return np.log((self._chances() * np.exp(logs - top)).sum(axis=0)) + top - logs[0]

    def _log_densities(self, estimates: Floats, variances: Floats) -> Floats:
        totals = self._variances + variances
        return -0.5 * (np.log(totals) + estimates**2 / totals)

    def _chances(self) -> Floats:
        odds = np.exp(np.clip(self._scores, -30, 30))
        return _normalised(self._shares[:, None] * np.where(self._shifted[:, None], odds, 1))

    def _follow_z(self, before: Floats, after: Floats) -> None:
        """Take a Newton step in the logistic regression of inclusion on the columns in use."""
        residuals, weights = after - before, before * (1 - before)
        self._admit(residuals - residuals.mean())
        if not self.used:
            return
        centred = self._columns - (self._columns @ weights / weights.sum())[:, None]
        hessian = (centred * weights) @ centred.T + np.eye(len(centred)) / EFFECT_SD**2
        step = np.linalg.solve(hessian, centred @ residuals - self._theta / EFFECT_SD**2)
        step /= max(np.abs(step @ centred).max() / MAX_STEP, 1)
        self._theta += step
        self._scores += step @ centred

    def _admit(self, residuals: Floats) -> None:
        """Add the column with the strongest score, if shuffling would seldom give as much."""
        if len(self.used) >= MAX_COLUMNS or not residuals.any():
            return
        variance = self._second * (residuals @ residuals)
        cumulant = self._third * (residuals**2 @ residuals)
        sizes = surprise(self._rows @ residuals / np.sqrt(variance), cumulant / variance**1.5)
        sizes[self.used] = 0
        best = int(sizes.argmax())
        if sizes[best] ** 2 > ENTRY + 2 * np.log(sizes.size):
            self.used.append(best)
            self._theta = np.append(self._theta, 0)
            self._columns = np.vstack([self._columns, self._Z[:, [best]].toarray().T])


def _normalised(chances: Floats) -> Floats:
    return chances / chances.sum(axis=0)
