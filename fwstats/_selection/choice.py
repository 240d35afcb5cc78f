"""Which candidate, and which λ, a cross-validated fit reports."""

from __future__ import annotations

from collections.abc import Sequence

from fwstats._options import CvOptions, PathOptions
from fwstats._selection.curves import Curve
from fwstats._theta import Fit


def choose(
    fits: Sequence[Fit], curves: Sequence[Curve], options: PathOptions, validation: CvOptions
) -> tuple[int, int]:
    """Return the positions of the chosen candidate and of its λ. Ties go to the earlier one."""
    eligible = list(range(len(fits)))
    if options.method == "auto" and options.theta is None:
        # A candidate that learnt θ = 0 is the elastic net, which has its own curve.
        eligible = [i for i in eligible if fits[i].theta.any() or not fits[i].candidate.n_iter]
    chosen = min(eligible, key=lambda i: curves[i].risk[curves[i].best])
    curve = curves[chosen]
    return chosen, curve.best if validation.rule == "min" else curve.within_one_se
