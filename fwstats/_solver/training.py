"""The one way from a model's data and options to the problem of a training set."""

from __future__ import annotations

from fwstats._core.arrays import Floats
from fwstats._data import Data, PathOptions
from fwstats._solver.matrix.downdate import WholeGram
from fwstats._solver.problem import Problem


def training_set(
    data: Data, options: PathOptions, weights: Floats | None = None, gram: WholeGram | None = None
) -> Problem:
    """Learn from the rows of positive weight all that comes before a path.

    The problem holds every part of the objective but the penalty factors, `l1_ratio` and λ. Predict
    held-out rows from its own `data`, whose missing cells are filled from the training rows alone.
    `gram` is the `whole_gram` of the problem that a fold is part of.
    """
    weights = data.weights if weights is None else weights
    gram = gram if data.gaps is None else None
    return Problem(data.refilled(weights), weights, options.standardize, gram)
