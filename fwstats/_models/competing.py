"""The model of competing risks: one Cox model a cause, fitted as a multi-task model."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from fwstats import _inputs
from fwstats._core.checks import checks_keywords
from fwstats._models.model import callers_names
from fwstats._models.multitask import JointModel
from fwstats._results.multi import CompetingRisksResults
from fwstats._results.results import FwelnetResults
from fwstats._results.survival import baseline_hazard


class CompetingRisks(JointModel[CompetingRisksResults]):
    """Cause-specific Cox models that share what they learn about the features.

    Each cause's model treats the other causes as censoring, and has the sizes of their
    coefficients as side information, as in `MultiTaskFwelnet`.

    Parameters
    ----------
    endog : DataFrame or array
        The columns (time, cause) or (start, stop, cause). Causes are whole numbers or labels, with
        0 or ``"censored"`` for a censored row.
    exog, Z, weights, offset, unpenalized, penalty_factor, lower, upper, missing, strata, ties
        As for `Fwelnet`, applied to every cause.

    Examples
    --------
    >>> import numpy as np
    >>> from fwstats import CompetingRisks
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(150, 10))
    >>> clocks = rng.exponential(size=(150, 3)) / np.exp(X[:, [0]] * [0, 1, -1])
    >>> endog = np.column_stack([clocks.min(axis=1), clocks.argmin(axis=1)])
    >>> res = CompetingRisks(endog, X).fit(n_rounds=1, cv=5)
    >>> np.sign(res.params.loc["x1"]).to_dict()
    {1: 1.0, 2: -1.0}
    >>> res.predict_incidence(X[:4], [0.1, 0.5, 1])[2].shape
    (4, 3)
    """

    @checks_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        Z: Any = None,
        *,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "raise",
        strata: ArrayLike | None = None,
        ties: str = "efron",
        effects: Any = (),
        blocks: Any = None,
    ) -> None:
        settings = {name: value for name, value in locals().items() if name != "self"}
        self._inputs = _inputs.causes_from_arrays(**settings)

    @classmethod
    @checks_keywords
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        Z: Any = None,
        *,
        weights: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        unpenalized: Any = (),
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        missing: str = "drop",
        strata: ArrayLike | str | None = None,
        ties: str = "efron",
        effects: Any = (),
        blocks: Any = None,
    ) -> CompetingRisks:
        """Build a model from a formula such as ``"Surv(time, cause) ~ ."``, and a table.

        Parameters
        ----------
        formula : str
            The left side is ``Surv(time, cause)`` or ``Surv(start, stop, cause)``.
        data, Z, weights, offset, unpenalized, penalty_factor, lower, upper, missing, strata, ties
            As for `Fwelnet.from_formula`.
        effects, blocks
            Likewise.

        Returns
        -------
        CompetingRisks
        """
        settings = {name: value for name, value in locals().items() if name != "cls"}
        model = cls.__new__(cls)
        model._inputs = _inputs.causes_from_formula(**settings, env=callers_names())
        return model

    def _collect(
        self, results: dict[Hashable, FwelnetResults], n_rounds: int
    ) -> CompetingRisksResults:
        # Efron's jumps are meant for exp(−Σ jumps). A product of (1 − jump) needs Breslow's, which
        # with no features are the shares of the risk set that fail.
        hazards = [
            baseline_hazard(self._inputs[cause].data, one._point.path, "breslow")
            for cause, one in results.items()
        ]
        return CompetingRisksResults(results, n_rounds, hazards)
