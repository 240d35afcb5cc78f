"""The solvers that meet on each workload."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from benchmarks.speed import solvers
from benchmarks.speed.arena import Arena
from benchmarks.speed.families.models import SKEWED, objective
from benchmarks.speed.families.workloads import WORKLOADS
from benchmarks.speed.race import Entry, race
from benchmarks.speed.solvers import Solver

_HERE = "benchmarks.speed.families"
OURS = replace(
    solvers.OURS, adapter=f"{_HERE}.use_fwstats", families=("gaussian", "binomial", *SKEWED)
)
PEERS = {
    solver.name: solver
    for solver in [
        Solver("glmnet", "glmnet.R", 1e-6, families=SKEWED),
        Solver("glum", f"{_HERE}.use_glum", 1e-3, ".venv-glum", SKEWED),
        replace(
            solvers.PEERS["adelie"],
            adapter=f"{_HERE}.use_adelie",
            families=("gaussian", "binomial"),
        ),
    ]
}


def peers_for(names: Iterable[str]) -> list[Solver]:
    """The peers that solve any of these workloads."""
    families = {WORKLOADS[name].family for name in names}
    return [peer for peer in PEERS.values() if families.intersection(peer.families)]


def run(arena: Arena, name: str) -> list[Entry]:
    """Race one workload, in an arena of `OURS` and `PEERS`."""
    return race(arena, WORKLOADS[name], peers_for([name]), OURS, objective)
