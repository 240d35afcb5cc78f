"""The metrics of each form of response, for one round of predictions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import entr, log_softmax

from fwstats._core.arrays import Floats, Ints
from fwstats._families import FAMILIES
from fwstats._families.risk_sets import find_runs
from fwstats._inference.evaluation import censoring, pairs, recalibration
from fwstats._inference.evaluation.cohort import Outcomes, Round
from fwstats._inference.evaluation.events import events, log_odds
from fwstats._inference.evaluation.intervals import Estimate, average, difference, mean, ratio

Metrics = dict[str, Estimate]


def overall(one: Round, time: float | None) -> Metrics:
    """Return the main table. `time` is the horizon of a survival model, if it can have one."""
    found = _BY_FORM[one.observed.family.form](one)
    if time is not None:
        found |= {name: value for name, value in at_time(one, time).items() if name not in found}
    return found


def at_time(one: Round, time: float) -> Metrics:
    """Judge the predicted risk of an event by `time`."""
    (by_then,) = events(one, time)
    return {
        "uno_concordance": _concordance(one, time),
        "auc": by_then.auc(),
        "brier": by_then.brier(),
        "observed_risk": mean(by_then.y, by_then.weights, "share"),
        "observed_expected": by_then.observed_expected(),
    }


def differences(one: Round, other: Round, time: float | None) -> Metrics:
    """Return one model's metrics less another's, on the same rows, where more or less is better."""
    first, second = overall(one, time), overall(other, time)
    names = [name for name in first if not name.startswith(("calibration", "observed"))]
    if one.observed.family != other.observed.family:
        names.remove("deviance")
    return {name: difference(first[name], second[name]) for name in names}


def by_class(one: Round) -> dict[tuple[int, str], Estimate]:
    """Judge each class against all the others. A row is called by its most probable class."""
    called, found = one.linear.argmax(axis=0), dict[tuple[int, str], Estimate]()
    odds = log_odds(one.linear)
    for c, (own, centre) in enumerate(zip(events(one), log_odds(one.centres), strict=True)):
        alone = Outcomes(FAMILIES["binomial"], own.y, own.weights)
        table = {"auc": own.auc(), "brier": own.brier()} | own.classified(1.0 * (called == c))
        table["calibration_slope"] = recalibration.slope(alone, odds[[c]] - centre)
        table["calibration_intercept"] = recalibration.intercept(alone, odds[[c]])
        found |= {(c, name): value for name, value in table.items()}
    return found


def _calibration(one: Round) -> Metrics:
    return {
        "calibration_slope": recalibration.slope(one.scored, one.centred),
        "calibration_intercept": recalibration.intercept(one.scored, one.linear),
    }


def _number(one: Round) -> Metrics:
    y, weights = one.observed.y, one.weights
    deviances = one.observed.family.row_deviances(y[None], one.linear[None])[0]
    errors = y - one.observed.family.mean(one.linear)[0]
    mse = mean(errors**2, weights, "positive")
    unexplained = ratio(mse, mean((y - np.average(y, weights=weights)) ** 2, weights))
    root = np.sqrt(mse.value)
    return {
        "deviance": mean(deviances, weights, "positive"),
        "mse": mse,
        "rmse": mse._replace(value=root, influence=mse.influence / (2 * root or 1)),
        "mae": mean(np.abs(errors), weights, "positive"),
        "r2": Estimate(1 - unexplained.value, -unexplained.influence, mse.leverage, "below one"),
    } | _calibration(one)


def _binary(one: Round) -> Metrics:
    (own,) = events(one)
    y, linear = own.y, one.linear[0]
    # Cross-validation bounds each row's deviance, to steady its choice. A report must not.
    losses = np.logaddexp(0, linear) - y * linear - entr(y) - entr(1 - y)
    return {
        "deviance": mean(2 * losses, one.weights, "positive"),
        "auc": own.auc(),
        "brier": own.brier(),
        **_calibration(one),
        "observed_expected": own.observed_expected(),
    }


def _classes(one: Round) -> Metrics:
    y, weights, logs = one.observed.y.T, one.weights, log_softmax(one.linear, axis=0)
    right = y[one.linear.argmax(axis=0), np.arange(weights.size)]
    return {
        "deviance": mean(-2 * (y * logs).sum(axis=0), weights, "positive"),
        "accuracy": mean(right, weights, "share"),
        "auc": average([own.auc() for own in events(one)]),
        "brier": mean(((y - np.exp(logs)) ** 2).sum(axis=0), weights, "positive"),
        "calibration_slope": recalibration.slope(one.scored, one.centred),
    }


def _survival(one: Round) -> Metrics:
    found = {"deviance": _partial_deviance(one), "concordance": _concordance(one, None)}
    if censoring.from_the_start(one.observed.y):
        found["uno_concordance"] = _concordance(one, np.inf)
    return found | {"calibration_slope": recalibration.slope(one.scored, one.centred)}


def _concordance(one: Round, uno_until: float | None) -> Estimate:
    y, strata, risk, weights = one.observed.y, one.observed.strata, one.centred[0], one.weights

    def score(rows: Ints) -> Estimate:
        own = None if strata is None else strata[rows]
        return pairs.concordance(y[rows], risk[rows], weights[rows], own, uno_until=uno_until)

    return pairs.within(one.blocks, weights, score)


def _partial_deviance(one: Round) -> Estimate:
    """Return the deviance for each unit of weight. It grows with the logarithm of the cohort."""
    observed, used = one.scored, one.weights > 0
    likelihood = observed.family.likelihood(observed, one.weights)
    loss = likelihood.evaluate((one.centred - likelihood.shift)[None])[0][0]
    y, weights, linear = observed.y[used], one.weights[used], one.centred[0, used]
    runs = find_runs(y, None if observed.strata is None else observed.strata[used])
    terms: Floats = np.zeros(used.size)
    if runs.times.size:
        linear, when = linear - linear.max(), runs.last - 1
        totals = np.maximum(censoring.at_risk(runs, weights * np.exp(linear)), 1e-300)
        failed = censoring.failures(runs, y, weights)
        # A row adds its own term, its hazard to the others' terms, and to the ties that it is in.
        own = np.log(totals / failed)[when] - linear - (1 - weights / failed[when])
        terms[used] = y[:, 2] * own + np.exp(linear) * censoring.over_run(runs, failed / totals)
    return mean(2 * terms, one.weights, "positive")._replace(value=float(2 * loss))


_BY_FORM: dict[str, Callable[[Round], Metrics]] = {
    "number": _number,
    "binary": _binary,
    "class": _classes,
    "survival": _survival,
}
