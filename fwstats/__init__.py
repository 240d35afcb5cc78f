"""The feature-weighted elastic net: penalised regression that learns from side information.

The names here, and the modules `datasets`, `sklearn` and `theory`, are the public interface.
"""

from __future__ import annotations

import importlib
from types import ModuleType

from fwstats._errors import ConvergenceWarning, InputError, InputWarning
from fwstats._model import Fwelnet
from fwstats._results.cv import CrossValidation
from fwstats._results.path import PathResults
from fwstats._results.results import FwelnetResults

__version__ = "0.1.0"

fwelnet = Fwelnet

__all__ = [
    "ConvergenceWarning",
    "CrossValidation",
    "Fwelnet",
    "FwelnetResults",
    "InputError",
    "InputWarning",
    "PathResults",
    "fwelnet",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, since they bring in heavy or optional packages.
    if name in ("datasets", "sklearn", "theory"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
