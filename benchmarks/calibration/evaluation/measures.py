"""The simulations. Each returns one row a run, whose columns' means are its figures."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np
import pandas as pd

import fwstats
from benchmarks.calibration.evaluation.designs import Design, Sample

# A metric on this many rows is its true value, to within a tenth of an interval's standard error.
POPULATION = 20_000
# A concordance is slower to find, and steadier.
SURVIVAL_POPULATION = 6_000
# Each fitted model is evaluated on this many cohorts, as its true performance is costly to find.
COHORTS_A_MODEL = 250
QUIET: dict[str, Any] = {"n_jobs": 1, "progress": False}
# A short grid and three inner folds make a nested run about ten times cheaper than the defaults.
SHORT: dict[str, Any] = {"lambdas": np.geomspace(0.6, 0.03, 10), **QUIET}
INNER_FOLDS = 3
USUAL = " (mean fit)"


def _holds(table: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Mark the intervals that hold the truth, where there is both an estimate and a truth."""
    truth = truth.reindex(table.index)
    inside = (table["lower"] - 1e-9 <= truth) & (truth <= table["upper"] + 1e-9)
    return inside.astype(float).where(table["estimate"].notna() & truth.notna())


def _tables(evaluation: fwstats.Evaluation, design: Design) -> pd.DataFrame:
    if design.family not in ("binomial", "cox"):
        return evaluation.metrics
    return pd.concat([evaluation.metrics, evaluation.at_threshold(0.3)])


def _population(design: Design, rng: np.random.Generator, times: int = 1) -> Sample:
    return design.draw(rng, times * (SURVIVAL_POPULATION if design.horizon else POPULATION))


def evaluate(design: Design, seeds: range) -> pd.DataFrame:
    """The truth is the fitted model's metric on a large cohort."""
    found = []
    for first in seeds[::COHORTS_A_MODEL]:
        rng = np.random.default_rng(first)
        res = design.model(design.draw(rng, 200)).fit(cv=INNER_FOLDS, **SHORT)
        y, X, _ = _population(design, rng, 5)
        truth = _tables(res.evaluate(X, y, **design.horizon), design)["estimate"]
        tables = []
        for _ in range(min(COHORTS_A_MODEL, seeds.stop - first)):
            y, X, groups = design.draw(rng)
            tables.append(_tables(res.evaluate(X, y, groups=groups, **design.horizon), design))
        if design.horizon:  # A partial likelihood depends on the size of the cohort.
            truth["deviance"] = np.mean([table.loc["deviance", "estimate"] for table in tables])
        found += [_holds(table, truth) for table in tables]
    return pd.DataFrame(found)


def _models(design: Design, seed: int) -> tuple[fwstats.Fwelnet, fwstats.Fwelnet, dict[str, Any]]:
    rng = np.random.default_rng(seed)
    sample, Z = design.draw(rng), design.side(rng)
    return design.model(sample, Z), design.model(sample), {"groups": sample.groups, **SHORT}


def nested_truth(design: Design, seed: int) -> pd.Series:
    """Return the true metrics of the fit to all of a sample's rows, and its gains in deviance."""
    model, plain, options = _models(design, seed)
    y, X, _ = _population(design, np.random.default_rng([seed, 1]))
    empty = options | {"lambdas": [1e6]}
    truth, without_z, without_features = (
        one.fit(cv=INNER_FOLDS, **own).evaluate(X, y, **design.horizon).metrics["estimate"]
        for one, own in ((model, options), (plain, options), (plain, empty))
    )
    truth["compare: no-z"] = truth["deviance"] - without_z["deviance"]
    truth["compare: unpenalized"] = truth["deviance"] - without_features["deviance"]
    return truth.drop("deviance") if design.horizon else truth


def nested_intervals(design: Design, seed: int, repeats: int) -> pd.DataFrame:
    """Return the intervals of validate, and of compare against two baselines."""
    model, _, options = _models(design, seed)
    options |= {"inner_cv": INNER_FOLDS, "repeats": repeats}
    table = fwstats.validate(model, **design.horizon, **options).metrics
    for baseline in ("no-z", "unpenalized"):
        result = fwstats.compare(model, baseline=baseline, **options)
        table.loc[f"compare: {baseline}"] = result.difference, *result.conf_int()
    return table


def nested(design: Design, seeds: range, repeats: int = 1) -> pd.DataFrame:
    """Judge by two truths: the fit to the sample at hand, and the mean of such fits."""
    truths = pd.DataFrame([nested_truth(design, seed) for seed in seeds], seeds)
    tables = [nested_intervals(design, seed, repeats) for seed in seeds]
    own = pd.DataFrame(map(_holds, tables, (truths.loc[seed] for seed in seeds)))
    usual = pd.DataFrame([_holds(table, truths.mean()) for table in tables])
    return pd.concat([own, usual.add_suffix(USUAL)], axis=1)


def null_auc(design: Design, seeds: range) -> pd.DataFrame:
    """Return validate's AUC. The grid stops where models have features, so none is 0.5 by rule."""
    models = (design.model(design.draw(np.random.default_rng(seed))) for seed in seeds)
    options = SHORT | {"lambdas": [0.12, 0.1, 0.08], "inner_cv": INNER_FOLDS}
    found = [fwstats.validate(model, **options).metrics for model in models]
    return pd.DataFrame({"auc": [table.loc["auc", "estimate"] for table in found]})


def prediction(design: Design, seeds: range, **fit_options: Any) -> pd.DataFrame:
    """Return the coverage of 90% intervals and, with MAPIE, their width over the mean of CV+'s."""
    found = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        sample, (y, X, _) = design.draw(rng), design.draw(rng, 1000)
        res = design.model(sample).fit(**fit_options, **QUIET)
        _, lower, upper = res.get_prediction(X).summary_frame(0.1).to_numpy().T
        covered, width = np.mean((lower <= y) & (y <= upper)), np.mean(upper - lower)
        found.append([covered, width, cv_plus_width(design, seed)])
    covered, width, rival = np.transpose(found)
    ratio = width.mean() / rival.mean()
    # These terms have the ratio of the means as their mean, and its standard error as theirs.
    terms = ratio + (width - ratio * rival) / rival.mean()
    return pd.DataFrame({"covered": covered, "width / CV+": terms})


def cv_plus_width(design: Design, seed: int) -> float:
    """The lasso's λ is chosen on all the rows, which is the usual way, and narrows CV+."""
    if importlib.util.find_spec("mapie") is None:
        return np.nan
    from mapie.regression import CrossConformalRegressor
    from sklearn.linear_model import Lasso, LassoCV

    rng = np.random.default_rng(seed)
    (y, X, _), new = design.draw(rng), design.draw(rng, 1000)
    lasso = Lasso(LassoCV(cv=5, alphas=20, eps=0.05).fit(X, y * 1.0).alpha_)
    rival = CrossConformalRegressor(lasso, confidence_level=0.9, method="plus", cv=10)
    ends = rival.fit_conformalize(X, y * 1.0).predict_interval(new.X)[1]
    return float(np.mean(ends[:, 1] - ends[:, 0]))
