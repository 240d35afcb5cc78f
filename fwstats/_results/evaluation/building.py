"""From held-out predictions, or from a fitted model and new rows, to an `Evaluation`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing, show
from fwstats._data import Labels
from fwstats._families.hazard import BaselineHazard
from fwstats._inference.evaluation import metrics
from fwstats._inference.evaluation.cohort import Cohort, Outcomes, Predicted
from fwstats._inputs import read_observed
from fwstats._inputs.tables.rows import Rows as GivenRows
from fwstats._results.evaluation.evidence import Rows
from fwstats._results.evaluation.figures import Study
from fwstats._results.evaluation.horizon import check_time, default_time, warn_unless_covered
from fwstats._results.evaluation.results import Evaluation
from fwstats._results.origin import Origin
from fwstats._results.prediction import linear_predictors
from fwstats._solver import Path


def evaluation(
    rows: Rows, labels: Labels, time: float | None, *, nested: bool, converged: bool
) -> Evaluation:
    """Compute the metrics of a cohort."""
    cohort = rows.cohort
    observed, weights, rounds = cohort.observed, cohort.weights, cohort.rounds
    family, used = observed.family, weights > 0
    if time is None and family.survival:
        time = default_time(replace(observed, weights=weights))
    if time is not None:
        warn_unless_covered(cohort, time)
    n_units = np.unique(cohort.sampling.units[used]).size
    by_class = [metrics.by_class(one) for one in rounds] if family.by_class else [{}]
    study = Study(
        response=labels.response,
        family=family,
        ties=observed.ties,
        classes=labels.classes,
        nobs=int(used.sum()),
        n_dropped=labels.n_dropped,
        total_weight=float(weights.sum()),
        n_events=family.count_events(observed.y, weights),
        n_groups=n_units if n_units < used.sum() else 0,
        n_folds=sum(len(one.parts) for one in rounds) if nested else 0,
        n_repeats=len(rounds),
        pooled=any(one.pooled for one in rounds),
        late_entry=family.survival and bool((observed.y[:, 0] > 0).any()),
        converged=converged,
    )
    return Evaluation(
        study,
        time,
        cohort.sampling.table([metrics.overall(one, time) for one in rounds]),
        cohort.sampling.table(by_class),
        rows,
    )


def evaluate(
    origin: Origin,
    solution: Path,
    hazard: BaselineHazard | None,
    exog: Any,
    endog: Any,
    *,
    time: Any,
    **by_row: Any,
) -> Evaluation:
    """Judge a fitted model on new rows. `by_row` holds their weights, offset, strata and groups."""
    if exog is None:
        raise InputError(
            "evaluate needs new rows as exog. On its own rows a model looks better than it is: "
            "for an honest figure from them, use fwstats.validate(model)."
        )
    new = read_observed(origin.encoder, origin.family, origin.labels, exog, endog, **by_row)
    linear = linear_predictors(origin, solution, exog, by_row["offset"])[0][0]
    kept = new.known & np.isfinite(linear).all(axis=0)
    _report_dropped(new.rows[~kept], kept.size)

    def of_kept(values: Any) -> Any:
        return None if values is None else values[kept]

    parts = map(of_kept, (new.y, new.weights, new.offset, new.strata))
    observed = Outcomes(origin.family, *parts, ties=origin.ties)  # type: ignore[misc]
    groups = of_kept(new.groups)
    _check_outcomes(observed, groups, origin.labels.response)
    time = None if time is None else check_time(observed, time)
    predicted = Predicted(np.arange(kept.sum()), linear[:, kept], np.zeros(len(linear)), hazard)
    labels = replace(origin.labels, n_dropped=int((~kept).sum()))
    cohort = Cohort.of(observed, [predicted], groups)
    rows = Rows(cohort, new.rows[kept], GivenRows(kept.size, new.rows), np.flatnonzero(kept))
    return evaluation(rows, labels, time, nested=False, converged=all(solution.converged))


def _report_dropped(dropped: Any, total: int) -> None:
    lack = "the response, or a value that the model uses"
    if dropped.size == total:
        raise InputError(f"exog has no row to evaluate: each of its {total:,} lacks {lack}.")
    if dropped.size:
        warn(
            f"Left out {dropped.size:,} of {count(total, 'row')} that lack {lack}: "
            f"{listing(dropped)}. A model with missing='impute' fills in missing features."
        )


def _check_outcomes(observed: Outcomes, groups: Any, response: Any) -> None:
    family, used = observed.family, observed.weights > 0
    y = observed.y[used]
    if (len(y) if groups is None else np.unique(groups[used]).size) < 2:
        what = "rows" if groups is None else "groups"
        raise InputError(
            f"An evaluation needs at least two {what} of positive weight. For one, use predict."
        )
    if family.survival and not y[:, 2].any():
        raise InputError(
            f"The new rows have no events in {show(response)}, so there is nothing to rank. Check "
            "how the event is coded, or evaluate on a cohort with longer follow-up."
        )
    if not family.survival and (y == y[0]).all():
        what = "value" if family.form == "number" else "class"
        raise InputError(
            f"The new rows have only one {what} of {show(response)}, so no model can tell them "
            "apart. Check how the response is coded, or evaluate on a wider cohort."
        )
