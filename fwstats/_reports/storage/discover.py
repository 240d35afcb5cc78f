"""The fields of saved discoveries. Their names are promised, as in `schema`."""

from __future__ import annotations

from typing import Any

import numpy as np

from fwstats._reports.storage.adapters import FamilyCodec
from fwstats._reports.storage.codecs import Array, Names, Record, Several, require
from fwstats._reports.storage.schema import COUNT, FLAG, NAME, NUMBER, TEXT
from fwstats._results.discover import Discoveries


def _build(**saved: Any) -> Discoveries:
    codes, leaders, statistics = saved["_codes"], saved["_leaders"], saved["_statistics"]
    require(0 < saved["fdr"] < 1, "the rate is not between 0 and 1")
    require(statistics.size and np.isfinite(statistics).all(), "a statistic is missing")
    require(codes.min() >= -1 and codes.max() < leaders.size, "a feature's group is unknown")
    own = leaders.min() >= 0 and np.array_equal(codes[leaders], np.arange(leaders.size))
    require(own, "a leader is not in its group")
    return Discoveries(**saved)


DISCOVERIES = Record(
    Discoveries,
    {
        "response": ("_response", NAME),
        "family": ("_family", FamilyCodec()),
        "fdr": ("fdr", NUMBER),
        "seed": ("seed", COUNT),
        "exact": ("exact", FLAG),
        "used_z": ("used_z", FLAG),
        "doubts": ("doubts", Several(TEXT)),
        "nobs": ("nobs", COUNT),
        "features": ("_features", Names("p")),
        "groups": ("_codes", Array(int, "p")),
        "leaders": ("_leaders", Array(int, "G")),
        "statistics": ("_statistics", Array(float, "D G")),
    },
    build=_build,
)
