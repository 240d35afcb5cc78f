"""A model's checked numbers, their names and a fit's checked options."""

from fwstats._data.data import Data, Labels
from fwstats._data.options import BLEND, DEFAULT_TOL, CvOptions, PathOptions

__all__ = ["BLEND", "DEFAULT_TOL", "CvOptions", "Data", "Labels", "PathOptions"]
