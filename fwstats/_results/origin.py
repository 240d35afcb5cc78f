"""What all the results of one call share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from fwstats._data import Bools, Data, Floats, Labels
from fwstats._errors import InputError
from fwstats._inputs import Encoder, Inputs
from fwstats._options import CvOptions, PathOptions
from fwstats._solver import Problem

_Array = TypeVar("_Array", bound=np.ndarray)


@dataclass(frozen=True, eq=False)
class Origin:
    """The model and the options behind a fit.

    Attributes
    ----------
    nobs, total_weight
        How many rows have a positive weight, and the sum of the weights.
    scale
        Each feature's weighted SD, or 1 if it is constant.
    penalised
        The features that θ is about: penalised, and not constant.
    side_scale
        Each column of Z's SD over those features.
    inputs
        The training rows, which results read from a file lack.
    """

    family: str
    intercept: bool
    labels: Labels
    encoder: Encoder
    options: PathOptions
    validation: CvOptions | None
    nobs: int
    total_weight: float
    scale: Floats
    penalised: Bools
    side_scale: Floats
    inputs: Inputs | None

    @classmethod
    def of(
        cls, inputs: Inputs, problem: Problem, options: PathOptions, validation: CvOptions | None
    ) -> Origin:
        """Describe a fit of `problem`, which holds all the rows of `inputs`."""
        data, penalised = inputs.data, problem.penalised
        has_side = data.Z.size and penalised.any()
        return cls(
            family=data.family,
            intercept=data.intercept,
            labels=inputs.labels,
            encoder=inputs.encoder,
            options=options,
            validation=validation,
            nobs=int(np.count_nonzero(data.weights)),
            total_weight=problem.likelihood.total_weight,
            scale=problem.scale,
            penalised=penalised,
            side_scale=data.Z[penalised].std(axis=0) if has_side else np.zeros(data.Z.shape[1]),
            inputs=inputs,
        )

    def data(self, purpose: str) -> Data:
        """Return the training data, or explain that `purpose` cannot do without it."""
        if self.inputs is None:
            raise InputError(
                f"{purpose} needs the training rows, and a saved file does not hold them. "
                "Fit the model to its data again."
            )
        return self.inputs.data

    def problem(self, purpose: str) -> Problem:
        """Return the training set, ready for the solver."""
        data = self.data(purpose)
        return Problem(data, data.weights, self.options.standardize)

    @property
    def classes(self) -> pd.Index:
        """The levels of a categorical response."""
        return pd.Index(self.labels.classes, name=self.labels.response)


def read_only(array: _Array) -> _Array:
    """Return a view through which results cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view
