"""Compare the test error of each method: ``python -m benchmarks.quality``.

The parts are the twelve real tasks, the simulations, and three small studies. Methods are paired by
seed, and brackets hold standard errors.
"""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.quality import methods, report, studies, tasks
from benchmarks.quality.settings import SETTINGS
from fwstats import InputWarning, datasets

Key = tuple[str, str, int]
Measure = Callable[[str, str, int], dict[str, float]]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    add = parser.add_argument
    every = tasks.METHODS | methods.METHODS | studies.METHODS
    add("--part", nargs="+", choices=PARTS, default=list(PARTS))
    add("--only", nargs="+", metavar="TEXT", help="tasks or settings whose names start with these")
    add("--methods", nargs="+", choices=every, metavar="METHOD", help=f"of: {'; '.join(every)}")
    add("--splits", type=int, default=5, help="of each task, from seed 0")
    add("--runs", type=int, default=100, help="of each simulation")
    add("--repeats", type=int, default=10, help="of each study's nested cross-validation")
    add("--first-seed", type=int, default=10_000, help="of simulations and studies")
    add("--jobs", type=int, default=-1, help="processes")
    add("--log", type=Path, help="a file that keeps each run; runs already in it are not repeated")
    return parser.parse_args(argv)


def _named(args: argparse.Namespace, names: Iterable[str]) -> list[str]:
    return [name for name in names if not args.only or name.startswith(tuple(args.only))]


def _paired(
    args: argparse.Namespace, names: Iterable[str], known: Iterable[str], count: int
) -> list[Key]:
    """Return the runs of a part whose first method is the baseline, and second the default."""
    baseline, default, *others = known
    wanted = [method for method in (default, *others) if method in (args.methods or [default])]
    seeds = range(args.first_seed, args.first_seed + count)
    return [(n, m, s) for n in names for m in [baseline] * bool(wanted) + wanted for s in seeds]


def _available(names: Iterable[str], load: Callable[[str], object]) -> Iterator[str]:
    """Leave out the data sets that cannot be had, and say so."""
    for name in names:
        try:
            load(name)
        except (OSError, ImportError) as error:
            print(f"Skipping {name}: {error}\n")
        else:
            yield name


def _record(measure: Measure, key: Key) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return dict(zip(("setting", "method", "seed"), key, strict=True)) | measure(*key)


def _logged(log: Path | None) -> dict[Key, dict[str, Any]]:
    lines = log.read_text().splitlines() if log and log.exists() else []
    return {(run["setting"], run["method"], run["seed"]): run for run in map(json.loads, lines)}


def collect(measure: Measure, keys: list[Key], args: argparse.Namespace) -> list[dict[str, Any]]:
    """Make the runs that the log lacks, and return them all."""
    done = _logged(args.log)
    missing = [key for key in keys if key not in done]
    work = (delayed(_record)(measure, key) for key in missing)
    for key, run in zip(missing, Parallel(args.jobs, return_as="generator")(work), strict=True):
        done[key] = run
        if key[2] == keys[0][2]:
            print(f"{key[0]}: {key[1]}", file=sys.stderr)
        if args.log:
            with args.log.open("a") as log:
                log.write(json.dumps(run) + "\n")
    return [done[key] for key in keys]


def run_tasks(args: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """Run the chosen methods, and report them with every other that the log holds."""
    wanted = [method for method in tasks.METHODS if method in (args.methods or tasks.METHODS)]
    if "glmnet" in wanted and not tasks.has_glmnet():
        print("Skipping glmnet: it needs Rscript, and R's package glmnet.\n")
        wanted.remove("glmnet")
    runs, seeds = _logged(args.log), range(args.splits)
    names = _named(args, datasets.TASKS)
    for name in names:
        keys = [(name, m, seed) for m in wanted for seed in seeds if (name, m, seed) not in runs]
        if keys and list(_available([name], tasks.load)):
            runs |= zip(keys, collect(tasks.measure, keys, args), strict=True)
    found = [run for (name, _, seed), run in runs.items() if name in names and seed in seeds]
    if found:
        frame, layout = pd.DataFrame(found), (names, list(tasks.METHODS), args.splits)
        loss = report.by_task(frame, "error", *layout)
        yield "Tasks: ratios of mean test loss", report.ratios(loss, tasks.RATIOS)
        yield "Tasks: mean test loss", report.plain(loss)
        yield "Tasks: mean CPU seconds", report.plain(report.by_task(frame, "seconds", *layout))


def run_simulations(args: argparse.Namespace) -> Iterator[tuple[str, str]]:
    if keys := _paired(args, _named(args, SETTINGS), methods.METHODS, args.runs):
        summary = report.summarise(pd.DataFrame(collect(methods.measure, keys, args)), "lasso")
        titles = {
            "ratio": "test error ÷ the lasso's (first column: the lasso's own)",
            "tpr": "true positive rate",
            "fpr": "false positive rate",
        }
        for measure, title in titles.items():
            yield f"Simulations: {title}", report.table(summary, measure, "lasso")


def run_studies(args: argparse.Namespace) -> Iterator[tuple[str, str]]:
    names = _available(_named(args, studies.STUDIES), lambda name: studies.STUDIES[name](0))
    if keys := _paired(args, names, studies.METHODS, args.repeats):
        runs = pd.DataFrame(collect(studies.measure, keys, args))
        title = "Studies: nested deviance ÷ the elastic net's (first column: the elastic net's own)"
        yield title, report.table(report.summarise(runs, "elastic net"), "ratio", "elastic net")


PARTS = {"tasks": run_tasks, "simulations": run_simulations, "studies": run_studies}


def main(argv: Sequence[str] | None = None) -> None:
    args, printed = parse(argv), False
    for part in args.part:
        for title, table in PARTS[part](args):
            print(f"## {title}\n\n{table}\n", flush=True)
            printed = True
    if not printed:
        sys.exit("Nothing to run: no setting and method match these options.")


if __name__ == "__main__":
    main()
