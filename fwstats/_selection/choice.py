"""Which candidate, and which λ, a cross-validated fit reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fwstats._data import CvOptions, PathOptions
from fwstats._selection.curves import Curve, average
from fwstats._theta import Fit

# The evidence's θ has already passed a test, and a difference of two noisy minima often has the
# wrong sign. So it loses to the elastic net only by more than this many standard errors.
VETO_MARGIN = 1.0


def choose(
    fits: Sequence[Fit], curves: Sequence[Curve], options: PathOptions, validation: CvOptions
) -> tuple[int, int]:
    """Return the positions of the chosen candidate and of its λ. Ties go to the earlier one."""
    risks = [curve.risk[curve.best] for curve in curves]
    chosen = int(np.argmin(risks))
    learnt = [
        i for i, fit in enumerate(fits) if fit.candidate.method == "evidence" and fit.theta.any()
    ]
    if options.method == "auto" and learnt:
        best = min(learnt, key=risks.__getitem__)
        if risks[best] - risks[chosen] < VETO_MARGIN * _paired_se(curves[best], curves[chosen]):
            chosen = best
    curve = curves[chosen]
    return chosen, curve.best if validation.rule == "min" else curve.within_one_se


def _paired_se(first: Curve, second: Curve) -> float:
    """Return the standard error, over folds, of the difference between two curves' best scores."""
    with np.errstate(invalid="ignore"):
        differences = first.by_fold[:, [first.best]] - second.by_fold[:, [second.best]]
    return float(average(differences, first.fold_weights)[1][0])
