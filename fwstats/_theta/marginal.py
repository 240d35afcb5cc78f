"""The marginal likelihood of θ, when coefficients are normal with variances that follow Z.

In the working model r = Xβ + ε let ε ~ N(0, σ² I) and β_j ~ N(0, σ² v_j), where

    v_j = exp(a) · softmax(z·θ)_j,

so that exp(a) is the signal-to-noise ratio and v_j ∝ 1 / w_j(θ). With V = I + X diag(v) Xᵀ and σ²
at its best value, the log-likelihood is ℓ = −½ log det V − (dof / 2) log(rᵀ V⁻¹ r) for each output.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Storage
from fwstats._solver import Problem
from fwstats._theta.factors import softmax
from fwstats._theta.whitener import Whitener
from fwstats._theta.working_model import WorkingModel

# The prior variance of a. Where p ≫ n the data can hardly tell signal from noise, and this keeps
# their ratio within about 1/50 to 50.
LOG_SNR_VARIANCE = 4.0
LOG_SNR_GRID = np.arange(-8, 12.01, 0.25)
# No step changes a feature's log variance by more: the quadratic model is not trusted further.
MAX_MOVE = 4.0
# The search ends when it expects to gain less than this much log-likelihood, which puts θ within
# about a third of a standard error of the mode.
MIN_GAIN = 0.05
MAX_STEPS, MAX_HALVINGS = 15, 5
# Smaller variances change nothing, and their products would be subnormal in float32, which is slow.
MIN_VARIANCE = 1e-20


def own_log_variances(problem: Problem) -> Floats:
    """Return the log prior variances that the user's factors, and unscaled columns, stand for."""
    logs = -np.log(problem.data.penalty_factor[problem.penalised])
    return logs if problem.standardize else logs + 2 * np.log(problem.scale[problem.penalised])


class Point:
    """The model at one vector of variances v, given X diag(v) Xᵀ, which is overwritten."""

    def __init__(self, model: WorkingModel, v: Floats, kernel: Floats) -> None:
        kernel.flat[:: len(kernel) + 1] += 1
        self._model, self.v, self._whiten = model, v, Whitener(kernel)
        white, log_det = self._whiten(model.response), self._whiten.log_det
        self._dof = len(white) * model.dof
        noise = (white**2).sum() / self._dof
        self._white = white / np.sqrt(noise)
        self.log_likelihood = float(-len(white) * log_det - self._dof * np.log(noise)) / 2

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each feature's Q_j = x_jᵀ V⁻¹ r / σ, by output, and its variance S_j = x_jᵀ V⁻¹ x_j."""
        Q, S = np.empty((len(self._white), self.v.size)), np.empty(self.v.size)

        def fill(part: slice, tile: NDArray[Any]) -> None:
            white = self._whiten(tile)
            Q[:, part] = self._white.astype(white.dtype) @ white.T
            S[part] = np.einsum("ji,ji->j", white, white)

        self._model.visit(fill, self.v.sum())
        return Q, S

    @property
    def slopes(self) -> Floats:
        """∂ℓ / ∂ log v_j."""
        Q, S = self.moments
        return self.v * (Q**2 - S).sum(axis=0) / 2

    def information_root(self, Z: Storage) -> Floats:
        """Return F, for which F Fᵀ is the average of the observed and expected information.

        Its first row is for a, and the others for a change of log v along each column of Z.
        """
        pulls = self.moments[0] * self.v

        def moves(part: slice, tile: NDArray[Any]) -> NDArray[Any]:
            columns, pull = Z[part].T.astype(tile.dtype), pulls[:, part].astype(tile.dtype)
            return np.hstack([np.vstack([row @ tile, (columns * row) @ tile]) for row in pull])

        moved = self._model.visit(moves, self.v.sum())
        root = self._whiten(moved.reshape(-1, self._white.shape[1])).reshape(moved.shape)
        white = self._white.ravel()
        root -= np.outer(root @ white / self._dof, white)  # What a change of σ² would absorb.
        return root / np.sqrt(2)


class MarginalLikelihood:
    """ℓ for one training set.

    Attributes
    ----------
    null
        The `Point` with θ = 0 and the most probable a.
    """

    def __init__(self, problem: Problem, model: WorkingModel) -> None:
        self._model, self._offset = model, own_log_variances(problem)
        shares = np.maximum(softmax(self._offset)[0], MIN_VARIANCE)
        # One eigendecomposition gives ℓ at every a.
        kernel = self._kernel(shares)
        values, vectors = np.linalg.eigh(kernel)
        spectra = 1 + np.exp(LOG_SNR_GRID)[:, None] * np.maximum(values, 0)
        log_dets = np.log(spectra).sum(axis=1)
        squares = (1 / spectra) @ ((model.response @ vectors) ** 2).sum(axis=0)
        deviances = len(model.response) * (log_dets + model.dof * np.log(squares))
        best = np.argmin(deviances + LOG_SNR_GRID**2 / LOG_SNR_VARIANCE)
        self._log_snr = LOG_SNR_GRID[best]
        snr = np.exp(self._log_snr)
        kernel = snr * kernel if snr <= model.single_up_to else self._kernel(snr * shares)
        self.null = Point(model, snr * shares, kernel)

    def mode(self, Z: Storage, variances: Floats) -> tuple[Floats, float]:
        """Return the most probable θ under independent normal priors, by damped scoring steps.

        With it comes the gain: how far its log posterior density is above that at θ = 0.
        """
        precision = 1 / np.append(LOG_SNR_VARIANCE, variances)
        x, point = np.append(self._log_snr, np.zeros(variances.size)), self.null
        Z = Z if isinstance(Z, np.ndarray) else Z.tocsr()  # It is read a few rows at a time.
        start = value = point.log_likelihood - precision @ x**2 / 2
        for _ in range(MAX_STEPS):
            centre = point.v @ Z / point.v.sum()  # ∂ log v_j / ∂θ is z_j less this.
            slopes, root = point.slopes, point.information_root(Z)
            root[1:] -= np.outer(centre, root[0])
            gradient = np.append(slopes.sum(), slopes @ Z - slopes.sum() * centre) - precision * x
            step = _solve(root, precision, gradient)
            if gradient @ step / 2 < MIN_GAIN:
                break
            moves = step[0] + Z @ step[1:] - centre @ step[1:]
            step /= max(1, np.abs(moves).max() / MAX_MOVE)
            for _ in range(MAX_HALVINGS):
                trial = self.at(x[0] + step[0], Z @ (x + step)[1:])
                reached = trial.log_likelihood - precision @ (x + step) ** 2 / 2
                if reached > value:
                    break
                step /= 2
            else:
                break
            x, point, value = x + step, trial, reached
        return x[1:], float(value - start)

    def at(self, log_snr: float, scores: Floats) -> Point:
        """Return the model at this a and these z_j·θ."""
        # Past the end of the grid V would be singular to rounding.
        v = np.exp(min(log_snr, LOG_SNR_GRID[-1])) * softmax(self._offset + scores)[0]
        np.maximum(v, MIN_VARIANCE, out=v)
        return Point(self._model, v, self._kernel(v))

    def _kernel(self, v: Floats) -> Floats:
        def term(part: slice, tile: NDArray[Any]) -> NDArray[Any]:
            scaled = tile * np.sqrt(v[part, None]).astype(tile.dtype)
            return scaled.T @ scaled

        return self._model.visit(term, v.sum())


def _solve(root: Floats, diagonal: Floats, vector: Floats) -> Floats:
    """Solve with root rootᵀ + diag(diagonal), by Woodbury's identity where that is smaller."""
    if len(root) <= root.shape[1]:
        return np.linalg.solve(root @ root.T + np.diag(diagonal), vector).astype(float)
    scaled = root / diagonal[:, None]
    inner = root.T @ scaled + np.eye(root.shape[1])
    return vector / diagonal - scaled @ np.linalg.solve(inner, vector @ scaled)
