"""Where an evaluation gets its further tables and curves: from its rows, or from a saved file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._inference.evaluation import curves, metrics
from fwstats._inference.evaluation.cohort import Cohort
from fwstats._inference.evaluation.curves import Calibration, RiskGroups
from fwstats._inference.evaluation.events import events
from fwstats._inference.evaluation.intervals import Uncertain
from fwstats._inputs.tables.columns import read_levels
from fwstats._inputs.tables.rows import Rows as GivenRows

Scores = Mapping[Any, Uncertain]


@dataclass(frozen=True, eq=False)
class Rows:
    """A cohort, which can answer any question.

    `index` labels its rows, which are at the positions `kept` among those that were `given`.
    """

    cohort: Cohort
    index: pd.Index
    given: GivenRows
    kept: Ints

    def by_subgroup(self, labels: Any, time: float | None) -> Scores:
        """Return the main table within each level. A row with no label is in no subgroup."""
        if isinstance(labels, str):
            raise InputError(f"labels must hold one value a row, as data[{labels!r}] does.")
        column = read_levels(self.given.vector(labels, "labels"), "labels").observed()
        codes, found = column.values[self.kept], dict[Any, Any]()
        for code, level in enumerate(column.levels):
            cohort = self.cohort.among(codes == code)
            if cohort.weights.any():
                table = cohort.sampling.table([metrics.overall(one, time) for one in cohort.rounds])
                found |= {(level, name): value for name, value in table.items()}
        if not found:
            raise InputError("labels is missing in every row that was scored. Fill it in.")
        return found

    def minus(self, other: Rows, time: float | None) -> Scores:
        """Return the paired differences from another model, which predicted the same rows."""
        own, theirs = self.cohort.observed, other.cohort.observed
        pairs = {
            "rows": (self.index, other.index),
            "kind of response": (own.family.form, theirs.family.form),
            "responses": (own.y, theirs.y),
            "weights": (own.weights, theirs.weights),
            "strata or ties": ((own.strata, own.ties), (theirs.strata, theirs.ties)),
            "groups": (self.cohort.sampling.units, other.cohort.sampling.units),
        }
        for what, both in pairs.items():
            if not _same(*both):
                raise InputError(
                    f"The two evaluations differ in their {what}, so they cannot be paired. "
                    "Evaluate both models on the same rows, with none that only one leaves out."
                )
        (one,), (two,) = self.cohort.rounds, other.cohort.rounds
        return self.cohort.sampling.table([metrics.differences(one, two, time)])

    def at_threshold(self, threshold: float, time: float | None) -> Scores:
        rounds = [events(one, time)[0].at_threshold(threshold) for one in self.cohort.rounds]
        return self.cohort.sampling.table(rounds)

    def at_time(self, time: float) -> Scores:
        return self.cohort.sampling.table(
            [metrics.at_time(one, time) for one in self.cohort.rounds]
        )

    def roc(self, time: float | None) -> Sequence[Floats]:
        return curves.roc(self.cohort, time)

    def net_benefit(self, time: float | None) -> Floats:
        return curves.net_benefit(self.cohort, time)

    def calibration(self, time: float | None, bins: int | None) -> Sequence[Calibration]:
        return curves.calibration(self.cohort, time, bins)

    def risk_groups(self, count: int) -> RiskGroups:
        return curves.risk_groups(self.cohort, count)

    def recorded(self, time: float | None) -> Recorded:
        """Answer every question under its default arguments, and let go of the rows."""
        family = self.cohort.observed.family
        yes_or_no = family.binary or time is not None
        by_threshold: dict[Any, Any] = {}
        if yes_or_no:
            rounds = [events(one, time)[0] for one in self.cohort.rounds]
            for threshold in curves.THRESHOLDS.tolist():
                table = self.cohort.sampling.table([one.at_threshold(threshold) for one in rounds])
                by_threshold |= {(threshold, name): value for name, value in table.items()}
        return Recorded(
            time=time,
            by_threshold=by_threshold,
            by_time={} if time is None else self.at_time(time),
            rocs=self.roc(time) if yes_or_no or family.by_class else (),
            benefit=self.net_benefit(time) if yes_or_no else np.zeros((0, 3)),
            calibrations=() if family.survival and time is None else self.calibration(time, None),
            groups=self.risk_groups(curves.N_RISK_GROUPS) if family.survival else None,
        )


@dataclass(frozen=True, eq=False)
class Recorded:
    """What `Rows` answered when it was saved."""

    time: float | None
    by_threshold: Scores
    by_time: Scores
    rocs: Sequence[Floats]
    benefit: Floats
    calibrations: Sequence[Calibration]
    groups: RiskGroups | None

    def at_threshold(self, threshold: float, time: float | None) -> Scores:
        self._check(time)
        table = {
            key[1]: v for key, v in self.by_threshold.items() if abs(key[0] - threshold) < 1e-12
        }
        if not table:
            raise needs_rows("A threshold that is not a whole percentage")
        return table

    def at_time(self, time: float) -> Scores:
        self._check(time)
        return self.by_time

    def roc(self, time: float | None) -> Sequence[Floats]:
        self._check(time)
        return self.rocs

    def net_benefit(self, time: float | None) -> Floats:
        self._check(time)
        return self.benefit

    def calibration(self, time: float | None, bins: int | None) -> Sequence[Calibration]:
        self._check(time)
        if bins is not None:
            raise needs_rows("bins=")
        return self.calibrations

    def risk_groups(self, count: int) -> RiskGroups:
        if self.groups is None or count != curves.N_RISK_GROUPS:
            raise needs_rows("n_groups=")
        return self.groups

    def recorded(self, time: float | None) -> Recorded:
        return self

    def _check(self, time: float | None) -> None:
        if time != self.time:
            raise needs_rows("Another time")


def _same(one: Any, other: Any) -> bool:
    return all(map(_same, one, other)) if isinstance(one, tuple) else np.array_equal(one, other)


def needs_rows(purpose: str) -> InputError:
    """Return the error for a question that a saved evaluation cannot answer."""
    return InputError(
        f"{purpose} needs the rows of the evaluation, and a saved file does not hold them. Run "
        "validate or evaluate again."
    )
