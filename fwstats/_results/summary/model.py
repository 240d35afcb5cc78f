"""What the summary of one model says."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from fwstats._errors import InputError
from fwstats._families import FAMILIES
from fwstats._results import frames
from fwstats._results.origin import Origin
from fwstats._results.summary import facts
from fwstats._results.summary.content import (
    Column,
    Content,
    Fact,
    Table,
    decimals,
    pvalue,
    significant,
    whole,
)

if TYPE_CHECKING:
    from fwstats._results.results import FwelnetResults

NO_PVALUES = "Penalised coefficients have no valid p-values or intervals: use stability()."
SORTED = "Sorted by std coef, the effect of one SD."
_READINGS = {
    "+1 SD": "One SD more of {name} multiplies the penalty by {factor}",
    "in set": "Being in the set {name} multiplies the penalty by {factor}",
    "vs others": "Being in {name}, and not in another level, multiplies the penalty by {factor}",
}


def describe(results: FwelnetResults) -> Content:
    """Gather the summary of one model."""
    origin = results._origin
    tables = [coefficient_table(origin, frames.coefficients(results))]
    if not origin.labels.side.empty:
        tables.insert(0, theta_table(origin, frames.of(results, "theta")))
    notes = [*cautions(results), NO_PVALUES]
    return Content("Feature-Weighted Elastic Net Results", list(_facts(results)), tables, notes)


def _facts(results: FwelnetResults) -> Iterator[Fact]:
    origin, selection = results._origin, results._selection
    yield from facts.about_data(origin)
    yield Fact("No. Selected", whole(len(results.selected)))
    yield Fact("Deviance explained", facts.percent(results._point.path.explained[0]))
    with contextlib.suppress(InputError):
        yield Fact("Log-Likelihood", significant(results.llf, 5))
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
    if selection is None or origin.validation is None:
        return
    curve = selection.curves[selection.chosen]
    if not results._whole.path.converged.all():
        yield facts.unconverged_path(results._whole.path)
    if failed := selection.unconverged_folds:
        yield f"Warning: fits did not converge in {failed} of {curve.fold_weights.size} folds."
    if curve.pooled:
        metric = facts.metric_name(origin.validation.metric, origin.family)
        yield f"The {metric} was pooled over the folds, which are too small to score one by one."
    if 0 < selection.position == curve.mean.size - 1:
        yield "The smallest λ tried was the best: smaller lambdas= may score better."


def theta_table(origin: Origin, frame: pd.DataFrame, remarks: Sequence[str] = ()) -> Table:
    """Dress `frames.theta`, and read its first row aloud."""
    columns = {
        "column": Column("Column of Z"),
        "theta": Column("θ", decimals(4)),
        "step": Column("step"),
        "penalty_multiplier": Column("penalty ×", decimals(3)),
    }
    notes = [*remarks, _reading(origin, frame)]
    if "pvalue" in frame:
        columns["pvalue"] = Column("p-value", pvalue)
        notes.append("The p-values test that a column says nothing about which features matter.")
    return Table("Side information", frame, columns, notes, "columns of Z")


def _reading(origin: Origin, frame: pd.DataFrame) -> str:
    if not frame["theta"].any():
        return "θ is 0, so Z leaves every penalty as it is."
    frame = frame[frame["theta"] != 0]
    top = frame.iloc[0]
    factor = significant(top["penalty_multiplier"], 2)
    if factor == "1.0":
        factor = significant(top["penalty_multiplier"])
    reading = _READINGS[top["step"]].format(name=facts.brief(frame.index[0]), factor=factor)
    return reading + ("." if facts.is_exp(origin) else ", for a feature that is otherwise average.")


def coefficient_table(origin: Origin, frame: pd.DataFrame) -> Table:
    """Dress `frames.coefficients`."""
    columns = {"feature": Column("Feature")}
    notes = []
    if "class" in frame:
        columns["class"] = Column("class")
        notes.append("Between two classes, the odds ratio is exp(the difference in coef).")
    columns |= {"coef": Column("coef", decimals(4)), "std_coef": Column("std coef", decimals(4))}
    if ratio := frames.ratio_column(origin.family):
        name = str(FAMILIES[origin.family].ratio_name)
        columns[ratio] = Column(name, decimals(3))
        columns[f"{ratio}_per_sd"] = Column(f"{name[0].upper()}R per SD", decimals(3))
    columns["penalty_factor"] = Column("penalty", decimals(3))
    if frame["std_coef"].isna().all():
        notes = ["No feature was selected."]
    else:
        notes.insert(0, SORTED)
    return Table("Selected coefficients", frame, columns, notes, "coefficients")
