"""Whatever is yes or no: a binary response, one class among several, or an event by some time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from fwstats._core.arrays import Floats, Ints
from fwstats._inference.evaluation import pairs
from fwstats._inference.evaluation.censoring import status_at
from fwstats._inference.evaluation.cohort import Round
from fwstats._inference.evaluation.intervals import Estimate, mean, ratio


class Events(NamedTuple):
    """Each row's outcome in [0, 1], and its predicted probability.

    `rank` orders the rows within each of `blocks`. `weights` make up for censoring, and `everyone`
    holds the rows' own.
    """

    y: Floats
    probability: Floats
    weights: Floats
    everyone: Floats
    rank: Floats
    blocks: Sequence[Ints]

    def auc(self) -> Estimate:
        """Return the area under the ROC curve."""
        y, rank, weights = self.y, self.rank, self.weights

        def score(rows: Ints) -> Estimate:
            return pairs.auc(y[rows], rank[rows], weights[rows])

        return pairs.within(self.blocks, weights, score)

    def brier(self) -> Estimate:
        """Return the mean squared error of the probabilities. A proportion counts as its trials."""
        y, p = self.y, self.probability
        return mean(y * (1 - p) ** 2 + (1 - y) * p**2, self.weights, "unit")

    def observed_expected(self) -> Estimate:
        """Return the share of rows with the event, over the share that was predicted."""
        return ratio(mean(self.y, self.weights), mean(self.probability, self.everyone))

    def classified(self, positive: Floats) -> dict[str, Estimate]:
        """Judge a rule that calls some rows positive."""
        y, weights, negative = self.y, self.weights, 1.0 - positive
        return {
            "sensitivity": mean(positive, weights * y, "share"),
            "specificity": mean(negative, weights * (1 - y), "share"),
            "ppv": mean(y, weights * positive, "share"),
            "npv": mean(1 - y, weights * negative, "share"),
        }

    def at_threshold(self, threshold: float) -> dict[str, Estimate]:
        """Judge the rule that acts on each row whose probability is at least `threshold`."""
        y, positive = self.y, (self.probability >= threshold).astype(np.float64)
        harm = threshold / (1 - threshold) if threshold < 1 else np.nan
        benefit = mean(positive * (y - harm * (1 - y)), self.weights)
        # With few positives the spread says too little, so one true and one false one are added.
        unseen = (1 + harm**2) * float(benefit.leverage @ benefit.leverage) ** 2
        return self.classified(positive) | {
            "accuracy": mean(y * positive + (1 - y) * (1 - positive), self.weights, "share"),
            "net_benefit": benefit._replace(unseen=unseen),
        }


def events(one: Round, time: float | None = None) -> list[Events]:
    """Return a round's yes-or-no questions: one for each class of several, and otherwise one."""
    observed, weights = one.observed, one.weights
    if observed.family.survival:
        assert time is not None
        failed, known = status_at(time, observed.y, weights)
        risk = -np.expm1(-_cumulative_hazard(one, time))
        rank = one.centred[0] if observed.strata is None else risk
        return [Events(failed, risk, known, weights, rank, one.blocks)]
    odds, centres = log_odds(one.linear), log_odds(one.centres)
    ranks = odds - centres if one.pooled else odds
    return [
        Events(y, expit(own), weights, weights, rank, one.blocks)
        for y, own, rank in zip(np.atleast_2d(observed.y.T), odds, ranks, strict=True)
    ]


def log_odds(linear: Floats) -> Floats:
    """Return the log-odds of each class against all the others, from (C, n) linear predictors."""
    if len(linear) == 1:
        return linear
    return linear - [logsumexp(np.delete(linear, c, axis=0), axis=0) for c in range(len(linear))]


def _cumulative_hazard(one: Round, time: float) -> Floats:
    strata, values = one.observed.strata, []
    for part in one.parts:
        assert part.hazard is not None
        own = None if strata is None else strata[part.rows]
        values.append(part.hazard.cumulative(part.linear[0], np.array([time]), own).T)
    return one.gather(values)[0]
