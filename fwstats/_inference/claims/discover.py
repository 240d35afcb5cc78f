"""Knockoff statistics that learn from Z.

A feature and its knockoff enter one regression, with the same row of Z. So swapping them swaps
their evidence, whatever is learnt on the way, and the sign of a null's difference is a fair coin.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Floats, Ints
from fwstats._data import Data
from fwstats._families import FAMILIES, Family
from fwstats._inference.claims.knockoffs.copies import Knockoffs
from fwstats._inference.claims.knockoffs.hypotheses import Hypotheses, hypotheses
from fwstats._inference.claims.knockoffs.neighbours import span, unit_rows
from fwstats._inference.claims.posterior.covariates import covariates
from fwstats._inference.claims.posterior.propagation import Posterior, propagate
from fwstats._inference.claims.sample import Sample, checked

# The error rate holds after any number of steps, and the power stops rising at about this many.
N_STEPS = 12
# Above this `Knockoffs.mismatch`, the model of the features is in doubt.
MAX_MISMATCH = 0.1


class Contest(NamedTuple):
    """How the features fared against their knockoffs.

    Attributes
    ----------
    codes
        By feature: its block or group of near-duplicates, or −1 if it was not tested.
    leaders
        By group: the member that fits best.
    statistics
        (draws, groups): the log odds that the group matters, and not its knockoff.
    doubts
        Sentences on the assumptions that these data seem to break.
    """

    codes: Ints
    leaders: Ints
    statistics: Floats
    exact: bool
    used_z: bool
    doubts: tuple[str, ...]
    family: Family


def contest(data: Data, names: pd.Index, level: float, draws: int, seed: int) -> Contest:
    """Set each group of features that are correlated at `level` against `draws` knockoffs."""
    pairs = [checked(one, names, "discover()") for one in _responses(data)]
    problem, samples = pairs[0][0], [sample for _, sample in pairs]
    sample = samples[0]
    with sample.threads():
        basis = span(_fixed(data, sample))
        groups = hypotheses(sample.X, sample.features, basis, data.blocks, level)
        X, size = groups.columns, len(groups.columns)
        Z = groups.averaged(covariates(problem, groups.features))
        Z = sparse.csc_array(sparse.vstack([Z, Z]))
        knockoffs = Knockoffs(X, basis)
        statistics, fits, used_z = np.zeros((draws, groups.n_groups)), 0.0 * groups.codes, False
        for draw, stream in enumerate(np.random.SeedSequence(seed).spawn(draws)):
            both = np.vstack([X, knockoffs.draw(np.random.default_rng(stream))])
            if not draw:
                mismatch = knockoffs.mismatch(both[size:])
            for one in samples:
                posterior = propagate(replace(one, X=both), Z, max_steps=N_STEPS)
                ridge, prior = posterior.ridge, posterior.prior
                assert prior is not None
                real, copy = prior.evidence(ridge.estimates, ridge.variances).reshape(2, -1)
                statistics[draw] += np.bincount(groups.owners, real - copy)
                fits += _member_fits(one, posterior, both, groups)
                used_z |= bool(prior.used)
    codes = np.full(names.size, -1)
    codes[groups.features] = groups.codes
    ranked = np.lexsort((-fits.round(9), groups.codes))
    leaders = groups.features[ranked[np.unique(groups.codes[ranked], return_index=True)[1]]]
    doubts = []
    if mismatch > MAX_MISMATCH:
        doubts.append(
            f"For {mismatch:.0%} of the features, the knockoff is less like the other features "
            "than the feature itself is."
        )
    exact = knockoffs.exact and sample.likelihood.quadratic and not sample.weighted
    family = data.family if data.family.by_class else problem.data.family
    return Contest(codes, leaders, statistics, exact, used_z, tuple(doubts), family)


def _responses(data: Data) -> list[Data]:
    """Return the data or, for several classes, each class against the rest."""
    if not data.family.by_class:
        return [data]
    offsets = [None] * data.y.shape[1] if data.offset is None else list(data.offset.T)
    return [
        replace(data, y=y.copy(), family=FAMILIES["binomial"], offset=offset)
        for y, offset in zip(data.y.T, offsets, strict=True)
    ]


def _fixed(data: Data, sample: Sample) -> Floats:
    """Return all that the response may depend on besides the features."""
    rows = data.weights > 0
    parts = [np.ones((1, sample.start.size)), sample.free]
    if data.offset is not None:
        parts.append(np.atleast_2d(data.offset[rows].T))
    if data.strata is not None:
        parts.append(np.unique(data.strata[rows])[:, None] == data.strata[rows])
    return np.vstack(parts)


def _member_fits(sample: Sample, posterior: Posterior, both: Floats, groups: Hypotheses) -> Floats:
    """Return how well each feature explains what is left without its group and their knockoffs."""
    likelihood, eta = sample.likelihood, posterior.eta[None]
    residuals = -likelihood.evaluate(eta[None])[1][0, 0]
    places = np.tile(groups.owners, 2), np.arange(len(both))
    own = sparse.csr_array((posterior.ridge.values, places)) @ both
    partial = unit_rows(residuals + own * likelihood.information(eta).diagonal)
    return np.einsum("jn,jn->j", groups.members, partial[groups.codes]) ** 2
