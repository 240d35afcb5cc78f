"""What the summary of one model says."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fwstats._core.errors import InputError
from fwstats._reports.summary import facts
from fwstats._results import frames
from fwstats._results.origin import Origin
from fwstats._results.results import FwelnetResults
from fwstats._typeset.content import (
    PAGE_WIDTH,
    Column,
    Content,
    Fact,
    Table,
    decimals,
    pvalue,
    significant,
    whole,
)
from fwstats._typeset.names import shorten

NO_PVALUES = "Penalised coefficients have no valid p-values: use debias() or stability()."
SORTED = "Sorted by std coef, the effect of one SD."
# Where the last step of a path explains less than this, a smaller λ would change nothing.
_STILL_GAINING = 1e-4
_READINGS = {
    "per SD": "One SD more of {name} multiplies the penalty by {factor}",
    "in set": "Being in the set {name} multiplies the penalty by {factor}",
    "vs others": "Being in {name}, and not in another level, multiplies the penalty by {factor}",
}


def describe(results: FwelnetResults) -> Content:
    """Gather the summary of one model."""
    origin = results._origin
    tables = [coefficient_table(origin, results.to_frame("coefficients"))]
    if not origin.labels.side.empty:
        why = facts.why_dropped(results._selection)
        remarks = [f"Z was dropped, because {why}."] if why else []
        tables.insert(0, theta_table(origin, results.to_frame("theta"), remarks))
    notes = [*cautions(results), *_advice(results), NO_PVALUES]
    return Content("Feature-Weighted Elastic Net Results", list(_facts(results)), tables, notes)


def _facts(results: FwelnetResults) -> Iterator[Fact]:
    origin, selection = results._origin, results._selection
    yield from facts.about_data(origin)
    yield Fact("No. Selected", whole(len(results.selected)))
    yield Fact("Deviance explained", facts.percent(results._point.path.explained[0]))
    with contextlib.suppress(InputError):
        yield Fact("Log-Likelihood", significant(results.llf, 5))
    yield from facts.about_family(results)
    yield from facts.about_method(origin, results._point.candidate)
    rule = f"rule: {origin.validation.rule}" if selection and origin.validation else "given"
    yield Fact("Penalty λ", f"{significant(results.lambda_)} ({rule})")
    if selection is not None:
        yield from facts.about_validation(origin, selection)
    folds_failed = selection is not None and selection.unconverged_folds
    state = "NO" if not results.converged else "yes, but not all folds" if folds_failed else "yes"
    yield Fact("Converged", state)


def cautions(results: FwelnetResults) -> Iterator[str]:
    """Say whatever should make a reader careful with this fit."""
    origin, selection = results._origin, results._selection
    tol = origin.options.tol
    if not results.converged:
        certificate = results._point.path.certificate[0]
        yield f"Warning: the fit did not converge (certificate {certificate:.2g}, tol {tol:g})."
    yield from facts.misfit(results)
    if selection is None or origin.validation is None:
        return
    curve = selection.curves[selection.chosen]
    if not results._whole.path.converged.all():
        yield facts.unconverged_path(results._whole.path)
    if failed := selection.unconverged_folds:
        yield f"Warning: fits did not converge in {failed} of {curve.fold_weights.size} folds."
    if curve.pooled:
        yield facts.pooled(origin.validation.metric, origin.family)
    plain = selection.plain
    by_auto = origin.options.method == "auto" and curve.candidate.gamma is None
    if by_auto and plain is not None and plain.risk.min() < curve.risk.min():
        yield "The plain elastic net scored better, but by too little for auto to drop Z."
    gains = np.diff(results._whole.path.explained)
    if selection.position == gains.size > 0 and gains[-1] > _STILL_GAINING:
        yield "The smallest λ tried was the best: smaller lambdas= may score better."


def _advice(results: FwelnetResults) -> Iterator[str]:
    selection, origin = results._selection, results._origin
    if selection is None or origin.labels.blocks:
        return
    blend = 'fit(method="blend") may predict better.'
    if selection.verdict.dense:
        yield f"The signal looks spread over many faint features: {blend}"
    elif selection.verdict.dropped == "no signal":
        yield f"No feature stands out. If many have faint effects, {blend}"


def theta_table(
    origin: Origin, frame: pd.DataFrame, remarks: Sequence[str] = (), within: str | None = None
) -> Table:
    """Dress `frames.theta`, and read its first row aloud. `within` tells stacked models apart."""
    columns = {within: Column(within.title())} if within else {}
    columns |= {
        "column": Column("Column of Z"),
        "theta": Column("θ", decimals(4)),
        "step": Column("step"),
        "penalty_multiplier": Column("penalty ×", decimals(3)),
    }
    notes = [*remarks, _reading(origin, frame, within)]
    if origin.circumstances and origin.circumstances.effects:
        names = ", ".join(str(origin.labels.side[k]) for k in origin.circumstances.effects)
        notes.append(f"Effects ({facts.brief(names)}) count by size, not sign.")
    if "pvalue" in frame:
        columns["pvalue"] = Column("p-value", pvalue)
        adjusted = ""
        if origin.labels.side.size > 1:
            columns["pvalue_adjusted"] = Column("adj. p", pvalue)
            adjusted = f"; adj. p allows for {origin.labels.side.size:,} columns"
        notes.append(
            f"The p-value tests that the column is unrelated to which features matter{adjusted}."
        )
    return Table("Side information", frame, columns, notes, "columns of Z", by=within)


def _reading(origin: Origin, frame: pd.DataFrame, within: str | None) -> str:
    frame = frame[(frame["theta"] != 0) & (frame["step"] != "constant")]
    if frame.empty:
        return "θ is 0, so Z leaves every penalty as it is."
    step, multiplier = frame["step"].iloc[0], frame["penalty_multiplier"].iloc[0]
    if np.isnan(multiplier):
        return "A positive θ lowers the penalty."
    factor = significant(multiplier, 4 if 0.95 < multiplier < 1.05 else 2 + (multiplier > 1))
    reading = _READINGS[step].format(name=shorten(frame.index, PAGE_WIDTH)[0], factor=factor)
    if within:
        reading += f" for {within} {facts.brief(frame[within].iloc[0])}"
    return reading + ("." if facts.is_exp(origin) else ", if all else is average.")


def coefficient_table(origin: Origin, frame: pd.DataFrame) -> Table:
    """Dress `frames.coefficients`."""
    columns = {"feature": Column("Feature")}
    notes = []
    if "class" in frame:
        columns["class"] = Column("class")
        notes.append("Between two classes, the odds ratio is exp(the difference in coef).")
    columns |= {"coef": Column("coef", decimals(4)), "std_coef": Column("std coef", decimals(4))}
    if ratio := frames.ratio_column(origin.family):
        name = str(origin.family.ratio_name)
        columns[ratio] = Column(name, decimals(3))
        columns[f"{ratio}_per_sd"] = Column(f"{name[0].upper()}R per SD", decimals(3))
    columns["penalty_factor"] = Column("penalty", decimals(3))
    intercepts = frame["std_coef"].isna().to_numpy()
    if intercepts.all():
        notes = ["No feature was selected."]
    else:
        notes.insert(0, SORTED)
    return Table("Selected coefficients", frame, columns, notes, "coefficients", intercepts)
