"""How often the intervals of evaluate, validate, compare and get_prediction hold the truth.

    python -m benchmarks.calibration evaluation [--scale 1] [--first-seed 0] [WORD ...]

With words, only the studies whose names contain one of them are run. `--scale` multiplies the
number of runs. The width of prediction intervals is set beside MAPIE's where that is installed.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

import fwstats
from benchmarks.calibration.evaluation.designs import Design
from benchmarks.calibration.evaluation.measures import evaluate, nested, null_auc, prediction

MOST_WIDTH = 1.1
# Among some hundreds of figures, a few will stray by two standard errors through chance alone.
STRAY = 2.5


class Study(NamedTuple):
    """A measurement, its number of runs, and the range that each of its figures must lie in."""

    measure: Callable[[range], pd.DataFrame]
    runs: int
    low: float
    high: float = 1.0


COHORTS = {
    "gaussian": Design("gaussian"),
    "gaussian, 40 rows": Design("gaussian", n=40),
    "gaussian, 30 groups": Design("gaussian", n=150, group_size=5),
    "binomial": Design("binomial", signal=1.5),
    "binomial, 30 groups": Design("binomial", n=150, signal=1.5, group_size=5),
    "binomial, 1 in 9": Design("rare", n=200, fitted_as="binomial"),
    "multinomial": Design("multinomial"),
    "cox": Design("cox"),
    **{
        name: Design(name, n=200, signal=0.5)
        for name in ("poisson", "negative-binomial", "gamma", "tweedie")
    },
}
SAMPLES = {
    "gaussian, wide": Design("gaussian", p=120, signal=1.5),
    "gaussian, faint": Design("gaussian", p=40, signal=0.5, blur=1.0),
    "gaussian, 30 groups": Design("gaussian", n=120, p=30, group_size=4),
    "binomial, wide": Design("binomial", p=120, signal=2.5),
    "binomial, faint": Design("binomial", p=20, blur=1.0),
    "poisson": Design("poisson", p=20, signal=0.5),
    "cox": Design("cox", p=20),
}
REPEATED = Design("gaussian", n=60, p=30)
NOISE = Design("binomial", n=60, p=500, signal=0)
WIDE = partial(Design, n=100, p=200)
NEW_ROWS = {
    "gaussian": WIDE("gaussian", signal=2),
    "t3": WIDE("t3", signal=2, fitted_as="gaussian"),
    "skewed, 50 rows": Design("skewed", n=50, p=100, signal=2, fitted_as="gaussian"),
    "overdispersed, as poisson": Design("negative-binomial", signal=0.7, fitted_as="poisson"),
    **{name: Design(name, signal=0.7) for name in ("negative-binomial", "gamma", "tweedie")},
}
STUDIES = {
    **{f"evaluate: {k}": Study(partial(evaluate, d), 1000, 0.93) for k, d in COHORTS.items()},
    **{f"nested: {k}": Study(partial(nested, d), 100, 0.90) for k, d in SAMPLES.items()},
    "nested: 3 repeats": Study(partial(nested, REPEATED, repeats=3), 100, 0.90),
    "noise": Study(partial(null_auc, NOISE), 100, 0.47, 0.53),
    "noise, imputed": Study(partial(null_auc, replace(NOISE, missing=0.1)), 100, 0.47, 0.53),
    **{
        f"prediction: {k}": Study(partial(prediction, d), 40, 0.88, 0.95)
        for k, d in NEW_ROWS.items()
    },
    "prediction: t3, blend": Study(
        partial(prediction, NEW_ROWS["t3"], method="blend"), 40, 0.88, 0.95
    ),
}


def report(name: str, study: Study, runs: pd.DataFrame) -> bool:
    """Print each figure with its Monte Carlo error, and return whether none is clearly amiss."""
    print(f"{name} ({len(runs)} runs)")
    passed = True
    for label, values in runs.dropna(axis=1, how="all").items():
        low, high = (0, MOST_WIDTH) if label == "width / CV+" else (study.low, study.high)
        value, error = values.mean(), values.sem()
        miss = max(low - value, value - high)
        failed = miss > STRAY * error
        remark = "  OUT OF RANGE" if failed else "  out of range, within its error" * int(miss > 0)
        print(f"  {label:<36}{value:.3f} ± {error:.3f}{remark}", flush=True)
        passed &= not failed
    return passed


def main(arguments: Sequence[str] | None = None) -> bool:
    """Run the studies, and return whether all their figures lie in their ranges."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--first-seed", type=int, default=0)
    options, passed = parser.parse_args(arguments), True
    for name, study in STUDIES.items():
        if options.words and not any(word in name for word in options.words):
            continue
        runs = max(round(study.runs * options.scale), 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fwstats.InputWarning)
            found = study.measure(range(options.first_seed, options.first_seed + runs))
        passed &= report(name, study, found)
    return passed
