"""The likelihoods, one a file."""

from __future__ import annotations

from fwstats._families.base import Curvature, Likelihood, RowLikelihood
from fwstats._families.binomial import Binomial
from fwstats._families.cox import Cox
from fwstats._families.gaussian import Gaussian
from fwstats._families.multinomial import Multinomial
from fwstats._families.poisson import Poisson

__all__ = ["FAMILIES", "Curvature", "Likelihood", "RowLikelihood"]

FAMILIES: dict[str, type[Likelihood]] = {
    "gaussian": Gaussian,
    "binomial": Binomial,
    "poisson": Poisson,
    "multinomial": Multinomial,
    "cox": Cox,
}
