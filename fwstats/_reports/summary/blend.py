"""What the summary of a blend says, and its paragraph on the methods."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fwstats._core.errors import InputError
from fwstats._core.words import count
from fwstats._reports import methods as prose
from fwstats._reports.summary import facts
from fwstats._reports.summary.model import coefficient_table
from fwstats._results.blend import BlendResults
from fwstats._typeset.content import Column, Content, Fact, Table, decimals, significant, whole

FOR_PREDICTION = (
    "A blend is for prediction. Correlated features share their effect, and a coefficient is no "
    "evidence that its feature matters."
)


def describe(results: BlendResults) -> Content:
    """Gather the summary of a blend."""
    origin = results._origin
    tables = [_members(results)]
    if results._blend.readings:
        tables.append(_side(results))
    coefficients = coefficient_table(origin, results.to_frame("coefficients"))
    columns = {name: c for name, c in coefficients.columns.items() if name != "penalty_factor"}
    tables.append(replace(coefficients, title="Coefficients", columns=columns))
    notes = [*_cautions(results), FOR_PREDICTION]
    return Content("Blend Results", list(_facts(results)), tables, notes)


def _metric(results: BlendResults) -> str:
    origin = results._origin
    assert origin.validation is not None
    return origin.family.metric_name(origin.validation.metric)


def _facts(results: BlendResults) -> Iterator[Fact]:
    origin, blend = results._origin, results._blend
    yield from facts.about_data(origin)
    yield Fact("No. Selected", whole(len(results.selected)))
    yield Fact("Deviance explained", facts.percent(blend.solution.explained[0]))
    with contextlib.suppress(InputError):
        yield Fact("Log-Likelihood", significant(results.llf, 5))
    yield from facts.about_family(results)
    yield Fact("Method", "blend, no Z" if origin.labels.side.empty else "blend")
    if origin.options.max_features is not None:
        yield Fact("Max. features", whole(origin.options.max_features))
    groups = f", of {count(origin.n_groups, 'group')}" if origin.n_groups else ""
    yield Fact("CV folds", f"{blend.n_folds}{groups}")
    mean, se, _ = blend.scores
    yield Fact(f"CV {_metric(results)}", facts.with_se(mean[-1], se[-1]))
    if blend.reproduced is not None:
        yield Fact("Whole blend", facts.with_se(mean[-2], se[-2]))
        yield Fact("Blend reproduced", facts.percent(blend.reproduced))
    folds = "yes, but not all folds" if blend.unconverged_folds else "yes"
    yield Fact("Converged", folds if results.converged else "NO")


def _members(results: BlendResults) -> Table:
    columns = {
        "member": Column("Member"),
        "weight": Column("weight", "{:.3f}".format),
        "score": Column(f"CV {_metric(results)}", significant),
        "n_selected": Column("selected", whole),
    }
    frame, notes = results.members, []
    if results._blend.readings:
        notes.append(f"The members that use Z have {facts.percent(_on_z(results))} of the weight.")
    return Table("Members", frame, columns, notes, whole=True)


def _on_z(results: BlendResults) -> float:
    return float(results.members["weight"].filter(like="Z-").sum())


def _side(results: BlendResults) -> Table:
    frame = results.to_frame("side_information")
    columns = {
        "column": Column("Column of Z"),
        "step": Column("step"),
        "variance_multiplier": Column("variance ×", decimals(2)),
    }
    notes = ["The larger a feature's prior variance, the less it is shrunk."]
    if frame["best"].notna().any():
        columns |= {name: Column(name, "{:.3g}".format) for name in ("best", "worst")}
        notes[0] += " Best and worst are values within the middle 90% of the features."
    columns["mean_share"] = Column("sign", "{:.0%}".format)
    notes.append(
        "Sign is the share of the prior signal in which the column, or its whole factor, predicts "
        "the coefficients themselves and not just their size."
    )
    return Table("Side information", frame, columns, notes, "columns of Z")


def _cautions(results: BlendResults) -> Iterator[str]:
    origin, blend = results._origin, results._blend
    assert origin.validation is not None
    if not results.converged:
        yield f"Warning: a member did not converge (tol {origin.options.tol:g})."
    if failed := blend.unconverged_folds:
        yield f"Warning: fits did not converge in {failed} of {blend.n_folds} folds."
    yield from facts.misfit(results)
    if blend.scores.pooled:
        yield facts.pooled(origin.validation.metric, origin.family)
    if not origin.labels.side.empty and not blend.readings:
        yield "Z was not used: no column of it varies, or the features have nothing to explain."
    elif blend.readings and not _on_z(results):
        yield "Z was dropped: the members that use it did not improve the held-out predictions."
    if blend.reproduced is not None:
        yield "Blend reproduced is the share of its held-out variance that this model keeps."


def methods(results: BlendResults) -> str:
    """Describe a blend for a manuscript."""
    how = "as a weighted sum of lasso and ridge fits (stacking)"
    return prose.paragraph(results._origin, how, _sentences(results))


def _sentences(results: BlendResults) -> Iterator[str]:
    origin, blend = results._origin, results._blend
    yield (
        "The prior variance of each coefficient was allowed to depend on the ratio of its "
        "feature's variance to its squared range, and was lowered for features that one "
        "observation dominates."
    )
    if blend.readings:
        yield (
            f"In {np.sum(['Z-' in name for name in blend.names])} of the {len(blend.names)} fits, "
            "the priors of the coefficients also followed side information about the features "
            f"({prose.side_columns(origin)}), through shrunken functions that were estimated by "
            f"marginal likelihood. These fits had {facts.percent(_on_z(results))} of the weight."
        )
        if any(reading.kind == "effect" for reading in blend.readings):
            yield "Earlier effect estimates counted by both their sign and their size."
    else:
        yield "No side information about the features was used."
    yield (
        "The weights of the fits, and of the penalties along each one's path, came from the "
        f"held-out deviance in {prose.folds(origin, blend.n_folds)}, with the priors estimated "
        "again within each fold."
    )
    if blend.reproduced is not None and (most := origin.options.max_features) is not None:
        yield (
            f"The sum was then approximated by at most {count(most, 'penalised feature')}, chosen "
            "by forward selection and exchanges to reproduce its linear predictor."
        )
    yield f"The final model kept {count(len(results.selected), 'feature')}."
    if not results.converged:
        yield "The optimisation did not converge."
