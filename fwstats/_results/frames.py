"""Tidy DataFrames of a fit. Summaries and plots both draw on them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._families import Family
from fwstats._inference.side import SideTest
from fwstats._results import side
from fwstats._results.origin import Origin
from fwstats._selection.curves import Curve
from fwstats._selection.validation import Selection
from fwstats._solver import Path
from fwstats._theta import Fit
from fwstats._theta.links import as_link

# A log axis cannot show 0 or infinity, and overflows in placing its ticks well before that.
_LARGEST_LOG = np.log(1e100)


def position_by_rule(origin: Origin, curve: Curve) -> int:
    """Return where on a curve the fit's rule for λ lands."""
    assert origin.validation is not None
    return curve.best if origin.validation.rule == "min" else curve.within_one_se


def fit(origin: Origin, point: Fit, selection: Selection | None) -> pd.DataFrame:
    """Return one row about the whole fit. Its columns are the same for every model."""
    candidate, path = point.candidate, point.path
    row = {
        "family": origin.family.name,
        "event": str((origin.labels.classes or (0, 1))[1]) if origin.family.binary else None,
        "nobs": origin.nobs,
        "n_dropped": origin.labels.n_dropped,
        "n_events": np.nan if origin.n_events is None else origin.n_events,
        "n_features": origin.labels.features.size,
        "n_selected": int(path.coefs[0].any(axis=0).sum()),
        "method": candidate.method,
        "n_iter": candidate.n_iter,
        "l1_ratio": candidate.l1_ratio,
        "gamma": np.nan if candidate.gamma is None else candidate.gamma,
        "lambda": float(path.lambdas[0]),
        "deviance": origin.deviance(path),
        "deviance_ratio": path.explained[0],
        "converged": bool(path.converged[0]),
        "metric": None,
        **dict.fromkeys(["cv_mean", "cv_se", "plain_cv_mean", "plain_cv_se"], np.nan),
    }
    if selection is not None and origin.validation is not None:
        curve, at = selection.curves[selection.chosen], selection.position
        row |= {
            "metric": origin.validation.metric,
            "cv_mean": curve.mean[at],
            "cv_se": curve.se[at],
        }
        if (plain := selection.plain) is not None:
            at = position_by_rule(origin, plain)
            row |= {"plain_cv_mean": plain.mean[at], "plain_cv_se": plain.se[at]}
    return pd.DataFrame([row])


def drawable(logs: Floats) -> Floats:
    """Return exp(logs), within what a log axis can show."""
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


def ratio_column(family: Family) -> str | None:
    """Name the column of exp(coefficient), where that means something."""
    name = family.ratio_name
    return name and name.replace(" ", "_")


def coefficients(origin: Origin, path: Path, factors: Floats | None = None) -> pd.DataFrame:
    """Return the intercept, then the non-zero coefficients, largest standardised effect first."""
    classes, positions = np.nonzero(path.coefs[0])
    features, coefs = path.support[positions], path.coefs[0][classes, positions]
    standardised = coefs * origin.scale[features]
    order = np.lexsort((features, -np.abs(standardised)))
    n_outputs = path.intercepts.shape[1]
    n_intercepts = n_outputs if origin.intercept else 0
    blank = np.full(n_intercepts, np.nan)
    names = ["Intercept"] * n_intercepts + list(origin.labels.features[features[order]])
    frame = pd.DataFrame(
        {
            "coef": np.r_[path.intercepts[0, :n_intercepts], coefs[order]],
            "std_coef": np.r_[blank, standardised[order]],
        },
        pd.Index(names, dtype=object, name="feature", tupleize_cols=False),
    )
    if n_outputs > 1:
        frame.insert(0, "class", origin.classes[np.r_[:n_intercepts, classes[order]]])
    if ratio := ratio_column(origin.family):
        with np.errstate(over="ignore", under="ignore"):
            frame[ratio] = np.r_[blank, np.exp(coefs[order])]
            frame[f"{ratio}_per_sd"] = np.exp(frame["std_coef"].to_numpy())
    if factors is not None:
        frame["penalty_factor"] = np.r_[blank, factors[features[order]]]
    return frame


def log_multipliers(origin: Origin, theta: Floats) -> Floats:
    """Return the log of what one step in each column of Z multiplies the penalty by."""
    profile = origin.side_mean, origin.side_scale, origin.side_kind
    try:
        return side.log_multipliers(theta, *profile, as_link(origin.options.link).log)
    except InputError:  # A saved file holds only the name of the user's own link.
        return np.full(theta.size, np.nan)


def theta(origin: Origin, values: Floats, test: SideTest | None = None) -> pd.DataFrame:
    """Return θ, its reading and the test of Z, the strongest effect per SD first."""
    logs = log_multipliers(origin, values)
    with np.errstate(over="ignore", under="ignore"):
        columns: dict[str, Any] = {
            "theta": values,
            "step": side.step_names(origin.side_kind, origin.side_scale),
            "penalty_multiplier": np.exp(logs),
        }
    evidence = np.zeros(values.size)
    if test is not None:
        columns |= test._asdict()
        evidence = columns["pvalue"]
    frame = pd.DataFrame(columns, origin.labels.side.to_flat_index().rename("column"), copy=True)
    per_sd = logs * np.where(origin.side_kind == side.NUMERIC, 1, origin.side_scale)
    per_sd = np.where(np.isnan(per_sd), values * origin.side_scale, per_sd)
    # Rounded, so that the two levels of one factor keep their order.
    return frame.iloc[np.lexsort((evidence, -np.abs(per_sd).round(10)))]
