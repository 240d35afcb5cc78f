"""The time at which a survival model's predicted risks are judged."""

from __future__ import annotations

from typing import Any

import numpy as np

from fwstats._core.checks import number
from fwstats._core.errors import InputError, warn
from fwstats._inference.evaluation.censoring import from_the_start
from fwstats._inference.evaluation.cohort import Cohort, Outcomes

LATE_ENTRY = (
    "Risks by a given time are judged with censoring weights, which need every row to be followed "
    "from time 0, and some of these (start, stop] rows enter later."
)
# A model's curve is flat after its last event. This far past it, the flat part misleads.
MOST_EXTRAPOLATION = 1.5


def check_time(observed: Outcomes, time: Any) -> float:
    """Return `time` if some rows have failed by then, and others are still followed."""
    if not observed.family.survival:
        raise InputError(
            f"time is for Cox models, and this one is {observed.family}. Leave it out."
        )
    if not from_the_start(observed.y):
        raise InputError(f"{LATE_ENTRY} Use the concordance, or one row for each subject.")
    if not _is_usable(observed, number("time", time, 0)):
        y = observed.y[observed.weights > 0]
        raise InputError(
            f"time={time:g} needs rows that have had the event by then, and rows that are still "
            f"followed. The first event is at {y[y[:, 2] > 0, 1].min():g}, and follow-up ends at "
            f"{y[:, 1].max():g}. Choose a time between them."
        )
    return float(time)


def default_time(observed: Outcomes) -> float | None:
    """Return a round time near the median of the events, if risks can be judged at any."""
    times = observed.y[(observed.y[:, 2] > 0) & (observed.weights > 0), 1]
    if not (times.size and from_the_start(observed.y)):
        return None
    median = float(np.median(times))
    candidates = float(f"{median:.2g}"), median, float(times.min())
    return next((time for time in candidates if _is_usable(observed, time)), None)


def warn_unless_covered(cohort: Cohort, time: float) -> None:
    """Warn if the training rows had no events near this time, as when the units differ."""
    hazards = [part.hazard for one in cohort.rounds for part in one.parts]
    times = np.concatenate([hazard.times for hazard in hazards if hazard is not None])
    if not times.min() <= time <= MOST_EXTRAPOLATION * times.max():
        warn(
            f"The model learnt from events between the times {times.min():g} and {times.max():g}, "
            f"so its risks at time {time:g} mean little. Check that the times have the units of "
            "the training rows, or pass another time."
        )


def _is_usable(observed: Outcomes, time: float) -> bool:
    _, stop, event = observed.y[observed.weights > 0].T
    failed = (event > 0) & (stop <= time)
    return bool(failed.any() and (stop[~failed] >= time).any())
