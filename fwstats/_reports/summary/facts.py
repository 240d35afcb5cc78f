"""The entries of a summary's opening table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fwstats._core.errors import InputError
from fwstats._core.words import count
from fwstats._families import Family
from fwstats._results.frames import position_by_rule
from fwstats._results.linear import LinearResults
from fwstats._results.origin import Origin
from fwstats._selection.curves import Curve
from fwstats._selection.validation import Selection
from fwstats._solver import Path
from fwstats._theta import Candidate
from fwstats._typeset.content import Fact, significant, whole
from fwstats._typeset.names import shorten

# One line, with its label. A formula may list thousands of names.
_LONGEST_VALUE = 62
_WHY_DROPPED = {
    "constant": "it is the same for all the penalised features",
    "no signal": "no penalised feature improved the cross-validated score",
    "chance": "it followed the features' importance no more than chance would",
    "cross-validation": "the model without it did better in cross-validation",
}


def brief(value: object) -> str:
    """Cut a user's text to one line."""
    return shorten([value], _LONGEST_VALUE)[0]


def with_se(mean: float, se: float) -> str:
    """Write a score and its standard error."""
    return f"{significant(mean)} (SE {significant(se, 2)})"


def percent(share: float) -> str:
    """Write a share, without the minus that rounding gives to nothing."""
    return f"{round(share, 3) + 0.0:.1%}"


def pooled(metric: str, family: Family) -> str:
    """Say that a score was computed from all the folds together."""
    name = family.metric_name(metric)
    return f"The {name} was pooled over the folds, which are too small to score one by one."


def unconverged_path(path: Path) -> str:
    """Warn of the values of λ at which the solver stopped short."""
    short = path.converged.size - path.converged.sum()
    return f"Warning: the path did not converge at {short} of {path.converged.size} values of λ."


def why_dropped(selection: Selection | None) -> str | None:
    """Finish the sentence "Z was dropped, because ...", if it was and the reason is known."""
    return None if selection is None else _WHY_DROPPED.get(selection.verdict.dropped or "")


def about_data(origin: Origin) -> Iterator[Fact]:
    """Describe the response and the rows."""
    labels = origin.labels
    yield Fact("Dep. Variable", brief(labels.response))
    yield Fact("Family", origin.family.title(origin.ties))
    if origin.family.binary:
        levels = labels.classes or (0, 1)
        yield Fact("Event level", "{1} (vs {0})".format(*shorten(levels, _LONGEST_VALUE // 2 - 2)))
    elif labels.classes:
        yield Fact("No. Classes", whole(len(labels.classes)))
    yield Fact("No. Observations", whole(origin.nobs))
    yield Fact("Rows dropped", whole(labels.n_dropped))
    if origin.fill is not None and origin.circumstances:
        yield Fact("Cells imputed", whole(origin.circumstances.imputed_cells))
    if origin.total_weight != origin.nobs:
        yield Fact("Sum of weights", whole(origin.total_weight))
    if origin.n_events is not None:
        yield Fact("No. Events", whole(origin.n_events))
    if labels.strata:
        yield Fact("No. Strata", whole(len(labels.strata)))
    yield Fact("No. Features", whole(labels.features.size))
    if labels.blocks:
        yield Fact("No. Blocks", whole(len(labels.blocks)))


def about_family(results: LinearResults) -> Iterator[Fact]:
    """Give the family's parameters."""
    with suppress(InputError):
        for label, value in results._parameters().items():
            yield Fact(label, significant(value))


def misfit(results: LinearResults) -> Iterator[str]:
    """Say so if counts vary otherwise than their family allows."""
    origin = results._origin
    with suppress(InputError):
        if origin.family.counts:
            scale, df_resid = results.scale, origin.nobs - results._spent()
            yield from filter(None, [origin.family.misfit(scale, df_resid)])


def candidate_name(candidate: Candidate) -> str:
    """Name one way to learn θ, as it was run."""
    if candidate.method == "fixed":
        return "fixed theta"
    if not candidate.n_iter:
        return "plain elastic net"
    if candidate.method in ("evidence", "pilot", "tempered", "search"):  # They count no steps.
        return candidate.method
    return f"{candidate.method}, {count(candidate.n_iter, 'iteration')}"


def about_method(origin: Origin, candidate: Candidate) -> Iterator[Fact]:
    """Say how θ was learnt, and what ``"auto"`` chose."""
    options = origin.options
    if origin.labels.side.empty:
        yield Fact("Method", "elastic net, no Z")
    elif options.method == "auto" and options.theta is None:
        yield Fact("Method", "auto")
        yield Fact("Auto chose", candidate_name(candidate))
    else:
        yield Fact("Method", candidate_name(candidate))
    if not is_exp(origin):
        yield Fact("Link for θ", brief(getattr(options.link, "__name__", options.link)))
    by_cv = " (by CV)" if len(options.l1_ratios) > 1 else ""
    yield Fact("L1 ratio", f"{candidate.l1_ratio:g}{by_cv}")
    if options.max_features is not None:
        yield Fact("Max. features", whole(options.max_features))
    if candidate.gamma is not None:
        yield Fact("Relaxed, with γ", f"{candidate.gamma:g}")


def is_exp(origin: Origin) -> bool:
    """Whether a step in Z has the same effect on every feature's penalty."""
    return origin.options.link in ("exp", np.exp)


def about_validation(origin: Origin, selection: Selection) -> Iterator[Fact]:
    """Give the folds, and the held-out score beside the plain elastic net's under the same rule."""
    assert origin.validation is not None
    curve, plain = selection.curves[selection.chosen], selection.plain
    metric = origin.family.metric_name(origin.validation.metric)
    groups = f", of {count(origin.n_groups, 'group')}" if origin.n_groups else ""
    yield Fact("CV folds", f"{curve.fold_weights.size}{groups}")
    yield Fact(f"CV {metric}", _score(curve, selection.position))
    if plain is not None and not origin.labels.side.empty:
        yield Fact("Plain elastic net", _score(plain, position_by_rule(origin, plain)))


def _score(curve: Curve, position: int) -> str:
    return with_se(curve.mean[position], curve.se[position])
