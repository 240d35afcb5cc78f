"""The results of `FwelnetResults.stability`, and the way to them from its arguments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Bools, Floats, Ints
from fwstats._core.checks import flag, number, whole_number
from fwstats._core.errors import ConvergenceWarning, InputError, warn
from fwstats._inference.resampling import Refit, as_tuned, resample, retuned
from fwstats._inputs.options import cv_options
from fwstats._reports.plots import resampled as plots
from fwstats._reports.plots.canvas import MAX_NAMED
from fwstats._reports.summary import resampled as summary_of
from fwstats._results.origin import Origin, read_only
from fwstats._results.saveable import Saveable
from fwstats._selection.parallel import job
from fwstats._selection.recipe import Recipe
from fwstats._selection.validation import Selection
from fwstats._theta import Fit
from fwstats._typeset.summary import MAX_ROWS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Saveable):
    """How a model changes over subsamples of its rows.

    Attributes
    ----------
    n_selected : ndarray
        How many features each subsample selected.
    fraction : float
        The share of the rows, or of the groups, in a subsample.
    retuned : bool
        Whether cross-validation was repeated in each subsample.
    converged : bool
        Every fit reached `tol`.

    Examples
    --------
    >>> from fwstats import datasets, fwelnet
    >>> sim = datasets.simulate_setting1(0)
    >>> stability = fwelnet(sim.y, sim.X, sim.Z).fit().stability(20)
    >>> stability.frequency.shape, stability.thetas.shape
    ((50,), (20, 2))
    """

    n_selected: Ints
    fraction: float
    retuned: bool
    converged: bool
    _features: pd.Index
    _side: pd.Index
    _shares: Floats  # (3, p): selected, positive and negative.
    _selected: Bools
    _estimate: Floats
    _thetas: Floats

    @property
    def n_resamples(self) -> int:
        """The number of subsamples."""
        return self.n_selected.size

    @property
    def frequency(self) -> pd.Series:
        """The share of the subsamples that selected each feature."""
        return pd.Series(self._shares[0], self._features.copy(), name="frequency", copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """By feature, most frequent first: `frequency`, its split by sign, and the model's choice.

        A multinomial feature has no one sign, so its ``positive`` and ``negative`` are NaN.
        """
        columns = ["frequency", "positive", "negative"]
        table = pd.DataFrame(self._shares.T, self._features.copy(), columns, copy=True)
        table["selected"] = self._selected
        return table.sort_values("frequency", ascending=False, kind="stable")

    @property
    def thetas(self) -> pd.DataFrame:
        """θ in each subsample: subsamples × columns of Z."""
        return pd.DataFrame(self._thetas, columns=self._side.copy(), copy=True).rename_axis(
            "resample"
        )

    @property
    def theta(self) -> pd.DataFrame:
        """By column of Z: the model's θ, its spread, and how often it has each sign."""
        thetas = self._thetas
        low, median, high = np.quantile(thetas, [0.05, 0.5, 0.95], axis=0)
        columns = {
            "estimate": self._estimate,
            "mean": thetas.mean(axis=0),
            "sd": thetas.std(axis=0, ddof=1),
            "q05": low,
            "median": median,
            "q95": high,
            "positive": (thetas > 0).mean(axis=0),
            "negative": (thetas < 0).mean(axis=0),
        }
        return pd.DataFrame(columns, self._side.copy(), copy=True)

    def summary(self, max_rows: int | None = MAX_ROWS) -> Summary:
        """Report θ's spread, and the features that were selected most often.

        Parameters
        ----------
        max_rows : int or None
            The most rows to show of each table. None shows them all.

        Returns
        -------
        Summary
        """
        return Summary(summary_of.stability(self), max_rows)

    def plot(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot the selection frequencies.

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
        return plots.frequency(self, max_rows, ax)

    def plot_theta(self, ax: Axes | None = None, *, max_rows: int = MAX_NAMED) -> Axes:
        """Plot θ's spread over the subsamples.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        max_rows : int
            How many columns of Z to draw: those whose sign is steadiest.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.theta_spread(self, max_rows, ax)

    def __repr__(self) -> str:
        return (
            f"<Stability: {np.count_nonzero(self._shares[0] > 0.5)} of {self._features.size} "
            f"features selected in most of {self.n_resamples} subsamples>"
        )


def stability(
    origin: Origin,
    whole: Fit,
    point: Fit,
    selection: Selection | None,
    *,
    n_resamples: Any,
    fraction: Any,
    groups: Any,
    retune: Any,
    **running: Any,
) -> Stability:
    """Check the arguments of `FwelnetResults.stability`, and refit to each subsample."""
    data, options = origin.data("stability()"), origin.options
    assert origin.inputs is not None
    n_resamples = whole_number("n_resamples", n_resamples, 2)
    fraction = number("fraction", fraction, 0, 1)
    drawing = cv_options(
        data.family, origin.inputs.align, cv=10, groups=groups, metric=None, rule="min", **running
    )
    validation = origin.validation or drawing
    if groups is None:
        drawing = replace(drawing, groups=validation.groups)
    else:
        cv = validation.cv if isinstance(validation.cv, int) else drawing.cv
        validation = replace(validation, cv=cv, groups=drawing.groups)
    if hasattr(validation.cv, "test_fold"):  # A predefined split suits all the rows only.
        validation = replace(validation, cv=drawing.cv)
    validation = replace(validation, n_jobs=drawing.n_jobs, progress=drawing.progress)
    if retune is None:
        # Holding the choice of θ = 0 would show a spread of zero, whatever Z is worth.
        learns = options.theta is None and options.n_iters != (0,) and data.Z.size > 0
        retune = selection is not None and learns and not point.candidate.n_iter
    refit: Refit
    if flag("retune", retune):
        if selection is None:
            raise InputError("retune=True repeats cross-validation, and this model had none.")
        gammas = tuple(g for c in selection.curves if (g := c.candidate.gamma) is not None)
        refit = partial(retuned, options=options, validation=validation, gammas=gammas)
    else:
        recipe = Recipe.of(origin.problem("stability()"), options, validation, point.candidate)
        lam = float(point.path.lambdas[0])
        refit = partial(as_tuned, recipe=recipe, lam=lam, lambdas=whole.path.lambdas)
    with job(drawing.progress):
        draws = resample(data, refit, n_resamples, fraction, drawing)
    if unconverged := sum(not draw.converged for draw in draws):
        message = (
            f"The solver did not reach tol={options.tol:g} in {unconverged} of the subsamples."
        )
        warn(f"{message} Try a larger tol.", ConvergenceWarning)
    counts = np.zeros((3, origin.labels.features.size))
    for draw in draws:
        counts[:, draw.selected] += np.ones(draw.signs.size), draw.signs > 0, draw.signs < 0
    if data.family == "multinomial":
        counts[1:] = np.nan
    return Stability(
        n_selected=read_only(np.array([draw.selected.size for draw in draws])),
        fraction=fraction,
        retuned=bool(retune),
        converged=not unconverged,
        _features=origin.labels.features,
        _side=origin.labels.side,
        _shares=counts / n_resamples,
        _selected=np.isin(np.arange(counts.shape[1]), point.path.at(0).support),
        _estimate=point.theta,
        _thetas=np.array([draw.theta for draw in draws]),
    )
