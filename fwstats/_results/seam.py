"""The one place where results reach for the code that is built on them.

Reports read results, and users ask results for reports. So ``seam.reports.plots.paths`` stands for
the module `fwstats._reports.plots.paths`, which is imported only when it is first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["MAX_LABELS", "MAX_NAMED", "fitted", "reports"]

# By default, the rows of a plot that names each one, and the curves that get a colour and a name.
MAX_NAMED, MAX_LABELS = 20, 7


class _Later:
    """A package or module that is imported when something in it is asked for."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools such as doctest probe for these.
            raise AttributeError(name)
        module = importlib.import_module(self._name)
        is_package = hasattr(module, "__path__")
        return _Later(f"{self._name}.{name}") if is_package else getattr(module, name)


if TYPE_CHECKING:
    import fwstats._reports.methods
    import fwstats._reports.plots.blend
    import fwstats._reports.plots.comparison
    import fwstats._reports.plots.curves
    import fwstats._reports.plots.debias
    import fwstats._reports.plots.discover
    import fwstats._reports.plots.effects
    import fwstats._reports.plots.evaluation
    import fwstats._reports.plots.paths
    import fwstats._reports.plots.stability
    import fwstats._reports.plots.terms
    import fwstats._reports.storage.files
    import fwstats._reports.summary.blend
    import fwstats._reports.summary.comparison
    import fwstats._reports.summary.debias
    import fwstats._reports.summary.discover
    import fwstats._reports.summary.evaluation
    import fwstats._reports.summary.model
    import fwstats._reports.summary.multi
    import fwstats._reports.summary.path
    import fwstats._reports.summary.stability  # noqa: F401
    from fwstats import _reports as reports
    from fwstats._results import results as fitted
else:
    reports = _Later("fwstats._reports")
    # A model is part of a path, and a path gives a model at any λ.
    fitted = _Later("fwstats._results.results")
