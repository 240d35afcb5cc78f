"""The results of one fitted model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.checks import choice, whole_number
from fwstats._core.errors import InputError
from fwstats._families.hazard import BaselineHazard
from fwstats._inference.freedom import degrees_of_freedom
from fwstats._inference.side import MIN_SHUFFLES, N_SHUFFLES, SideTest, block_codes, side_test
from fwstats._inference.stability import stability
from fwstats._results import frames
from fwstats._results.cv import CrossValidation
from fwstats._results.linear import LinearResults
from fwstats._results.origin import Origin, labelled
from fwstats._results.path import PathResults
from fwstats._results.recorded import RecordedOrigin
from fwstats._results.relaxed import GAMMAS, relaxed_selection
from fwstats._results.seam import MAX_LABELS, MAX_NAMED, reports
from fwstats._results.stability import Stability
from fwstats._selection.validation import Selection
from fwstats._theta import Fit
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FwelnetResults(LinearResults):
    """One fitted model, as `Fwelnet.fit` and `PathResults.at` return it. It cannot be changed.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> res = fwelnet(sim.y, sim.X, sim.Z).fit()
    >>> res.params.index[0], res.predict(sim.X[:3]).shape
    ('Intercept', (3,))
    """

    __slots__ = ("_point", "_selection", "_tested", "_whole")

    def __init__(
        self,
        origin: Origin,
        whole: Fit,
        point: Fit,
        selection: Selection | None = None,
        hazard: BaselineHazard | None = None,
    ) -> None:
        # `whole` is the path behind this model, and `point` the model itself: a path of one λ.
        super().__init__(origin, point.path, hazard)
        self._whole, self._point, self._selection = whole, point, selection

    @property
    def theta(self) -> pd.Series:
        """θ by column of Z, on the user's scale. A positive value lowers the penalty."""
        return labelled(self._point.theta, self._origin.labels.side, "theta")

    @property
    def penalty_factors(self) -> pd.Series:
        """Each feature's w_j(θ), times the user's own factor. It is 0 if unpenalised."""
        return labelled(self._point.factors, self._origin.labels.features, "penalty_factor")

    @property
    def scores(self) -> pd.Series:
        """Each feature's z_j·θ: the higher, the smaller its penalty."""
        return labelled(self._point.scores, self._origin.labels.features, "score")

    @property
    def lambda_(self) -> float:
        """The size of the penalty, on glmnet's scale."""
        return float(self._point.path.lambdas[0])

    @property
    def l1_ratio(self) -> float:
        """The lasso's share of the penalty."""
        return self._point.candidate.l1_ratio

    @property
    def gamma(self) -> float:
        """The penalised coefficients' share in the mix of `relax`. It is 1 if not relaxed."""
        gamma = self._point.candidate.gamma
        return 1.0 if gamma is None else gamma

    @property
    def method(self) -> str:
        """How θ was learnt, or ``"fixed"``. For ``"auto"``, `cv.table` shows what it chose."""
        options = self._origin.options
        return options.method if options.theta is None else "fixed"

    @property
    def n_iter(self) -> int:
        """The number of iterations for θ. With 0, nothing was learnt from Z."""
        return self._point.candidate.n_iter

    @property
    def path(self) -> PathResults:
        """The path that this model is part of."""
        return PathResults(self._origin, self._whole)

    @property
    def cv(self) -> CrossValidation | None:
        """The cross-validation that chose this model, or None if λ was given to `at`."""
        return None if self._selection is None else CrossValidation(self._origin, self._selection)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report the fit, θ with the test of Z, and the selected coefficients.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html()``, ``as_latex()``, ``as_csv()`` and ``tables``.
        """
        return Summary(reports.summary.model.describe(self), max_rows)

    def test_side_information(
        self, blocks: Any = None, *, n_resamples: int = N_SHUFFLES, seed: int = 0
    ) -> pd.DataFrame:
        """Test whether each column of Z says anything about which features matter.

        The plain elastic net, which never sees Z, is set against shuffled rows of Z. Correlated
        features that share their values of Z are shuffled together, so that they count once.

        Parameters
        ----------
        blocks : array_like, Series or dict, optional
            Each feature's block, by position or by name, or a dict of block → features. A feature
            with no block stands alone. By default blocks are found from the correlations in X.
        n_resamples : int
            The number of shuffles. No p-value is below ``1 / (n_resamples + 1)``.
        seed : int
            Fixes the shuffles.

        Returns
        -------
        DataFrame
            By column of Z. ``statistic`` is in SDs of the shuffles, and is positive if high values
            mark the features that matter. ``pvalue`` is two-sided. ``pvalue_adjusted`` controls the
            chance of any false rejection among all the columns.

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting2(0)  # Of fifteen groups, the first has the signal.
        >>> test = fwelnet(sim.y, sim.X, sim.Z).fit().test_side_information()
        >>> (test["pvalue_adjusted"] < 0.05).to_numpy().nonzero()
        (array([0]),)
        """
        n_resamples = whole_number("n_resamples", n_resamples, MIN_SHUFFLES)
        test = self._side_test(blocks, n_resamples, whole_number("seed", seed, 0))
        return pd.DataFrame(test._asdict(), self._origin.labels.side.copy(), copy=True)

    def to_frame(self, table: str = "coefficients") -> pd.DataFrame:
        """Return a table of the summary as a tidy DataFrame, whole and unrounded.

        Parameters
        ----------
        table : {"coefficients", "terms", "theta", "fit"}
            One row for each selected coefficient, each term of the formula or each column of Z, or
            one for the whole fit.

        Returns
        -------
        DataFrame
        """
        origin, point = self._origin, self._point
        if choice("table", table, ("coefficients", "terms", "theta", "fit")) == "theta":
            return frames.theta(origin, point.theta, self._usual_side_test())
        if table == "terms":
            return self._terms_frame(point.factors)
        if table == "fit":
            return frames.fit(origin, point, self._selection)
        return frames.coefficients(origin, point.path, point.factors)

    def methods_text(self) -> str:
        """Describe this very fit in a paragraph for a manuscript, with its references.

        Returns
        -------
        str

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting1(0)
        >>> "10-fold cross-validation" in fwelnet(sim.y, sim.X, sim.Z).fit().methods_text()
        True
        """
        return reports.methods.of_model(self)

    def plot_path(self, ax: Axes | None = None, *, max_labels: int = MAX_LABELS) -> Axes:
        """Plot the standardised coefficients against λ.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_labels : int
            How many curves to name: the largest of those that this model holds.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.paths.coefficients(
            self._origin, self._whole, self._point, max_labels, ax
        )

    def plot_cv(self, ax: Axes | None = None) -> Axes:
        """Plot the cross-validated score against λ, beside the plain elastic net's.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.paths.validation(self._origin, self._selection, ax)

    def plot_penalty_factors(self, ax: Axes | None = None) -> Axes:
        """Plot each feature's penalty factor, and mark the selected features.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.effects.penalty_factors(self._origin, self._point, True, ax)

    def plot_theta(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot θ as the factor by which each column of Z multiplies the penalty.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many of the largest to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.effects.theta(self._origin, self._point.theta, max_rows, ax)

    def plot_coefficients(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the selected coefficients, per SD of their features.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many of the largest to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return reports.plots.effects.coefficients(
            {None: (self._origin, self._solution)}, "class", max_rows, ax
        )

    def stability(
        self,
        n_resamples: int = 100,
        *,
        fraction: float = 0.5,
        groups: Any = None,
        retune: bool | None = None,
        seed: int = 0,
        n_jobs: int = -1,
        progress: bool | str = "auto",
    ) -> Stability:
        """Refit to subsamples, learning θ again in each, and count what is selected.

        Parameters
        ----------
        n_resamples : int
            The number of subsamples.
        fraction : float
            The share of the rows, or groups, of each class that a subsample holds.
        groups : array_like or str, optional
            Rows of one group are drawn together. The default is the groups of the fit.
        retune : bool, optional
            Repeat cross-validation in each subsample, at about ten times the cost. By default its
            choices are kept, unless it chose to ignore Z.
        seed, n_jobs, progress
            As for `Fwelnet.fit`.

        Returns
        -------
        Stability
        """
        origin = self._origin
        counted = stability(
            origin.rows("stability()"),
            origin.options,
            origin.validation,
            self._whole,
            self._point,
            self._selection,
            n_resamples=n_resamples,
            fraction=fraction,
            groups=groups,
            retune=retune,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )
        return Stability._of(origin.labels, self._point, counted)

    def relax(self, gamma: float | Sequence[float] = GAMMAS) -> FwelnetResults:
        """Undo shrinkage: mix the coefficients with an unpenalised refit of those selected.

        The mix and λ are chosen by cross-validation, on the folds and by the rule of this fit.

        Parameters
        ----------
        gamma : float or list of float
            The penalised coefficients' share in the mix: 1 is this model, and 0 the refit.

        Returns
        -------
        FwelnetResults
            Its `gamma` is the chosen share, and ``cv.table`` scores them all.

        Examples
        --------
        >>> from fwstats import datasets, fwelnet
        >>> sim = datasets.simulate_setting3(0, snr=10)
        >>> res = fwelnet(sim.y, sim.X).fit()
        >>> len(res.relax().selected) < len(res.selected)
        True
        """
        selection = relaxed_selection(self._origin, self._selection, gamma)
        whole = selection.fit
        return FwelnetResults(self._origin, whole, whole.at(selection.position), selection)

    def _out_of_fold(self) -> Floats | None:
        selection = self._selection
        if selection is None or selection.linear is None:
            return None
        return selection.linear[selection.position]

    def _count_freedom(self) -> float:
        point, problem = self._point, self._origin.problem("df_model")
        return degrees_of_freedom(problem, point.path, point.factors, self.l1_ratio, self.gamma)

    def _side_test(self, blocks: Any, n_resamples: int, seed: int) -> SideTest:
        origin, usual = self._origin, blocks is None and (n_resamples, seed) == (N_SHUFFLES, 0)
        if usual and isinstance(origin, RecordedOrigin) and origin.side_test is not None:
            return origin.side_test
        codes = None if blocks is None else block_codes(blocks, origin.labels.features)
        problem = origin.problem("test_side_information()")
        return side_test(problem, self.l1_ratio, codes, n_resamples, seed)

    def _usual_side_test(self) -> SideTest | None:
        """Return the test that a summary shows, or None where it cannot be had."""
        if not hasattr(self, "_tested"):
            try:
                self._tested: SideTest | None = self._side_test(None, N_SHUFFLES, 0)
            except InputError:
                self._tested = None
        return self._tested

    def _recorded(self) -> FwelnetResults:
        whole, point = self._whole, self._point
        origin = self._recording([whole.path], self._usual_side_test())
        return FwelnetResults(origin, whole, point, self._selection, self._hazard)

    def __repr__(self) -> str:
        return (
            f"<FwelnetResults: {self._origin.family}, {self.nobs} rows, {len(self.selected)} of "
            f"{self._origin.labels.features.size} features at lambda={self.lambda_:.4g}>"
        )
