"""From arrays to a coefficient path. The solver sees penalty factors and row weights, never Z."""

from fwstats._solver.grid import Grid, lambda_max
from fwstats._solver.path import solve_further, solve_path
from fwstats._solver.problem import Problem
from fwstats._solver.solution import Path
from fwstats._solver.training import training_set

__all__ = ["Grid", "Path", "Problem", "lambda_max", "solve_further", "solve_path", "training_set"]
