"""The response, in the form that its likelihood takes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats
from fwstats._core.errors import InputError, warn
from fwstats._core.limits import check_size
from fwstats._core.words import decoded, listing, show
from fwstats._families import Family
from fwstats._inputs.formula.factor import Factor
from fwstats._inputs.response.events import event_position
from fwstats._inputs.tables.columns import Column, as_numbers, describe_lookalikes
from fwstats._inputs.tables.matrix import LARGEST

_CENSORED = ("0", "0.0", "false", "censored", "censor")
# More than this is a column of times in the place of the causes.
MOST_CAUSES = 20


@dataclass(frozen=True, eq=False)
class Outcome:
    """A response as the user gave it: one column, or several as for Cox.

    `cause` picks one kind of event out of a last column of causes, and `event` is the level that
    the user named as a binomial's event. A formula computed the parts from `factors`.
    """

    name: Hashable
    parts: tuple[Column, ...]
    family: Family
    cause: float | None = None
    event: Any = None
    factors: tuple[Factor, ...] = ()

    @property
    def missing(self) -> Bools:
        """Which rows lack some part of the response."""
        mask = self.parts[0].missing
        for part in self.parts[1:]:
            mask |= part.missing
        return mask


@dataclass(frozen=True, eq=False)
class Response:
    """`Data.y` with its classes, and the numbers of trials where they came as counts.

    For Cox, `statuses` holds the values that marked the rows, with the event last.
    """

    y: Floats
    classes: tuple[Hashable, ...] = ()
    trials: Floats | None = None
    statuses: tuple[Hashable, ...] = (0, 1)


def read_response(outcome: Outcome, rows: pd.Index, active: Bools) -> Response:
    """Check and code a response. Only `active` rows count; the others may be missing."""
    name = show(outcome.name)
    if not active.any():
        raise InputError(f"The response {name} has no row with a value and a positive weight.")
    refuse_huge(outcome, rows)
    for part in outcome.parts:
        if part.levels and (fault := describe_lookalikes(part.take(active).observed())):
            raise InputError(f"The response {fault}")
    return _READERS[outcome.family.form](outcome, rows, active)


def refuse_huge(outcome: Outcome, rows: pd.Index) -> None:
    """Raise if a response is infinite, or so large that its square would be."""
    for part in outcome.parts:
        if (wild := np.abs(part.values) > LARGEST).any():
            raise InputError(
                f"The response {show(part.name)} is infinite or too large at rows "
                f"{listing(rows[wild])}. Replace those values, or mark them missing with NaN."
            )


def _one_column(outcome: Outcome) -> Column:
    if len(outcome.parts) != 1:
        raise InputError(
            f"The {outcome.family} family takes one response column, not {len(outcome.parts)}. "
            "Use family='cox' for times and events, or MultiTaskFwelnet for several responses."
        )
    return outcome.parts[0]


def _filled(y: Floats, active: Bools) -> Floats:
    """Give the rows without a response a copy of another's, which their zero weight hides."""
    if (gaps := np.isnan(y)).any():
        y = y.copy()
        y[gaps if y.ndim == 1 else gaps.any(axis=1)] = y[active.argmax()]
    return y


def refuse_rows(wrong: Bools, what: str, column: Column, rows: pd.Index) -> None:
    """Raise if any row has `what` it must not."""
    if wrong.any():
        raise InputError(
            f"{show(column.name)} has {what} at rows {listing(rows[wrong])}. "
            "Correct them, or mark them missing with NaN."
        )


def _numbers(outcome: Outcome, rows: pd.Index, active: Bools) -> Response:
    column = _one_column(outcome)
    y = as_numbers(column, "For classes, pass family='binomial' or 'multinomial'.")
    refuse_rows(*outcome.family.impossible(y), column, rows)
    seen = y[active]
    if seen.min() == seen.max():
        raise InputError(
            f"The response {show(outcome.name)} is constant ({seen[0]:g}), so there is nothing to "
            "fit. Check that it is the right column."
        )
    return Response(_filled(y, active))


def _classes(column: Column, active: Bools) -> tuple[Floats, tuple[Hashable, ...]]:
    """Return the values that occur, in order, and their labels."""
    distinct = np.unique(column.values[active])
    labels = column.labels(distinct)
    if len(labels) < 2:
        raise InputError(
            f"The response {show(column.name)} has only one class, {show(labels[0])}, in the rows "
            "that are used. At least two are needed."
        )
    return distinct, labels


def _binomial(outcome: Outcome, rows: pd.Index, active: Bools) -> Response:
    if len(outcome.parts) == 2:
        _refuse_event(outcome, "counts. Put the column that counts the events first")
        successes, failures = read_counts(outcome, rows).T
        trials = np.nan_to_num(successes + failures)
        shares = successes / np.where(trials > 0, trials, np.nan)
        if not (active := active & (trials > 0)).any():
            raise InputError(f"The response {show(outcome.name)} has no successes or failures.")
        _classes(Column(outcome.name, shares, "float"), active)
        return Response(_filled(shares, active), (0, 1), trials)
    column = _one_column(outcome)
    distinct, labels = _classes(column, active)
    if column.kind == "float" and distinct[0] >= 0 and distinct[-1] <= 1:
        if outcome.event is None or labels != (0, 1):
            _refuse_event(outcome, "proportions. Give the share of events")
            return Response(_filled(column.values.clip(0, 1), active), (0, 1))
        labels = (0, 1)
    if len(labels) > 2:
        raise InputError(
            f"A binomial response has two classes, or proportions from 0 to 1, but "
            f"{show(column.name)} has {len(labels)} values: {listing(labels)}. Recode it, or "
            "pass family='multinomial'."
        )
    k = event_position(outcome.event, labels, outcome.name)
    return Response((column.values == distinct[k]).astype(float), (labels[1 - k], labels[k]))


def _refuse_event(outcome: Outcome, cure: str) -> None:
    if outcome.event is not None:
        raise InputError(
            f"event= names a level, but the response {show(outcome.name)} holds {cure}, and leave "
            "event out."
        )


def read_counts(outcome: Outcome, rows: pd.Index) -> Floats:
    """Return the columns of a response that counts things."""
    counts = np.column_stack([as_numbers(part) for part in outcome.parts])
    for part, values in zip(outcome.parts, counts.T, strict=True):
        refuse_rows(values < 0, "negative counts", part, rows)
    return counts


def read_indicators(outcome: Outcome, rows: pd.Index) -> Column:
    """Turn one column a class into one column of labels."""
    y = read_counts(outcome, rows)
    odd = ~np.isin(y, (0, 1)).all(axis=1) | (y.sum(axis=1) != 1)
    if (odd := odd & ~outcome.missing).any():
        raise InputError(
            "A multinomial response in several columns needs one 1 a row and 0 elsewhere, "
            f"unlike rows {listing(rows[odd])}. Pass one column of labels."
        )
    codes = np.where(outcome.missing, np.nan, y.argmax(axis=1))
    return Column(outcome.name, codes, "category", tuple(part.name for part in outcome.parts))


def _multinomial(outcome: Outcome, rows: pd.Index, active: Bools) -> Response:
    column = read_indicators(outcome, rows) if outcome.parts[1:] else outcome.parts[0]
    distinct, classes = _classes(column, active)
    if len(classes) > max(active.sum() / 2, 3):
        raise InputError(
            f"The response {show(column.name)} has {len(classes):,} different values in "
            f"{active.sum():,} rows, too many for classes. Merge them, or pass family='gaussian'."
        )
    check_size(len(rows), len(classes), "The response, with a column a class,", "Merge classes.")
    codes = np.where(np.isin(column.values, distinct), column.values, distinct[0])
    return Response((codes[:, None] == distinct).astype(float), classes)


def read_times(outcome: Outcome, rows: pd.Index) -> list[Floats]:
    """Return the start and the stop of a survival response."""
    if len(outcome.parts) not in (2, 3):
        raise InputError(
            "A Cox response has the columns (time, event) or (start, stop, event), but this one "
            f"has {len(outcome.parts)}. In a formula, write Surv(time, event) ~ ..."
        )
    clocks = outcome.parts[:-1]
    times = [as_numbers(clock) for clock in clocks]
    for clock, values in zip(clocks, times, strict=True):
        refuse_rows(values < 0, "negative times", clock, rows)
    if len(times) == 1:
        times.insert(0, np.full(len(rows), -np.inf))
    if (backwards := times[0] >= times[1]).any():
        raise InputError(
            f"{show(clocks[0].name)} must be before {show(clocks[1].name)}, but is not at rows "
            f"{listing(rows[backwards])}. The order is (start, stop, event)."
        )
    return times


def _cox(outcome: Outcome, rows: pd.Index, active: Bools) -> Response:
    times, status = read_times(outcome, rows), outcome.parts[-1]
    if outcome.cause is None:
        event, statuses = _events(status)
    else:
        event = np.where(status.missing, np.nan, status.values == outcome.cause)
        cause = status.levels[int(outcome.cause)]
        statuses = (*(level for level in status.levels if level != cause), cause)
    y = _filled(np.column_stack([*times, event]), active)
    if not y[active, 2].any():
        raise InputError(
            f"{show(status.name)} has no events in the rows that are used. Code an event as 1 and "
            "a censored row as 0."
        )
    return Response(y, statuses=statuses)


def _events(status: Column) -> tuple[Floats, tuple[Hashable, ...]]:
    cure = f"Code an event as 1 and a censored row as 0, as in ({status.name} == 'dead')."
    event = as_numbers(status, cure)
    seen = set(event[~np.isnan(event)].tolist())
    if seen == {1, 2}:
        warn(f"{show(status.name)} is coded 1 and 2: 2 is taken as the event and 1 as censored.")
        return event - 1, (1, 2)
    if not seen <= {0, 1}:
        raise InputError(
            f"The event column {show(status.name)} must be 0 (censored) or 1, but has "
            f"{listing(sorted(seen - {0, 1}))}. It comes last, after the time. For several causes, "
            "use CompetingRisks."
        )
    return event, (0, 1)


def split_causes(outcome: Outcome) -> list[Outcome]:
    """Return one Cox outcome for each cause of failure, named for the cause."""
    if len(outcome.parts) not in (2, 3):
        raise InputError(
            "Competing risks need the columns (time, cause) or (start, stop, cause). "
            "In a formula, write Surv(time, cause) ~ ..."
        )
    status = outcome.parts[-1].observed()
    if fault := describe_lookalikes(status):
        raise InputError(f"The response {fault}")
    censored = [str(decoded(level)).strip().lower() in _CENSORED for level in status.levels]
    if not outcome.parts[-1].is_numeric and not any(censored):
        raise InputError(
            f"No level of {show(status.name)} marks a censored row: it has "
            f"{listing(status.levels)}. Code censored rows as 0 or 'censored'."
        )
    if outcome.parts[-1].is_numeric:
        numbers = np.array(status.levels, dtype=float)
        if (odd := ~np.isfinite(numbers) | (numbers < 0) | (numbers != numbers.round())).any():
            raise InputError(
                f"The causes in {show(status.name)} must be 0 (censored), 1, 2 ..., but include "
                f"{listing(numbers[odd])}. The cause comes last, after the time."
            )
    labels = [int(x) if isinstance(x, float) and x.is_integer() else x for x in status.levels]
    parts = (*outcome.parts[:-1], status)
    causes = [
        replace(outcome, name=decoded(x), parts=parts, cause=k)
        for k, x in enumerate(labels)
        if not censored[k]
    ]
    if not 2 <= len(causes) <= MOST_CAUSES:
        raise InputError(
            f"Competing risks need from 2 to {MOST_CAUSES} causes besides 0, but "
            f"{show(status.name)} has {len(causes)}. The cause comes last, after the time. For one "
            "cause, use fwelnet with family='cox'."
        )
    return causes


_READERS: dict[str, Callable[[Outcome, pd.Index, Bools], Response]] = {
    "number": _numbers,
    "binary": _binomial,
    "class": _multinomial,
    "survival": _cox,
}
