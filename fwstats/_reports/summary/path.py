"""What the summary of a path says."""

from __future__ import annotations

import numpy as np

from fwstats._reports.summary import facts
from fwstats._reports.summary.model import theta_table
from fwstats._results import frames
from fwstats._results.path import PathResults
from fwstats._typeset.content import Column, Content, Fact, Table, significant, whole


def describe(results: PathResults) -> Content:
    """Gather the summary of a path."""
    origin, fit, lambdas = results._origin, results._fit, results.lambdas
    short = np.count_nonzero(~results.converged)
    entries = [
        *facts.about_data(origin),
        *facts.about_method(origin, fit.candidate),
        Fact("Values of λ", whole(lambdas.size)),
        Fact("Converged", f"NO, at {short} of them" if short else "yes"),
    ]
    columns = {
        "lambda": Column("λ", significant),
        "n_selected": Column("selected", whole),
        "deviance_ratio": Column("deviance explained", facts.percent),
        "certificate": Column("certificate", "{:.1e}".format),
    }
    tables = [Table("Path", results.to_frame(), columns, rest="values of λ", thinned=True)]
    if not origin.labels.side.empty:
        frame, remarks = frames.theta(origin, fit.at(lambdas.size // 2).theta), []
        if fit.theta.ndim == 2:
            remarks = [f"θ differs by λ: this is at λ = {significant(lambdas[lambdas.size // 2])}."]
        tables.insert(0, theta_table(origin, frame, remarks))
    notes = ["No λ was chosen: at(lam).summary() reports one model, and fit() chooses by CV."]
    if short:
        notes.insert(0, facts.unconverged_path(fit.path))
    return Content("Feature-Weighted Elastic Net Path", entries, tables, notes)
