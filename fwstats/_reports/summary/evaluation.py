"""What the summary of `validate` or ``evaluate`` says."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from fwstats._core.words import count
from fwstats._reports.summary import facts
from fwstats._results.evaluation.figures import Study
from fwstats._results.evaluation.horizon import LATE_ENTRY
from fwstats._results.evaluation.results import Evaluation
from fwstats._typeset.content import Column, Content, Fact, Table, significant, whole
from fwstats._typeset.names import shorten

NAMES = {
    "deviance": "Mean deviance",
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "mae": "Mean absolute error",
    "r2": "R-squared",
    "auc": "AUC",
    "brier": "Brier score",
    "concordance": "Harrell's concordance",
    "uno_concordance": "Uno's concordance",
    "observed_expected": "Observed / expected",
}
CALIBRATION = "calibration by the slope and intercept"
#: By the form of the response.
MEASURES = {
    "number": f"accuracy by the deviance, squared and absolute errors and R², and {CALIBRATION}",
    "binary": "discrimination by the area under the ROC curve (AUC), accuracy by the Brier score "
    f"and the deviance, and {CALIBRATION}",
    "class": "discrimination by the mean of each class's area under the ROC curve (AUC) against "
    "the others, accuracy by the Brier score and the deviance, and calibration by the slope",
    "survival": "discrimination by Harrell's concordance, and calibration by the slope",
}
AT_A_TIME = ("auc", "brier", "observed_risk", "observed_expected")
NUMBERS = {
    "estimate": Column("estimate", significant),
    "lower": Column("[0.025", significant),
    "upper": Column("0.975]", significant),
}


def describe(result: Evaluation) -> Content:
    """Gather the summary of an evaluation."""
    study, frame = result._study, result.metrics
    names = [_name(metric, result.time) for metric in frame.index]
    frame.index = pd.Index(names, name="metric")
    columns = {"metric": Column("Metric")} | NUMBERS
    tables = [Table("Held-out performance", frame, columns, rest="metrics")]
    if study.family.by_class:
        tables.append(_by_class(result))
    title = "Internal Validation" if study.n_folds else "Validation on New Rows"
    return Content(title, list(_facts(study)), tables, list(_notes(result)))


def _by_class(result: Evaluation) -> Table:
    long = result.by_class
    frame = long.xs("auc", level="metric").rename(columns={"estimate": "auc"})
    columns = {"class": Column("Class"), "auc": Column("AUC", significant)}
    columns |= {name: NUMBERS[name] for name in ("lower", "upper")}
    for name, heading in (("sensitivity",) * 2, ("specificity",) * 2, ("ppv", "PPV")):
        frame[name] = long["estimate"].xs(name, level="metric").to_numpy()
        columns[name] = Column(heading, significant)
    note = "Each row is called by its most probable class. by_class has more, with intervals."
    return Table("Each class against the others", frame, columns, [note], rest="classes")


def _name(metric: str, time: float | None) -> str:
    name = NAMES.get(metric, metric.replace("_", " ").capitalize())
    return f"{name} at time {time:g}" if time is not None and metric in AT_A_TIME else name


def _facts(study: Study) -> Iterator[Fact]:
    yield Fact("Dep. Variable", facts.brief(study.response))
    yield Fact("Family", study.family.title(study.ties))
    if study.family.binary:
        yield Fact("Event level", "{1} (vs {0})".format(*shorten(study.classes or (0, 1), 29)))
    yield Fact("No. Observations", whole(study.nobs))
    yield Fact("Rows dropped", whole(study.n_dropped))
    if study.total_weight != study.nobs:
        yield Fact("Sum of weights", whole(study.total_weight))
    if study.n_events is not None:
        yield Fact("No. Events", whole(study.n_events))
    if study.n_groups:
        yield Fact("No. Groups", whole(study.n_groups))
    if study.n_folds:
        yield Fact("Outer folds", whole(study.n_folds / study.n_repeats))
        yield Fact("Repeats", whole(study.n_repeats))
    yield Fact("Converged", "yes" if study.converged else "NO")


def _notes(result: Evaluation) -> Iterator[str]:
    study, unknown = result._study, result.metrics["estimate"].isna()
    units = "groups" if study.n_groups else "rows"
    if study.n_folds:
        yield (
            "Every step of the fit was repeated in each outer fold. The intervals are for the "
            f"performance of such a fit on new {units} from the same population, and allow for the "
            "overlap of the training sets."
        )
    else:
        yield (
            "The intervals are for this fitted model's performance in the population that the new "
            f"{units} were drawn from."
        )
    if study.n_folds and study.family.form != "number":
        name = "concordance" if study.family.survival else "AUC"
        yield (
            facts.pooled(name, study.family)
            if study.pooled
            else f"The {name} is the mean of the folds' own."
        )
    if study.late_entry:
        yield f"{LATE_ENTRY} So only the metrics that need no such weights are given."
        if not study.n_groups:
            yield "If a subject has several rows, pass its identifier as groups."
    if unknown.get("calibration_slope"):
        yield (
            "There is no calibration slope: the predictions are constant, or they separate the "
            "responses perfectly."
        )


def methods(result: Evaluation) -> str:
    """Say how the performance was measured, for a manuscript."""
    return " ".join(_sentences(result._study, result.time))


def _sentences(study: Study, time: float | None) -> Iterator[str]:
    events = "" if study.n_events is None else f" ({study.n_events:,.10g} events)"
    groups = f" from {count(study.n_groups, 'group')}" * bool(study.n_groups)
    rows, form = f"{count(study.nobs, 'observation')}{events}{groups}", study.family.form
    if study.n_folds:
        again = f", repeated {study.n_repeats} times" * (study.n_repeats > 1)
        whole_groups = " The rows of a group shared their fold." * bool(study.n_groups)
        yield (
            f"We estimated performance on {rows} by nested cross-validation with "
            f"{study.n_folds // study.n_repeats} outer folds{again}.{whole_groups} The whole fit, "
            "with any imputation and tuning, was repeated on each outer training set."
        )
    else:
        yield f"We applied the fitted model, unchanged, to {rows}."
    if study.n_dropped:
        yield f"We excluded {count(study.n_dropped, 'further row')} with missing values."
    if study.total_weight != study.nobs:
        yield "The metrics used the observation weights."
    yield f"We measured {MEASURES[form]}."
    if time is not None:
        yield (
            f"The predicted risk by time {time:g} was judged by the cumulative/dynamic AUC, the "
            "Brier score and the ratio of observed to expected risk. These and Uno's concordance "
            "used inverse probability of censoring weights, from the Kaplan-Meier estimate."
        )
    if study.n_folds and form != "number":
        name = "concordance" if study.family.survival else "AUC"
        how = "computed from the pooled predictions" if study.pooled else "averaged over the folds"
        yield f"The {name} was {how}."
    overlap = ", with the variance raised for the overlap of the training sets"
    yield (
        f"Confidence intervals (95%) came from each {'group' if study.n_groups else 'observation'}"
        f"'s influence on the estimate{overlap * bool(study.n_folds)}."
    )
