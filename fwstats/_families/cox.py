"""Cox's partial likelihood, with ties, strata, (start, stop] rows and weights as in R's survival.

An event time with d failing rows of total weight W contributes Σ_failing w_i η_i − Σ_t mass_t
log D_t. Breslow's rule has one term, of mass W, whose D is the sum of w_i exp(η_i) over the rows
at risk. Efron's has d terms of mass W / d, and the t-th leaves out t / d of the failing rows' sum.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import warn
from fwstats._families.base import Curvature, Family, Likelihood, Observed
from fwstats._families.cox_kernels import Layout, State, apply_hessian, expect_events
from fwstats._families.hazard import BaselineHazard
from fwstats._families.risk_sets import Runs, addition_graph, find_runs

LARGEST_LOG = np.log(np.finfo(np.float64).max)


@dataclass(frozen=True, eq=False)
class CoxCurvature(Curvature):
    """The exact Hessian: `diagonal`, the expected events, less one outer product a term."""

    layout: Layout
    state: State
    moments: Floats

    def apply(self, directions: Floats) -> Floats:
        """Multiply each of m directions, of shape (m, 1, n), by the Hessian."""
        flat = np.require(directions[:, 0], np.float64, ["C", "W"])
        out = np.empty(flat.shape)
        apply_hessian(self.layout, self.state, self.diagonal[0], self.moments, flat, out)
        return out[:, None]


class CoxLikelihood(Likelihood):
    """The saturated less the partial log-likelihood, over the total weight."""

    shift_invariant = True

    def __init__(self, data: Observed, weights: Floats) -> None:
        super().__init__(data, weights)
        self._strata = data.strata
        kept = np.flatnonzero(self.weights > 0)
        self._runs = find_runs(data.y[kept], None if data.strata is None else data.strata[kept])
        self._layout, self._n_tied = _arrange(
            self._runs, kept, data.y[kept, 2] > 0, self.weights, efron=data.ties == "efron"
        )
        self._observed = self.weights * self.y[2]

    def evaluate(self, eta: Floats) -> tuple[Floats, Floats]:
        """Return the loss and its gradient: weighted expected less observed events."""
        losses, gradients, _ = self._expect(eta[:, 0] + self.shift)
        gradients -= self._observed
        return losses, gradients[:, None]

    def curvature(self, eta: Floats) -> Curvature:
        """Return the Hessian, which couples the rows of each risk set."""
        _, expected, state = self._expect(eta + self.shift)
        layout = self._layout
        squares = layout.masses / state.denominators / state.denominators
        moments = np.array([self._by_time(squares * layout.fractions**q) for q in range(3)])
        return CoxCurvature(expected, layout, state, moments)

    def log_likelihood(self, deviance: float, scale: float = 1.0) -> float:
        """Return the partial log-likelihood, as R's coxph reports it."""
        layout, total = self._layout, self.total_weight
        return float(-total * (layout.masses @ np.log(total * layout.saturated)) - deviance / 2)

    def residuals(self, linear: Floats) -> Floats:
        """Return the martingale residuals: observed less expected events."""
        kept = self.weights > 0
        expected = self._expect(linear)[1][0] / np.where(kept, self.weights, 1.0)
        if not kept.all():
            strata = None if self._strata is None else self._strata[~kept]
            ends = self.hazard(linear).cumulative(linear[0, ~kept], self.y[:2, ~kept].T, strata)
            expected[~kept] = ends[:, 1] - ends[:, 0]
        return self.y[2:] - expected

    def hazard(self, linear: Floats) -> BaselineHazard:
        """Return the baseline hazard that goes with one whole linear predictor, of shape (1, n)."""
        state = self._expect(linear)[2]
        jumps = self._by_time(self._layout.masses / state.denominators)
        log_jumps = np.log(jumps) - state.scales[: jumps.size]
        return BaselineHazard(self._runs.times, self._runs.strata, log_jumps)

    def _by_time(self, terms: Floats) -> Floats:
        sums = np.bincount(self._layout.term_times, terms, self._runs.times.size)
        return sums.astype(np.float64, copy=False)  # With no events at all, it gives integers.

    def _expect(self, linear: Floats) -> tuple[Floats, Floats, State]:
        """Return the losses and expected events of (m, n) predictors, and the last one's state."""
        layout = self._layout
        state = State(
            scales=np.empty(self._runs.times.size + len(layout.children)),
            carries=np.empty(layout.children.shape),
            risks=np.empty(layout.rows.size),
            tied_risks=np.empty(self._n_tied),
            denominators=np.empty(layout.masses.size),
        )
        losses, expected = np.zeros(len(linear)), np.zeros(linear.shape)
        expect_events(layout, state, np.require(linear, np.float64, ["C", "W"]), losses, expected)
        return losses, expected, state


class Cox(Family):
    """A censored time to an event, under proportional hazards."""

    name = "cox"
    other_names = ("survival", "coxph")
    form = "survival"
    metrics = ("deviance", "concordance")
    ratio_name = "hazard ratio"

    def likelihood(self, data: Observed, weights: Floats) -> CoxLikelihood:
        return CoxLikelihood(data, weights)

    def mean(self, linear: Floats) -> Floats:
        """Return the hazard relative to a row whose linear predictor is 0."""
        if (np.abs(linear) > LARGEST_LOG).any():
            warn(
                "Some relative hazards are too large or small for floating point, and are given as "
                "inf or 0. Centre the features, or use predict(which='linear') or predict_survival."
            )
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(linear)

    def balance(self, y: Floats) -> Ints:
        return y[:, 2].astype(np.intp)

    def lacking(self, part: Floats, whole: Floats) -> str | None:
        return None if part[:, 2].any() else "event"

    def count_events(self, y: Floats, weights: Floats) -> float:
        return float(weights @ y[:, 2])

    def title(self, ties: str) -> str:
        return f"Cox, {ties.title()} ties"


def _arrange(
    runs: Runs, kept: Ints, fails: Bools, weights: Floats, *, efron: bool
) -> tuple[Layout, int]:
    """Lay out the kept rows for the kernels, and count the events that need Efron's correction."""
    n_times = runs.times.size
    exposed = np.flatnonzero(runs.first < runs.last)
    exposed = exposed[np.argsort(runs.last[exposed], kind="stable")]  # Keeps the passes in cache.
    nodes, children = addition_graph(runs.first[exposed], runs.last[exposed], n_times)

    events, event_times = kept[fails], runs.last[fails] - 1
    totals = np.bincount(event_times, weights[events], n_times)
    n_terms = np.bincount(event_times, minlength=n_times) if efron else np.ones(n_times, np.intp)
    term_times = np.repeat(np.arange(n_times), n_terms)
    position = np.arange(term_times.size) - (np.cumsum(n_terms) - n_terms)[term_times]
    fractions = position / n_terms[term_times]
    tied = n_terms[event_times] > 1
    order = np.argsort(~tied, kind="stable")
    layout = Layout(
        weights=weights,
        rows=kept[exposed].astype(np.uint32),
        nodes=nodes.astype(np.uint32),
        children=children.astype(np.uint32),
        events=events[order].astype(np.uint32),
        event_times=event_times[order].astype(np.uint32),
        term_times=term_times.astype(np.uint32),
        fractions=fractions,
        masses=(totals / n_terms)[term_times],
        saturated=totals[term_times] * (1.0 - fractions),
    )
    return layout, int(tied.sum())
