"""How far to shrink each term of the log prior variance, given a quadratic log-likelihood.

The coefficients of a group are N(0, s²), and s has a half-t prior: narrow, so that a useless group
stays near 0, and with a long tail, so that a strong one is hardly shrunk. A mark may also belong to
a wide slab, which lets one gene set in thousands stand out. MacKay's updates learn each s.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import expit

from fwstats._blend.basis import Group
from fwstats._core.arrays import Floats, Storage
from fwstats._theta.marginal import LOG_SNR_VARIANCE

# The prior of s: a density ∝ (1 + s / (TAIL · SCALE · width))^−(TAIL + 1).
SCALE, TAIL = 0.2, 2.0
# A mark in the slab moves the log variance by about this much. One mark of a group is expected to
# be there, or one in LEAST_MARKS for a smaller group.
SLAB_SD, LEAST_MARKS = 5.0, 5
N_UPDATES = 10


class Shrinkage:
    """The prior variances of the log signal-to-noise ratio and, after it, of each term."""

    def __init__(self, groups: Sequence[Group]) -> None:
        sizes = np.array([group.terms.shape[1] for group in groups])
        self._group = np.repeat(np.arange(sizes.size), sizes)
        self._widths = SCALE * np.array([group.width for group in groups])
        self._scales = self._widths.copy()
        self._slab = np.concatenate([_slab(group) for group in groups])
        self._log_odds = -np.log(np.maximum(sizes, LEAST_MARKS))[self._group]
        self._in_slab = np.zeros(self._group.size)

    @property
    def variances(self) -> Floats:
        own = self._scales[self._group] ** 2 + self._in_slab * self._slab
        return np.append(LOG_SNR_VARIANCE, own)

    def mode(self, root: Floats, slopes: Floats) -> Floats:
        """Learn the variances, and return the most probable x under them.

        The log-likelihood is slopes·x − ‖rootᵀx‖² / 2.
        """
        information = root @ root.T if len(root) <= root.shape[1] else None
        for _ in range(N_UPDATES):
            variances = self.variances
            mode, learnt = _posterior(root, information, slopes, variances)
            self._update(mode[1:], np.clip(learnt[1:], 0, 1 - 1e-9), variances[1:])
        return _posterior(root, information, slopes, self.variances)[0]

    def _update(self, mode: Floats, learnt: Floats, variances: Floats) -> None:
        narrow = self._scales[self._group] ** 2
        # What the data say of each term, with its own prior taken out.
        precision, pull = np.array([learnt, mode]) / (variances * (1 - learnt))

        def evidence(variance: Floats) -> Floats:
            return (pull**2 / (precision + 1 / variance) - np.log1p(precision * variance)) / 2

        in_slab = expit(self._log_odds + evidence(narrow + self._slab) - evidence(narrow))
        self._in_slab = (self._in_slab + in_slab) / 2
        share, s = narrow / variances, self._scales
        squares = np.bincount(self._group, (share * mode) ** 2)
        counts = np.bincount(self._group, share * learnt)
        # This is the mode of log s. That of s itself is often 0, which throws weak evidence away.
        restraint = (TAIL + 1) * s / (TAIL * self._widths + s)
        self._scales = np.sqrt((squares + s**2) / (counts + restraint))


def _slab(group: Group) -> Floats:
    if not group.marks:
        return np.zeros(group.terms.shape[1])
    return np.full(group.terms.shape[1], (SLAB_SD / _largest(group.terms)) ** 2)


def _largest(terms: Storage) -> float:
    return float(np.abs(terms.data if sparse.issparse(terms) else terms).max())


def _posterior(
    root: Floats, information: Floats | None, slopes: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Return the mode, and the share of each prior variance that the data remove."""
    sds = np.sqrt(variances)
    if information is not None:
        inverse = np.linalg.inv(np.eye(sds.size) + information * sds * sds[:, None])
        return sds * (inverse @ (sds * slopes)), 1 - inverse.diagonal()
    scaled = root * sds[:, None]  # More terms than rows: Woodbury's identity.
    solved = scaled @ np.linalg.inv(np.eye(root.shape[1]) + scaled.T @ scaled)
    mode = sds * (sds * slopes - solved @ ((sds * slopes) @ scaled))
    return mode, np.einsum("kr,kr->k", solved, scaled)
