"""Predictions of new rows, with intervals for their responses."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError, warn
from fwstats._inference.evaluation.conformal import Margins
from fwstats._inference.evaluation.intervals import check_alpha
from fwstats._results.origin import Origin, read_only
from fwstats._results.prediction import predict
from fwstats._solver import Path


class Prediction:
    """Predicted means with conformal intervals, as ``get_prediction`` returns them.

    An interval is for a new row's response, and not for its mean. It holds on average over rows
    that are drawn as the training rows were, whatever the distribution of the errors.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> prediction = fwelnet(sim.y, sim.X, sim.Z).fit().get_prediction(sim.X[:3])
    >>> list(prediction.summary_frame(alpha=0.1))
    ['mean', 'obs_ci_lower', 'obs_ci_upper']
    """

    __slots__ = ("_margins", "_mean", "_rows")

    def __init__(self, mean: Floats, rows: pd.Index | None, margins: Margins) -> None:
        self._mean, self._rows, self._margins = mean, rows, margins

    @property
    def predicted_mean(self) -> Floats:
        """Each row's expected response."""
        return read_only(self._mean)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each row's mean, and the interval for its response.

        Parameters
        ----------
        alpha : float
            The share of responses that may fall outside: 0.05 gives 95% intervals. It takes about
            1 / alpha training rows to bound them.

        Returns
        -------
        DataFrame
            With ``mean``, ``obs_ci_lower`` and ``obs_ci_upper``.
        """
        least = self._margins.alphas[0]
        if check_alpha(alpha) < least:
            warn(
                f"The training rows are too few for alpha={alpha:g}, so the intervals have no "
                f"bound. Use alpha={least:g} or more."
            )
        lower, upper = self._margins.interval(self._mean, alpha)
        values = np.column_stack([self._mean, lower, upper])
        index = None if self._rows is None else self._rows.copy()
        return pd.DataFrame(values, index, ["mean", "obs_ci_lower", "obs_ci_upper"])

    def __repr__(self) -> str:
        return f"<Prediction of {self._mean.size:,} rows: see summary_frame()>"


def get_prediction(
    origin: Origin, solution: Path, margins: Margins | None, exog: Any, offset: Any
) -> Prediction:
    """Predict rows, or say why this model has no intervals."""
    if origin.family.form != "number":
        other = "predict_survival" if origin.family.survival else "predict, for probabilities"
        raise InputError(
            "Prediction intervals are for continuous and count responses, and this model is "
            f"{origin.family}. Use {other}."
        )
    if margins is None:
        raise InputError(
            "Prediction intervals come from the held-out errors of fit(), which this model lacks: "
            "it came from at(), or from a file of an earlier release. Fit it again; to fix λ, use "
            "fit(lambdas=[value])."
        )
    mean, rows = predict(origin, solution, exog, "mean", offset)
    return Prediction(mean[:, 0], rows, margins)
