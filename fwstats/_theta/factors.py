"""From θ to penalty factors: w_j = mean_l exp(z_l·θ) / exp(z_j·θ)."""

from __future__ import annotations

import numpy as np

from fwstats._data import Floats


def feature_weights(scores: Floats) -> Floats:
    """Return w for the scores z_j·θ. A score far below the rest gives an infinite weight."""
    if not scores.size:
        return scores
    below = scores - scores.max()
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(np.log(np.exp(below).mean()) - below)


def softmax(scores: Floats) -> tuple[Floats, float]:
    """Return exp(scores) scaled to sum to 1, and the log of its sum before."""
    top = scores.max()
    with np.errstate(under="ignore"):
        shares = np.exp(scores - top)
        total = shares.sum()
        return shares / total, float(top + np.log(total))
