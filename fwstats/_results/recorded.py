"""What a file records in place of the training rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._inference.evaluation.conformal import Margins
from fwstats._inference.side import SideTest
from fwstats._results.origin import Origin
from fwstats._results.terms import TermFacts
from fwstats._solver import Path


class Derived(NamedTuple):
    """What the training rows said of the saved model, which is the one at `lam`."""

    lam: float
    df_model: float | None
    terms: TermFacts
    margins: Margins | None
    scale: float


@dataclass(frozen=True, eq=False)
class RecordedOrigin(Origin):
    """An `Origin` with no rows, and the answers that a summary would have needed them for.

    Attributes
    ----------
    llf
        (m, 2): values of λ, and the log-likelihood at each.
    side_test
        The test of Z under its default arguments, if it was run.
    """

    llf: Floats
    side_test: SideTest | None
    derived: Derived | None

    def llf_at(self, lam: float) -> float:
        """Return the log-likelihood at a λ of the file."""
        llf = float(self.llf[self.llf[:, 0] == lam, 1][0])
        if np.isnan(llf):  # It needs the scale, which is kept for the saved model alone.
            self.data("llf")
        return llf


def recording(
    origin: Origin,
    paths: Sequence[Path],
    side_test: SideTest | None = None,
    derived: Derived | None = None,
) -> RecordedOrigin:
    """Record the log-likelihood along these paths, and let go of the rows."""
    if isinstance(origin, RecordedOrigin):
        return origin
    likelihood = origin.likelihood("Recording")
    scales = {derived.lam: derived.scale} if derived else {}
    llf = {
        lam: likelihood.log_likelihood(2 * origin.total_weight * loss, scales.get(lam, np.nan))
        for path in paths
        for lam, loss in zip(path.lambdas, path.loss, strict=True)
    }
    kept = {field.name: getattr(origin, field.name) for field in fields(Origin)}
    kept["inputs"] = kept["model"] = None
    return RecordedOrigin(
        **kept, llf=np.array(list(llf.items())), side_test=side_test, derived=derived
    )


@dataclass(frozen=True)
class AbsentLink:
    """Stands for the user's own link in results that were loaded without it."""

    name: str

    def __str__(self) -> str:
        return self.name
