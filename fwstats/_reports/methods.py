"""A paragraph on the methods, true of one fit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from fwstats._core.version import __version__
from fwstats._core.words import count
from fwstats._reports.summary.facts import why_dropped
from fwstats._results.origin import Origin
from fwstats._results.results import FwelnetResults
from fwstats._typeset.content import significant
from fwstats._typeset.names import printable

_REFERENCES = {
    "Tay et al.": "Tay, Aghaeepour, Hastie and Tibshirani. Feature-weighted elastic net: using "
    '"features of features" for better prediction. arXiv:2006.01395.',
}
_WAYS = {
    "paper": "by the algorithm of Tay et al. ({steps})",
    "newton": "by Newton steps that alternate with refits ({steps})",
    "per-lambda": "for each value of lambda apart (at most {steps})",
    "evidence": "by maximising a penalised marginal likelihood",
    "pilot": "by empirical Bayes from the debiased coefficients of an elastic net",
    "tempered": "by empirical Bayes, and then divided by six",
    "search": "by a direct search on an inner cross-validation error",
}
_MOST_NAMED = 5


def of_model(results: FwelnetResults) -> str:
    """Describe a sparse fit."""
    origin, alpha = results._origin, results.l1_ratio
    pure = {1.0: "a lasso penalty", 0.0: "a ridge penalty"}
    penalty = pure.get(alpha, f"an elastic-net penalty (mixing weight {alpha:g})")
    if origin.labels.blocks:
        penalty += " on blocks of features, which enter or leave the model together"
    return paragraph(
        origin,
        f"with {penalty}",
        [*_about_z(results), *_about_tuning(results), *_about_outcome(results)],
    )


def paragraph(origin: Origin, how: str, middle: Iterable[str]) -> str:
    """Set a method's own sentences between those on the data and on the software."""
    family = origin.family
    model = "Cox proportional hazards" if family.survival else family.title(origin.ties)
    events = "" if origin.n_events is None else f" ({origin.n_events:,.10g} events)"
    sentences = [
        f"We fitted a regression ({model} model) of {printable(origin.labels.response)} on "
        f"{count(origin.labels.features.size, 'feature')} in "
        f"{count(origin.nobs, 'observation')}{events}, {how}.",
        *_about_data(origin),
        *middle,
        f"The analysis used fwstats {__version__} for Python, which implements the "
        "feature-weighted elastic net of Tay et al.",
    ]
    text = " ".join(sentences)
    return "\n\n".join([text, *(full for short, full in _REFERENCES.items() if short in text)])


def _about_data(origin: Origin) -> Iterator[str]:
    labels, about = origin.labels, origin.circumstances
    if origin.family.binary and labels.classes not in ((), (0, 1)):
        yield f"The event was the level {printable(labels.classes[1])}."
    if origin.family.survival:
        strata = f", and each of {len(labels.strata):,} strata had its own baseline hazard"
        strata *= bool(labels.strata)
        yield f"Tied times were handled by {origin.ties.title()}'s method{strata}."
    for label, value in origin.family.facts(np.nan).items():
        if not np.isnan(value):
            how = "estimated as" if origin.family.learns else "fixed at"
            yield f"The {label.lower()} was {how} {significant(value, 3)}."
    if labels.n_dropped:
        yield f"We excluded {count(labels.n_dropped, 'further row')} with missing values."
    if about and about.imputed_cells:
        share = about.imputed_cells / origin.nobs / labels.features.size
        again = ", computed again in each training set" * (origin.validation is not None)
        yield (
            f"Missing feature values ({count(about.imputed_cells, 'cell')} of the design matrix, "
            f"{100 * share:.2g}%, in {count(about.imputed_rows, 'row')}) were replaced by the "
            f"feature's mean{again}."
        )
    had = {
        "observation weights": about.weighted if about else origin.total_weight != origin.nobs,
        "an offset": origin.encoder.offset is not None,
        "no intercept": not origin.intercept and not origin.family.survival,
        count(about.n_unpenalised if about else 0, "unpenalised feature"): about
        and about.n_unpenalised,
        "prespecified penalty factors": about and about.own_factors,
        "bounds on the coefficients": about and about.bounded,
    }
    if parts := [part for part, present in had.items() if present]:
        yield f"The model had {_joined(parts)}."
    if origin.options.standardize:
        yield "The penalty applied to features scaled to unit variance."
    else:
        yield "The penalty applied to the features in their own units."
    if origin.options.standardize_response:
        yield "Its ridge part was divided by the standard deviation of the response."


def side_columns(origin: Origin) -> str:
    """Name the columns of Z, with a factor's levels as one."""
    names = list(dict.fromkeys(re.sub(r"\[.*\]$", "", printable(n)) for n in origin.labels.side))
    if len(names) > _MOST_NAMED:
        return count(origin.labels.side.size, "column")
    return _joined(names)


def _about_z(results: FwelnetResults) -> Iterator[str]:
    origin, candidate = results._origin, results._point.candidate
    if origin.labels.side.empty or origin.options.n_iters == (0,):
        yield "No side information about the features was used."
        return
    side = f"side information about the features ({side_columns(origin)})"
    if not results._point.theta.any():
        yield f"We offered the model {side}, but {_why_unused(results)}. It had no effect."
        return
    yield f"Each feature's penalty was weighted by {side}, as in the feature-weighted elastic net."
    if origin.options.link not in ("exp", np.exp):
        link = getattr(origin.options.link, "__name__", origin.options.link)
        yield f"The weights used the link {printable(link)} in place of the exponential."
    if (about := origin.circumstances) and about.effects:
        yield "Earlier effect estimates counted by their size alone."
    if candidate.method == "fixed":
        yield "The coefficients of the side information (theta) were fixed in advance."
    else:
        way = _WAYS[candidate.method].format(steps=count(candidate.n_iter, "iteration"))
        yield f"The coefficients of the side information (theta) were estimated {way}."


def _why_unused(results: FwelnetResults) -> str:
    if results._point.candidate.method == "fixed":
        return "its coefficients were fixed at zero"
    return why_dropped(results._selection) or "the data gave no support for using it"


def folds(origin: Origin, n_folds: int) -> str:
    """Describe the cross-validation."""
    assert origin.validation is not None
    how = origin.circumstances.folds if origin.circumstances else None
    details = []
    if how == "random":
        balanced = origin.family.form != "number"
        details.append(
            f"random folds{' balanced on the outcome' * balanced}, seed {origin.validation.seed}"
        )
    elif how:
        details.append("prespecified folds" if how == "given" else f"scikit-learn's {how}")
    if origin.n_groups:
        details.append(f"each of {origin.n_groups:,} groups of rows kept in one fold")
    return f"{n_folds}-fold cross-validation" + (f" ({'; '.join(details)})" if details else "")


def _about_tuning(results: FwelnetResults) -> Iterator[str]:
    origin, selection, options = results._origin, results._selection, results._origin.options
    lam = f"(lambda = {significant(results.lambda_, 3)})"
    if selection is None or origin.validation is None:
        yield f"The size of the penalty {lam} was set by the analyst."
    else:
        curve = selection.curves[selection.chosen]
        metric = origin.family.metric_name(origin.validation.metric)
        rule = f"the best {metric}"
        if origin.validation.rule == "1se":
            rule = f"the largest value within one standard error of {rule}"
        cv = folds(origin, curve.fold_weights.size)
        if options.lambdas is not None and options.lambdas.size == 1:
            yield f"The size of the penalty {lam} was fixed in advance, and scored by {cv}."
        else:
            yield f"The size of the penalty {lam} was chosen by {cv}, for {rule}."
        if options.max_features is not None:
            most = count(options.max_features, "penalised feature")
            yield f"Only models with at most {most} were eligible."
        if len(options.l1_ratios) > 1:
            ratios = _joined([f"{ratio:g}" for ratio in options.l1_ratios])
            yield f"The same folds chose the mixing weight, among {ratios}."
        if options.theta is None and results._point.theta.any():
            yield "Theta was estimated again within each fold."
    if results.gamma < 1:
        yield (
            "The fit was relaxed: its coefficients mix the penalised ones, with weight "
            f"{results.gamma:g}, and an unpenalised refit of the selected features."
        )


def _about_outcome(results: FwelnetResults) -> Iterator[str]:
    yield f"The final model kept {count(len(results.selected), 'feature')}."
    if not results.converged:
        yield "The optimisation did not converge."


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
