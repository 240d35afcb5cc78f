"""Which candidate, and which λ, a cross-validated fit reports, and why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fwstats._data import CvOptions, PathOptions
from fwstats._selection.curves import Curve, average
from fwstats._solver import Problem
from fwstats._theta import Fit, side_of

# An estimated θ has already passed a test, and a difference of two noisy minima often has the
# wrong sign. So the default holds to its first choice unless another wins by these many standard
# errors: the tempered θ against the whole one, and then either against the elastic net.
WHOLE_MARGIN = 1.5
VETO_MARGINS = {"tempered": 0.5, "evidence": 1.0, "pilot": 1.0}
# Fewer features than this are never called a dense signal.
MIN_DENSE = 8


@dataclass(frozen=True)
class Verdict:
    """What cross-validation found, for the summary and the methods paragraph.

    Attributes
    ----------
    dropped
        Why θ is 0, if it was to be learnt. "constant": no column of Z varies over the penalised
        features. "no signal": no feature improves on the null model. "chance": Z follows the
        features' importance no more than chance would. "cross-validation": a θ was learnt, and
        the elastic net did better.
    dense
        Most of the fit comes from features too faint to stand out singly.
    """

    dropped: str | None = None
    dense: bool = False


def choose(
    fits: Sequence[Fit], curves: Sequence[Curve], options: PathOptions, validation: CvOptions
) -> tuple[int, int]:
    """Return the positions of the chosen candidate and of its λ. Ties go to the earlier one."""
    risks = [curve.risk[curve.best] for curve in curves]
    chosen = int(np.argmin(risks))
    if options.method == "auto":
        chosen = _by_default(fits, curves, risks)
    curve = curves[chosen]
    return chosen, curve.best if validation.rule == "min" else curve.within_one_se


def _by_default(fits: Sequence[Fit], curves: Sequence[Curve], risks: list[float]) -> int:
    ranked = sorted(range(len(fits)), key=risks.__getitem__)
    # The best fit of each kind, over the values of l1_ratio.
    best = {fits[i].candidate.method if fits[i].theta.any() else "none": i for i in ranked[::-1]}

    def beats(challenger: int, holder: int, margin: float) -> bool:
        lead = risks[holder] - risks[challenger]
        return lead > 0 and not lead < margin * _paired_se(curves[holder], curves[challenger])

    if "none" not in best or best.keys().isdisjoint(VETO_MARGINS):
        return ranked[0]
    kind, *others = (name for name in VETO_MARGINS if name in best)
    if others and beats(best[others[0]], best[kind], WHOLE_MARGIN):
        kind = others[0]
    return best["none" if beats(best["none"], best[kind], VETO_MARGINS[kind]) else kind]


def _paired_se(first: Curve, second: Curve) -> float:
    """Return the standard error, over folds, of the difference between two curves' best scores."""
    with np.errstate(invalid="ignore"):
        differences = first.by_fold[:, [first.best]] - second.by_fold[:, [second.best]]
    return float(average(differences, first.fold_weights)[1][0])


def judge(
    problem: Problem, options: PathOptions, fits: Sequence[Fit], chosen: int, position: int
) -> Verdict:
    """Explain the choice of this candidate, at this λ."""
    point = fits[chosen].at(position)
    dense = _looks_dense(problem, point)
    wanted = options.theta is None and options.n_iters != (0,) and point.theta.size
    if not wanted or point.theta.any():
        return Verdict(None, dense)
    if not side_of(problem).scale.any():
        return Verdict("constant", dense)
    if not problem.penalised[point.path.support].any():
        return Verdict("no signal", dense)
    learnt = any(fit.theta.any() for fit in fits)
    return Verdict("cross-validation" if learnt else "chance", dense)


def _looks_dense(problem: Problem, point: Fit) -> bool:
    """Say whether under half of Σ|β_j| is in features that pass the universal threshold.

    Without feature j the loss's gradient in it would be about λ α w_j + h |β_j|, where h is the
    curvature. Noise alone gives √(2 log p) of its standard errors.
    """
    path, likelihood, n = point.path, problem.likelihood, problem.n_rows
    kept = problem.penalised[path.support]
    features = path.support[kept]
    if features.size < MIN_DENSE or not path.null_loss:
        return False
    sizes = np.abs(path.coefs[0][:, kept]).max(axis=0) * problem.scale[features]
    curvature = likelihood.information(np.zeros_like(likelihood.shift)).diagonal.sum(axis=1).mean()
    l1 = problem.penalty(point.factors, point.candidate.l1_ratio).l1[features]
    # Residuals are smaller than errors by the share of the rows that the fit has used up.
    left = np.sqrt(path.loss[0] / problem.null.loss[0]) / max(1 - features.size / n, 1e-9)
    noise = problem.unit * min(left, 1) * np.sqrt(2 * np.log(problem.penalised.sum()) / n)
    clear = path.lambdas[0] * l1 + curvature * sizes > noise
    return bool(sizes[clear].sum() < sizes.sum() / 2)
