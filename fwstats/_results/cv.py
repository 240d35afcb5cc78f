"""The cross-validation behind a fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._results.origin import Origin, read_only
from fwstats._results.prediction import rows_first
from fwstats._selection.validation import Selection


class CrossValidation:
    """The held-out scores of a fit: the chosen candidate's curve, and a table of all candidates.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> cv = fwelnet(sim.y, sim.X, sim.Z).fit().cv
    >>> cv.lambda_1se >= cv.lambda_min
    True
    """

    __slots__ = ("_curve", "_origin", "_selection")

    def __init__(self, origin: Origin, selection: Selection) -> None:
        self._origin, self._selection = origin, selection
        self._curve = selection.curves[selection.chosen]

    @property
    def metric(self) -> str:
        """The name of the score."""
        assert self._origin.validation is not None
        return self._origin.validation.metric

    @property
    def lambdas(self) -> Floats:
        """The chosen candidate's values of λ, largest first."""
        return read_only(self._curve.lambdas)

    @property
    def mean(self) -> Floats:
        """The mean score over the folds at each λ."""
        return read_only(self._curve.mean)

    @property
    def se(self) -> Floats:
        """The standard error of `mean`."""
        return read_only(self._curve.se)

    @property
    def lambda_min(self) -> float:
        """The λ of the best mean score."""
        return float(self._curve.lambdas[self._curve.best])

    @property
    def lambda_1se(self) -> float:
        """The largest λ whose mean score is within one standard error of the best."""
        return float(self._curve.lambdas[self._curve.within_one_se])

    @property
    def predictions(self) -> Floats:
        """Out-of-fold predictions on the response's scale: rows × λ (× class).

        A row that no fold holds out has NaN, and one that several do has their mean linear
        predictor. Cox models give the hazard relative to the training rows' mean.
        """
        self._origin.data("cv.predictions")
        assert self._selection.linear is not None
        return read_only(rows_first(self._origin.family.mean(self._selection.linear)))

    @property
    def table(self) -> pd.DataFrame:
        """One row for each candidate and λ. The column ``chosen`` marks the one that was fitted.

        Under `max_features`, ``too_large`` marks those that could not be chosen.
        """
        selection = self._selection
        parts = [
            pd.DataFrame(
                {
                    **curve.candidate._asdict(),
                    "lambda": curve.lambdas,
                    "n_selected": curve.n_selected,
                    "mean": curve.mean,
                    "se": curve.se,
                    **({} if curve.too_large is None else {"too_large": curve.too_large}),
                    "chosen": (np.arange(curve.mean.size) == selection.position)
                    & (number == selection.chosen),
                }
            )
            for number, curve in enumerate(selection.curves)
        ]
        table = pd.concat(parts, ignore_index=True)
        return table.drop(columns="gamma") if table["gamma"].isna().all() else table

    def __repr__(self) -> str:
        return (
            f"<CrossValidation: {self._curve.fold_weights.size} folds, best {self.metric} "
            f"{self.mean[self._curve.best]:.4g} at lambda_min={self.lambda_min:.4g}>"
        )
