"""The group elastic net: block coordinate descent under the Newton steps that all paths share."""

from fwstats._solver.grouped.path import applies, follow, lambda_max

__all__ = ["applies", "follow", "lambda_max"]
