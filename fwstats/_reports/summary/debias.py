"""What the summary of ``debias()`` says."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fwstats._core.arrays import Ints
from fwstats._core.version import __version__
from fwstats._core.words import count
from fwstats._reports.summary.facts import brief
from fwstats._results.debias import DebiasedResults
from fwstats._typeset.content import (
    Column,
    Content,
    Fact,
    Table,
    decimals,
    pvalue,
    significant,
    whole,
)

_SIDE = {True: "used", False: "not used"}


def describe(results: DebiasedResults, alpha: float) -> Content:
    """Gather the summary, with statsmodels' columns and the adjusted p-values."""
    order = by_interest(results)
    frame, free = results.to_frame(alpha).iloc[order], results._free[order]
    letter = "z" if np.isinf(results.df_resid) else "t"
    columns = {
        "coef": Column("coef", decimals(4)),
        "se": Column("std err", decimals(3)),
        "statistic": Column(letter, "{:.2f}".format),
        "pvalue": Column(f"P>|{letter}|", pvalue),
        "lower": Column(f"[{alpha / 2:g}", decimals(3)),
        "upper": Column(f"{1 - alpha / 2:g}]", decimals(3)),
        "pvalue_adjusted": Column("FDR", pvalue),
    }
    parts = ("Unpenalised", free, "columns"), ("Penalised", ~free, "features")
    tables = [
        Table(f"{kind} {rest}", frame[at], {"feature": Column(kind), **columns}, rest=rest)
        for kind, at, rest in parts
        if at.any()
    ]
    return Content("Debiased Estimates", list(_facts(results)), tables, list(_notes(results)))


def methods(results: DebiasedResults) -> str:
    """Write the paragraph for a manuscript."""
    how = "by maximum likelihood, with no penalty"
    if results.method == "debiased":
        how = (
            "without shrinking them, while the other coefficients were shrunk under a "
            "spike-and-slab prior that was learnt by expectation propagation"
        )
        how += ", with inclusion odds that follow the side information" * results.used_z
    errors = {
        "nonrobust": "model-based",
        "robust": "robust to unequal variances",
        "cluster": f"clustered in {count(results._n_groups, 'group')}",
    }
    return (
        f"Using fwstats {__version__} for Python, we estimated "
        f"{count(int(results.params.count()), 'coefficient')} of the {results._family.name} model "
        f"with all {count(results._n_features, 'feature')} {how}. Standard errors were "
        f"{errors[results.cov_type]}. Two-sided p-values were adjusted for "
        f"{count(int(results.pvalues_adjusted.count()), 'test')} by Benjamini and Hochberg."
    )


def by_interest(results: DebiasedResults) -> Ints:
    """Order the coefficients: the unpenalised ones as they stand, then the others by p-value."""
    sizes = np.nan_to_num(np.abs(results.tvalues.to_numpy()), nan=-1)
    return np.argsort(np.where(results._free, -np.inf, -sizes), kind="stable")


def _facts(results: DebiasedResults) -> Iterator[Fact]:
    yield Fact("Dep. Variable", brief(results._response))
    yield Fact("Family", results._family.name.title())
    if results._event is not None:
        yield Fact("Event level", brief(results._event))
    yield Fact("No. Observations", whole(results.nobs))
    if results._n_groups:
        yield Fact("No. Groups", whole(results._n_groups))
    yield Fact("No. Features", whole(results._n_features))
    yield Fact("Method", results.method)
    yield Fact("Side information", _SIDE[results.used_z])
    yield Fact("Covariance Type", results.cov_type)
    if np.isfinite(results.df_resid):
        yield Fact("Df Residuals", whole(round(results.df_resid)))
        yield Fact("Scale", significant(results.scale))
    yield Fact("Converged", "yes" if results.converged else "NO")


def _notes(results: DebiasedResults) -> Iterator[str]:
    if tested := int(results.pvalues_adjusted.count()):
        yield (
            f"FDR is the p-value adjusted for {count(tested, 'feature')}, by Benjamini and "
            "Hochberg. The intervals are not adjusted, so the top rows overstate their effects."
        )
    if tested < results._n_features - results.params.isna().sum():
        yield "The adjustment holds only if these features were chosen without seeing the response."
    if results.method == "unpenalized":
        yield "There are rows enough to fit every feature without a penalty, and so without Z."
    else:
        yield "Each effect is given all the other features, of which few may have large effects."
    if lacking := int(results.params.isna().sum()):
        yield (
            f"No estimate for {count(lacking, 'column')}: constant, excluded, or determined by the "
            "unpenalised columns."
        )
    if results._bounded:
        yield "The model's bounds are not used, so an estimate or an interval may cross them."
