"""How often the intervals of evaluate, validate, compare and get_prediction hold the truth.

    python -m benchmarks.calibration.evaluation [--scale 1] [--first-seed 0] [WORD ...]

With words, only the studies whose names contain one of them are run. `--scale` multiplies the
number of runs. The width of prediction intervals is set beside MAPIE's where that is installed.
"""

from __future__ import annotations

import argparse
import importlib.util
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import fwstats

N_TRUE, POPULATION, TIME = 6, 40_000, 0.6
# Each fitted model is evaluated on this many cohorts, as its true performance is costly to find.
COHORTS_A_MODEL = 100
QUICK = {"n_jobs": 1, "progress": False}
INNER_FOLDS = 3


class Sample(NamedTuple):
    y: np.ndarray
    X: np.ndarray
    groups: np.ndarray | None


@dataclass(frozen=True)
class Design:
    """Normal features, of which the first six give the linear predictor an SD of `signal`.

    Rows of one group share half the variance of their features and of their errors.
    """

    response: str
    n: int = 100
    p: int = 20
    signal: float = 1.0
    group_size: int = 1
    missing: float = 0.0
    fitted_as: str | None = None

    @property
    def family(self) -> str:
        return self.fitted_as or self.response

    def draw(self, rng: np.random.Generator, n: int | None = None) -> Sample:
        n = n or self.n
        groups = np.arange(n) // self.group_size
        values = rng.standard_normal((n, self.p + 1))
        if self.group_size > 1:
            values = (values + rng.standard_normal((groups[-1] + 1, self.p + 1))[groups]) / 2**0.5
        X, noise = values[:, :-1], values[:, -1]
        eta = X[:, :N_TRUE] @ np.resize([1.0, -1.0], N_TRUE) * self.signal / N_TRUE**0.5
        y = RESPONSES[self.response](rng, eta, noise)
        if self.missing:
            X = np.where(rng.random(X.shape) < self.missing, np.nan, X)
        return Sample(y, X, groups if self.group_size > 1 else None)

    def model(self, sample: Sample, Z: Any = None) -> fwstats.Fwelnet:
        missing = "impute" if self.missing else "raise"
        return fwstats.fwelnet(sample.y, sample.X, Z, family=self.family, missing=missing)

    def side(self, rng: np.random.Generator) -> np.ndarray:
        """A noisy mark of the features that matter."""
        return ((np.arange(self.p) < N_TRUE) + rng.normal(0, 0.3, self.p))[:, None]

    @property
    def horizon(self) -> dict[str, float]:
        return {"time": TIME} if self.response == "cox" else {}


def _survival(rng: np.random.Generator, eta: np.ndarray, noise: np.ndarray) -> np.ndarray:
    event, censoring = rng.exponential(np.exp(-eta)), np.minimum(rng.exponential(2, eta.size), 2)
    return np.column_stack([np.minimum(event, censoring), event <= censoring])


RESPONSES: dict[str, Callable[..., np.ndarray]] = {
    "gaussian": lambda rng, eta, noise: eta + noise,
    "t3": lambda rng, eta, noise: eta + rng.standard_t(3, eta.size),
    "binomial": lambda rng, eta, noise: (eta + 1.7 * noise > 0).astype(int),
    "rare": lambda rng, eta, noise: rng.binomial(1, expit(eta - 2.5)),
    "poisson": lambda rng, eta, noise: rng.poisson(np.exp(1 + eta)),
    "negative-binomial": lambda rng, eta, noise: rng.poisson(rng.gamma(1.5, np.exp(1 + eta))),
    "gamma": lambda rng, eta, noise: rng.gamma(3, np.exp(eta)),
    "tweedie": lambda rng, eta, noise: rng.gamma(
        rng.poisson(1.5 * np.exp(eta / 2)), np.exp(eta / 2)
    ),
    "multinomial": lambda rng, eta, noise: (
        np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(eta.size, 3))
    ).argmax(axis=1),
    "cox": _survival,
}


def _holds(table: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Mark the intervals that hold the truth, where there is both an interval and a truth."""
    inside = (table["lower"] - 1e-12 <= truth) & (truth <= table["upper"] + 1e-12)
    return inside.astype(float).where(table["lower"].notna() & truth.notna())


def _tables(evaluation: fwstats.Evaluation, design: Design) -> pd.DataFrame:
    at_threshold = [evaluation.at_threshold(0.3)] if design.response == "binomial" else []
    return pd.concat([evaluation.metrics, *at_threshold])


def evaluate(design: Design, seeds: range) -> pd.Series:
    """The truth is the fitted model's metric on a large cohort."""
    found = []
    for first in seeds[::COHORTS_A_MODEL]:
        rng = np.random.default_rng(first)
        res = design.model(design.draw(rng, 200)).fit(cv=INNER_FOLDS, **QUICK)
        y, X, _ = design.draw(rng, 10 * POPULATION)
        truth = _tables(res.evaluate(X, y, **design.horizon), design)["estimate"]
        tables = []
        for _ in range(min(COHORTS_A_MODEL, seeds.stop - first)):
            y, X, groups = design.draw(rng)
            tables.append(_tables(res.evaluate(X, y, groups=groups, **design.horizon), design))
        if design.response == "cox":  # A partial likelihood depends on the size of the cohort.
            truth["deviance"] = np.mean([table.loc["deviance", "estimate"] for table in tables])
        found += [_holds(table, truth) for table in tables]
    return pd.DataFrame(found).mean()


def nested_runs(design: Design, seeds: range) -> Iterator[dict[str, Any]]:
    """Yield each sample's validation and comparison, and the truth of its fits to all the rows."""
    y, X, _ = design.draw(np.random.default_rng([seeds.start, 1]), POPULATION)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        sample, Z = design.draw(rng), design.side(rng)
        model, options = design.model(sample, Z), {"groups": sample.groups, **QUICK}
        fits = [one.fit(cv=INNER_FOLDS, **options) for one in (model, design.model(sample))]
        truth, plain = (res.evaluate(X, y, **design.horizon).metrics["estimate"] for res in fits)
        yield {
            "validate": fwstats.validate(model, inner_cv=INNER_FOLDS, **design.horizon, **options),
            "compare": fwstats.compare(model, inner_cv=INNER_FOLDS, **options),
            "truth": truth,
            "gain": truth["deviance"] - plain["deviance"],
        }


def nested_coverage(design: Design, runs: Sequence[dict[str, Any]]) -> pd.Series:
    """Judge by two truths: the fit to the sample at hand, and the mean of such fits."""
    truths = pd.DataFrame([run["truth"] for run in runs])
    if design.response == "cox":  # A partial likelihood depends on the size of the cohort.
        truths["deviance"] = np.nan
    gains = np.array([run["gain"] for run in runs])
    tables = [run["validate"].metrics for run in runs]
    lower, upper = np.transpose([run["compare"].conf_int() for run in runs])
    differ = [not run["compare"].identical for run in runs]
    own = pd.DataFrame([_holds(table, truths.iloc[k]) for k, table in enumerate(tables)]).mean()
    own["compare"] = np.mean((lower <= gains) & (gains <= upper), where=differ)
    usual = pd.DataFrame([_holds(table, truths.mean()) for table in tables]).mean()
    usual["compare"] = np.mean((lower <= gains.mean()) & (gains.mean() <= upper), where=differ)
    return pd.concat([own, usual.add_suffix(" (mean fit)")]).dropna()


def nested(design: Design, seeds: range) -> pd.Series:
    return nested_coverage(design, list(nested_runs(design, seeds)))


def null_auc(design: Design, seeds: range) -> pd.Series:
    models = (design.model(design.draw(np.random.default_rng(seed))) for seed in seeds)
    found = [fwstats.validate(model, inner_cv=INNER_FOLDS, **QUICK).metrics for model in models]
    return pd.Series({"mean auc": np.mean([table.loc["auc", "estimate"] for table in found])})


def prediction(design: Design, seeds: range, **fit_options: Any) -> pd.Series:
    """Return the coverage of 90% intervals and, with MAPIE, their mean width over that of CV+."""
    found = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        sample, (y, X, _) = design.draw(rng), design.draw(rng, 1000)
        res = design.model(sample).fit(**fit_options, **QUICK)
        _, lower, upper = res.get_prediction(X).summary_frame(0.1).to_numpy().T
        covered, width = np.mean((lower <= y) & (y <= upper)), np.mean(upper - lower)
        found.append([covered, width, _cv_plus_width(sample, X)])
    covered, width, rival = np.mean(found, axis=0)
    return pd.Series({"covered": covered, "width / CV+": width / rival}).dropna()


def _cv_plus_width(sample: Sample, X: np.ndarray) -> float:
    """The lasso's λ is chosen on all the rows, which is the usual way, and narrows CV+."""
    if importlib.util.find_spec("mapie") is None:
        return np.nan
    from mapie.regression import CrossConformalRegressor
    from sklearn.linear_model import Lasso, LassoCV

    y = sample.y.astype(float)
    lasso = Lasso(LassoCV(cv=5, alphas=30, eps=0.01).fit(sample.X, y).alpha_)
    rival = CrossConformalRegressor(lasso, confidence_level=0.9, method="plus", cv=10)
    ends = rival.fit_conformalize(sample.X, y).predict_interval(X)[1]
    return float(np.mean(ends[:, 1] - ends[:, 0]))


class Study(NamedTuple):
    """A measurement, its number of runs, and the range that each of its figures must lie in."""

    measure: Callable[[range], pd.Series]
    runs: int
    low: float
    high: float = 1.0


COHORTS = {
    "gaussian": Design("gaussian"),
    "gaussian, 40 rows": Design("gaussian", n=40),
    "gaussian, 30 groups": Design("gaussian", n=150, group_size=5),
    "binomial": Design("binomial", signal=1.5),
    "binomial, 30 groups": Design("binomial", n=150, signal=1.5, group_size=5),
    "binomial, 1 in 9": Design("rare", n=200, fitted_as="binomial"),
    "multinomial": Design("multinomial"),
    "cox": Design("cox"),
    **{
        name: Design(name, n=200, signal=0.5)
        for name in ("poisson", "negative-binomial", "gamma", "tweedie")
    },
}
SAMPLES = {
    "gaussian": Design("gaussian", p=120, signal=1.5),
    "gaussian, 30 groups": Design("gaussian", n=120, p=40, group_size=4),
    "binomial": Design("binomial", p=120, signal=2.5),
    "poisson": Design("poisson", p=40, signal=0.5),
    "cox": Design("cox", p=40),
}
NOISE = Design("binomial", n=60, p=500, signal=0)
WIDE = partial(Design, n=100, p=200)
NEW_ROWS = {
    "gaussian": WIDE("gaussian", signal=2),
    "t3": WIDE("t3", signal=2, fitted_as="gaussian"),
    "overdispersed, as poisson": WIDE("negative-binomial", signal=0.7, fitted_as="poisson"),
    **{name: WIDE(name, signal=0.7) for name in ("negative-binomial", "gamma", "tweedie")},
}
STUDIES = {
    **{f"evaluate: {k}": Study(partial(evaluate, d), 1000, 0.93) for k, d in COHORTS.items()},
    **{f"nested: {k}": Study(partial(nested, d), 200, 0.90) for k, d in SAMPLES.items()},
    "noise": Study(partial(null_auc, NOISE), 100, 0.47, 0.53),
    "noise, imputed": Study(partial(null_auc, replace(NOISE, missing=0.1)), 100, 0.47, 0.53),
    **{
        f"prediction: {k}": Study(partial(prediction, d), 50, 0.88, 0.95)
        for k, d in NEW_ROWS.items()
    },
    "prediction: t3, blend": Study(
        partial(prediction, NEW_ROWS["t3"], method="blend"), 50, 0.88, 0.95
    ),
}
MOST_WIDTH = 1.1


def main(arguments: Sequence[str] | None = None) -> bool:
    """Print each study's figures, and return whether all lie in their ranges."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--first-seed", type=int, default=0)
    options, passed = parser.parse_args(arguments), True
    for name, study in STUDIES.items():
        if options.words and not any(word in name for word in options.words):
            continue
        runs = max(round(study.runs * options.scale), 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fwstats.InputWarning)
            figures = study.measure(range(options.first_seed, options.first_seed + runs))
        print(f"{name} ({runs} runs)")
        for label, value in figures.items():
            low, high = (0, MOST_WIDTH) if label == "width / CV+" else (study.low, study.high)
            holds = low <= value <= high
            passed &= holds
            print(f"  {label:<36}{value:.3f}{'' if holds else '  OUT OF RANGE'}", flush=True)
    return passed


if __name__ == "__main__":
    sys.exit(not main())
