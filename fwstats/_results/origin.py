"""What all the results of one call share."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.errors import InputError
from fwstats._data import CvOptions, Data, Labels, PathOptions
from fwstats._families import Family, Likelihood
from fwstats._inputs import Encoder, Inputs
from fwstats._results.side import column_kinds
from fwstats._solver import Path, Problem, training_set
from fwstats._theta import side_of

_Array = TypeVar("_Array", bound=np.ndarray)


class Circumstances(NamedTuple):
    """What a report of the methods needs, and nothing else does.

    `folds` is "random", "given" or the name of a splitter's class. `effects` are columns of Z.
    """

    folds: str
    weighted: bool
    bounded: bool
    own_factors: bool
    n_unpenalised: int
    imputed_cells: int
    imputed_rows: int
    effects: tuple[int, ...]

    @classmethod
    def of(cls, data: Data, validation: CvOptions | None) -> Circumstances:
        """Read them off a model and its folds."""
        cv, used = 0 if validation is None else validation.cv, data.weights > 0
        gaps = np.zeros(0, np.intp) if data.gaps is None else data.gaps.indices
        return cls(
            folds="random" if isinstance(cv, int) else splitter_name(cv),
            weighted=bool((data.weights[used] != 1).any()),
            bounded=bool(np.isfinite(data.lower).any() or np.isfinite(data.upper).any()),
            own_factors=not np.isin(data.penalty_factor, (0, 1)).all(),
            n_unpenalised=int(np.count_nonzero(data.penalty_factor == 0)),
            imputed_cells=int(used[gaps].sum()),
            imputed_rows=int(used[np.unique(gaps)].sum()),
            effects=data.effects,
        )


def splitter_name(cv: Any) -> str:
    """Name folds that the user chose: by a splitter of scikit-learn's, or in any other way."""
    kind = type(getattr(cv, "splitter", cv))
    return kind.__name__ if kind.__module__.startswith("sklearn.") else "given"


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
        Each column of Z's mean, SD and `side.column_kinds` over those features, as θ sees them:
        by block, and with the sizes of effects.
    n_events
        Binomial and Cox: the weighted number of events.
    ties
        Cox: the treatment of tied times.
    n_groups
        How many groups of rows the folds kept together, or 0.
    fill
        For a model that imputes: the value that stands in for each feature where it is missing.
    circumstances
        None in files of format 1.
    inputs, model
        The training rows and the public object that holds them. Results from a file lack both.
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
    fill: Floats | None
    circumstances: Circumstances | None
    inputs: Inputs | None
    model: Any = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        problem: Problem,
        options: PathOptions,
        validation: CvOptions | None,
        model: Any = None,
    ) -> Origin:
        """Describe a fit of `problem`, which holds all the rows of `inputs`."""
        data, penalised = replace(inputs.data, X=problem.data.X), problem.penalised
        side = side_of(problem)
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
            side_mean=side.mean,
            side_scale=side.scale,
            side_kind=column_kinds(side.Z),
            n_events=data.family.count_events(data.y, data.weights),
            ties=data.ties,
            n_groups=0 if groups is None else np.unique(groups[used]).size,
            fill=None if data.gaps is None else data.weights @ data.X / data.weights.sum(),
            circumstances=Circumstances.of(data, validation),
            inputs=replace(inputs, data=data),
            model=model,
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
