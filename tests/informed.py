"""Small problems of every family, with a Z whose first column points at the signal."""

import numpy as np
from scipy.special import expit

from fwstats import fwelnet

FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]
N_TRUE = 4


def arrays(family="gaussian", n=90, p=16, seed=0):
    """Return y, X and Z. The first N_TRUE features carry the signal; Z's second column is noise."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    eta = X[:, :N_TRUE] @ np.array([1.0, -1.0, 1.0, -1.0])
    Z = np.column_stack([np.arange(p) < N_TRUE, np.zeros(p)]) + rng.normal(0, [0.1, 1], (p, 2))
    y = {
        "gaussian": lambda: eta + rng.standard_normal(n),
        "binomial": lambda: rng.binomial(1, expit(eta)),
        "poisson": lambda: rng.poisson(np.exp(eta / 2)),
        "multinomial": lambda: (np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(n, 3))).argmax(axis=1),
        "cox": lambda: np.column_stack([rng.exponential(np.exp(-eta / 2)), rng.random(n) < 0.8]),
    }[family]()
    return y, X, Z


def model(family="gaussian", n=90, p=16, seed=0, **keywords):
    return fwelnet(*arrays(family, n, p, seed), family=family, **keywords)
