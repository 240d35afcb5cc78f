"""What an earlier study would report: each feature's own effect, per unit, and its p-value."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from fwstats.datasets._tasks.task import EFFECT

# Newton steps of at most this many log hazard ratios per SD, which settle in under ten.
COX_STEPS, MAX_COX_STEP = 30, 0.5


def linear_effects(X: pd.DataFrame, y: pd.Series) -> pd.DataFrame:
    """Regress y on each column alone. A constant column has no estimate."""
    x, centred, dof = X - X.mean(), np.asarray(y, float) - np.mean(y), len(y) - 2
    squares = (x**2).sum().where(X.nunique() > 1)
    slope = x.T @ centred / squares
    se = np.sqrt((centred @ centred - slope**2 * squares) / dof / squares)
    return pd.DataFrame({EFFECT: slope, "prior_p": 2 * stdtr(dof, -abs(slope / se))})


def cox_effects(X: pd.DataFrame, time: pd.Series, event: pd.Series) -> pd.DataFrame:
    """Fit Cox's model to each column alone, with Breslow's ties and Wald's test."""
    times, died, sd = np.asarray(time, float), np.asarray(event) == 1, X.std()
    x = ((X - X.mean()) / sd).to_numpy(float)
    at_risk, slope = (times >= times[died, None]).astype(float), np.zeros(x.shape[1])
    for _ in range(COX_STEPS):
        risk = np.exp(x * slope)
        total = at_risk @ risk
        mean = at_risk @ (risk * x) / total
        information = (at_risk @ (risk * x * x) / total - mean**2).sum(axis=0)
        step = (x[died] - mean).sum(axis=0) / information
        slope += np.clip(step, -MAX_COX_STEP, MAX_COX_STEP)
        if np.abs(step).max() < 1e-14:
            break
    return pd.DataFrame({EFFECT: slope / sd, "prior_p": 2 * ndtr(-abs(slope) * information**0.5)})
