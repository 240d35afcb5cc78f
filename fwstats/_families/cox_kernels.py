"""The compiled passes over risk sets behind Cox's partial likelihood.

With r_i = w_i exp(η_i), each term t of the likelihood belongs to an event time and has the
denominator D_t = Σ_{at risk} r_i − fraction_t Σ_{failing} r_i. Every event time is scaled by the
largest η at risk then, and every sum of times by the smallest of its parts' scales. All
exponents are therefore at most 0, and no denominator underflows, however far apart the η are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fwstats._core.arrays import Floats
from fwstats._runtime.jit import kernel, subkernel

# Unsigned, so that the compiled loops need not test each index for wrapping round.
Index = NDArray[np.uint32]


class Layout(NamedTuple):
    """The part of the likelihood that does not depend on η."""

    weights: Floats  # (n,)
    rows: Index  # the rows of positive weight that are at risk at some event time
    nodes: Index  # the node of each of `rows` in the addition graph
    children: Index  # (sums, 2): the addition graph
    events: Index  # the rows of positive weight that fail; those with Efron's correction first
    event_times: Index  # the time of each of `events`
    term_times: Index
    fractions: Floats  # by term: the share of the failing rows that has left the risk set
    masses: Floats  # by term: its weight
    saturated: Floats  # by term: D_t in the saturated model, where only failing rows have risk


class State(NamedTuple):
    """The part that does, at one linear predictor."""

    scales: Floats  # by node: the η that its values are relative to
    carries: Floats  # (sums, 2): the factors between a sum's scale and its children's
    risks: Floats  # by entry of `rows`: r_i on its node's scale
    tied_risks: Floats  # by corrected event: r_i on its time's scale
    denominators: Floats  # by term: D_t on its time's scale


@subkernel
def _decay(exponent: float) -> float:
    # Neighbouring times mostly share their scale.
    return 1.0 if exponent == 0.0 else np.exp(exponent)


@subkernel
def _rescale(layout: Layout, state: State, eta: Floats) -> None:
    """Fill the scales, carries and risks."""
    rows, nodes, children, scales = layout.rows, layout.nodes, layout.children, state.scales
    n_times = scales.size - len(children)
    scales[:] = -np.inf
    for i in range(rows.size):
        scales[nodes[i]] = max(scales[nodes[i]], eta[rows[i]])
    for j in range(len(children) - 1, -1, -1):
        for side in range(2):
            scales[children[j, side]] = max(scales[children[j, side]], scales[n_times + j])
    for j in range(len(children)):
        scales[n_times + j] = min(scales[children[j, 0]], scales[children[j, 1]])
        for side in range(2):
            state.carries[j, side] = _decay(scales[n_times + j] - scales[children[j, side]])
    for i in range(rows.size):
        state.risks[i] = layout.weights[rows[i]] * np.exp(eta[rows[i]] - scales[nodes[i]])
    for i in range(state.tied_risks.size):
        row, time = layout.events[i], layout.event_times[i]
        state.tied_risks[i] = layout.weights[row] * np.exp(eta[row] - scales[time])


@subkernel
def _sum_over_rows(
    layout: Layout, state: State, values: Floats, at_risk: Floats, failing: Floats
) -> None:
    """For each time, sum r_i × values_i over the rows at risk, and over the tied rows that fail."""
    rows, nodes, children, carries = layout.rows, layout.nodes, layout.children, state.carries
    at_risk[:] = 0.0
    failing[:] = 0.0
    for i in range(rows.size):
        at_risk[nodes[i]] += state.risks[i] * values[rows[i]]
    sums = at_risk[failing.size :]
    for j in range(len(children) - 1, -1, -1):
        total = sums[j]
        at_risk[children[j, 0]] += carries[j, 0] * total
        at_risk[children[j, 1]] += carries[j, 1] * total
    for i in range(state.tied_risks.size):
        failing[layout.event_times[i]] += state.tied_risks[i] * values[layout.events[i]]


@subkernel
def _sum_over_times(
    layout: Layout, state: State, at_risk: Floats, failing: Floats, out: Floats
) -> None:
    """Add the transpose of `_sum_over_rows`, applied to values by time, to `out`."""
    rows, nodes, children, carries = layout.rows, layout.nodes, layout.children, state.carries
    sums = at_risk[failing.size :]
    for j in range(len(children)):
        sums[j] = carries[j, 0] * at_risk[children[j, 0]] + carries[j, 1] * at_risk[children[j, 1]]
    for i in range(rows.size):
        out[rows[i]] += state.risks[i] * at_risk[nodes[i]]
    for i in range(state.tied_risks.size):
        out[layout.events[i]] += state.tied_risks[i] * failing[layout.event_times[i]]


@kernel
def expect_events(
    layout: Layout, state: State, etas: Floats, losses: Floats, expected: Floats
) -> None:
    """Add each model's loss, and its rows' weighted expected events, to arrays of zeros.

    `state` is left at the last model.
    """
    times, fractions, masses = layout.term_times, layout.fractions, layout.masses
    at_risk = np.empty(state.scales.size)
    failing = np.empty(at_risk.size - len(layout.children))
    ones = np.ones(etas.shape[1])
    for model in range(len(etas)):
        eta, loss = etas[model], 0.0
        _rescale(layout, state, eta)
        _sum_over_rows(layout, state, ones, at_risk, failing)
        for t in range(times.size):
            state.denominators[t] = at_risk[times[t]] - fractions[t] * failing[times[t]]
            loss += masses[t] * np.log(state.denominators[t] / layout.saturated[t])
        for i in range(layout.events.size):
            row = layout.events[i]
            loss += layout.weights[row] * (state.scales[layout.event_times[i]] - eta[row])
        losses[model] = loss
        at_risk[:] = 0.0
        failing[:] = 0.0
        for t in range(times.size):
            hazard = masses[t] / state.denominators[t]
            at_risk[times[t]] += hazard
            failing[times[t]] -= fractions[t] * hazard
        _sum_over_times(layout, state, at_risk, failing, expected[model])


@kernel
def apply_hessian(
    layout: Layout, state: State, diagonal: Floats, moments: Floats, directions: Floats, out: Floats
) -> None:
    """Multiply by diag(expected events) − Σ_t mass_t ∇D_t ∇D_tᵀ / D_t².

    `moments[q, k]` is Σ mass_t fraction_t^q / D_t² over the terms of time k.
    """
    at_risk, failing = np.empty(state.scales.size), np.empty(moments.shape[1])
    for m in range(len(directions)):
        direction, product = directions[m], out[m]
        _sum_over_rows(layout, state, direction, at_risk, failing)
        for k in range(failing.size):
            total, tied = at_risk[k], failing[k]
            at_risk[k] = moments[1, k] * tied - moments[0, k] * total
            failing[k] = moments[1, k] * total - moments[2, k] * tied
        for i in range(diagonal.size):
            product[i] = diagonal[i] * direction[i]
        _sum_over_times(layout, state, at_risk, failing, product)
