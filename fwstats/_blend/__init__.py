"""The blend: a weighted sum of sparse and dense fits, whose priors are learnt from Z.

`basis` turns Z into smooth terms, and `evidence` learns from them a `Prior` for the coefficients.
`members` fits lassos and ridges under it, `stack` weighs them by their held-out predictions, and
`projection` cuts the result down to a few features. `blend` does all of it, fold by fold.
"""

from fwstats._blend.blend import Blend, fit_blend
from fwstats._blend.readings import Reading
from fwstats._blend.scoring import Scores

__all__ = ["Blend", "Reading", "Scores", "fit_blend"]
