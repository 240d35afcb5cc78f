"""Checks of one keyword, which every public function shares."""

from __future__ import annotations

import difflib
import functools
import inspect
import numbers
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypeVar

import numpy as np

from fwstats._core.errors import InputError
from fwstats._core.words import suggestion

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def reject_unknown(function: str, given: Collection[str], known: Collection[str]) -> None:
    """Make an unknown keyword, and `alpha` above all, a TypeError that says what to use."""
    if "alpha" in given:
        raise TypeError(
            "There is no alpha, as it means two things. For glmnet's mixing weight, pass l1_ratio "
            "to fit. For statsmodels' size of the penalty, pass lambdas."
        )
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{function}() has no argument {name!r}.{hint}")


def checks_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Apply `reject_unknown` to every call, and keep the function's signature."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        reject_unknown(function.__qualname__, kwargs, known)
        return function(*args, **kwargs)

    return checked


def choice(name: str, value: object, valid: Collection[str]) -> str:
    """Return `value` if it is one of `valid`; otherwise name the nearest."""
    if isinstance(value, str) and value in valid:
        return value
    listed = ", ".join(map(repr, valid))
    raise InputError(f"{name}={value!r} is not one of {listed}.{suggestion(value, valid)}")


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` if it is an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def number(name: str, value: Any, low: float, high: float = np.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and np.isfinite(float(value)) and low <= float(value) <= high):
        span = f"of at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}.")
    return float(value)
