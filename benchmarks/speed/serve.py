"""A worker: runs one adapter in the solver's own environment, and times it there.

It reads one tab-separated command a line, and answers each with one line. adapters/glmnet.R
speaks the same protocol.

    load FOLDER                       read a problem
    run TASK VARIANT TOLERANCE CAP    call the adapter; answer the seconds, or inf past CAP
    save FILE                         write the last path as λ × class × (intercept, features)
    release                           return freed memory to the system
"""

from __future__ import annotations

import ctypes
import gc
import importlib
import math
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.speed.problem import Problem


def timed(call: Callable[[], Any], cap: float) -> tuple[float, Any]:
    """Stop a slow call by an alarm, so that the worker keeps what it has compiled."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, cap)
        result = call()
        return time.perf_counter() - start, result
    except BaseException:  # compiled code may turn the interrupt into another error
        if time.perf_counter() - start < cap:
            raise
        return math.inf, None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def serve(adapter: ModuleType) -> None:
    warnings.simplefilter("ignore")  # convergence is judged by the objective
    problem = result = None
    for line in sys.stdin:
        answer = "ok"
        try:
            match line.rstrip("\n").split("\t"):
                case ["load", folder]:
                    problem = result = None
                    problem = Problem.read(Path(folder))
                case ["run", task, variant, tolerance, cap]:
                    options: dict[str, Any] = {} if variant == "default" else {"variant": variant}
                    if tolerance != "default":
                        options["tol"] = float(tolerance)
                    result = None
                    call = partial(getattr(adapter, task), problem, **options)
                    seconds, result = timed(call, float(cap))
                    answer = f"ok {seconds}"
                case ["save", file]:
                    np.asarray(adapter.coefficients(problem, result), dtype=float).tofile(file)
                case ["release"]:
                    call = result = None
                    gc.collect()
                    getattr(ctypes.CDLL(None), "malloc_trim", lambda pad: None)(0)
        except Exception as error:
            traceback.print_exc()
            answer = f"error {type(error).__name__}: {' '.join(str(error).split())}"
        print(f"\n@ {answer}", flush=True)


if __name__ == "__main__":
    name = sys.argv[1]
    module = importlib.import_module(name if "." in name else f"benchmarks.speed.adapters.{name}")
    if "--version" in sys.argv:
        print(sys.modules[module.PACKAGE].__version__)
    else:
        serve(module)
