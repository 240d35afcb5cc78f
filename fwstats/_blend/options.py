"""The options of a model and of `fit` that a blend cannot honour."""

from __future__ import annotations

import numpy as np

from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, PathOptions

_LEARNT = "it learns its own functions of Z"


def refuse_what_has_no_meaning(data: Data, options: PathOptions, validation: CvOptions) -> None:
    """Raise an `InputError` for the first option that the blend would have to ignore."""
    bounded = np.isfinite(data.lower).any() or np.isfinite(data.upper).any()
    reasons = {
        "l1_ratio": (options.l1_ratios != (1.0,), "it weighs lassos against ridges itself"),
        "theta": (options.theta is not None, _LEARNT),
        "n_iter": (options.n_iters is not None, _LEARNT),
        "link": (options.link not in ("exp", np.exp), _LEARNT),
        "aggregate": (options.aggregate != "mean", _LEARNT),
        "lambdas": (options.lambdas is not None, "each member has its own scale of λ"),
        "rule": (validation.rule != "min", "it averages over λ; max_features= gives a small model"),
        "standardize=False": (not options.standardize, "it is free of the features' units"),
        "bounds": (bounded, "its dense members cannot keep to them"),
        "blocks": (data.blocks is not None, "its dense members keep every feature"),
    }
    for name, (given, reason) in reasons.items():
        if given:
            raise InputError(
                f"method='blend' takes no {name}: {reason}. Leave it out, or use another method."
            )
