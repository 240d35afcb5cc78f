"""The k features that best reproduce a blend.

With β the blend's standardised coefficients, the sparse b minimises (β − b)ᵀ S (β − b), where S
stands for the features' covariance in new rows. That of the training rows is too noisy when they
are few, so S = (1 − δ) Ŝ + δ I. Features are added one at a time, then swapped while that gains.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fwstats._blend.free import Free
from fwstats._core.arrays import Floats, Ints
from fwstats._families import Likelihood
from fwstats._runtime.interrupt import checkpoint
from fwstats._solver import Path, Problem

# The values of δ. The folds choose the one that best reproduces their own blends on held-out rows.
SHRINKAGES = (0.01, 0.04, 0.12, 0.3, 0.6)
# A swap costs k² p multiplications, and all of them together may take this many.
MAX_SWAPS, MAX_SWAP_WORK = 50, 2e9
# A gain below this share of βᵀSβ is rounding.
NEGLIGIBLE = 1e-12
# Entries of the design that are formed at a time.
TILE = 2**20


def importance(likelihood: Likelihood, linear: Floats) -> Floats:
    """Return how much an error matters in each row of a (C, n) predictor that has no offset."""
    eta = linear - likelihood.baseline[:, None]
    # A close fit leaves curvature in few rows, so the weights of the rows themselves count too.
    h = likelihood.information(eta).diagonal.mean(axis=0)
    return h / (h.sum() or 1) + likelihood.weights


class _Covariance:
    """Ŝ, for the penalised features less their regression on the others, a row at a time."""

    def __init__(self, problem: Problem, h: Floats) -> None:
        self._design, self._h, self.free = problem.design, h, Free(problem, h)
        self.features = np.flatnonzero(problem.penalised)
        self._rows: dict[int, Floats] = {}
        tiles = np.array_split(self.features, 1 + self.features.size * h.size // TILE)
        self.diagonal = np.concatenate(
            [self.free.remove(self._design.columns(tile)) ** 2 @ h for tile in tiles]
        )

    def times(self, vectors: Floats) -> Floats:
        """Return the covariances of the features with each of these (m, n) vectors."""
        pulls = self.free.remove(vectors) * self._h
        return self._design.gradient(pulls[:, None])[:, 0, self.features]

    def row(self, j: int, shrinkage: float) -> Floats:
        """Return one row of S."""
        if j not in self._rows:
            self._rows[j] = self.times(self._design.columns(self.features[[j]]))[0]
        row = (1 - shrinkage) * self._rows[j]
        row[j] += shrinkage
        return row


def project(problem: Problem, point: Path, k: int, shrinkages: tuple[float, ...]) -> list[Path]:
    """Return the nearest model of at most k penalised features under each δ, less its loss."""
    if np.count_nonzero(problem.penalised[point.support]) <= k:
        return [point] * len(shrinkages)
    h = importance(problem.likelihood, point.predict(problem.data.X, None)[0])
    covariance = _Covariance(problem, h / h.sum())
    features, free, p = covariance.features, covariance.free, problem.scale.size
    whole = np.zeros((problem.likelihood.n_outputs, p + 1))
    whole[:, features] = (point.spread(np.arange(p))[0] * problem.scale)[:, features]
    beta = whole[:, features]
    products = covariance.times(problem.design.predict(whole[None])[0])
    # The blend less its penalised part, which the unpenalised columns then help to stand in for.
    free_part = ~problem.penalised[point.support]
    rest = replace(
        point,
        support=point.support[free_part],
        coefs=point.coefs[:, :, free_part],
        intercepts=point.intercepts
        + problem.data.intercept * (whole[:, :p] @ (problem.mean / problem.scale)),
    )
    paths = []
    for shrinkage in shrinkages:
        target = (1 - shrinkage) * products + shrinkage * beta
        chosen, slopes = _choose(covariance, target, shrinkage, k, float((target * beta).sum()))
        coefs = np.zeros_like(whole)
        coefs[:, features[chosen]] = slopes
        left = problem.design.predict((whole - coefs)[None])[0]
        paths.append(free.added(rest, (coefs + free.coefficients(free.coordinates(left)))[None]))
    return paths


def _choose(
    covariance: _Covariance, target: Floats, shrinkage: float, k: int, total: float
) -> tuple[Ints, Floats]:
    """Return the features and their (C, k) coefficients, given `target`, which is Sβ."""
    diagonal = (1 - shrinkage) * covariance.diagonal + shrinkage
    chosen: list[int] = []
    factor = np.empty((k, diagonal.size))  # The rows of a Cholesky factor of S.
    left, variance = target.copy(), diagonal.copy()
    for count in range(k):
        checkpoint()
        gains = (left**2).sum(axis=0) / variance
        if gains[j := int(gains.argmax())] <= NEGLIGIBLE * total:
            break
        row = covariance.row(j, shrinkage) - factor[:count, j] @ factor[:count]
        factor[count] = row / np.sqrt(variance[j])
        left -= np.outer(left[:, j] / variance[j], row)
        variance -= factor[count] ** 2
        variance[j] = np.inf
        chosen.append(j)
    if not chosen:
        return np.zeros(0, np.intp), target[:, :0]
    rows = np.array([covariance.row(j, shrinkage) for j in chosen])
    for _ in range(min(MAX_SWAPS, int(MAX_SWAP_WORK / rows.size / len(rows)))):
        checkpoint()
        gain, out, into = _best_swap(rows, chosen, diagonal, target)
        if gain <= NEGLIGIBLE * total:
            break
        chosen[out], rows[out] = into, covariance.row(into, shrinkage)
    return np.array(chosen), np.linalg.solve(rows[:, chosen], target[:, chosen].T).T


def _best_swap(
    rows: Floats, chosen: list[int], diagonal: Floats, target: Floats
) -> tuple[float, int, int]:
    """Return the largest gain from one exchange, the place that it empties, and the newcomer."""
    inverse = np.linalg.inv(rows[:, chosen])
    slopes, along, own = target[:, chosen] @ inverse, inverse @ rows, inverse.diagonal()[:, None]
    variance = diagonal - np.einsum("kj,kj->j", rows, along)
    variance[chosen] = np.inf
    squares = sum(
        (left + along * slope[:, None] / own) ** 2
        for left, slope in zip(target - slopes @ rows, slopes, strict=True)
    )
    gains = squares / (variance + along**2 / own) - (slopes**2).sum(axis=0)[:, None] / own
    out, into = np.unravel_index(gains.argmax(), gains.shape)
    return float(gains[out, into]), int(out), int(into)
