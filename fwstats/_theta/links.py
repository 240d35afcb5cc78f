"""The positive function f in w_j = mean_l f(z_l·θ) / f(z_j·θ), held as log f and its slope."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from typing import Any

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError

# Below this, log(1 + eˢ) is eˢ to every digit.
SOFTPLUS_IS_EXP = -37.0
# The cube root of the rounding unit, which balances the two errors of a central difference.
DIFFERENCE_STEP = 6e-6


class Link:
    """f = exp, the default. Other links override both methods."""

    def log(self, scores: Floats) -> Floats:
        """Return log f. It is −inf where f is 0, and NaN where f is negative or not finite."""
        return scores

    def slope(self, scores: Floats) -> Floats:
        """Return the derivative of log f."""
        return np.ones_like(scores)


class _Softplus(Link):
    """f(s) = log(1 + eˢ)."""

    def log(self, scores: Floats) -> Floats:
        with np.errstate(under="ignore"):
            above = np.log(np.logaddexp(0, np.maximum(scores, SOFTPLUS_IS_EXP)))
        return np.where(scores < SOFTPLUS_IS_EXP, scores, above)

    def slope(self, scores: Floats) -> Floats:
        with np.errstate(under="ignore"):
            return np.exp(-np.logaddexp(0, -scores) - self.log(scores))


class _Own(Link):
    """The user's function, differentiated numerically."""

    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self._function = function

    def log(self, scores: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self._function(scores.copy()), dtype=np.float64)
            except Exception as error:
                raise InputError(
                    f"link failed on an array of scores ({type(error).__name__}: {error}). It must "
                    "work on each entry of a NumPy array, as np.exp does."
                ) from error
            if values.shape != scores.shape:
                raise InputError(
                    f"link returned shape {values.shape} for scores of shape {scores.shape}. It "
                    "must return one value for each score, as np.exp does."
                )
            return np.where(np.isfinite(values), np.log(values), np.nan)

    def slope(self, scores: Floats) -> Floats:
        step = DIFFERENCE_STEP * np.maximum(np.abs(scores), 1)
        with np.errstate(invalid="ignore"):
            slopes = (self.log(scores + step) - self.log(scores - step)) / (2 * step)
        return np.where(np.isfinite(slopes), slopes, 0)


EXP = Link()
LINKS: dict[str, Link] = {"exp": EXP, "softplus": _Softplus()}


def as_link(link: Any) -> Link:
    """Check the user's `link`, a name or a function, and return it as a `Link`."""
    if link is np.exp:  # In logs it cannot overflow.
        return EXP
    if isinstance(link, str) and link in LINKS:
        return LINKS[link]
    if not callable(link):
        near = difflib.get_close_matches(str(link).lower(), LINKS, n=1, cutoff=0.5)
        raise InputError(
            f"link={link!r} is not one of {', '.join(map(repr, LINKS))}, or a function."
            + (f" Did you mean {near[0]!r}?" if near else "")
        )
    own = _Own(link)
    if not np.isfinite(own.log(np.zeros(2))).all():
        raise InputError(
            "link must be positive and finite at 0, since θ = 0 is the elastic net. "
            "Use a function such as lambda s: 1 / (1 + np.exp(-s))."
        )
    return own
