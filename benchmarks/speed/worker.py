"""The handle on one worker process. See serve.py for what the worker does."""

from __future__ import annotations

import math
import os
import re
import select
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# These can pin BLAS to a slow kernel, or give one solver fewer threads than another.
_UNFAIR = re.compile(r"OPENBLAS_CORETYPE|OPENBLAS_L2_SIZE|\w+_NUM_THREADS")
# Compiled code cannot always be interrupted; this long after its cap, the worker is killed.
_GRACE = 2.0
# Private memory has no high-water mark in /proc, so it is sampled this often.
_SAMPLE_EVERY = 0.005


class WorkerError(RuntimeError):
    """The solver raised an error or died."""


@dataclass(frozen=True)
class Run:
    """One call: its time (inf past the cap) and, if asked for and on Linux, its memory in bytes."""

    seconds: float
    peak: float = math.nan  # resident, beyond what the process held before the call
    private: float = math.nan  # of the whole process, without pages that a file backs


def environment() -> dict[str, str]:
    """The environment that everything timed runs in."""
    return {name: value for name, value in os.environ.items() if not _UNFAIR.fullmatch(name)}


def count_cores() -> int:
    """The cores that this process, and so each worker, may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """A solver's process. It is suspended between commands, so its threads cannot spin."""

    def __init__(self, command: list[str], log: Path) -> None:
        self._command, self._log = command, log
        self._process: subprocess.Popen[bytes] | None = None
        self._folder: Path | None = None
        self._private = 0.0

    def load(self, folder: Path) -> None:
        if self._process is not None and self._process.poll() is not None:
            self.close()  # it died after its last answer
        if self._process is None:
            with self._log.open("ab") as log:
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    bufsize=0,
                    cwd=ROOT,
                    env=environment(),
                )
        self._folder = folder
        self._ask("load", folder)

    def run(
        self,
        task: str,
        variant: str = "default",
        tol: float | None = None,
        *,
        cap: float = 600,
        memory: bool = False,
    ) -> Run:
        if self._process is None:  # killed at an earlier cap
            self.load(self._folder)
        before = self._reset_peak() if memory else math.nan
        words = "run", task, variant, tol or "default", cap
        seconds = float(self._ask(*words, limit=cap + _GRACE, sample=memory))
        if math.isnan(before) or math.isinf(seconds):
            return Run(seconds)
        return Run(seconds, max(self._status("VmHWM") - before, 0), self._private)

    def save(self, file: Path) -> None:
        self._ask("save", file)

    def close(self) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()
            self._process = None

    def _ask(self, *words: object, limit: float = math.inf, sample: bool = False) -> str:
        process, deadline, output = self._process, time.monotonic() + limit, b""
        process.send_signal(signal.SIGCONT)
        with suppress(BrokenPipeError):  # a dead worker shows below, as the end of its output
            process.stdin.write("\t".join(map(str, words)).encode() + b"\n")
        while not (answer := re.search(rb"\n@ (ok|error) ?(.*)\n", output)):
            if select.select([process.stdout], [], [], _SAMPLE_EVERY if sample else 0.5)[0]:
                if not (chunk := process.stdout.read(4096)):
                    self.close()
                    raise WorkerError(f"the process died; see {self._log.name}")
                output += chunk
            elif time.monotonic() > deadline:
                self.close()
                return "inf"
            if sample:
                self._private = max(self._private, self._status("RssAnon"))
        process.send_signal(signal.SIGSTOP)
        if answer[1] == b"error":
            raise WorkerError(answer[2].decode())
        return answer[2].decode()

    def _reset_peak(self) -> float:
        self._ask("release")
        self._private = 0.0
        try:
            Path(f"/proc/{self._process.pid}/clear_refs").write_text("5")
        except OSError:
            return math.nan
        return self._status("VmRSS")

    def _status(self, field: str) -> float:
        try:
            status = Path(f"/proc/{self._process.pid}/status").read_text()
        except OSError:
            return math.nan
        found = re.search(rf"{field}:\s+(\d+) kB", status)
        return 1024 * float(found[1]) if found else math.nan
