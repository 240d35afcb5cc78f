"""The results of ``debias()``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.checks import choice
from fwstats._core.errors import InputError
from fwstats._core.words import listing, suggestion
from fwstats._families import Family
from fwstats._inference.claims.debias import COV_TYPES, debias
from fwstats._inference.claims.multiplicity import ADJUSTMENTS, error_rate
from fwstats._results.frames import ratio_column
from fwstats._results.origin import Origin, labelled
from fwstats._results.saveable import Saveable
from fwstats._results.seam import MAX_NAMED, reports
from fwstats._solver import Path
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class DebiasedResults(Saveable):
    """Estimates without shrinkage, with standard errors, p-values and intervals.

    Each is of a coefficient in the model that has all the features. A feature that is constant,
    excluded, or determined by the unpenalised columns has NaN.

    Attributes
    ----------
    method : {"debiased", "unpenalized"}
        The second is the ordinary fit, which is used where there are rows enough for it.
    cov_type : {"nonrobust", "robust", "cluster"}
        How the standard errors were found.
    df_resid : float
        The degrees of freedom of `tvalues`. It is infinite where they are normal.
    scale : float
        The estimated dispersion: for a Gaussian response, the variance of the noise.
    used_z : bool
        Whether Z said enough about which features matter to be used.
    nobs : int
    converged : bool

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting2(0, snr=2)
    >>> debiased = fwelnet(sim.y, sim.X, sim.Z).fit().debias()
    >>> debiased.conf_int().shape, bool(debiased.pvalues["x1"] < 0.05)
    ((151, 2), True)
    """

    method: str
    cov_type: str
    df_resid: float
    scale: float
    used_z: bool
    nobs: int
    converged: bool
    _response: Any
    _family: Family
    _event: Any
    _n_features: int
    _n_groups: int
    _bounded: bool
    _names: pd.Index
    _params: Floats
    _bse: Floats
    _fitted: Floats
    _sd: Floats  # NaN for the intercept.
    _free: Bools

    @classmethod
    def _of(cls, origin: Origin, solution: Path, features: Any, cov_type: str) -> DebiasedResults:
        """Check the arguments of ``debias``, and run it."""
        cov_type = choice("cov_type", cov_type, COV_TYPES)
        data, labels = origin.data("debias()"), origin.labels
        p, names = labels.features.size, labels.features
        places: Ints = np.arange(p)
        if origin.intercept:
            names, places = pd.Index(["Intercept"]).append(names), np.append(p, places)
        if features is not None:
            chosen = _positions(features, names, origin)
            names, places = names[chosen], places[chosen]
        groups = None if origin.validation is None else origin.validation.groups
        found = debias(data, labels.features, places, groups, cov_type)
        fitted = np.append(solution.spread(np.arange(p))[0, 0], solution.intercepts[0, 0])
        return cls(
            method=found.method,
            cov_type=found.cov_type,
            df_resid=found.df_resid,
            scale=found.dispersion,
            used_z=found.used_z,
            nobs=origin.nobs,
            converged=found.converged,
            _response=labels.response,
            _family=origin.family,
            _event=str((labels.classes or (0, 1))[1]) if origin.family.binary else None,
            _n_features=p,
            _n_groups=origin.n_groups if found.cov_type == "cluster" else 0,
            _bounded=bool(np.isfinite([data.lower, data.upper]).any()),
            _names=names,
            _params=found.params,
            _bse=found.bse,
            _fitted=fitted[places],
            _sd=np.append(origin.scale, np.nan)[places],
            _free=np.append(data.penalty_factor == 0, True)[places],
        )

    @property
    def params(self) -> pd.Series:
        """The estimates by name. Unlike the fit's, they are neither shrunk nor set to 0."""
        return labelled(self._params, self._names, "coef")

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return labelled(self._bse, self._names, "se")

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return labelled(self._params / self._bse, self._names, "statistic")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for a coefficient of 0, not adjusted for their number."""
        lower = -np.abs(self._params / self._bse)
        tail = ndtr(lower) if np.isinf(self.df_resid) else stdtr(self.df_resid, lower)
        return labelled(2 * tail, self._names, "pvalue")

    @property
    def pvalues_adjusted(self) -> pd.Series:
        """Benjamini and Hochberg's adjusted p-values: ``adjust()``."""
        return self.adjust()

    def adjust(self, method: str = "fdr_bh") -> pd.Series:
        """Adjust the p-values for the number of features here. The intercept is not one of them.

        Parameters
        ----------
        method : {"fdr_bh", "fdr_by", "holm", "bonferroni"}
            As in statsmodels' ``multipletests``. The first two control the false discovery rate,
            and the others the chance of any false claim.

        Returns
        -------
        Series
        """
        adjustment = ADJUSTMENTS[choice("method", method, ADJUSTMENTS)]
        tested = ~np.isnan(self._params + self._sd)
        adjusted = np.full(tested.size, np.nan)
        adjusted[tested] = adjustment(self.pvalues.to_numpy()[tested])
        return labelled(adjusted, self._names, "pvalue_adjusted")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each coefficient's interval, with its ends in columns 0 and 1, as in statsmodels.

        Parameters
        ----------
        alpha : float
            The default gives 95% intervals.

        Returns
        -------
        DataFrame
        """
        tail = error_rate("alpha", alpha) / 2
        reach = (
            ndtri(tail) if np.isinf(self.df_resid) else stdtrit(self.df_resid, tail)
        ) * self._bse
        return pd.DataFrame({0: self._params + reach, 1: self._params - reach}, self._names.copy())

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each coefficient, in the model's order.

        Parameters
        ----------
        alpha : float
            As for `conf_int`.

        Returns
        -------
        DataFrame
            ``coef``, ``se``, ``statistic``, ``pvalue``, ``pvalue_adjusted``, ``lower``, ``upper``,
            and the fit's own ``penalized_coef``. Where exp(coef) is an odds, rate or hazard ratio,
            that follows, with its interval.
        """
        parts = self.params, self.bse, self.tvalues, self.pvalues, self.pvalues_adjusted
        frame = pd.DataFrame({part.name: part.to_numpy() for part in parts}, self._names.copy())
        frame[["lower", "upper"]] = self.conf_int(alpha).to_numpy()
        frame["penalized_coef"] = self._fitted
        if ratio := ratio_column(self._family):
            logs = np.where(np.isnan(self._sd)[:, None], np.nan, frame[["coef", "lower", "upper"]])
            with np.errstate(over="ignore", under="ignore"):
                frame[[ratio, f"{ratio}_lower", f"{ratio}_upper"]] = np.exp(logs)
        return frame.rename_axis("feature")

    def summary(self, max_rows: int | None = MAX_ROWS, *, alpha: float = 0.05) -> Summary:
        """Report the unpenalised coefficients, and then the others by p-value.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.
        alpha : float
            As for `conf_int`.

        Returns
        -------
        Summary
        """
        return Summary(reports.summary.debias.describe(self, alpha), max_rows)

    def plot(
        self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED, alpha: float = 0.05
    ) -> Axes:
        """Draw a forest plot, per SD of each feature.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many to draw: unpenalised columns, and then the smallest p-values.
        alpha : float
            As for `conf_int`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.debias.forest(self, max_rows, alpha, ax)

    def methods_text(self) -> str:
        """Describe how these intervals were found, in a paragraph for a manuscript.

        Returns
        -------
        str
        """
        return reports.summary.debias.methods(self)

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        names = {"coef": "b", "se": "se", "statistic": "t", "pvalue": "p"}
        names |= {"lower": "ci95l", "upper": "ci95u"}
        return self.to_frame()[list(names)].rename(index=str, columns=names)

    @property
    def __maketables_depvar__(self) -> str:
        return str(self._response)

    def __maketables_stat__(self, key: str) -> float | None:
        return self.nobs if key == "N" else None

    def __repr__(self) -> str:
        adjusted = self.pvalues_adjusted
        return (
            f"<DebiasedResults: {(adjusted <= 0.05).sum()} of {adjusted.count()} features have an "
            "adjusted p-value of at most 0.05>"
        )


def _positions(features: Any, names: pd.Index, origin: Origin) -> Ints:
    """Find features by name, in the order given. The name of a term stands for its columns."""
    known = {name: [k] for k, name in enumerate(names)}
    for term, columns in origin.labels.terms:
        known.setdefault(term, [k + origin.intercept for k in columns])
    one = not pd.api.types.is_list_like(features) or (type(features) is tuple and features in names)
    asked = [features] if one else list(features)
    if any(isinstance(name, bool | np.bool_) for name in asked):
        raise InputError("features takes names, not a mask. Pass res.params.index[mask].")
    strange = [name for name in asked if not pd.api.types.is_hashable(name) or name not in known]
    if strange:
        raise InputError(
            f"features names {listing(strange)}, which the model lacks."
            f"{suggestion(strange[0], known)} Use the names in res.params."
        )
    if not asked:
        raise InputError("features is empty. Name at least one, or leave it out to get them all.")
    return pd.unique(np.concatenate([known[name] for name in asked]))
