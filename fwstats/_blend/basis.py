"""Z as groups of terms, in which the log prior variance and the prior mean are linear.

A number enters through its ranks, so neither its units nor its skew matter. The terms of one group
share a scale, which `shrinkage` learns, so a group that does not help fades.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fwstats._core.arrays import Bools, Floats, Ints, Storage
from fwstats._solver import Problem
from fwstats._theta.side import as_array, mean_and_scale

KINDS = ("number", "effect", "factor", "sets", "numbers")
# Beyond these counts, 0/1 columns share one group, and numbers get a line each and not a curve.
MAX_LONE_SETS, MAX_CURVES = 5, 12
N_KNOTS = 8
# The line in a number's own values stops this many SDs out, so that no outlier decides its slope.
MAX_SDS = 4.0
# The tails reach furthest on the fewest features, so they are trusted less than the other terms.
TAIL_WIDTH = 0.5
# With more columns than this, each one's prior narrows, so that together they claim no more.
FULL_WIDTH_COLUMNS = 4
# The prior root mean square of a shared part of the linear predictor, in SDs of the noise.
EFFECT_WIDTH, SHARED_WIDTH = 1.0, 1 / 6
# An effect m predicts a coefficient by m and by m³, as large estimates are the more reliable.
EFFECT_POWERS = (1, 3)
# A wider group gets no prior mean: each of its terms would cost a row of a dense system.
MAX_MEAN_TERMS = 50


class Group(NamedTuple):
    """Terms by penalised feature, with the prior width of their scale.

    `source` is a position in `Basis.sources`, or −1 for terms that come from X. If the terms are
    `marks`, such as a factor's levels, one may stand far out from the rest.
    """

    terms: Storage
    source: int
    width: float = 1.0
    marks: bool = False


class Source(NamedTuple):
    """Columns of Z that are read together. One number has its `values`, with NaN where unknown."""

    kind: str
    columns: Ints
    values: Floats | None = None


@dataclass(eq=False)
class Basis:
    """The groups of terms for the log variance and for the mean of standardised coefficients."""

    sources: list[Source] = field(default_factory=list)
    variance: list[Group] = field(default_factory=list)
    mean: list[Group] = field(default_factory=list)

    def add(self, source: Source, variance: list[Group], mean: list[Group]) -> None:
        """Take in a source, unless it has no terms."""
        if variance or mean:
            self.variance += [group._replace(source=len(self.sources)) for group in variance]
            self.mean += [group._replace(source=len(self.sources)) for group in mean]
            self.sources.append(source)


def basis_of(problem: Problem) -> Basis:
    """Return the terms of one training set's Z. Only the features' SDs differ between such sets."""
    data, used = problem.data, problem.penalised
    Z = data.Z if used.all() else data.Z[np.flatnonzero(used)]
    basis, unknown = Basis(), {k: mask[used] for k, mask in data.z_missing.items()}

    def known(k: int) -> Floats:
        return np.where(unknown.get(k, False), np.nan, as_array(Z[:, [k]])[:, 0])

    for k in data.effects:
        effects = known(k) * problem.scale[used]
        if (largest := np.abs(np.nan_to_num(effects)).max()) > 0:
            # Rounded, so that equal sizes stay tied in any units.
            sizes = np.abs(effects / largest).astype(np.float32).astype(float)
            signed = np.nan_to_num(effects / largest)[:, None]
            means = [Group(signed**power, -1, EFFECT_WIDTH) for power in EFFECT_POWERS]
            basis.add(Source("effect", np.array([k]), sizes * largest), list(_curve(sizes)), means)
    rest = mean_and_scale(Z)[1] > 0
    rest[list(unknown)] = True
    rest[list(data.effects)] = False
    for levels in map(np.array, data.z_factors):
        rest[levels] = False
        _add_marks(basis, Source("factor", levels), Z[:, levels])
    is_set = _are_sets(Z, unknown)
    sets, numbers = np.flatnonzero(rest & is_set), np.flatnonzero(rest & ~is_set)
    for columns in [sets] if sets.size > MAX_LONE_SETS else sets[:, None]:
        _add_marks(basis, Source("sets", columns), Z[:, columns])
    if numbers.size > MAX_CURVES:
        _add_marks(basis, Source("numbers", numbers), _bounded(Z[:, numbers]))
    else:
        for k in numbers.tolist():
            groups = list(_curve(values := known(k)))
            means = [group._replace(width=SHARED_WIDTH) for group in groups]
            basis.add(Source("number", np.array([k]), values), groups, means)
    narrowing = np.sqrt(FULL_WIDTH_COLUMNS / max(len(basis.sources), FULL_WIDTH_COLUMNS))
    basis.variance = [g._replace(width=g.width * narrowing) for g in basis.variance]
    return basis


def _add_marks(basis: Basis, source: Source, marks: Storage) -> None:
    mean, scale = mean_and_scale(marks)
    if not scale.any():
        return
    means = []
    if marks.shape[1] <= MAX_MEAN_TERMS:
        # The features of a set may share a sign. Those of a whole factor are all the features.
        shared = as_array(marks) - mean * (source.kind != "sets")
        means.append(Group(shared, -1, SHARED_WIDTH))
    basis.add(source, [Group(marks / np.linalg.norm(scale), -1, marks=True)], means)


def _are_sets(Z: Storage, unknown: dict[int, Bools]) -> Bools:
    """Mark the columns whose known values are all 0 or 1."""
    if isinstance(Z, np.ndarray):
        flags = ((Z == 0) | (Z == 1)).all(axis=0)
    else:
        columns = np.repeat(np.arange(Z.shape[1]), np.diff(Z.indptr))
        flags = np.bincount(columns, (Z.data != 0) & (Z.data != 1), Z.shape[1]) == 0
    for k, mask in unknown.items():
        flags[k] = np.isin(as_array(Z[:, [k]])[~mask], (0, 1)).all()
    return flags


def _bounded(Z: Storage) -> Storage:
    """Give columns a range of about 1: by their ranks, unless that would fill a sparse Z."""
    if isinstance(Z, np.ndarray):
        return np.column_stack([_ranks(column) for column in Z.T])
    largest = np.maximum(abs(Z).max(axis=0).toarray().ravel(), np.finfo(float).tiny)
    values = Z.data / np.repeat(largest, np.diff(Z.indptr))
    return sparse.csc_array((values, Z.indices, Z.indptr), Z.shape)


def _ranks(values: Floats) -> Floats:
    """Return mid-ranks, within (0, 1)."""
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[codes] / values.size


def _curve(values: Floats) -> Iterator[Group]:
    """Yield a number's groups: a mark of the unknown, a line, the two tails and a spline."""
    from scipy.interpolate import BSpline

    known = ~np.isnan(values)

    def group(terms: Floats, width: float = 1.0) -> Group:
        full = np.zeros((values.size, terms.size // len(terms)))
        full[known] = (terms - terms.mean(axis=0)).reshape(len(terms), -1)
        return Group(full / np.sqrt((full**2).sum() / values.size), -1, width)

    if known.any() and not known.all():
        yield Group((known.mean() - known[:, None]) / known.std(), -1)
    seen = values[known]
    if (n_values := np.unique(seen).size) < 2:
        return
    seen = (seen - seen.min()) / np.ptp(seen)
    yield group(np.clip((seen - seen.mean()) / seen.std(), -MAX_SDS, MAX_SDS))
    if n_values > 2:
        ranks = _ranks(values[known])
        yield group(-np.log(ranks), TAIL_WIDTH)
        yield group(-np.log1p(-ranks), TAIL_WIDTH)
        knots = np.arange(-3, N_KNOTS + 3) / (N_KNOTS - 1)
        # Summed B-splines are smooth steps, so their coefficients make a random walk.
        yield group(np.cumsum(BSpline.design_matrix(ranks, knots, 3).toarray(), axis=1)[:, :-1])
