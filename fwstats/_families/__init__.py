"""The families, one a file."""

from __future__ import annotations

from fwstats._families.base import Curvature, Family, Likelihood
from fwstats._families.binomial import Binomial
from fwstats._families.cox import Cox
from fwstats._families.gamma import Gamma
from fwstats._families.gaussian import Gaussian
from fwstats._families.multinomial import Multinomial
from fwstats._families.negative_binomial import NegativeBinomial
from fwstats._families.poisson import Poisson
from fwstats._families.tweedie import Tweedie

__all__ = ["COX", "FAMILIES", "GAUSSIAN", "Curvature", "Family", "Likelihood"]

GAUSSIAN, COX = Gaussian(), Cox()
#: By name, each with its default parameters.
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        GAUSSIAN,
        Binomial(),
        Poisson(),
        Multinomial(),
        COX,
        NegativeBinomial(),
        Gamma(),
        Tweedie(),
    )
}
