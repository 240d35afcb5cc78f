"""Which candidate, and which λ, a cross-validated fit reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fwstats._options import CvOptions, PathOptions
from fwstats._selection.curves import Curve
from fwstats._theta import Fit


def choose(
    fits: Sequence[Fit], curves: Sequence[Curve], options: PathOptions, validation: CvOptions
) -> tuple[int, int]:
    """Return the positions of the chosen candidate and of its λ. Ties go to the earlier one."""
    chosen = int(np.argmin([curve.risk[curve.best] for curve in curves]))
    curve = curves[chosen]
    return chosen, curve.best if validation.rule == "min" else curve.within_one_se
