"""A fold's Gram matrix, as that of all the rows less that of the few held out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._solver.matrix.design import Design

# The subtraction loses digits where held-out rows carry nearly all of a column's variance.
MAX_CANCELLATION = 100.0


class WholeGram(NamedTuple):
    """The Gram matrix of a design, with its columns' inverse scales and its unscaled weights."""

    gram: Floats
    inverse_scale: Floats
    weights: Floats

    def without(self, weights: Floats, design: Design, centred: bool) -> Floats | None:
        """Return the Gram matrix of a fold's own design, or None if that is not safe or quick.

        The fold's `weights` must be these, but for some that are zero.
        """
        held = self.weights - weights
        known = self.inverse_scale > 0
        if (
            2 * np.count_nonzero(held) > np.count_nonzero(weights)
            or design.inverse_scale[~known].any()
        ):
            return None
        growth = self.weights.sum() / weights.sum()
        removed = design.gram(held / weights.sum())
        ratio = np.append(design.inverse_scale / np.where(known, self.inverse_scale, 1), 1)
        gram = self.gram * (growth * ratio) * ratio[:, None]
        if centred:
            # The fold's columns sum to zero over its own rows, so the rest give their whole sums.
            sums = removed[-1, :-1]
            gram[:-1, :-1] += np.outer(sums, sums / growth)
            gram[-1, :-1] = gram[:-1, -1] = sums
        before = gram.diagonal().copy()
        gram -= removed
        return gram if (before <= MAX_CANCELLATION * gram.diagonal()).all() else None
