"""The fields of a saved evaluation. Their names are promised, as in `schema`."""

from __future__ import annotations

from typing import Any, get_args

import numpy as np

from fwstats._core.packing import pack, unpack
from fwstats._inference.evaluation.curves import Calibration, RiskGroups
from fwstats._inference.evaluation.intervals import Range, Uncertain
from fwstats._reports.storage.adapters import FamilyCodec
from fwstats._reports.storage.codecs import (
    Array,
    Arrays,
    Codec,
    Maybe,
    Record,
    Several,
    Source,
    require,
)
from fwstats._reports.storage.schema import COUNT, FLAG, NAME, NUMBER, TEXT
from fwstats._results.evaluation.evidence import Recorded
from fwstats._results.evaluation.figures import Study
from fwstats._results.evaluation.results import Evaluation


class Points(Codec):
    """An array of any number of rows, and this many columns."""

    def __init__(self, columns: int) -> None:
        self._array = Array(float, f"points {columns}")

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return self._array.write(value, where, arrays)

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        source.sizes.pop("points", None)
        return self._array.parse(entry, where, source)


class ScoresCodec(Codec):
    """Metrics by name, with all that their intervals need. A name has this many parts."""

    def __init__(self, parts: int) -> None:
        self._parts = parts

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        numbers = np.reshape([one[:4] for one in value.values()], (-1, 4))
        return {
            "names": pack(list(value)),
            "ranges": [one.range for one in value.values()],
            "values": Points(4).write(numbers, f"{where}/values", arrays),
        }

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        names, ranges = unpack(entry["names"]), entry["ranges"]
        numbers = Points(4).parse(entry["values"], where, source).tolist()
        require(set(ranges) <= set(get_args(Range)), "a metric's range is not known")
        for name in names:
            parts = name if isinstance(name, tuple) else (name,)
            require(len(parts) == self._parts and isinstance(parts[-1], str), "a name is no metric")
        return {
            name: Uncertain._make([*row, kind])
            for name, row, kind in zip(names, numbers, ranges, strict=True)
        }


def _build(**saved: Any) -> Evaluation:
    result = Evaluation(**saved)
    require({"concordance", "auc", "r2"} & set(result._scores), "the metrics are missing")
    classes = range(len(result._study.classes))
    require(all(c in classes for c, _ in result._by_class), "a class is missing")
    return result


STUDY = Record(
    Study,
    {
        "response": ("response", NAME),
        "family": ("family", FamilyCodec()),
        "ties": ("ties", TEXT),
        "classes": ("classes", Several(NAME)),
        "nobs": ("nobs", COUNT),
        "n_dropped": ("n_dropped", COUNT),
        "total_weight": ("total_weight", NUMBER),
        "n_events": ("n_events", Maybe(NUMBER)),
        "n_groups": ("n_groups", COUNT),
        "n_folds": ("n_folds", COUNT),
        "n_repeats": ("n_repeats", COUNT),
        "pooled": ("pooled", FLAG),
        "late_entry": ("late_entry", FLAG),
        "converged": ("converged", FLAG),
    },
)
CALIBRATION = Record(
    Calibration,
    {"bins": ("bins", Points(4)), "smooth": ("smooth", Points(2)), "bars": ("bars", Points(2))},
)
RISK_GROUPS = Record(
    RiskGroups,
    {
        "curves": ("curves", Several(Points(4), least=1)),
        "ticks": ("ticks", Array(float, "T")),
        "at_risk": ("at_risk", Array(int, "G T")),
    },
    axes="G T",
)
RECORDED = Record(
    Recorded,
    {
        "time": ("time", Maybe(NUMBER)),
        "by_threshold": ("by_threshold", ScoresCodec(2)),
        "at_time": ("by_time", ScoresCodec(1)),
        "roc": ("rocs", Several(Points(2))),
        "net_benefit": ("benefit", Points(3)),
        "calibration": ("calibrations", Several(CALIBRATION)),
        "risk_groups": ("groups", Maybe(RISK_GROUPS)),
    },
)
EVALUATION = Record(
    Evaluation,
    {
        "study": ("_study", STUDY),
        "time": ("time", Maybe(NUMBER)),
        "metrics": ("_scores", ScoresCodec(1)),
        "by_class": ("_by_class", ScoresCodec(2)),
        "curves": ("_evidence", RECORDED),
    },
    build=_build,
)
