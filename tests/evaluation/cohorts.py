"""Small samples of every family, as tables, and quick fits to them."""

import functools

import numpy as np
import pandas as pd
from scipy.special import expit

from fwstats import fwelnet

NUMBERS = ["gaussian", "poisson", "negative-binomial", "gamma", "tweedie"]
FAMILIES = [*NUMBERS, "binomial", "multinomial", "cox"]
FEATURES = ["a", "b", "c", "d"]
QUICK = {"lambdas": [0.1, 0.02], "n_jobs": 1}


def table(family, n=90, seed=0, tied=False):
    """Return the features, the response y (Cox: time and event), and the columns w, o and s."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, len(FEATURES)))
    X = np.sign(X) if tied else X
    eta = X[:, 0] - X[:, 1] / 2
    rows = pd.DataFrame(X, [f"r{k}" for k in range(n)], FEATURES)
    rows["w"], rows["o"] = rng.integers(1, 4, n), rng.normal(0, 0.3, n)
    rows["s"] = rng.choice(["u", "v"], n)
    if family == "cox":
        event, censoring = rng.exponential(np.exp(-eta)), rng.exponential(2, n)
        if tied:
            event, censoring = np.ceil(event * 4) / 4, np.ceil(censoring * 4) / 4
        return rows.assign(time=np.minimum(event, censoring), event=1 * (event <= censoring))
    mean = np.exp(1 + eta / 2)
    y = {
        "gaussian": lambda: eta + rng.standard_normal(n),
        "poisson": lambda: rng.poisson(mean),
        "negative-binomial": lambda: rng.poisson(rng.gamma(2, mean / 2)),
        "gamma": lambda: rng.gamma(3, mean / 3),
        "tweedie": lambda: rng.gamma(rng.poisson(mean**0.5), mean**0.5),
        "binomial": lambda: rng.binomial(1, expit(1.5 * eta)),
        "multinomial": lambda: np.array(["x", "y", "z"])[
            (np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
        ],
    }[family]()
    return rows.assign(y=y)


def model(family, rows=None, terms="a + b + c + d", **keywords):
    response = "Surv(time, event)" if family == "cox" else "y"
    rows = table(family) if rows is None else rows
    return fwelnet.from_formula(f"{response} ~ {terms}", rows, family=family, **keywords)


@functools.cache
def fitted(family, **keywords):
    return model(family, **keywords).fit(cv=3, **QUICK)
