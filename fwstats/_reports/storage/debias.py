"""The fields of saved debiased estimates. Their names are promised, as in `schema`."""

from __future__ import annotations

from typing import Any

import numpy as np

from fwstats._reports.storage.adapters import FamilyCodec
from fwstats._reports.storage.codecs import Array, Maybe, Names, Record, Scalar, require
from fwstats._reports.storage.schema import COUNT, FLAG, NAME, NUMBER, TEXT
from fwstats._results.debias import DebiasedResults


def _build(**saved: Any) -> DebiasedResults:
    bse = saved["_bse"]
    require(
        np.array_equal(bse > 0, ~np.isnan(saved["_params"])), "a standard error is not positive"
    )
    require(saved["df_resid"] > 0, "the degrees of freedom are not positive")
    return DebiasedResults(**saved)


DEBIASED = Record(
    DebiasedResults,
    {
        "response": ("_response", NAME),
        "family": ("_family", FamilyCodec()),
        "event": ("_event", Maybe(TEXT)),
        "method": ("method", Scalar(str, ("debiased", "unpenalized"))),
        "cov_type": ("cov_type", Scalar(str, ("nonrobust", "robust", "cluster"))),
        "df_resid": ("df_resid", NUMBER),
        "scale": ("scale", NUMBER),
        "used_z": ("used_z", FLAG),
        "bounded": ("_bounded", FLAG),
        "converged": ("converged", FLAG),
        "nobs": ("nobs", COUNT),
        "n_features": ("_n_features", COUNT),
        "n_groups": ("_n_groups", COUNT),
        "names": ("_names", Names("k")),
        "coefs": ("_params", Array(float, "k")),
        "se": ("_bse", Array(float, "k")),
        "penalized_coefs": ("_fitted", Array(float, "k")),
        "feature_sd": ("_sd", Array(float, "k")),
        "unpenalized": ("_free", Array(bool, "k")),
    },
    build=_build,
)
