"""What fwstats costs on its own: building a model, growth with size, memory and start-up."""

from __future__ import annotations

import compileall
import math
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import pandas as pd

from benchmarks.speed.arena import Arena, interleave
from benchmarks.speed.headlines import Headline
from benchmarks.speed.problem import Problem
from benchmarks.speed.solvers import OURS
from benchmarks.speed.worker import ROOT, Run, environment
from benchmarks.speed.workloads import WORKLOADS, Workload, memory_mapped

MB, GB = 1e6, 1e9
_DATA = """
import numpy as np
rng = np.random.default_rng(0)
X = rng.standard_normal((100, 150))
y = X[:, :5].sum(axis=1) + rng.standard_normal(100)
"""
_OUR_FIRST_FIT = """
from fwstats import fwelnet
Z = rng.standard_normal((150, 3))
Z[:5, 0] += 3
print(fwelnet(y, X, Z).fit().summary())
"""
_THEIR_FIRST_FIT = """
from sklearn.linear_model import LassoCV
print(LassoCV().fit(X, y).coef_)
"""


def formula(arena: Arena) -> list[Headline]:
    """Build a model from ``y ~ .`` on the wide workload."""
    from fwstats import fwelnet

    problem = WORKLOADS["wide"].raw()
    data = pd.DataFrame(problem.X).add_prefix("gene")
    Z = pd.DataFrame(problem.Z, index=data.columns).add_prefix("z")
    data = pd.concat([pd.Series(problem.y, name="y"), data], axis=1)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        fwelnet.from_formula("y ~ .", data, Z=Z)
        times.append(time.perf_counter() - start)
    what, detail = 'from_formula("y ~ .") on 200 × 20,000', f"first call {times[0]:.2f} s"
    return [Headline(what, statistics.median(times), " s", detail)]


def scaling(arena: Arena) -> list[Headline]:
    """The raced path on the wide workload, against ten times its rows and its columns."""
    wide = WORKLOADS["wide"]

    def measure(workload: Workload) -> tuple[Run, float]:
        problem = workload.standardized()
        run = _measure(arena, problem, "path", most=7)
        return run, problem.nbytes + run.peak

    (base, base_memory), found = measure(wide), []
    for name, larger in [
        ("rows", replace(wide, n=10 * wide.n)),
        ("columns", replace(wide, p=10 * wide.p)),
    ]:
        run, memory = measure(larger)
        times = f"{base.seconds:.3g} s to {run.seconds:.3g} s"
        sizes = f"beyond X, {base.peak / MB:.0f} MB to {run.peak / MB:.0f} MB"
        found += [
            Headline(f"Path on 10× the {name}, time", run.seconds / base.seconds, "×", times),
            Headline(f"Path on 10× the {name}, memory with X", memory / base_memory, "×", sizes),
        ]
    return found


def memory(arena: Arena) -> list[Headline]:
    """The peak of a default ten-fold fit on 400 MB of dense X, tall and wide."""
    found = []
    for workload in (Workload(100_000, 500), Workload(500, 100_000)):
        problem = workload.raw()
        run = _measure(arena, problem, "cross_validate")
        what = f"Peak memory of fit() beyond X, {workload.n:,} × {workload.p:,}"
        detail = f"{run.peak / MB:.0f} MB, {run.seconds:.1f} s"
        found.append(Headline(what, run.peak / problem.nbytes, "× X", detail))
    return found


def memmap(arena: Arena) -> list[Headline]:
    """The private memory of a default path on 4 GB of memory-mapped float32."""
    n, p = 2_000, 500_000
    what = f"Private memory of a path on a mapped {n:,} × {p:,} float32"
    if shutil.disk_usage(arena.scratch).free < 1.25 * 4 * n * p:
        return [Headline(what, math.nan, " GB", "needs 5 GB of free disk")]
    file = arena.scratch / "mapped.npy"
    try:
        run = _measure(arena, memory_mapped(file, n, p), "default_path")
    finally:
        file.unlink(missing_ok=True)
    return [Headline(what, run.private / GB, " GB", f"{run.seconds:.1f} s")]


def startup(arena: Arena) -> list[Headline]:
    """A new process that cross-validates a 100 × 150 model and prints it, beside `LassoCV`."""
    # An installed package has its bytecode. A checkout lacks it under PYTHONDONTWRITEBYTECODE.
    compileall.compile_dir(ROOT / "fwstats", quiet=1)

    def seconds(script: str, cache: int) -> float:
        env = environment() | {"NUMBA_CACHE_DIR": str(arena.scratch / f"numba-{cache}")}
        start, command = time.perf_counter(), [sys.executable, "-c", _DATA + script]
        subprocess.run(command, env=env, cwd=ROOT, check=True, capture_output=True)
        return time.perf_counter() - start

    scripts = _OUR_FIRST_FIT, _OUR_FIRST_FIT, _THEIR_FIRST_FIT
    rounds = [[seconds(script, cache) for script in scripts] for cache in range(5)]
    cold, warm, theirs = map(statistics.median, zip(*rounds, strict=True))
    return [
        Headline(f"{what} ÷ LassoCV's", ours / theirs, "×", f"{ours:.2f} s and {theirs:.2f} s")
        for what, ours in [("A new process", warm), ("The first after installing", cold)]
    ]


def _measure(arena: Arena, problem: Problem, task: str, most: int = 1) -> Run:
    worker = arena.workers[OURS.name]
    worker.close()  # a new process cannot hide its needs in memory left from earlier work
    small = WORKLOADS["small"]
    with arena.staged(replace(small.standardized(), Z=small.raw().Z)) as folder:
        worker.load(folder)
        worker.run(task)
    with arena.staged(problem) as folder:
        worker.load(folder)
        runs = interleave({task: partial(worker.run, task)}, budget=6, most=most)
    worker.close()
    return runs[task]


PARTS = {part.__name__: part for part in (formula, scaling, memory, memmap, startup)}
