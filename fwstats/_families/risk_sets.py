"""Who is at risk at each event time, arranged so that sums over risk sets never subtract.

Number the distinct event times by stratum, then by time. Each row is at risk for one run of
them. The textbook running sum adds a row at one end of its run and subtracts it at the other,
which loses every digit once a row with a large hazard has left. Here each run is a node of a
graph of additions instead, in which runs share their partial sums. One pass up the graph gives
every row's cumulative hazard, and one pass down gives every time's total risk.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._runtime.jit import kernel

# Joining K blocks takes about K log K additions, so blocks of over log K times keep that linear.
_BLOCK = 32


class Runs(NamedTuple):
    """The K event times, and the run ``first[i] <= k < last[i]`` for which row i is at risk."""

    times: Floats
    strata: Ints
    first: Ints
    last: Ints


def find_runs(y: Floats, strata: Ints | None) -> Runs:
    """Place rows of (start, stop, event) among their stratum's event times."""
    start, stop, event = y.T
    distinct = np.unique(stop[event > 0])
    # An integer key orders by stratum and then by time, exactly.
    stride = distinct.size + 1
    base = 0 if strata is None else strata.astype(np.int64) * stride
    entry = base + np.searchsorted(distinct, start, side="right")
    leave = base + np.searchsorted(distinct, stop, side="right")
    keys = np.unique(leave[event > 0])
    return Runs(
        times=distinct[keys % stride - 1],
        strata=(keys // stride).astype(np.intp),
        first=np.searchsorted(keys, entry, side="right"),
        last=np.searchsorted(keys, leave, side="right"),
    )


def addition_graph(first: Ints, last: Ints, n_times: int) -> tuple[Ints, Ints]:
    """Return each run's node, and the two children of each sum. No run may be empty.

    Nodes below `n_times` are single times, and node ``n_times + j`` is the sum of `children[j]`.
    Without delayed entry the graph is a plain cumulative sum. With it, there are up to about
    five additions a row.
    """
    nodes, children = _shared_sums(first, last, n_times)
    if len(children) <= 2 * (n_times + first.size):
        return nodes, children
    # Runs that start and end anywhere share little, and cost log n additions each. Cut at block
    # boundaries, they become a head, whole blocks and a tail, all three widely shared.
    left, right = (first // _BLOCK + 1) * _BLOCK, (last - 1) // _BLOCK * _BLOCK
    cut = left < right
    pieces, children = _shared_sums(
        np.r_[np.where(cut, left, first), first[cut], right[cut]],
        np.r_[np.where(cut, right, last), left[cut], last[cut]],
        n_times,
    )
    nodes = pieces[: first.size]
    for ends in np.split(pieces[first.size :], 2):
        sums = np.column_stack([nodes[cut], ends])
        nodes[cut] = n_times + len(children) + np.arange(len(sums))
        children = np.concatenate([children, sums])
    return nodes, children


def _shared_sums(first: Ints, last: Ints, n_times: int) -> tuple[Ints, Ints]:
    order = np.argsort(last, kind="stable")
    nodes = np.empty(first.size, np.intp)
    size = n_times
    while True:
        children = np.empty((size, 2), np.intp)
        size = _join_runs(first, last, order, n_times, nodes, children)
        if size <= len(children):
            return nodes, children[:size]


@kernel
def _join_runs(
    first: Ints, last: Ints, order: Ints, n_times: int, nodes: Ints, children: Ints
) -> int:
    """Fill the graph as far as `children` has room, and return how many sums it needs.

    This is path compression: `cover[k]` is the longest node yet that starts at time k, and it
    ends at `reach[k]`. Runs come in order of their ends, so no node overshoots.
    """
    cover, reach, path = np.arange(n_times), np.arange(1, n_times + 1), np.arange(n_times)
    size = 0
    for i in order:
        k, depth = first[i], 0
        while reach[k] < last[i]:
            path[depth] = k
            k, depth = reach[k], depth + 1
        for step in range(depth - 1, -1, -1):
            k = path[step]
            if size < len(children):
                children[size, 0], children[size, 1] = cover[k], cover[reach[k]]
            cover[k], reach[k] = n_times + size, last[i]
            size += 1
        nodes[i] = cover[first[i]]
    return size
