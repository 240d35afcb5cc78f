"""What a file records in place of the training rows."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._families import FAMILIES
from fwstats._inference.side.side_test import SideTest
from fwstats._results.origin import Origin
from fwstats._solver import Path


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

    @classmethod
    def recording(
        cls, origin: Origin, paths: list[Path], side_test: pd.DataFrame | None
    ) -> RecordedOrigin:
        """Record the log-likelihood along these paths, and let go of the rows."""
        data = origin.data("Recording")
        likelihood = FAMILIES[data.family](data, data.weights)
        llf = {
            lam: likelihood.log_likelihood(float(2 * origin.total_weight * loss))
            for path in paths
            for lam, loss in zip(path.lambdas, path.loss, strict=True)
        }
        test = None
        if side_test is not None:
            test = SideTest(*(side_test[name].to_numpy() for name in SideTest._fields))
        kept = {field.name: getattr(origin, field.name) for field in fields(Origin)}
        kept["inputs"] = None
        return cls(**kept, llf=np.array(list(llf.items())), side_test=test)

    def llf_at(self, lam: float) -> float:
        """Return the log-likelihood at a λ of the file."""
        return float(self.llf[self.llf[:, 0] == lam, 1][0])


@dataclass(frozen=True)
class AbsentLink:
    """Stands for the user's own link in results that were loaded without it."""

    name: str

    def __str__(self) -> str:
        return self.name
