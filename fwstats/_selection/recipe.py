"""Fitting one candidate again to some of the rows, as a fold does: θ is learnt afresh."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fwstats._data import CvOptions, PathOptions
from fwstats._selection.again import carried_on
from fwstats._selection.validation import fit_all
from fwstats._solver import Grid, Problem
from fwstats._theta import Candidate, Fit


@dataclass(frozen=True, eq=False)
class Recipe:
    """A candidate, with the options and the full data's grids that it was fitted with."""

    candidate: Candidate
    options: PathOptions
    validation: CvOptions
    grids: Mapping[Candidate, Grid]

    @classmethod
    def of(
        cls, problem: Problem, options: PathOptions, validation: CvOptions, candidate: Candidate
    ) -> Recipe:
        """Recover the recipe of a candidate that was fitted to all the rows of `problem`."""
        options = replace(options, l1_ratios=(candidate.l1_ratio,))
        grids = fit_all(problem, options, None, validation)[2]
        return cls(candidate._replace(gamma=None), options, validation, grids)

    def fit(self, problem: Problem, length: int | None = None) -> Fit:
        """Fit the candidate's path to other rows, with one λ for each of the full data's.

        Cross-validation may have carried that path past its grid: pass its `length` to follow.
        """
        fits = fit_all(problem, self.options, self.grids, self.validation)[0]
        fit = next(fit for fit in fits if fit.candidate == self.candidate)
        return carried_on(problem, fit, length or 0, self.options.tol)
