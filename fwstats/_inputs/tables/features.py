"""The names that a feature answers to, and the options that are given feature by feature."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._core.words import count, listing, show, suggestion
from fwstats._inputs.tables.columns import read_numbers
from fwstats._inputs.tables.containers import labels_of, native
from fwstats._inputs.tables.identifiers import describe_dates, key, match_versions, unversioned
from fwstats._inputs.tables.rows import as_array


@dataclass(frozen=True, eq=False)
class Features:
    """The columns of X.

    Attributes
    ----------
    names
        One a column.
    named
        False for an array, whose columns also answer to their positions.
    aliases
        For a column made from a term, its other names, most specific first: the term, then the
        one variable that the term is made from.
    terms
        The number of each column's term, where some term has several columns.
    term_names
        The name behind each of those numbers. Empty where the columns come from no terms.
    every_level
        Penalised factors have a column for the baseline too, so g[b] also answers to g[T.b].
    others
        The columns of the user's table, and the twins in Z. Such a name is never a misspelling of
        a feature's.
    """

    names: pd.Index
    named: bool = True
    aliases: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    terms: Ints | None = None
    term_names: Sequence[str] = ()
    every_level: bool = False
    others: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def own(self) -> dict[str, int]:
        """Each column's position, by its own name as text."""
        return {str(name): j for j, name in enumerate(self.names.tolist())}

    @cached_property
    def keys(self) -> list[str]:
        """Each column's name, spelt for matching."""
        return list(map(key, self.names.tolist()))

    @cached_property
    def by_key(self) -> dict[str, int]:
        """Each column's position, by that spelling."""
        return {text: j for j, text in enumerate(self.keys)}

    @cached_property
    def shared(self) -> dict[str, list[int]]:
        """The positions of the columns that answer to each alias."""
        found: dict[str, list[int]] = {}
        for j, aliases in self.aliases.items():
            for alias in aliases:
                found.setdefault(alias, []).append(j)
        return found

    @cached_property
    def by_term(self) -> tuple[tuple[str, tuple[int, ...]], ...]:
        """Each term that has columns, with their positions."""
        if self.terms is None:
            return tuple((name, (j,)) for j, name in enumerate(self.term_names))
        columns: dict[int, list[int]] = {}
        for j, term in enumerate(self.terms.tolist()):
            columns.setdefault(term, []).append(j)
        return tuple((self.term_names[term], tuple(found)) for term, found in columns.items())

    def spelt(self, name: Hashable) -> str:
        """Spell a name that may be a feature's as `keys` would."""
        if (text := key(name)) in self.by_key or not self.every_level:
            return text
        return text.replace("[T.", "[")

    def find(self, name: Hashable) -> list[int]:
        """Return the columns of a feature or a term; none if there is no such name."""
        text = str(name)
        if text in self.own:
            return [self.own[text]]
        if (text := self.spelt(name)) in self.by_key:
            return [self.by_key[text]]
        if not self.named and isinstance(name, int | np.integer) and 0 <= name < len(self):
            return [int(name)]
        found = self.shared.get(text) or self.shared.get(compact(text), [])
        # A factor's name means its own term, not also the others that are made from it.
        return [j for j in found if self.aliases[j][0] == text] or found

    @cached_property
    def stems(self) -> frozenset[str]:
        """The columns' names without their versions."""
        return frozenset(map(unversioned, self.keys))

    def count_known(self, names: Iterable[Hashable]) -> int:
        """Count the names that mean a feature or a term, if need be in another version."""
        return sum(bool(self.find(name)) or unversioned(key(name)) in self.stems for name in names)

    def require(self, names: Sequence[Hashable], what: str) -> list[list[int]]:
        """Return the columns of each name, or raise for one that is unknown."""
        found = list(map(self.find, names))
        if lacking := {k: key(names[k]) for k, columns in enumerate(found) if not columns}:
            unsure = [text for text in lacking.values() if text not in self.others]
            pairs = match_versions(unsure, self.keys, what)
            for k, text in lacking.items():
                if text not in pairs:
                    raise self._unknown(names[k], what)
                found[k] = [self.by_key[pairs[text]]]
        return found

    def _unknown(self, name: Hashable, what: str) -> InputError:
        hint = "" if str(name) in self.others else suggestion(name, [*self.own, *self.shared])
        return InputError(
            f"{what} names {show(name)}, which is not a feature or a term of the model."
            f"{hint or f' The features are {listing(self.names)}.'}"
            f"{describe_dates([key(name)], self.keys)}"
        )


def zero_based(labels: Iterable[Hashable], p: int) -> list[str] | None:
    """Return x0, x1, ... if the labels number an array's `p` columns so, as scikit-learn does.

    Our own names for those columns start at x1, so a match by name would be off by one.
    """
    names, texts = [f"x{j}" for j in range(p)], set(map(str, labels))
    return names if texts.issuperset(names) and f"x{p}" not in texts else None


def doubtful_names(what: str, foreign: Iterable[Hashable], p: int, cure: str) -> InputError:
    """Word the error for names that may meet those of an array's columns only by accident."""
    return InputError(
        f"The model's exog had no column names, so its features are called x1 to x{p}. {what} has "
        f"some of those names, but also {listing(list(foreign))}, so they may mean other columns. "
        f"{cure}, or build the model from a DataFrame."
    )


def compact(term: str) -> str:
    """Spell a term so that spacing and the kind of quotes do not matter."""
    return "".join(term.split()).replace('"', "'")


def penalty_factors(features: Features, penalty_factor: Any, unpenalized: Any) -> Floats:
    """Return the user's factors, with 0 for the unpenalised features."""
    factors = per_feature(features, penalty_factor, 1.0, "penalty_factor")
    if penalty_factor is not None:
        _refuse(features, factors < 0, "penalty_factor is negative", "Use values from 0 to inf.")
    if unpenalized is None:
        return factors
    unpenalized = native(unpenalized)
    if isinstance(unpenalized, str | bytes) or not isinstance(unpenalized, Iterable):
        unpenalized = [unpenalized]
    names = list(unpenalized)
    if names and all(isinstance(name, bool | np.bool_) for name in names):
        factors[per_feature(features, unpenalized, 0.0, "unpenalized") == 1] = 0.0
        return factors
    names = [name for name in names if not (isinstance(name, str) and name == "Intercept")]
    for columns in features.require(names, "unpenalized"):
        factors[columns] = 0.0
    return factors


def bounds(features: Features, lower: Any, upper: Any) -> tuple[Floats, Floats]:
    """Return the limits of each coefficient."""
    low = per_feature(features, lower, -np.inf, "lower")
    high = per_feature(features, upper, np.inf, "upper")
    if lower is not None or upper is not None:
        cure = "A path starts at 0, so the bounds must allow it: lower <= 0 <= upper."
        _refuse(features, low > 0, "lower is above 0", cure)
        _refuse(features, high < 0, "upper is below 0", cure)
    return low, high


def per_feature(features: Features, given: Any, default: float, what: str) -> Floats:
    """Spread a number, an array by position, or a dict or Series by name over the features."""
    values = np.full(len(features), default)
    if given is None:
        return values
    if isinstance(given := native(given), pd.Series) and labels_of(given) is None:
        given = given.to_numpy()
    if isinstance(given, pd.Series) and not given.index.is_unique:
        twice = given.index[given.index.duplicated()]
        raise InputError(f"{what} names {listing(twice)} more than once. Keep one value each.")
    if isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
        numbers = read_numbers(pd.Series([value for _, value in pairs], dtype=object), what)
        found = features.require([name for name, _ in pairs], what)
        # Widest first, so that a column's own value overrides its term's.
        for k in sorted(range(len(found)), key=lambda k: -len(found[k])):
            values[found[k]] = numbers[k]
    else:
        array = as_array(given, what)
        if array.ndim > 1:
            raise InputError(f"{what} must be a number, a 1-D array or a dict, by feature.")
        numbers = read_numbers(np.atleast_1d(array), what)
        values[:] = numbers[by_position(features, len(numbers), what) if array.ndim else 0]
    _refuse(features, np.isnan(values), f"{what} is missing (NaN)", "Give a number.")
    return values


def by_position(features: Features, length: int, what: str) -> Ints:
    """Return the entry of each feature in an array that has one a column, or one a term."""
    if length == len(features):
        return np.arange(length)
    if features.terms is not None and length == features.terms[-1] + 1:
        return features.terms
    raise InputError(
        f"{what} has {count(length, 'row')}, but the model has {count(len(features), 'feature')} "
        f"({listing(features.names)}). Give one for each, or give them by name."
    )


def _refuse(features: Features, wrong: Bools, fault: str, cure: str) -> None:
    if wrong.any():
        raise InputError(f"{fault} for {listing(features.names[wrong])}. {cure}")
