"""Whether the intervals of `debias` cover, and the lists of `discover` keep their rate.

    python -m benchmarks.calibration {debias,discover,seeds} [--runs N] [--peers PYTHON] [WORD ...]

With words, only the designs whose names contain one of them are run. `--peers` names a Python that
has hidimstat and knockpy. Times are CPU seconds on one thread.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

import fwstats
from benchmarks.calibration import designs
from benchmarks.calibration.designs import Truth, chain, noisy, treated

FDR, DRAWS = 0.1, 25
Design = Callable[[int], Truth]
Scores = dict[str, float]


@cache
def _matrix(task: str) -> np.ndarray:
    X = fwstats.datasets.load_task(task).matrix
    return X.toarray() if sparse.issparse(X) else X


def real(task: str, seed: int, **options: str) -> Truth:
    return designs.planted(_matrix(task), seed, **options)


FAMILIES = ("binomial", "poisson", "cox", "negative-binomial", "gamma", "tweedie")
REAL = ("hiv_nvp_resistant", "crc_metagenome", "fredmd_indpro", "ames_interactions")
CHAINS: dict[str, Design] = {
    f"chain, {side} Z": partial(chain, side=side)
    for side in ("informative", "shuffled", "misleading")
}
SHARED: dict[str, Design] = {
    **CHAINS,
    **{f"chain, {family}": partial(chain, family=family) for family in FAMILIES},
    **{task: partial(real, task) for task in REAL},
    **{f"{task}, binomial": partial(real, task, family="binomial") for task in REAL[:2]},
    "no signal": partial(chain, size=0),
    "correlation 0.9": partial(chain, rho=0.9),
    "100 rows, 1,000 features": partial(chain, n=100, p=1000, size=2),
    "half of the features matter": designs.dense,
    "overdispersed Poisson": designs.overdispersed,
    "heavy tails": partial(noisy, kind="heavy"),
    "unequal noise": partial(noisy, kind="unequal"),
    "survey weights": partial(noisy, kind="weighted"),
}
# These run only when a word asks for them, as some have thousands of features.
ON_REQUEST: dict[str, Design] = {
    task: partial(real, task) for task in fwstats.datasets.TASKS if task not in REAL
}
DEBIAS: dict[str, Design] = {
    **SHARED,
    "grouped rows": partial(noisy, kind="grouped"),
    **{f"treatment, {family}": partial(treated, family=family) for family in ("gaussian", "cox")},
}


def model_of(truth: Truth) -> fwstats.Fwelnet:
    return fwstats.fwelnet(truth.y, truth.X, truth.Z, **truth.keywords)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan


def _list_scores(listed: np.ndarray, true: np.ndarray) -> Scores:
    return {"FDR": (listed & ~true).sum() / max(listed.sum(), 1), "power": _mean(listed[true])}


def score_debias(truth: Truth, seed: int) -> Scores:
    """Where the model has a treatment, "others" is that alone. The FDR is Benjamini–Hochberg's."""
    model = model_of(truth)
    # The estimates are the same for every fit, so the cheapest will do.
    if truth.groups is None:
        res = model.fit_path(n_iter=0, lambdas=[1e6]).at(1e6)
    else:
        res = model.fit(n_iter=0, lambdas=[1e6], cv=2, groups=truth.groups, n_jobs=1)
    start = time.process_time()
    debiased = res.debias()
    seconds, frame = time.process_time() - start, debiased.to_frame().iloc[-truth.beta.size :]
    covered = ((frame["lower"] <= truth.beta) & (truth.beta <= frame["upper"])).to_numpy()
    true = truth.beta != 0
    return {
        "zeros covered": _mean(covered[~true]),
        "others covered": _mean(covered[:1] if "unpenalized" in truth.keywords else covered[true]),
        "width": (frame["upper"] - frame["lower"]).mean(),
        **_list_scores(frame["pvalue_adjusted"].to_numpy() <= FDR, true),
        "seconds": seconds,
    }


def score_discover(truth: Truth, seed: int, draws: int = 1) -> Scores:
    """A group is true if a member is. "FDR of names" holds each name to account by itself."""
    model, start = model_of(truth), time.process_time()
    found = fwstats.discover(model, FDR, seed, draws=draws)
    seconds, frame = time.process_time() - start, found.to_frame().assign(true=truth.beta != 0)
    groups = frame.groupby("group")[["selected", "true"]].any()
    return {
        **_list_scores(groups["selected"].to_numpy(), groups["true"].to_numpy()),
        "FDR of names": _list_scores(frame["selected"].to_numpy(), truth.beta != 0)["FDR"],
        "in doubt": bool(found.doubts),
        "seconds": seconds,
    }


def score_seeds(truth: Truth, seed: int) -> Scores:
    """How far two seeds' lists agree, as shared over all their features, with one draw and many."""
    scores, model = {}, model_of(truth)
    for draws in 1, DRAWS:
        a, b = (
            fwstats.discover(model, FDR, seed + k, draws=draws).to_frame()["selected"].to_numpy()
            for k in (0, 10**6)
        )
        own = _list_scores(a, truth.beta != 0) | {"agreement": _mean((a & b)[a | b])}
        scores |= {f"{name}, {draws}": value for name, value in own.items()}
    return scores


PARTS = {
    "debias": (DEBIAS, score_debias, "hidimstat"),
    "discover": (SHARED, score_discover, "knockpy"),
    "seeds": ({"chain, informative Z": chain}, score_seeds, None),
}


def measure(design: Design, score: Callable[[Truth, int], Scores], seeds: range) -> pd.DataFrame:
    """Return one row of scores for each run."""
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", fwstats.InputWarning)
        return pd.DataFrame([score(design(seed), seed) for seed in seeds], dtype=float)


def _peer(python: str, name: str, seeds: range) -> pd.DataFrame:
    command = [
        python,
        "-m",
        "benchmarks.calibration.peers",
        name,
        str(seeds.start),
        str(len(seeds)),
    ]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    done = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, check=True)
    return pd.DataFrame(json.loads(done.stdout.splitlines()[-1]))


def _row(name: str, runs: pd.DataFrame, columns: Sequence[str]) -> str:
    means, errors = runs.mean().reindex(columns), runs.sem()
    cells = [
        "" if np.isnan(mean) else f"{mean:.3f}" + (f" ± {errors[key]:.3f}" if key == "FDR" else "")
        for key, mean in means.items()
    ]
    return f"| {name} | {' | '.join(cells)} |"


def main(part: str, argv: Sequence[str]) -> None:
    table, score, peer = PARTS[part]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=100 if peer else 20)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--peers", metavar="PYTHON")
    args = parser.parse_args(argv)
    seeds, columns = range(args.first_seed, args.first_seed + args.runs), []
    for name, design in (table | ON_REQUEST if args.words else table).items():
        if args.words and not any(word in name for word in args.words):
            continue
        runs = measure(design, score, seeds)
        if not columns:
            columns = list(runs)
            print(f"| {part} | {' | '.join(columns)} |\n" + "| --- " * (len(columns) + 1) + "|")
        print(_row(name, runs, columns), flush=True)
    if args.peers and peer and columns:
        print(_row(f"{peer} on chain", _peer(args.peers, peer, seeds), columns))
