"""What is tested: single features, groups of near-duplicates, and the model's blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
from fwstats._core.errors import InputError
from fwstats._inference.claims.knockoffs.neighbours import duplicates, span, unit_rows

# A feature of which the fixed columns leave less than this share cannot be tested.
MIN_LEFT = 1e-10


class Hypotheses(NamedTuple):
    """Groups of features, and the columns that stand for them in the regression.

    Attributes
    ----------
    features, codes, members
        By tested feature: its position in the model, its group, and its column at length 1.
    columns, owners
        Near-duplicates have one column, their mean, and a block has an orthogonal basis. `owners`
        gives each column's group.
    """

    features: Ints
    codes: Ints
    members: Floats
    columns: Floats
    owners: Ints

    @property
    def n_groups(self) -> int:
        """The number of groups."""
        return int(self.codes.max()) + 1

    def averaged(self, Z: sparse.csc_array) -> sparse.csr_array:
        """Turn rows by tested feature into rows by column: the means of their groups."""
        return sparse.csr_array(_means(self.codes) @ Z)[self.owners]


def hypotheses(
    X: Floats, features: Ints, fixed: Floats, blocks: Ints | None, level: float
) -> Hypotheses:
    """Group the rows of X, less their projection on the orthonormal rows of `fixed`."""
    left = X - (X @ fixed.T) @ fixed
    tested = (left**2).sum(axis=1) > MIN_LEFT * (X**2).sum(axis=1)
    if not tested.any():
        raise InputError(
            "discover() tests the penalised features, and this model has none that vary apart "
            "from the unpenalised ones. For those, use fit().debias()."
        )
    features, X, members = features[tested], X[tested], unit_rows(left[tested])
    labels = features if blocks is None else blocks[features]
    alone = np.bincount(labels)[labels] == 1
    codes, columns = np.zeros(features.size, np.intp), []
    if alone.any():
        single = members[alone]
        codes[alone] = found = duplicates(single, level)
        first = np.unique(found, return_index=True)[1]
        signs = np.sign(np.einsum("jn,jn->j", single, single[first[found]]))
        columns.append(_means(found) @ (X[alone] * signs[:, None]))
    owners = list(range(sum(map(len, columns))))
    for code, label in enumerate(np.unique(labels[~alone]), len(owners)):
        codes[labels == label] = code
        columns.append(span(members[labels == label]) * np.sqrt(X.shape[1]))
        owners += [code] * len(columns[-1])
    return Hypotheses(features, codes, members, np.vstack(columns), np.array(owners))


def _means(codes: Ints) -> sparse.csr_array:
    return sparse.csr_array((1 / np.bincount(codes)[codes], (codes, np.arange(codes.size))))
