"""What all the results of one call share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, Labels, PathOptions
from fwstats._families import Family, Likelihood
from fwstats._inputs import Encoder, Inputs
from fwstats._results.side import column_kinds
from fwstats._solver import Path, Problem, training_set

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
    side_mean, side_scale, side_kind
        Each column of Z's mean, SD and `side.column_kinds` over those features.
    n_events
        Binomial and Cox: the weighted number of events.
    ties
        Cox: the treatment of tied times.
    n_groups
        How many groups of rows the folds kept together, or 0.
    inputs
        The training rows, which results read from a file lack.
    """

    family: Family
    intercept: bool
    labels: Labels
    encoder: Encoder
    options: PathOptions
    validation: CvOptions | None
    nobs: int
    total_weight: float
    scale: Floats
    penalised: Bools
    side_mean: Floats
    side_scale: Floats
    side_kind: Ints
    n_events: float | None
    ties: str
    n_groups: int
    inputs: Inputs | None

    @classmethod
    def of(
        cls, inputs: Inputs, problem: Problem, options: PathOptions, validation: CvOptions | None
    ) -> Origin:
        """Describe a fit of `problem`, which holds all the rows of `inputs`."""
        data, penalised = inputs.data, problem.penalised
        Z = data.Z if penalised.all() else data.Z[penalised]
        Z = Z if len(Z) else np.zeros((1, Z.shape[1]))
        used = data.weights > 0
        groups = None if validation is None else validation.groups
        return cls(
            family=problem.data.family,
            intercept=data.intercept,
            labels=inputs.labels,
            encoder=inputs.encoder,
            options=options,
            validation=validation,
            nobs=int(used.sum()),
            total_weight=problem.likelihood.total_weight,
            scale=problem.scale,
            penalised=penalised,
            side_mean=Z.mean(axis=0),
            side_scale=np.where(np.ptp(Z, axis=0) > 0, Z.std(axis=0), 0.0),
            side_kind=column_kinds(Z),
            n_events=data.family.count_events(data.y, data.weights),
            ties=data.ties,
            n_groups=0 if groups is None else np.unique(groups[used]).size,
            inputs=inputs,
        )

    def rows(self, purpose: str) -> Inputs:
        """Return the model's inputs, or explain that `purpose` cannot do without it."""
        if self.inputs is None:
            raise InputError(
                f"{purpose} needs the training rows, and a saved file does not hold them. "
                "Fit the model to its data again."
            )
        return self.inputs

    def data(self, purpose: str) -> Data:
        """Return the training data, as `rows` does."""
        return self.rows(purpose).data

    def problem(self, purpose: str) -> Problem:
        """Return the training set, ready for the solver."""
        return training_set(self.data(purpose), self.options)

    def likelihood(self, purpose: str) -> Likelihood:
        """Return the loss of the training rows, under the family's fitted parameters."""
        return replace(self.data(purpose), family=self.family).likelihood()

    def deviance(self, point: Path) -> float:
        """Return the deviance of the training rows at one λ."""
        return float(2 * self.total_weight * point.loss[0])

    @property
    def classes(self) -> pd.Index:
        """The levels of a categorical response."""
        return pd.Index(self.labels.classes, name=self.labels.response)


def read_only(array: _Array) -> _Array:
    """Return a view through which results cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def labelled(values: np.ndarray, index: pd.Index, name: str) -> pd.Series:
    """Return a Series of the user's own. A shared index would share a later change of its name."""
    return pd.Series(values, index.copy(), name=name, copy=True)
