"""What the summary of several responses, or of several causes, says."""

from __future__ import annotations

from functools import partial

import pandas as pd

from fwstats._reports.summary import facts, model
from fwstats._results.multi import MultiTaskResults
from fwstats._typeset.content import Column, Content, Fact, Table, decimals, significant, whole


def describe(results: MultiTaskResults, title: str, noun: str) -> Content:
    """Gather the summary. `noun` is "response" or "cause"."""
    origin = next(iter(results.values()))._origin
    assert origin.validation is not None
    fits = results.to_frame("fit").reset_index(drop=True).set_index(noun)
    fits["metric"] = [
        one._origin.family.metric_name(metric)
        for one, metric in zip(results.values(), fits["metric"], strict=True)
    ]
    entries = [
        Fact(f"No. {noun.title()}s", whole(len(results))),
        Fact("No. Features", whole(origin.labels.features.size)),
        Fact("Rounds", whole(results.n_rounds)),
        Fact("Method", next(iter(results.values())).method),
        Fact("Rule for λ", origin.validation.rule),
        Fact("Converged", "yes" if results.converged else "NO"),
    ]
    tables = [_rows(fits, noun), _penalties(fits, noun)]
    if not origin.labels.side.empty:
        theta = model.theta_table(origin, results.to_frame("theta"), within=noun)
        tables.append(theta)
    tables.append(_coefficients(results.to_frame("coefficients"), noun))
    notes = _cautions(results, noun)
    if results.n_rounds:
        notes.append(
            f"Each {noun}'s Z holds the others' coefficients, from the same rows, so the CV scores "
            "and the test of Z are optimistic. fwstats.compare gives an honest score."
        )
    return Content(title, entries, tables, [*notes, model.NO_PVALUES])


def _cautions(results: MultiTaskResults, noun: str) -> list[str]:
    """Give each caution once, after the names that it applies to."""
    names: dict[str, list[str]] = {}
    for name, one in results.items():
        for note in model.cautions(one):
            names.setdefault(note, []).append(facts.brief(name))
    every = f"Every {noun}"
    return [
        f"{every if len(whose) == len(results) else ', '.join(whose)}: {note}"
        for note, whose in names.items()
    ]


def _rows(fits: pd.DataFrame, noun: str) -> Table:
    columns = {
        noun: Column(noun.title()),
        "family": Column("family"),
        "event": Column("event"),
        "nobs": Column("rows", whole),
        "n_dropped": Column("dropped", whole),
        "n_events": Column("events", whole),
        "n_selected": Column("selected", whole),
        "method": Column("method"),
    }
    columns = {name: c for name, c in columns.items() if name == noun or fits[name].notna().any()}
    return Table(f"{noun.title()}s", fits[list(columns)[1:]], columns, rest=f"{noun}s")


def _penalties(fits: pd.DataFrame, noun: str) -> Table:
    columns = {
        noun: Column(noun.title()),
        "l1_ratio": Column("L1 ratio", "{:g}".format),
        "lambda": Column("λ", significant),
        "metric": Column("metric"),
        "cv_mean": Column("CV score", significant),
        "cv_se": Column("SE", partial(significant, digits=2)),
        "plain_cv_mean": Column("plain net", significant),
    }
    return Table("Cross-validation", fits[list(columns)[1:]], columns, rest=f"{noun}s")


def _coefficients(frame: pd.DataFrame, noun: str) -> Table:
    columns = {noun: Column(noun.title()), "feature": Column("Feature")}
    if "class" in frame:
        columns["class"] = Column("class")
    columns |= {"coef": Column("coef", decimals(4)), "std_coef": Column("std coef", decimals(4))}
    notes = [model.SORTED]
    ratios = [name for name in frame if name.endswith("_ratio")]
    if len(ratios) == 1:
        columns[ratios[0]] = Column(ratios[0].replace("_", " "), decimals(3))
    elif ratios:
        frame = frame.assign(ratio=frame[ratios].max(axis=1))
        columns["ratio"] = Column("ratio", decimals(3))
        notes.append("ratio is exp(coef): the odds, rate or hazard ratio.")
    columns["penalty_factor"] = Column("penalty", decimals(3))
    intercepts = frame["std_coef"].isna().to_numpy()
    return Table("Selected coefficients", frame, columns, notes, "coefficients", intercepts, noun)
