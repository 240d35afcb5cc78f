"""Which columns of Z follow the features' importance, and how far each θ_k may therefore move.

Importance is measured without Z, so its covariance with a column has a known mean and variance
over the orders of the rows of Z. What exceeds chance becomes the prior variance of θ_k.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc

from fwstats._core.arrays import Floats, Storage
from fwstats._theta.side import ScaledSide
from fwstats._theta.task import Task

# Z is used only if one of four tests passes at this level. Cross-validation can still reject it.
LEVEL = 0.05
# No prior is wider than this: at θ_k = 2, one SD of a column already divides the penalty by 7.
MAX_VARIANCE = 4.0
# The statistics are taken at θ = 0, where every estimate is shrunk alike, and understate how
# far the features differ.
WIDENING = 2.0
# Where the likelihood is flat its mode overshoots, so θ is only this share of it at a gain of 0.
# The share grows in step with the gain, and is whole from FULL_GAIN on.
MIN_SHARE, FULL_GAIN = 0.6, 6.0

#: From columns of Z by feature and their prior variances, to θ's mode and its gain over θ = 0.
Mode = Callable[[Storage, Floats], tuple[Floats, float]]


def screened_mode(
    task: Task, z_values: Floats, slopes: Floats, spent: Floats, mode: Mode
) -> Floats:
    """Screen the columns of Z, and return θ for those that pass, on the user's scale.

    `slopes` are those of a marginal likelihood in each feature's log variance, at θ = 0.
    """
    side, Z = task.side, task.scaled.Z
    if side.blocked:  # Blocks of any size then vary alike by chance.
        z_values = side.totals(z_values - z_values.mean()) / np.sqrt(np.bincount(side.units))
    information = side.n_units * side.totals(slopes).var()
    variances = prior_variances(task.scaled, z_values, information, spent)
    theta, free = np.zeros(Z.shape[1]), variances > 0
    if free.any():
        found, gain = mode(Z[:, free][side.units], variances[free])
        theta[free] = found * np.interp(gain, [0, FULL_GAIN], [MIN_SHARE, 1])
    return task.scaled.on_user_scale(theta)


def prior_variances(
    side: ScaledSide, z_values: Floats, information: float, spent: Floats
) -> Floats:
    """Return the prior variance of each θ_k, which is 0 for a column with nothing to show.

    The absolute `z_values` see many small effects, and the shares of the penalty that
    the elastic net `spent` see a few large ones. `information` is the variance, under shuffling,
    of the marginal likelihood's slope in any θ_k.
    """
    Z, dof = side.Z, side.dof
    dense, sparse = statistics(Z, z_values), statistics(Z, spent)
    tamed = allow_for_skew(sparse, side.skewness, spent)
    if not information or min(_p_value(dense, dof), _p_value(tamed, dof)) >= LEVEL:
        return np.zeros(Z.shape[1])
    variances = WIDENING * np.maximum(
        _excess(dense, dense) / information, _excess(sparse, tamed) * spent.size * spent.var()
    )
    return variances / (1 + variances / MAX_VARIANCE)


def statistics(Z: Storage, importance: Floats) -> Floats:
    """Return each column's covariance with `importance`, in standard deviations under shuffling."""
    return _direction(importance) @ Z * np.sqrt(1 - 1 / importance.size)


def _direction(importance: Floats) -> Floats:
    centred = importance - importance.mean()
    length = np.linalg.norm(centred)
    return centred / length if length > 1e-9 * np.abs(importance).max() else 0 * centred


def allow_for_skew(t: Floats, skewness: Floats, importance: Floats) -> Floats:
    """Shrink each t to the normal deviate of a gamma variable with its skewness (Wilson–Hilferty).

    One selected feature in one small pathway gives a large t by chance.
    """
    skew = (_direction(importance) ** 3).sum() * skewness
    root = np.cbrt(1 + skew * t / 2)
    return np.minimum(np.abs(t), np.abs(3 * t / (root**2 + root + 1) + skew / 6))


def _p_value(t: Floats, dof: float) -> float:
    """Return the smaller p-value: of the largest t² (Bonferroni) or their mean (Satterthwaite)."""
    return float(min(t.size * chdtrc(1, (t**2).max()), chdtrc(dof, dof * (t**2).mean())))


def _excess(t: Floats, tamed: Floats) -> Floats:
    """Return how far each t² stands out, plus how far all do together with the outliers capped."""
    threshold = max(1, 2 * np.log(t.size))
    shared = max(np.minimum(tamed**2, threshold).mean() - 1, 0)
    return np.where(tamed**2 > threshold, t**2 - threshold, 0) + shared
