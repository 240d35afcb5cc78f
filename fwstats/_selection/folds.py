"""Which rows each fold holds out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import Data

_NO_FOLDS = "A single response can be fitted with no folds, by fit_path"


class Fold(NamedTuple):
    """A mask of the training rows, and the positions of the held-out ones."""

    train: Bools
    test: Ints


def make_folds(data: Data, cv: Any, groups: Ints | None, seed: int) -> list[Fold]:
    """Split the rows of positive weight by a count, by a code for each row, or by a splitter."""
    used = np.flatnonzero(data.weights > 0)
    classes = data.family.balance(data.y)[used]
    subjects = None if groups is None else np.unique(groups[used], return_inverse=True)[1]
    if hasattr(cv, "split"):
        splits = _ask_splitter(cv, data.y[used] if data.y.ndim == 1 else classes, subjects)
    else:
        if isinstance(cv, np.ndarray):
            labels = cv[used]
        else:
            labels = deal(cv, classes, subjects, np.random.default_rng(seed))
        splits = [(labels != label, labels == label) for label in np.unique(labels)]
    folds = [Fold(np.isin(np.arange(data.weights.size), used[a]), used[b]) for a, b in splits]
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


def _ask_splitter(splitter: Any, y: Floats | Ints, groups: Ints | None) -> list[Any]:
    rows = np.arange(len(y))
    try:
        return [(rows[a], rows[b]) for a, b in splitter.split(rows[:, None], y, groups)]
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(f"The splitter given as cv could not split the rows: {error}") from error


def _check(data: Data, folds: list[Fold], groups: Ints | None) -> None:
    if len(folds) < 2:
        raise InputError("cv gives only one fold. Cross-validation needs at least two.")
    for number, (train, test) in enumerate(folds, 1):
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
