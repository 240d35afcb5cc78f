"""Checking a fit's options, all of them before any work starts."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._core.checks import choice, flag, number, whole_number
from fwstats._core.errors import InputError, warn
from fwstats._core.words import decoded, suggestion
from fwstats._data import CvOptions, PathOptions
from fwstats._families import Family
from fwstats._inputs.alignment import Alignment
from fwstats._inputs.tables.containers import native

# Below this, the certificate is rounding error.
MIN_TOL = 1e-14
# A lone integer this large is more likely a length of grid, as in scikit-learn's alphas=100.
FEWEST_FOR_A_COUNT = 10


def _several(name: str, value: Any, allowed: bool) -> list[Any]:
    if isinstance(value := native(value), np.ndarray | pd.Series | pd.Index):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not allowed:
        raise InputError(f"fit_path takes one {name}. To choose among several, use fit.")
    if not value:
        raise InputError(f"{name} is empty. Give at least one value.")
    return list(value)


def _vector(name: str, value: Any) -> Floats:
    try:
        if np.asarray(value).dtype.kind in "mM":  # NumPy would count the ticks since 1970.
            raise TypeError
        values = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a sequence of numbers, not {value!r:.60}.") from None
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"{name} must be a flat sequence of finite numbers, not {value!r:.60}.")
    return values


def _lambdas(value: Any) -> Floats:
    values = _vector("lambdas", value)
    if not values.size or values.min() < 0:
        raise InputError("lambdas must hold at least one value, and none below 0.")
    if isinstance(value, numbers.Integral) and int(value) >= FEWEST_FOR_A_COUNT:
        warn(
            f"lambdas={value} is taken as one λ of that size, not as a number of values. Leave it "
            f"out for the default grid, or write [{value}] if that λ is meant."
        )
    return np.unique(values)[::-1].copy()


def _theta(value: Any, side: pd.Index) -> Floats:
    if side.empty:
        raise InputError("theta is given, but the model has no Z. Pass Z, or leave theta out.")
    if isinstance(value, Mapping | pd.Series):
        named = {decoded(name): number for name, number in value.items()}
        if len(named) != len(value) or named.keys() != set(side):
            raise InputError(
                f"theta is named {list(named)[:8]}, but the columns of Z are {list(side[:8])}. "
                "Name each column once, or pass a plain list in their order."
            )
        value = [named[name] for name in side]
    theta = _vector("theta", value)
    if theta.size != side.size:
        raise InputError(
            f"theta has {theta.size} values, but Z has {side.size} columns: {list(side[:8])}. "
            "Give one value for each."
        )
    return theta


def path_options(
    side: pd.Index,
    methods: Mapping[str, bool],
    *,
    cross_validated: bool,
    l1_ratio: Any,
    method: Any,
    n_iter: Any,
    theta: Any,
    aggregate: Any,
    link: Any,
    lambdas: Any,
    standardize: Any,
    tol: Any,
    standardize_response: Any = False,
    max_features: Any = None,
) -> PathOptions:
    """Check the options that `fit` and `fit_path` share. `methods` says which need folds."""
    if methods[choice("method", method, methods)] and not cross_validated:
        raise InputError(
            f"method={method!r} needs cross-validation. Use fit, or another method, as 'newton'."
        )
    if theta is not None and n_iter is not None:
        raise InputError("theta fixes θ, so there is nothing for n_iter to do. Pass one of them.")
    ratios = [number("l1_ratio", v, 0, 1) for v in _several("l1_ratio", l1_ratio, cross_validated)]
    counts = [] if n_iter is None else _several("n_iter", n_iter, cross_validated)
    return PathOptions(
        l1_ratios=tuple(dict.fromkeys(ratios)),
        method=method,
        n_iters=tuple(sorted({whole_number("n_iter", count, 0) for count in counts})) or None,
        theta=None if theta is None else _theta(theta, side),
        aggregate=choice("aggregate", aggregate, ("mean", "median")),
        link=link,
        lambdas=None if lambdas is None else _lambdas(lambdas),
        standardize=flag("standardize", standardize),
        tol=number("tol", tol, MIN_TOL, 0.1),
        standardize_response=flag("standardize_response", standardize_response),
        max_features=None
        if max_features is None
        else whole_number("max_features", max_features, 1),
    )


def progress_option(value: Any) -> bool | str:
    """Return `value` if it says whether to show a progress bar."""
    if not isinstance(value, bool) and not (isinstance(value, str) and value == "auto"):
        hint = suggestion(value, ["auto"])
        raise InputError(f"progress must be 'auto', True or False, not {value!r}.{hint}")
    return value


def cv_options(
    family: Family,
    align: Alignment,
    *,
    cv: Any,
    groups: Any,
    metric: Any,
    rule: Any,
    seed: Any,
    n_jobs: Any,
    progress: Any,
) -> CvOptions:
    """Check the options of cross-validation. `align` matches values by row to the kept rows."""
    if cv is None or isinstance(cv, numbers.Number | bytes):
        cv = whole_number("cv", cv, 2)
    elif _are_pairs(cv):
        raise InputError(
            "cv holds (train, test) pairs. Pass the splitter itself, or each row's fold label."
        )
    elif (labels := getattr(cv, "test_fold", None)) is not None and min(labels) >= 0:
        # As labels, its folds can also be kept whole when a training set is split again.
        cv = _codes(align(labels, "cv"), "cv")
    elif isinstance(cv, str) or not hasattr(cv, "split"):
        cv = _codes(align(cv, "cv"), "cv")
    else:
        cv = align.splitter(cv, groups)
    if n_jobs is None:  # As in joblib and scikit-learn.
        n_jobs = 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    metric = family.metrics[0] if metric is None else metric
    return CvOptions(
        cv=cv,
        groups=None if groups is None else _codes(align(groups, "groups"), "groups"),
        metric=choice(f"For the {family} family, metric", metric, family.metrics),
        rule=choice("rule", rule, ("min", "1se")),
        seed=whole_number("seed", seed, 0),
        n_jobs=int(n_jobs),
        progress=progress_option(progress),
    )


def _are_pairs(cv: Any) -> bool:
    if isinstance(cv, list | tuple) and cv and isinstance(cv[0], list | tuple):
        return len(cv[0]) == 2 and all(map(pd.api.types.is_list_like, cv[0]))
    return isinstance(cv, Iterator)


def _codes(labels: Any, name: str) -> Ints:
    codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise InputError(
            f"{name} has no label for {(codes < 0).sum()} rows. Fill them in, or drop those rows."
        )
    return codes.astype(np.intp)
