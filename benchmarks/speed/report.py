"""Results as Markdown tables, which also read well in a terminal, and as JSON."""

from __future__ import annotations

import json
import math
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

from benchmarks.speed.cross_validation import CALLS
from benchmarks.speed.headlines import Headline, speedup
from benchmarks.speed.race import Entry
from benchmarks.speed.solvers import OURS
from benchmarks.speed.worker import count_cores
from benchmarks.speed.workloads import Workload


def setting(versions: Mapping[str, str], missing: Mapping[str, str]) -> str:
    """The machine and the solvers."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    lines = [
        f"{model[1] if model else platform.machine()}; cores: {count_cores()}; "
        f"Python {platform.python_version()}.",
        ", ".join(f"{name} {version}" for name, version in versions.items()) + ".",
        *(f"{name} is missing: {reason}" for name, reason in missing.items()),
    ]
    return "\n".join(lines)


def race_table(name: str, entries: list[Entry], workload: Workload) -> str:
    """Every solver on one workload."""
    ours = next(entry.seconds for entry in entries if entry.solver == OURS.name)
    rows = [
        [
            entry.solver,
            _number(entry.seconds, ".3g"),
            _number(entry.seconds / ours, ".2f"),
            _number(entry.gap, ".1e"),
            _number(entry.peak / 1e6, ".0f"),
            _remarks(entry),
        ]
        for entry in entries
    ]
    header = ["solver", "seconds", "÷ fwstats", "gap", "MB beyond X", "setting"]
    return _table(f"{name}: {workload.n:,} × {workload.p:,}, {workload.family}", header, rows)


def overview_table(title: str, races: Mapping[str, list[Entry]]) -> str:
    """One row a workload. A time that does not count is left out."""
    solvers = list(dict.fromkeys(entry.solver for entries in races.values() for entry in entries))
    rows = []
    for name, entries in races.items():
        cells = {entry.solver: _cell(entry) for entry in entries}
        rows.append([name, *(cells.get(s, "") for s in solvers), _number(speedup(entries), ".2f")])
    return _table(f"{title}, in seconds", ["workload", *solvers, "fastest peer ÷ fwstats"], rows)


def cv_table(title: str, times: Mapping[str, Mapping[str, float]]) -> str:
    """Cross-validated fits, each with the ratio of cv.glmnet's time to its own."""
    theirs, *ours = CALLS
    ours, rows = [call for call in ours if call in next(iter(times.values()))], []
    for name, row in times.items():
        glmnet = row.get(theirs, math.nan)
        cells = [(f"{row[call]:.3g}", _number(glmnet / row[call], ".2f")) for call in ours]
        rows.append([name, _number(glmnet, ".3g"), *(cell for pair in cells for cell in pair)])
    header = ["workload", theirs, *(cell for call in ours for cell in (call, "× as fast"))]
    return _table(f"Ten-fold cross-validation on {title}, in seconds", header, rows)


def headline_table(headlines: Sequence[Headline]) -> str:
    """The figures that sum up the run."""
    rows = [
        [line.what, "" if math.isnan(line.value) else f"{line.value:.3g}{line.unit}", line.detail]
        for line in headlines
    ]
    return _table("In sum", ["what", "measured", "detail"], rows)


def as_json(results: Mapping[str, Any]) -> str:
    """Strict JSON: what was not measured is null."""

    def plain(value: Any) -> Any:
        if is_dataclass(value):
            value = asdict(value)
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(results), indent=1, ensure_ascii=False) + "\n"


def _remarks(entry: Entry) -> str:
    variant = "" if entry.variant == "default" else entry.variant
    return ", ".join(filter(None, [entry.tol and f"tol {entry.tol:.0e}", variant, entry.note]))


def _cell(entry: Entry) -> str:
    if not entry.note:
        return _number(entry.seconds, ".3g")
    return "" if entry.note.startswith("does not") else entry.note.partition(":")[0]


def _number(value: float, spec: str) -> str:
    return "" if math.isnan(value) else format(value, spec)


def _table(title: str, header: list[str], rows: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |"
        for row in [header, ["-" * width for width in widths], *rows]
    ]
    return "\n".join([f"### {title}", "", *lines])
