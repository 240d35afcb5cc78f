"""Which rows each fold holds out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import Data

_NO_FOLDS = "A single response can be fitted with no folds, by fit_path"


class Fold(NamedTuple):
    """How many times each row is trained on, and the positions of the held-out rows."""

    train: Floats
    test: Ints


@dataclass(frozen=True, eq=False)
class Splitter:
    """A scikit-learn splitter, with the rows that the user gave.

    `y` and `groups` cover all of those rows, and the model's own are at the positions `kept`.
    """

    splitter: Any
    kept: Ints
    y: NDArray[Any]
    groups: NDArray[Any] | None

    @cached_property
    def pairs(self) -> list[tuple[Ints, Ints]]:
        """The user's folds. They are drawn once, so that an unseeded splitter has one answer."""
        rows = np.arange(len(self.y))
        try:
            pairs = self.splitter.split(rows[:, None], self.y, self.groups)
            return [(rows[a], rows[b]) for a, b in pairs]
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"The splitter given as cv could not split the {rows.size:,} rows: {error}"
            ) from error

    @cached_property
    def gap(self) -> int | None:
        """The fewest rows between training and test, or None unless training always comes first."""
        gaps = [b.min() - a.max() - 1 for a, b in self.pairs if a.size and b.size]
        return int(min(gaps)) if gaps and min(gaps) >= 0 else None

    def folds(self, data: Data) -> list[Fold]:
        """Return the folds, less the rows that are not in use and the folds that this empties."""
        used, folds = data.weights > 0, []
        position = np.full(len(self.y), -1)
        position[self.kept[used]] = np.flatnonzero(used)
        for a, b in self.pairs:
            train, test = (rows[rows >= 0] for rows in (position[a], position[np.unique(b)]))
            if (test.size or not b.size) and (train.size >= 2 or a.size < 2):
                folds.append(Fold(np.bincount(train, minlength=used.size).astype(float), test))
        return folds


@dataclass(frozen=True)
class Forward:
    """Folds in time order: the later half of the rows in use, held out in `count` pieces.

    Each is trained on all that comes more than `gap` rows before it. Earlier pieces would be
    trained on too few rows to say which λ suits the whole.
    """

    count: int
    gap: int = 0

    def folds(self, data: Data, groups: Ints | None) -> list[Fold]:
        """Return the folds that have enough to train on."""
        used, folds = np.flatnonzero(data.weights > 0), []
        later = used[used.size // 2 :]
        for test in np.array_split(later, min(self.count, later.size)):
            train = used[used < test[0] - self.gap]
            if groups is not None:
                train = train[~np.isin(groups[train], groups[test])]
            if train.size >= 2 and not data.family.lacking(data.y[train], data.y[used]):
                folds.append(
                    Fold(np.bincount(train, minlength=data.weights.size).astype(float), test)
                )
        if len(folds) < 2:
            raise InputError(
                f"A training set of {used.size:,} rows is too short to split again in time order, "
                "or its early rows lack a class. Use fewer splits, so that the first is longer."
            )
        return folds


def inner_cv(outer: Any, count: int) -> int | Forward:
    """Return the `cv` that splits a training set of `outer` again: in time order if that is."""
    gap = outer.gap if isinstance(outer, Splitter | Forward) else None
    return count if gap is None else Forward(count, gap)


def make_folds(data: Data, cv: Any, groups: Ints | None, seed: int) -> list[Fold]:
    """Split the rows of positive weight by a count, a code a row, a `Splitter` or a `Forward`."""
    if isinstance(cv, Splitter):
        folds = cv.folds(data)
    elif isinstance(cv, Forward):
        folds = cv.folds(data, groups)
    else:
        used = data.weights > 0
        if not isinstance(cv, np.ndarray):
            subjects = None if groups is None else np.unique(groups[used], return_inverse=True)[1]
            count, cv = cv, np.zeros(used.size, np.intp)
            classes = data.family.balance(data.y)[used]
            cv[used] = deal(count, classes, subjects, np.random.default_rng(seed))
        held = ((cv == label) & used for label in np.unique(cv[used]))
        folds = [Fold((used & ~out) * 1.0, np.flatnonzero(out)) for out in held]
    _check(data, folds, groups)
    return folds


def deal(count: int, classes: Ints, groups: Ints | None, rng: np.random.Generator) -> Ints:
    """Give each row one of `count` labels at random, with classes balanced and groups whole."""
    units, what = (classes.size, "rows") if groups is None else (groups.max() + 1, "groups")
    if count > units:
        cure = f"Pass cv={units} or fewer" if units > 2 else _NO_FOLDS
        raise InputError(f"cv={count} asks for more folds than the {units} {what}. {cure}.")
    order = rng.permutation(units)
    labels = np.empty(units, np.intp)
    if groups is None:
        labels[order[np.argsort(classes[order], kind="stable")]] = np.arange(units) % count
        return labels
    # Largest group first, each to the fold that has the least of its classes, or else fewest rows.
    sizes = np.zeros((units, classes.max() + 1))
    np.add.at(sizes, (groups, classes), 1)
    shares = sizes / np.maximum(sizes.sum(axis=0), 1)
    filled = np.zeros((count, sizes.shape[1]))
    for group in order[np.argsort(-sizes[order].sum(axis=1), kind="stable")]:
        labels[group] = np.lexsort((filled.sum(axis=1), filled @ shares[group]))[0]
        filled[labels[group]] += sizes[group]
    return labels[groups]


def _check(data: Data, folds: list[Fold], groups: Ints | None) -> None:
    if len(folds) < 2:
        raise InputError("cv gives only one fold. Cross-validation needs at least two.")
    for number, (counts, test) in enumerate(folds, 1):
        train = counts > 0
        where = f"Fold {number} of {len(folds)}"
        if not test.size or train.sum() < 2 or train[test].any():
            raise InputError(
                f"{where} must hold out at least one row and train on at least two others. "
                f"Change cv. {_NO_FOLDS}."
            )
        if groups is not None and np.isin(groups[test], groups[train]).any():
            raise InputError(
                f"{where} has rows of one group on both sides. Give cv as a number, or as labels "
                "or a splitter that keep each group together."
            )
        if lacking := data.family.lacking(data.y[train], data.y[data.weights > 0]):
            raise InputError(
                f"{where} holds out every {lacking}, so none is left to train on. Each must "
                "occur in at least two folds (and groups): change cv, or merge or drop the "
                f"rare level. {_NO_FOLDS}."
            )
