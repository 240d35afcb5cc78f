"""Small simulated data for each likelihood."""

import numpy as np
from scipy.special import expit, softmax

FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]


def respond(family, linear, rng):
    """Draw a response whose signal is `linear`. Cox times are rounded, so that some tie."""
    n = linear.size
    if family == "gaussian":
        return linear + rng.normal(size=n)
    if family == "binomial":
        return rng.binomial(1, expit(linear))
    if family == "poisson":
        return rng.poisson(np.exp(linear / 2))
    if family == "multinomial":
        return rng.multinomial(1, softmax(np.outer(linear, [1, 0, -1]), axis=1)).argmax(axis=1)
    time = np.ceil(5 * rng.exponential(np.exp(-linear)))
    return np.column_stack([time, rng.random(n) < 0.8])


def simulate(family, n, p, seed=0, size=0.7):
    """Return y, X and the generator. Columns are correlated, uncentred and in several units."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    y = respond(family, X[:, :4] @ [size, -size, size, -size], rng)
    return y, (X + rng.normal(size=p)) * rng.uniform(0.5, 2, p), rng


def extras(family, y, rng):
    """Return y, with delayed entry for Cox, and every keyword that changes the likelihood."""
    n = len(y)
    options = {
        "weights": rng.uniform(0.3, 2, n),
        "offset": rng.normal(0, 0.3, (n, 3) if family == "multinomial" else n),
    }
    if family == "cox":
        y = np.column_stack([np.floor(y[:, 0] * rng.uniform(0, 0.6, n)), y])
        options["strata"] = rng.integers(2, size=n)
    return y, options
