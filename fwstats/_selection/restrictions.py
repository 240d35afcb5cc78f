"""`max_features`, and what else a fit's options need of its data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fwstats._core.arrays import Bools, Ints
from fwstats._core.errors import InputError, warn
from fwstats._data import Data, PathOptions
from fwstats._solver import Path
from fwstats._theta import Fit

# Within these SDs of y, an elastic net's mix of lasso and ridge is about what `l1_ratio` says.
SMALL_SD, LARGE_SD = 0.1, 10.0


def check_options(data: Data, options: PathOptions, response: str = "the response") -> None:
    """Refuse a cap that ridge cannot meet, and warn if the units of y shape the penalty.

    Each public call does this once, before any fit.
    """
    if options.method == "blend":
        return
    most, factors = options.max_features, data.penalty_factor
    penalised = np.count_nonzero((factors > 0) & np.isfinite(factors))
    if most is not None and most < penalised and not any(options.l1_ratios):
        raise InputError(
            f"Ridge (l1_ratio=0) keeps all {penalised:,} penalised features, so no model meets "
            f"max_features={most}. Use an l1_ratio above 0, or method='blend'."
        )
    if options.standardize_response or not any(0 < ratio < 1 for ratio in options.l1_ratios):
        return
    likelihood = data.likelihood()
    if not likelihood.quadratic:
        return
    sd = float(np.sqrt(2 * likelihood.evaluate(np.zeros((1, *likelihood.shift.shape)))[0][0]))
    if sd and not SMALL_SD <= sd <= LARGE_SD:
        warn(
            f"The SD of {response} is {sd:.3g}. The mix of lasso and ridge follows its units, so "
            f"this fit is nearer to {'ridge' if sd > 1 else 'the lasso'} than l1_ratio says. Pass "
            "standardize_response=True for a fit that is free of units, as glmnet's is."
        )


def _sizes(data: Data, path: Path) -> Ints:
    return path.coefs[:, :, data.penalty_factor[path.support] > 0].any(axis=1).sum(axis=1)


def too_large(data: Data, path: Path, max_features: int | None) -> Bools | None:
    """Mark the λ at which more penalised features are selected than the cap, if there is one."""
    return None if max_features is None else _sizes(data, path) > max_features


def require_small_model(data: Data, fits: Sequence[Fit], max_features: int | None) -> None:
    """Refuse a cap that no model on these paths meets."""
    if max_features is None:
        return
    fewest = min(int(_sizes(data, fit.path).min()) for fit in fits)
    if fewest > max_features:
        raise InputError(
            f"The smallest model tried has {fewest:,} penalised features, and max_features is "
            f"{max_features}. Add larger lambdas or leave them out, or raise l1_ratio."
        )
