"""Compare the test error of each method: ``python -m benchmarks.quality``.

Tables give means, with standard errors in brackets. Methods are paired by seed.
"""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.quality import methods, real, report
from benchmarks.quality.settings import SETTINGS
from fwstats import InputWarning

Key = tuple[str, str, int]
Measure = Callable[[str, str, int], dict[str, float]]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", metavar="TEXT", help="settings whose names start with one of these")
    add("--methods", nargs="+", choices=methods.METHODS | real.METHODS, metavar="METHOD")
    add("--targets", action="store_true", help="only the default, where it has a target")
    add("--part", choices=["simulations", "real"])
    add("--runs", type=int, default=100, help="where there is a target")
    add("--peer-runs", type=int, default=20, help="elsewhere")
    add("--slow-runs", type=int, default=3, help="for search and per-lambda")
    add("--repeats", type=int, default=10, help="on real data, where there is a target")
    add("--peer-repeats", type=int, default=3, help="on real data, elsewhere")
    add("--first-seed", type=int, default=10_000, help="the default was tuned on seeds below 200")
    add("--jobs", type=int, default=-1, help="processes")
    add("--log", type=Path, help="a file that keeps each run; runs already in it are not repeated")
    return parser.parse_args(argv)


def plan(
    args: argparse.Namespace, settings: Sequence[str], counts: dict[str, int], for_targets: int
) -> list[Key]:
    """Return the runs to make. The first method of `counts` is the baseline, paired with all."""
    keys: list[Key] = []
    baseline, *others = counts
    for setting in settings:
        if args.only and not setting.startswith(tuple(args.only)):
            continue
        wanted = {}
        for method in (method for method in others if method in (args.methods or others)):
            if (setting, method) in report.TARGETS:
                wanted[method] = for_targets
            elif not args.targets:
                wanted[method] = counts[method]
        for method, count in ({baseline: max(wanted.values(), default=0)} | wanted).items():
            keys += [(setting, method, args.first_seed + run) for run in range(count)]
    return keys


def _record(measure: Measure, key: Key) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return dict(zip(("setting", "method", "seed"), key, strict=True)) | measure(*key)


def collect(measure: Measure, keys: list[Key], args: argparse.Namespace) -> pd.DataFrame:
    """Make the runs that the log lacks, and return them all."""
    lines = args.log.read_text().splitlines() if args.log and args.log.exists() else []
    done = {(run["setting"], run["method"], run["seed"]): run for run in map(json.loads, lines)}
    missing = [key for key in keys if key not in done]
    work = (delayed(_record)(measure, key) for key in missing)
    for key, run in zip(missing, Parallel(args.jobs, return_as="generator")(work), strict=True):
        done[key] = run
        if key[2] == args.first_seed:
            print(f"{key[0]}: {key[1]}", file=sys.stderr)
        if args.log:
            with args.log.open("a") as log:
                log.write(json.dumps(run) + "\n")
    return pd.DataFrame([done[key] for key in keys])


def _available(keys: list[Key]) -> Iterator[Key]:
    """Leave out the data sets that cannot be had, and say so."""
    for study in dict.fromkeys(key[0] for key in keys):
        try:
            real.STUDIES[study](0)
        except (OSError, ImportError) as error:
            print(f"Skipping {study}: {error}\n")
        else:
            yield from (key for key in keys if key[0] == study)


def main(argv: Sequence[str] | None = None) -> None:
    args = parse(argv)
    summaries = []
    counts = {m: args.slow_runs if m in methods.SLOW else args.peer_runs for m in methods.METHODS}
    keys = plan(args, list(SETTINGS), counts, args.runs)
    if keys and args.part != "real":
        runs = collect(methods.measure, keys, args)
        summaries.append(report.summarise(runs, "lasso"))
        # Methods that stand side by side are measured on the same seeds.
        summary = report.summarise(runs[runs.seed < args.first_seed + args.peer_runs], "lasso")
        titles = {
            "ratio": "Test error ÷ the lasso's (first column: the lasso's own)",
            "tpr": "True positive rate",
            "fpr": "False positive rate",
        }
        for measure, title in titles.items():
            print(f"## {title}\n\n{report.table(summary, measure, 'lasso')}\n")
    counts = dict.fromkeys(real.METHODS, args.peer_repeats)
    keys = plan(args, list(real.STUDIES), counts, args.repeats)
    if args.part != "simulations" and (keys := list(_available(keys))):
        runs = collect(real.measure, keys, args)
        summaries.append(report.summarise(runs, "elastic net"))
        shared = runs[runs.seed < args.first_seed + args.peer_repeats]
        summary = report.summarise(shared, "elastic net")
        print("## Nested deviance ÷ the elastic net's (first column: the elastic net's own)\n")
        print(report.table(summary, "ratio", "elastic net"), end="\n\n")
    if not summaries:
        sys.exit("Nothing to run: no setting and method match these options.")
    print(f"## Targets\n\n{report.targets(pd.concat(summaries))}")


if __name__ == "__main__":
    main()
