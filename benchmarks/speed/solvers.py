"""The solvers in the race: what each can solve, and how it is installed."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed.worker import ROOT
from benchmarks.speed.workloads import Workload

ALL_FAMILIES = ("gaussian", "binomial", "poisson", "multinomial", "cox")
_VENVS = {
    ".venv-peers": ("scikit-learn", "celer", "skglm"),
    ".venv-adelie": ("adelie==1.1.52", "numpy<2"),
    ".venv-glum": ("glum",),
}


class MissingError(RuntimeError):
    """A peer is not installed and could not be."""


@dataclass(frozen=True)
class Solver:
    """One package and its adapter.

    Attributes
    ----------
    tol
        Where the search for a peer's tolerance starts. fwstats runs at its default.
    venv
        The virtual environment of a Python peer.
    families
        Those for which it solves the same objective as the others.
    variants
        Its settings that are worth a try on a workload. All are raced, and the fastest counts.
    """

    name: str
    adapter: str
    tol: float | None = None
    venv: str | None = None
    families: tuple[str, ...] = ALL_FAMILIES
    variants: Callable[[Workload], tuple[str, ...]] = lambda workload: ("default",)

    @property
    def runs_in_r(self) -> bool:
        return self.adapter.endswith(".R")

    def set_up(self) -> tuple[list[str], str]:
        """Install it if need be. Return the command that starts its worker, and its version."""
        if self.runs_in_r:
            version = _set_up_glmnet()
            return ["Rscript", str(Path(__file__).parent / "adapters" / self.adapter)], version
        python = _set_up_venv(self.venv) if self.venv else sys.executable
        command = [python, "-m", "benchmarks.speed.serve", self.adapter]
        return command, _output(*command, "--version")


def _glmnet_variants(workload: Workload) -> tuple[str, ...]:
    if workload.family == "gaussian" and workload.n > workload.p:
        return "naive", "covariance"
    return ("default",)


OURS = Solver("fwstats", "use_fwstats")
FLOOR = Solver("BLAS floor", "floor")
PEERS = {
    solver.name: solver
    for solver in [
        Solver("glmnet", "glmnet.R", 1e-7, variants=_glmnet_variants),
        # Its multinomial penalty ties the classes of a feature together: another objective.
        Solver(
            "adelie",
            "use_adelie",
            1e-7,
            ".venv-adelie",
            ("gaussian", "binomial", "poisson", "cox"),
            lambda workload: ("1 thread", "all threads"),
        ),
        Solver(
            "scikit-learn",
            "use_sklearn",
            1e-3,
            ".venv-peers",
            ("gaussian", "binomial", "multinomial"),
        ),
        # Its logistic regression has no intercept.
        Solver("celer", "use_celer", 1e-3, ".venv-peers", ("gaussian",)),
        Solver(
            "skglm", "use_skglm", 1e-3, ".venv-peers", ("gaussian", "binomial", "poisson", "cox")
        ),
    ]
}


def _set_up_venv(name: str) -> str:
    python, stamp = str(ROOT / name / "bin" / "python"), ROOT / name / "requirements"
    wanted = " ".join(_VENVS[name])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {wanted} in {name}", flush=True)
        _output(sys.executable, "-m", "venv", str(ROOT / name))
        _output(python, "-m", "pip", "install", "--quiet", *_VENVS[name])
        stamp.write_text(wanted)
    return python


def _set_up_glmnet() -> str:
    ask = "Rscript", "-e", 'cat(format(packageVersion("glmnet")))'
    install = "apt-get", "install", "--yes", "--no-install-recommends", "r-cran-glmnet"
    try:
        return _output(*ask)
    except MissingError:
        if os.geteuid() != 0 or not shutil.which("apt-get"):
            raise MissingError(
                "install R and its glmnet package (Debian: sudo apt-get install r-cran-glmnet)"
            ) from None
    print("Running", *install, flush=True)
    _output("apt-get", "update")
    _output(*install)
    return _output(*ask)


def _output(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    except OSError as error:
        raise MissingError(str(error)) from error
    if done.returncode:
        raise MissingError(done.stderr.strip().rpartition("\n")[2])
    return done.stdout.strip()
