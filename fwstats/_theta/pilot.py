"""θ by empirical Bayes from the elastic net's debiased coefficients, in one more pass over X.

Divided by its standard error, a debiased coefficient t_j is about N(0, 1 + v_j), and nearly
independent of the others. With v_j = (n / 2) exp(a) · softmax(z·θ)_j, this is the marginal
likelihood of `marginal.py` with the other features' effects taken from the pilot fit.
"""

from __future__ import annotations

import numpy as np

from fwstats._core.arrays import Floats, Storage
from fwstats._solver import Path
from fwstats._theta import lbfgs, stretched
from fwstats._theta.factors import softmax
from fwstats._theta.marginal import LOG_SNR_GRID, LOG_SNR_VARIANCE, own_log_variances
from fwstats._theta.relevance import screened_mode
from fwstats._theta.task import Fit, Task

# The best λ is sought among every few. Each coefficient is charged as CAUTION, since the standard
# error is noisy where the model all but interpolates.
THINNING, CAUTION = 3, 1.05
# Halvings that settle the share of the rows that is left to the residuals.
HALVINGS = 12
# The search ends when a step promises less than this much log-likelihood.
MIN_GAIN = 1e-3


def learn(task: Task, n_iters: tuple[int, ...]) -> list[Fit]:
    """Return the fit at the estimated θ. It is found once, whatever `n_iters` counts."""
    return [task.plain] * (0 in n_iters) + [stretched.fit(task, estimate(task), "pilot")]


def estimate(task: Task) -> Floats:
    """Return θ on the user's scale."""
    spent = task.spending(task.plain.path)
    if not (task.scaled.columns.size and spent.any()):
        return task.plain.theta
    squares = _squared_statistics(task, task.plain.path.thinned(THINNING))
    likelihood = _Likelihood(task, squares)
    return screened_mode(task, np.sqrt(squares), likelihood.null_slopes, spent, likelihood.mode)


def _squared_statistics(task: Task, path: Path) -> Floats:
    """Return t_j², summed over outputs, at the λ where the standard error is least.

    With g_j the loss's gradient and κ its curvature times the share of the rows that the fit has
    not spent, the debiased coefficient is β_j − g_j / κ (Bellec and Zhang 2022).
    """
    problem, likelihood = task.problem, task.problem.likelihood
    eta = path.predict(problem.data.X, None) - likelihood.baseline[:, None]
    if likelihood.shift_invariant:
        eta -= (eta @ likelihood.weights)[:, :, None]
    residuals, used = likelihood.evaluate(eta)[1], likelihood.weights > 0
    variances = (residuals[:, :, used] ** 2 / likelihood.weights[used]).sum(axis=2) / problem.n_rows
    curvatures = np.array([likelihood.information(each).diagonal.sum(axis=1) for each in eta])
    spent = _share_spent(task, path, curvatures.mean(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        left = curvatures.mean(axis=1) * np.maximum(1 - CAUTION * spent, 0)
        best = np.nan_to_num(variances.mean(axis=1) / left**2, nan=np.inf).argmin()
    pulls = -problem.design.gradient(residuals[[best]])[0, :, :-1]
    coefs = path.coefs[best] * problem.scale[path.support]
    pulls[:, path.support] += curvatures[best, :, None] * (1 - spent[best]) * coefs
    squares = pulls[:, problem.penalised] ** 2 / np.maximum(variances[best, :, None], 1e-300)
    return squares.mean(axis=0) * max(len(squares) - 1, 1)


def _share_spent(task: Task, path: Path, curvatures: Floats) -> Floats:
    """Return df / n at each λ, where a non-zero coefficient counts as κ / (κ + its ridge)."""
    problem, outputs = task.problem, path.coefs.shape[1]
    rows = problem.n_rows * max(outputs - 1, 1)
    active = (path.coefs != 0).sum(axis=1) / rows
    if task.l1_ratio == 1:
        return np.minimum(active.sum(axis=1), 1)
    l2 = problem.penalty(task.plain.factors, task.l1_ratio).l2[path.support]
    ridges = path.lambdas[:, None] * l2
    spent = np.full(len(active), 0.5)
    for step in 0.25 * 0.5 ** np.arange(HALVINGS):
        kappa = (curvatures * (1 - spent))[:, None] + 1e-300
        spent += step * np.sign((active * kappa / (kappa + ridges)).sum(axis=1) - spent)
    return spent


class _Likelihood:
    """The likelihood of a and θ, given the squared statistics."""

    def __init__(self, task: Task, squares: Floats) -> None:
        problem = task.problem
        self._squares, self._offset = squares, own_log_variances(problem)
        self._dof, self._total = max(problem.likelihood.n_outputs - 1, 1), problem.n_rows / 2
        self._log_snr = 0.0
        self._log_snr = float(self._search(np.zeros((squares.size, 0)), np.zeros(0))[0][0])
        self.null_slopes = self._at(self._log_snr, softmax(self._offset)[0])[1]

    def mode(self, Z: Storage, variances: Floats) -> tuple[Floats, float]:
        """Return the most probable θ under independent normal priors, and its gain over θ = 0."""
        x, gain = self._search(Z, variances)
        return x[1:], gain

    def _search(self, Z: Storage, variances: Floats) -> tuple[Floats, float]:
        precision = 1 / np.append(LOG_SNR_VARIANCE, variances)

        def objective(x: Floats) -> tuple[float, Floats]:
            shares = softmax(self._offset + Z @ x[1:])[0]
            value, slopes = self._at(x[0], shares)
            gradient = np.append(slopes.sum(), (slopes - slopes.sum() * shares) @ Z)
            return precision @ x**2 / 2 - value, precision * x - gradient

        start = np.append(self._log_snr, np.zeros(variances.size))
        slopes = self._at(self._log_snr, softmax(self._offset)[0])[1]
        return lbfgs.descend(objective, start, 1 / (precision + slopes @ slopes), MIN_GAIN)

    def _at(self, log_snr: float, shares: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood, and its slope in each log v_j."""
        v = self._total * np.exp(min(log_snr, LOG_SNR_GRID[-1])) * shares
        scaled = self._squares / (1 + v)
        value = -(self._dof * np.log1p(v).sum() + scaled.sum()) / 2
        return float(value), v / (1 + v) * (scaled - self._dof) / 2
