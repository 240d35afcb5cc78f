"""The results of `fwstats.validate`, and of ``evaluate`` on new rows."""

from fwstats._results.evaluation.results import Evaluation

__all__ = ["Evaluation"]
