"""What the prior says about each column of Z, in a form that needs neither Z nor X to show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._blend.basis import Basis, Source
from fwstats._blend.evidence import Prior
from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._theta.side import mean_and_scale

# A curve is kept at this many evenly spaced ranks.
N_POINTS = 101


@dataclass(frozen=True, eq=False)
class Reading:
    """How the prior variance of a standardised coefficient follows some columns of Z.

    Attributes
    ----------
    kind, columns
        One of `basis.KINDS`, and the positions in Z.
    values, logs
        A number or an effect: its quantiles, and the log variance there, less its mean over the
        features. Otherwise, by column: the share of the features that it marks, and the change
        in the log variance: from the mean to a level, or from the least value to the largest.
    unknown
        The log variance where a number is missing, or NaN.
    spread
        The SD of these columns' part of the log variance over the features.
    shared
        The share of the prior variance of Xβ that lies in the prior mean which they give.
    """

    kind: str
    columns: Ints
    values: Floats
    logs: Floats
    unknown: float
    spread: float
    shared: float


def readings(basis: Basis, prior: Prior | None) -> tuple[Reading, ...]:
    """Read each source of a basis off its prior."""
    if prior is None:
        return ()
    owners = np.array([group.source for group in basis.mean], np.intp)[prior.groups]
    shares = np.bincount(owners, prior.strengths, len(basis.sources))
    shares = shares / (prior.strengths.sum() + prior.variances.sum())
    found = []
    for number, source in enumerate(basis.sources):
        pairs = zip(
            basis.variance, prior.gamma, strict=False
        )  # The last γ is that of X's own term.
        own = [(group.terms, gamma) for group, gamma in pairs if group.source == number]
        logs = sum((terms @ gamma for terms, gamma in own), np.zeros(prior.variances.size))
        if source.values is None:
            parts = _of_marks(source, *own[0], logs.mean())
        else:
            parts = _of_number(source.values, logs - logs.mean())
        found.append(
            Reading(source.kind, source.columns, *parts, float(logs.std()), float(shares[number]))
        )
    return tuple(found)


def _of_number(values: Floats, logs: Floats) -> tuple[Floats, Floats, float]:
    known = np.count_nonzero(~np.isnan(values))
    order = np.argsort(values)  # NaN comes last.
    points = order[np.linspace(0, known - 1, N_POINTS).round().astype(int)]
    return values[points], logs[points], float(logs[order[-1]]) if known < values.size else np.nan


def _of_marks(
    source: Source, terms: Storage, gamma: Floats, mean: float
) -> tuple[Floats, Floats, float]:
    height = abs(terms).max()
    logs = gamma * height - mean * (source.kind == "factor")
    centre, scale = mean_and_scale(terms)
    return centre / height, np.where(scale > 0, logs, 0.0), np.nan
