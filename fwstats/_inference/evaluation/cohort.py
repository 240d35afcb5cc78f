"""Rows with their responses and held-out predictions: all that the metrics read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._families import Family
from fwstats._families.hazard import BaselineHazard
from fwstats._inference.evaluation.intervals import Sampling
from fwstats._selection.curves import MIN_PAIRWISE_ROWS

# With one row of a class, or one event, a fold cannot say how much its score would vary.
FEWEST_OF_A_KIND = 2


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What was observed of n rows. The fields are those of `Data`."""

    family: Family
    y: Floats
    weights: Floats
    offset: Floats | None = None
    strata: Ints | None = None
    ties: str = "efron"
    intercept: bool = False


class Predicted(NamedTuple):
    """One model's predictions of rows that it was not fitted to.

    Attributes
    ----------
    linear
        (C, rows): whole linear predictors.
    centre
        (C,): what they are for a row of average features, with no offset.
    """

    rows: Ints
    linear: Floats
    centre: Floats
    hazard: BaselineHazard | None = None


@dataclass(frozen=True, eq=False)
class Round:
    """Models that predict each row at most once: one repeat of cross-validation, or one model.

    A row that none predicts has the weight 0, and a linear predictor of 0.
    """

    observed: Outcomes
    parts: Sequence[Predicted]

    @cached_property
    def folds(self) -> Ints:
        """The part that predicts each row, or −1."""
        codes = np.full(self.observed.weights.size, -1)
        for number, part in enumerate(self.parts):
            codes[part.rows] = number
        return codes

    @cached_property
    def weights(self) -> Floats:
        """The weights of the rows that are predicted."""
        return self.observed.weights * (self.folds >= 0)

    @cached_property
    def linear(self) -> Floats:
        """(C, n) whole linear predictors."""
        return self.gather([part.linear for part in self.parts])

    @cached_property
    def centres(self) -> Floats:
        """(C, n): the `centre` of each row's model."""
        return self.gather([part.centre[:, None] for part in self.parts])

    @cached_property
    def centred(self) -> Floats:
        """`linear` less `centres`, which can be compared between the folds' models.

        A fold with many events leaves few to train on. So the intercepts run against the held-out
        responses, and would put a model that knows nothing below chance.
        """
        return self.linear - self.centres

    @cached_property
    def pooled(self) -> bool:
        """Whether the folds are too small for pairs of rows to be compared within each."""
        kinds = self.observed.family.balance(self.observed.y)
        needed = [1] if self.observed.family.survival else np.unique(kinds[self.weights > 0])
        return len(self.parts) > 1 and any(
            part.rows.size < MIN_PAIRWISE_ROWS
            or min((kinds[part.rows] == kind).sum() for kind in needed) < FEWEST_OF_A_KIND
            for part in self.parts
        )

    @property
    def blocks(self) -> list[Ints]:
        """The sets of rows within which pairs are compared."""
        rows = [part.rows for part in self.parts]
        return [np.concatenate(rows)] if self.pooled else rows

    @property
    def scored(self) -> Outcomes:
        """The outcomes under this round's weights."""
        return replace(self.observed, weights=self.weights)

    def gather(self, values: Sequence[Floats]) -> Floats:
        """Lay one (k, rows) array for each part into one (k, n) array."""
        whole = np.zeros((len(values[0]), self.folds.size))
        for part, own in zip(self.parts, values, strict=True):
            whole[:, part.rows] = own
        return whole


@dataclass(frozen=True, eq=False)
class Cohort:
    """The rows of an evaluation, every round of predictions, and how the rows were drawn."""

    observed: Outcomes
    rounds: Sequence[Round]
    sampling: Sampling

    @classmethod
    def of(
        cls,
        observed: Outcomes,
        parts: Sequence[Predicted],
        groups: Ints | None,
        training_weight: float = np.inf,
    ) -> Cohort:
        """Sort the parts into rounds. Each trained on `training_weight` of these same rows."""
        n = observed.weights.size
        rounds: list[list[Predicted]] = []
        seen, ever = np.ones(n, np.bool_), np.zeros(n, np.bool_)
        for part in parts:
            if seen[part.rows].any():
                rounds.append([])
                seen[:] = False
            rounds[-1].append(part)
            seen[part.rows] = ever[part.rows] = True
        # Nadeau and Bengio's s² (1/K + test/train), where s² / K is the variance over the rows.
        inflation = 1 + float(observed.weights @ ever) / training_weight
        sampling = Sampling(np.arange(n) if groups is None else groups, inflation)
        return cls(observed, [Round(observed, own) for own in rounds], sampling)

    @property
    def weights(self) -> Floats:
        """The weights of the rows that any round predicts."""
        return np.max([one.weights for one in self.rounds], axis=0)

    def among(self, rows: Bools) -> Cohort:
        """Return the cohort with only these rows predicted, by the same models."""

        def cut(part: Predicted) -> Predicted:
            kept = rows[part.rows]
            return part._replace(rows=part.rows[kept], linear=part.linear[:, kept])

        rounds = [Round(self.observed, list(map(cut, one.parts))) for one in self.rounds]
        return replace(self, rounds=rounds)

    def average(self, values: Sequence[Floats]) -> Floats:
        """Average one (k, n) array for each round, over those that predict a row, or give NaN."""
        seen = np.array([one.folds >= 0 for one in self.rounds])[:, None]
        counts = seen.sum(axis=0)
        return np.where(seen, values, 0).sum(axis=0) / np.where(counts > 0, counts, np.nan)
