"""The fields of a saved comparison. Their names are promised, as in `schema`."""

from __future__ import annotations

from fwstats._reports.storage.codecs import Array, ByName, Record, Scalar
from fwstats._reports.storage.schema import FAMILY, FLAG, METRIC, NAME, NUMBER
from fwstats._results.comparison import BASELINES, Comparison, MultiComparison

COMPARISON = Record(
    Comparison,
    {
        "response": ("response", NAME),
        "family": ("family", FAMILY),
        "metric": ("metric", METRIC),
        "with_z": ("with_z", NUMBER),
        "without_z": ("without_z", NUMBER),
        "se": ("se", NUMBER),
        "joint": ("joint", FLAG),
        "pooled": ("pooled", FLAG),
        "converged": ("converged", FLAG),
        "fold_scores": ("_by_fold", Array(float, "F 2")),
        "fold_numbers": ("_places", Array(int, "F 2")),
        "fold_weights": ("_weights", Array(float, "F")),
        "baseline": ("against", Scalar(str, BASELINES)),
        "has_z": ("has_z", FLAG),
    },
    defaults={"baseline": "no-z", "has_z": True},
    axes="F",
)
MULTI_COMPARISON = Record(
    MultiComparison,
    {"comparisons": ("_results", ByName(COMPARISON))},
    build=lambda **saved: MultiComparison(saved["_results"]),
)
