"""Test loss on the twelve real tasks, beside a tuned glmnet."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from fwstats.datasets import PredictionTask, load_task

CAP = 20
load = lru_cache(maxsize=1)(load_task)


def ours(
    task: PredictionTask, seed: int, side: str = "given", **options: Any
) -> tuple[np.ndarray, float]:
    """Return the test rows' linear predictor, and the fit's CPU seconds."""
    train, test = task.split(seed)
    Z = None if side == "none" else task.Z
    if side == "shuffled":
        Z = task.Z.iloc[np.random.default_rng(seed).permutation(len(task.Z))].set_axis(task.Z.index)
    started = time.process_time()
    results = task.model(train, Z=Z).fit(n_jobs=1, progress=False, **options)
    seconds = time.process_time() - started
    return np.asarray(results.predict(task.X.iloc[test], which="linear")), seconds


def tuned_glmnet(task: PredictionTask, seed: int) -> tuple[np.ndarray, float]:
    """The same for R's cv.glmnet without Z, with α chosen among 1, 0.5 and 0."""
    train, test = task.split(seed)
    X, is_sparse = task.X.to_numpy(float), not isinstance(task.matrix, np.ndarray)
    arrays = {"train": X[train], "test": X[test], "y": task.y.to_numpy(float)[train]}
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            values.ravel("F").tofile(Path(folder, name))
        script = Path(__file__).with_name("tuned_glmnet.R")
        arguments = [script, folder, task.family, seed, train.size, X.shape[1], is_sparse]
        subprocess.run(["Rscript", *map(str, arguments)], check=True)
        answer = np.fromfile(Path(folder, "answer"))
    return answer[1:], float(answer[0])


def has_glmnet() -> bool:
    """Say whether R and its glmnet are installed."""
    command = ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'glmnet')))"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, check=False).returncode


METHODS: dict[str, Callable[[PredictionTask, int], tuple[np.ndarray, float]]] = {
    "glmnet": tuned_glmnet,
    "lasso": partial(ours, side="none"),
    "default": ours,
    "blend": partial(ours, method="blend"),
    "blend-no-z": partial(ours, side="none", method="blend"),
    "blend-shuffled": partial(ours, side="shuffled", method="blend"),
    "lasso-capped": partial(ours, side="none", max_features=CAP),
    "blend-capped": partial(ours, method="blend", max_features=CAP),
}
#: The columns of the table: a method, and the one that its loss is divided by.
RATIOS = [
    ("lasso", "glmnet"),
    ("default", "lasso"),
    ("blend", "glmnet"),
    ("blend", "blend-no-z"),
    ("blend-shuffled", "blend-no-z"),
    ("blend-capped", "lasso-capped"),
]


def measure(name: str, method: str, seed: int) -> dict[str, float]:
    """Return the test loss on one split, and the CPU seconds of the fit."""
    task = load(name)
    linear, seconds = METHODS[method](task, seed)
    return {"error": task.loss(linear, task.split(seed)[1]), "seconds": seconds}
