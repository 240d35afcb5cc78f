"""A prediction task, with the protocol by which fits to it are judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import xlogy

import fwstats
from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._core.errors import InputError

if TYPE_CHECKING:
    from fwstats import Fwelnet

EFFECT = "prior_effect"
MAX_TEST_ROWS = 1_500
# One confident mistake costs at most −log(1e-5), as in cross-validation.
MAX_BINARY_LOSS = 11.5


@dataclass(frozen=True, eq=False, repr=False)
class PredictionTask:
    """Real data with side information, and a way to split and score them.

    Attributes
    ----------
    X : DataFrame
        The features, all numeric and none constant. Word counts have sparse columns.
    y : Series or DataFrame
        The response. For survival, the columns ``time`` and ``event``.
    Z : DataFrame
        The side information, indexed by feature. NaN means unknown.
    family : str
        The likelihood that suits the response.
    n_train : int
        How many rows `split` trains on: few, since that is where side information matters.
    description : str
        What the rows, the columns and Z are.
    credit : str
        Whom to cite.
    """

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    Z: pd.DataFrame
    family: str
    n_train: int
    description: str
    credit: str

    @property
    def effects(self) -> tuple[str, ...]:
        """The columns of Z that are signed effects, for ``effects=``: "prior_effect" or none."""
        return (EFFECT,) if EFFECT in self.Z else ()

    @property
    def data(self) -> pd.DataFrame:
        """The response and then the features, in one table for `formula`."""
        return pd.concat([self.y, self.X], axis=1)

    @property
    def formula(self) -> str:
        """The response on all other columns of `data`."""
        return f"{self.y.name if self.y.ndim == 1 else 'Surv(time, event)'} ~ ."

    @property
    def matrix(self) -> Storage:
        """`X` without its names: an array, or a CSC array where its columns are sparse."""
        if isinstance(self.X.dtypes.iloc[0], pd.SparseDtype):
            return sparse.csc_array(self.X.sparse.to_coo())
        return np.ascontiguousarray(self.X)

    def split(self, seed: int = 0) -> tuple[Ints, Ints]:
        """Draw rows to train on, and at most 1,500 others to test on.

        Parameters
        ----------
        seed : int, default 0
            The manual's figures use 0 to 4.

        Returns
        -------
        train, test : ndarray
            Positions of rows.
        """
        order = np.random.default_rng(seed).permutation(len(self.y))
        return order[: self.n_train], order[self.n_train :][:MAX_TEST_ROWS]

    def model(self, rows: Any = None, **options: Any) -> Fwelnet:
        """Build the model of this task.

        Parameters
        ----------
        rows : array of int, optional
            The positions of the rows to train on. By default, all.
        **options
            Keywords of `Fwelnet`, which override the task's own. ``Z=None`` gives the plain
            elastic net.

        Returns
        -------
        Fwelnet
        """
        rows = slice(None) if rows is None else rows
        own: dict[str, Any] = {"Z": self.Z, "family": self.family}
        side = options.get("Z", self.Z)
        if isinstance(side, pd.DataFrame) and EFFECT in side:
            own["effects"] = EFFECT
        return fwstats.Fwelnet(self.y.iloc[rows], self.X.iloc[rows], **(own | options))

    def loss(self, linear: Any, rows: Any) -> float:
        """Score predictions of held-out rows. Less is better.

        Parameters
        ----------
        linear : array
            The linear predictor of each of `rows`.
        rows : array of int
            Their positions.

        Returns
        -------
        float
            The mean squared error; for a binary response or a count, half the mean deviance; for
            survival, 1 − Harrell's concordance.
        """
        y, eta = self.y.to_numpy()[rows], np.asarray(linear, float)
        if eta.shape != y.shape[:1]:
            raise InputError(f"linear has shape {eta.shape}. Give one value for each of the rows.")
        return float(_LOSSES[self.family](y, eta).mean())

    def __repr__(self) -> str:
        rows, features = self.X.shape
        return (
            f"<PredictionTask {self.formula!r}: {self.family}, {rows:,} rows, {features:,} "
            f"features, Z has {', '.join(self.Z.columns)}>"
        )


def _discordance(y: Floats, eta: Floats) -> Floats:
    comparable = (y[:, 0, None] < y[:, 0]) & (y[:, 1, None] > 0)
    return ((eta[:, None] < eta) + (eta[:, None] == eta) / 2)[comparable]


_LOSSES = {
    "gaussian": lambda y, eta: (y - eta) ** 2,
    "binomial": lambda y, eta: np.minimum(np.logaddexp(0, eta) - y * eta, MAX_BINARY_LOSS),
    "poisson": lambda y, eta: np.exp(eta) - y * eta - y + xlogy(y, y),
    "cox": _discordance,
}


def assemble(
    X: pd.DataFrame, y: Any, Z: pd.DataFrame, family: str, n_train: int, about: str, credit: str
) -> PredictionTask:
    """Drop constant features, number the rows, and make each column of Z a float or a category."""
    if not isinstance(X.dtypes.iloc[0], pd.SparseDtype):
        values = X.to_numpy(float)
        varies = np.ptp(values, axis=0) > 0
        X = pd.DataFrame(values[:, varies], columns=X.columns[varies])
    Z = Z.loc[X.columns]
    kinds = {c: float if pd.api.types.is_numeric_dtype(Z[c]) else "category" for c in Z}
    y = y.astype(float).reset_index(drop=True)
    return PredictionTask(X, y, Z.astype(kinds), family, n_train, about, credit)
