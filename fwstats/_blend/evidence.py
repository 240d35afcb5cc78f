"""The prior of the coefficients, learnt by marginal likelihood.

In the working model r = Xβ + ε with ε ~ N(0, σ² I), the standardised coefficients are

    β = M u + δ,    u_k ~ N(0, σ² τ_k),    δ_j ~ N(0, σ² c_j v_j),    v = exp(a) softmax(o + Bγ).

B and M hold the terms of `basis`, and o is fixed. Each c_j is one of a few sizes, which gives δ
long tails. Without them one large coefficient bends a curve in Z towards itself, and even a Z of
noise seems to help. The likelihood is that of the normal prior that shrinks each δ_j as much as
the mixture does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import softmax

from fwstats._blend.basis import Group
from fwstats._blend.sample import Sample
from fwstats._blend.shrinkage import Shrinkage
from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._theta.marginal import LOG_SNR_GRID, LOG_SNR_VARIANCE, MIN_VARIANCE
from fwstats._theta.side import as_array
from fwstats._theta.whitener import Whitener

# The chance of each size c. Each holds a third of the variance.
CHANCES = np.array([[100.0], [10.0], [1.0]]) / 111
SIZES = 1 / (3 * CHANCES)
# The search ends when a step promises less log-likelihood than this, once the sizes have settled.
MIN_GAIN, MIN_STEPS, MAX_STEPS = 0.1, 4, 15
# No step changes a log variance by more, nor is it damped further.
MAX_MOVE, MIN_DAMPING = 3.0, 0.2
# The updates of τ at each step, from at least a share of its prior width, as 0 is a fixed point.
N_MEAN_UPDATES, REVIVAL = 8, 0.1
# Up to this many terms, they are held as a dense array.
MAX_DENSE_TERMS = 200


@dataclass(frozen=True, eq=False)
class Prior:
    """Standardised coefficients have the covariance σ² (diag(variances) + shared sharedᵀ).

    Attributes
    ----------
    gamma
        The coefficients of each group of terms in the log variance.
    groups, strengths
        For each column of `shared`: its group, and the variance over σ² that it adds to Xβ.
    """

    variances: Floats
    shared: Floats
    gamma: list[Floats]
    groups: Ints
    strengths: Floats


class _Means:
    """The shared part M u. Each group's scores X M have a variance of 1, so its τ is a ratio."""

    def __init__(self, sample: Sample, groups: Sequence[Group], offset: Floats) -> None:
        self.group = np.repeat(np.arange(len(groups)), [g.terms.shape[1] for g in groups])
        self.terms = np.hstack([np.zeros((offset.size, 0)), *(g.terms for g in groups)])
        self.terms *= np.exp((offset - offset.max()) / 2)[:, None]
        self.scores = sample.scores(self.terms, np.ones((1, offset.size)), np.inf)[:, 0]
        lengths = np.bincount(self.group, (self.scores**2).sum(axis=1)) / sample.dof
        # The scores of a factor's own dummies may cancel, and leave only rounding.
        real = lengths > 1e-9 * np.bincount(self.group, (self.terms**2).sum(axis=0))
        unit = (real / np.sqrt(np.where(real, lengths, 1)))[self.group]
        self.terms *= unit
        self.scores *= unit[:, None]
        self._widths = np.array([g.width for g in groups])
        self._dof, self._sds = sample.dof, REVIVAL * self._widths
        self._response = sample.response

    @property
    def sds(self) -> Floats:
        return self._sds[self.group]

    def learn(self, covariance: Floats) -> None:
        """Update τ by MacKay's rule, under an exponential prior on its root, given δ's part."""
        whiten = Whitener(covariance)
        white, scores = whiten(self._response), whiten(self.scores)
        gram, pulls, outputs = scores @ scores.T, scores @ white.T, len(white)
        self._sds = np.maximum(self._sds, REVIVAL * self._widths)
        for _ in range(N_MEAN_UPDATES):
            sds = self.sds[:, None]
            inverse = np.linalg.inv(np.eye(sds.size) + gram * sds * sds.T)
            loadings = inverse @ (sds * pulls)
            left = max((white**2).sum() - (loadings * sds * pulls).sum(), 1e-12 * (white**2).sum())
            squares = (
                np.bincount(self.group, (loadings**2).sum(axis=1)) * outputs * self._dof / left
            )
            counts = outputs * np.bincount(self.group, 1 - inverse.diagonal())
            grown = self._sds * np.sqrt(squares / (counts + self._sds / self._widths))
            self._sds = np.clip(grown, 1e-4, np.exp(LOG_SNR_GRID[-1] / 2))


def best_log_snr(sample: Sample, offset: Floats) -> float:
    """Return the most probable a when the log variances are `offset`, and nothing else."""
    values, vectors = np.linalg.eigh(sample.kernel(_variances(0, offset)))
    spectra = 1 + np.exp(LOG_SNR_GRID)[:, None] * np.maximum(values, 0)
    squares = (1 / spectra) @ ((sample.response @ vectors) ** 2).sum(axis=0)
    deviances = len(sample.response) * (np.log(spectra).sum(axis=1) + sample.dof * np.log(squares))
    return float(LOG_SNR_GRID[np.argmin(deviances + LOG_SNR_GRID**2 / LOG_SNR_VARIANCE)])


def learn_prior(
    sample: Sample,
    variance: Sequence[Group],
    mean: Sequence[Group],
    offset: Floats,
    log_snr: float,
) -> Prior:
    """Find a and γ by damped steps with the average information, from γ = 0."""
    terms, shrinkage = _joined(variance), Shrinkage(variance)
    means = _Means(sample, mean, offset)
    x, sizes = np.append(log_snr, np.zeros(terms.shape[1])), np.ones(offset.size)
    damping, last = 1.0, None
    for count in range(MAX_STEPS + 1):
        v = _variances(x[0], offset + terms @ x[1:])
        whiten, white = _whitened(sample, v * sizes, means)
        if count == MAX_STEPS:
            break
        snr = float(v @ sizes)
        Q, S = sample.moments(whiten, white, snr)
        slopes, matched = _under_mixture(Q, S, v, sizes)
        centre = v @ terms / v.sum()  # ∂ log v / ∂γ is the terms less this.
        gradient = np.append(slopes.sum(), slopes @ terms - slopes.sum() * centre)
        root = _root_of_information(sample, terms, centre, Q * v * sizes, whiten, white, snr)
        step = shrinkage.mode(root, gradient + root @ (x @ root)) - x
        curved = root @ (step @ root) + step / shrinkage.variances
        if count >= MIN_STEPS and step @ curved / 2 < MIN_GAIN:
            break
        # The scales follow x and x the scales, which can swing. Aitken's rule damps a reversal.
        if last is not None and last[0] @ last[1] > 0:
            repeated = step @ last[1] / (last[0] @ last[1])
            damping = float(np.clip(damping / max(1 - repeated, 1e-3), MIN_DAMPING, 1))
        move = np.abs(step[0] + terms @ step[1:] - centre @ step[1:]).max()
        damping /= max(1, damping * move / MAX_MOVE)
        x, sizes, last = x + damping * step, np.sqrt(sizes * matched), (step, curved)
    cuts = np.cumsum([group.terms.shape[1] for group in variance])[:-1]
    scores = means.scores * means.sds[:, None]
    return Prior(
        variances=v,
        shared=means.terms * means.sds,
        gamma=np.split(x[1:], cuts),
        groups=means.group,
        strengths=(scores**2).sum(axis=1) / sample.dof,
    )


def _variances(log_snr: float, logs: Floats) -> Floats:
    # Past the end of the grid V would be singular to rounding.
    return np.maximum(np.exp(min(log_snr, LOG_SNR_GRID[-1])) * softmax(logs), MIN_VARIANCE)


def _joined(groups: Sequence[Group]) -> Storage:
    parts = [group.terms for group in groups]
    if sum(part.shape[1] for part in parts) > MAX_DENSE_TERMS:
        joined = sparse.csr_array(sparse.hstack(list(map(sparse.csc_array, parts))))
        if joined.nnz < 0.1 * np.prod(joined.shape):
            return joined
    return np.hstack(list(map(as_array, parts)))


def _whitened(sample: Sample, variances: Floats, means: _Means) -> tuple[Whitener, Floats]:
    """Learn the shared part, and return the whitener of V and the response in SDs of the noise."""
    covariance = sample.kernel(variances)
    covariance.flat[:: len(covariance) + 1] += 1
    if means.group.size:
        means.learn(covariance)
        scores = means.scores * means.sds[:, None]
        covariance += scores.T @ scores
    whiten = Whitener(covariance)
    white = whiten(sample.response)
    return whiten, white * np.sqrt(len(white) * sample.dof / (white**2).sum())


def _under_mixture(Q: Floats, S: Floats, v: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return ∂ℓ / ∂ log v_j under the mixture, and the one size that shrinks δ_j as it does."""
    S = np.maximum(S, 1e-12)
    # With the feature's own prior taken out of V: its precision, and its squared t-statistic.
    precision = S / np.maximum(1 - v * sizes * S, 1e-6)
    square, outputs = (Q**2).sum(axis=0) * precision / S**2, len(Q)
    odds = SIZES * v * precision
    kept, lost = odds / (1 + odds), 1 / (1 + odds)
    chances = softmax(np.log(CHANCES) + (square * kept - outputs * np.log1p(odds)) / 2, axis=0)
    slopes = (chances * kept * (square * lost - outputs)).sum(axis=0) / 2
    return slopes, (chances * SIZES * lost).sum(axis=0) / (chances * lost).sum(axis=0)


def _root_of_information(
    sample: Sample,
    terms: Storage,
    centre: Floats,
    coefs: Floats,
    whiten: Whitener,
    white: Floats,
    snr: float,
) -> Floats:
    """Return R, with R Rᵀ the average information about (a, γ), given δ's posterior mean."""
    fitted = sample.scores(np.ones((coefs.shape[1], 1)), coefs, snr)
    moves = np.vstack([fitted, sample.scores(terms, coefs, snr) - centre[:, None, None] * fitted])
    root = whiten(moves.reshape(-1, moves.shape[2])).reshape(len(moves), -1)
    along = white.ravel() / np.linalg.norm(white)  # What a change of σ² would absorb.
    return (root - np.outer(root @ along, along)) / np.sqrt(2)
