"""Fits that the tests of summaries and of plots share. Each is made once."""

from functools import cache

import numpy as np
import pandas as pd

from fwstats import CompetingRisks, MultiTaskFwelnet, compare, fwelnet

LONG = "a protein with a long name, isoform {}, that goes on well past any column's end"
AWKWARD = ["<b>", "50%_x", "$x$", "=A1", "IL-1β", "Größe é", "_a[1]", "[x]\\y{#}&^~--"]
NAMES = [*AWKWARD, LONG.format(1), LONG.format(2)]
QUICK = {"cv": 3, "n_jobs": 1}


def table(n=120):
    """Return features on unequal scales, a linear predictor that uses all of them, and a Z."""
    rng = np.random.default_rng(0)
    scales, effects = rng.uniform(0.5, 3, 10), np.linspace(0.3, 0.8, 10) * np.tile([1, -1], 5)
    X = pd.DataFrame(rng.normal(size=(n, 10)) * scales, columns=NAMES)
    Z = pd.DataFrame({"$prior$": np.abs(effects), "@set": np.arange(10) > 6}, NAMES)
    return X, (X @ (effects / scales)).to_numpy(), Z


def response(family, linear):
    rng = np.random.default_rng(1)
    n = linear.size
    if family == "cox":
        return pd.DataFrame({"t": rng.exponential(np.exp(-linear)), "e": rng.random(n) < 0.8})
    values = {
        "gaussian": linear + rng.normal(size=n),
        "binomial": np.where(linear + rng.logistic(size=n) > 0, "sick", "healthy"),
        "poisson": rng.poisson(np.exp(linear / 2)),
        "multinomial": np.array(list("abc"))[np.digitize(linear + rng.normal(size=n), [-1, 1])],
    }
    return pd.Series(values[family], name="<y> $")


@cache
def model(family):
    X, linear, Z = table()
    return fwelnet(response(family, linear), X, Z, family=family)


@cache
def fitted(family):
    lambdas = np.geomspace(0.5, 0.005, 15)
    return model(family).fit(0.5, method="paper", lambdas=lambdas, **QUICK)


@cache
def wide():
    """Ridge keeps all 20,000 features, and Z has 60 sets whose names differ only in the middle."""
    rng = np.random.default_rng(2)
    X = pd.DataFrame(rng.normal(size=(20, 20_000)), columns=[f"g{j}" for j in range(20_000)])
    sets = {LONG.format(k): list(rng.choice(X.columns, 30, replace=False)) for k in range(60)}
    options = {"theta": rng.normal(size=60), "lambdas": [2000.0, 1000.0]}
    return fwelnet(X["g0"] > 0, X, sets, family="binomial").fit_path(0.0, **options).at(1000.0)


@cache
def joint_model():
    X, linear, Z = table()
    families = ["gaussian", "binomial", "poisson", "multinomial"]
    endog = {f"={name}": response(name, linear) for name in families}
    return MultiTaskFwelnet(endog, X, Z, family=families)


@cache
def multitask():
    return joint_model().fit(n_rounds=1, method="paper", lambdas=[0.1, 0.05, 0.02], **QUICK)


@cache
def risks():
    X, linear, _ = table()
    times = np.random.default_rng(3).exponential(np.exp(np.c_[linear * 0, -linear, linear]))
    endog = pd.DataFrame({"time": times.min(axis=1), "cause": times.argmin(axis=1)})
    return CompetingRisks(endog, X).fit(n_rounds=1, lambdas=[0.1, 0.05, 0.02], **QUICK)


@cache
def comparison():
    return compare(model("gaussian"), cv=4, inner_cv=3, method="paper", n_jobs=1)


@cache
def joint_comparison():
    options = {"n_rounds": 1, "method": "paper", "lambdas": [0.1, 0.02], "n_jobs": 1}
    return compare(joint_model(), cv=2, inner_cv=2, **options)


@cache
def stability():
    return fitted("gaussian").stability(8, n_jobs=1)


FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]
EVERY_KIND = {
    **{family: lambda family=family: fitted(family) for family in FAMILIES},
    "path": lambda: fitted("poisson").path,
    "per-lambda": lambda: model("gaussian").fit_path(method="per-lambda", lambdas=[0.3, 0.1]),
    "nothing selected": lambda: fitted("cox").path.at(100.0),
    "relaxed": cache(lambda: fitted("gaussian").relax()),
    "wide": wide,
    "multitask": multitask,
    "risks": risks,
    "comparison": comparison,
    "joint comparison": joint_comparison,
    "stability": stability,
}
