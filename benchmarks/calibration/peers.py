"""hidimstat's and knockpy's answers on `chain`, with their defaults, as JSON.

    python -m benchmarks.calibration.peers {hidimstat,knockpy} FIRST_SEED RUNS

This runs in an environment of its own, which needs the peers and not fwstats.
"""

from __future__ import annotations

import json
import sys
import time
import warnings

import numpy as np

from benchmarks.calibration.designs import Truth, chain


def hidimstat(truth: Truth, seed: int) -> dict[str, float]:
    from hidimstat import DesparsifiedLasso

    start, lasso = time.process_time(), DesparsifiedLasso(random_state=seed)
    lasso.fit(truth.X, truth.y).importance(truth.X, truth.y)
    seconds, true = time.process_time() - start, truth.beta != 0
    lower, upper = lasso.confidence_bound_min_, lasso.confidence_bound_max_
    covered = (lower <= truth.beta) & (truth.beta <= upper)
    return {
        "zeros covered": covered[~true].mean(),
        "others covered": covered[true].mean(),
        "width": np.mean(upper - lower),
        "seconds": seconds,
    }


def knockpy(truth: Truth, seed: int) -> dict[str, float]:
    from knockpy import KnockoffFilter

    np.random.seed(seed)  # noqa: NPY002 - knockpy has no seed of its own.
    start = time.process_time()
    listed = KnockoffFilter().forward(X=truth.X, y=truth.y, fdr=0.1) > 0
    seconds, true = time.process_time() - start, truth.beta != 0
    false = (listed & ~true).sum() / max(listed.sum(), 1)
    return {"FDR": false, "power": listed[true].mean(), "seconds": seconds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peer = {"hidimstat": hidimstat, "knockpy": knockpy}[sys.argv[1]]
    first, runs = map(int, sys.argv[2:])
    print(json.dumps([peer(chain(seed), seed) for seed in range(first, first + runs)]))
