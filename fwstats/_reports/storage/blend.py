"""The fields of a saved blend. Their names are promised, as in `schema`."""

from __future__ import annotations

from fwstats._blend import Blend, Reading, Scores
from fwstats._blend.basis import KINDS
from fwstats._blend.readings import N_POINTS
from fwstats._families.hazard import BaselineHazard
from fwstats._reports.storage.adapters import check_solutions
from fwstats._reports.storage.codecs import Array, Maybe, Record, Scalar, Several, require
from fwstats._reports.storage.schema import COUNT, FLAG, HAZARD, NUMBER, SETTING, SOLUTIONS, TEXT
from fwstats._results.blend import BlendResults
from fwstats._results.recorded import RecordedOrigin


def _build(_origin: RecordedOrigin, _blend: Blend, _hazard: BaselineHazard | None) -> BlendResults:
    """Check that the parts of a blend fit together, and join them."""
    check_solutions(_origin, _blend.solution)
    require(_origin.validation, "the options of cross-validation are missing")
    require(_blend.solution.lambdas.size == 1, "the model has several λ")
    sizes = {len(_blend.names), _blend.weights.size, _blend.scores.mean.size - 2}
    require(len(sizes) == 1, "the members' names, weights and scores do not match")
    for reading in _blend.readings:
        columns, is_curve = reading.columns, reading.kind in ("number", "effect")
        inside = columns.size and 0 <= columns.min() <= columns.max() < _origin.labels.side.size
        require(inside, "a column of Z is missing")
        wanted = (1, N_POINTS) if is_curve else (columns.size,) * 2
        require((columns.size, reading.logs.size) == wanted, "a reading of Z has the wrong length")
    return BlendResults(_origin, _blend, _hazard)


READING = Record(
    Reading,
    {
        "kind": ("kind", Scalar(str, KINDS)),
        "z_columns": ("columns", Array(int, "G")),
        "values": ("values", Array(float, "Q")),
        "log_variances": ("logs", Array(float, "Q")),
        "log_variance_if_missing": ("unknown", NUMBER),
        "spread": ("spread", NUMBER),
        "mean_share": ("shared", NUMBER),
    },
    axes="G Q",
)
SCORES = Record(
    Scores,
    {
        "mean": ("mean", Array(float, "models")),
        "se": ("se", Array(float, "models")),
        "pooled": ("pooled", FLAG),
    },
)
FIT = Record(
    Blend,
    {
        "solution": ("solution", SOLUTIONS),
        "members": ("names", Several(TEXT, least=1)),
        "weights": ("weights", Array(float, "M")),
        "n_selected": ("n_selected", Array(int, "M")),
        "scores": ("scores", SCORES),
        "side_information": ("readings", Several(READING)),
        "df_model": ("freedom", NUMBER),
        "reproduced": ("reproduced", Maybe(NUMBER)),
        "n_folds": ("n_folds", COUNT),
        "unconverged_folds": ("unconverged_folds", COUNT),
    },
    unsaved={"linear": None},
)
BLEND = Record(
    BlendResults,
    {
        "setting": ("_origin", SETTING),
        "blend": ("_blend", FIT),
        "baseline_hazard": ("_hazard", Maybe(HAZARD)),
    },
    build=_build,
)
