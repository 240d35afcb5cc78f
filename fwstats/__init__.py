"""The feature-weighted elastic net: penalised regression that learns from side information.

The names here, and the modules `datasets`, `sklearn` and `theory`, are the public interface.
"""

from __future__ import annotations

import importlib
from types import ModuleType

from fwstats._core.errors import ConvergenceWarning, InputError, InputWarning
from fwstats._core.version import __version__ as __version__
from fwstats._inputs import read_gmt
from fwstats._models.compare import compare
from fwstats._models.competing import CompetingRisks
from fwstats._models.discover import discover
from fwstats._models.model import Fwelnet
from fwstats._models.multitask import MultiTaskFwelnet
from fwstats._models.validate import validate
from fwstats._reports.storage.files import load
from fwstats._results.blend import BlendResults
from fwstats._results.comparison import Comparison, MultiComparison
from fwstats._results.cv import CrossValidation
from fwstats._results.debias import DebiasedResults
from fwstats._results.discover import Discoveries
from fwstats._results.evaluation import Evaluation
from fwstats._results.intervals import Prediction
from fwstats._results.multi import CompetingRisksResults, MultiTaskResults
from fwstats._results.path import PathResults
from fwstats._results.results import FwelnetResults
from fwstats._results.stability import Stability
from fwstats._typeset.summary import Summary

fwelnet = Fwelnet

__all__ = [
    "BlendResults",
    "Comparison",
    "CompetingRisks",
    "CompetingRisksResults",
    "ConvergenceWarning",
    "CrossValidation",
    "DebiasedResults",
    "Discoveries",
    "Evaluation",
    "Fwelnet",
    "FwelnetResults",
    "InputError",
    "InputWarning",
    "MultiComparison",
    "MultiTaskFwelnet",
    "MultiTaskResults",
    "PathResults",
    "Prediction",
    "Stability",
    "Summary",
    "compare",
    "discover",
    "fwelnet",
    "load",
    "read_gmt",
    "validate",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, since they bring in heavy or optional packages.
    if name in ("datasets", "sklearn", "theory"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
