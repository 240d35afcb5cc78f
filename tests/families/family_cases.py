"""Small simulated data for each likelihood."""

import numpy as np
import statsmodels.api as sm
from scipy.special import expit, softmax

FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]
#: The families whose link is not canonical.
SKEWED = ["negative-binomial", "gamma", "tweedie"]


def respond(family, linear, rng):
    """Draw a response whose signal is `linear`. Cox times are rounded, so that some tie."""
    n = linear.size
    if family == "gaussian":
        return linear + rng.normal(size=n)
    if family == "binomial":
        return rng.binomial(1, expit(linear))
    if family == "poisson":
        return rng.poisson(np.exp(linear / 2))
    if family == "negative-binomial":
        return rng.poisson(np.exp(1 + linear / 2) * rng.gamma(2, 0.5, n))
    if family == "gamma":
        return np.exp(linear / 2) * rng.gamma(2, 0.5, n)
    if family == "tweedie":  # With a power of 1.5 and a dispersion of 1.5.
        root = np.exp(linear / 4)
        return rng.gamma(rng.poisson(root / 0.75), 0.75 * root)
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


def fixed(family):
    """Return a family whose parameters, if it has any, are known and are not the defaults."""
    log = sm.families.links.Log()
    return {
        "negative-binomial": sm.families.NegativeBinomial(alpha=0.6),
        "gamma": sm.families.Gamma(log),
        "tweedie": sm.families.Tweedie(log, 1.3),
    }.get(family, family)


def cvxpy_loss(cp, family, y, eta, options):
    """Return the weighted mean negative log-likelihood, up to a constant."""
    w = options["weights"] / options["weights"].sum()
    if family == "multinomial":
        return w @ (cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(np.eye(3)[y], eta), axis=1))
    eta = eta[:, 0]
    if family == "gaussian":
        return cp.sum_squares(cp.multiply(np.sqrt(w), y - eta)) / 2
    if family == "negative-binomial":
        alpha = options["family"].alpha
        return w @ (
            cp.multiply(y + 1 / alpha, cp.logistic(eta + np.log(alpha))) - cp.multiply(y, eta)
        )
    if family == "gamma":
        return w @ (cp.multiply(y, cp.exp(-eta)) + eta)
    if family == "tweedie":
        p = options["family"].var_power
        return w @ (
            cp.exp((2 - p) * eta) / (2 - p) + cp.multiply(y / (p - 1), cp.exp((1 - p) * eta))
        )
    if family != "cox":
        return w @ (
            (cp.logistic(eta) if family == "binomial" else cp.exp(eta)) - cp.multiply(y, eta)
        )
    (start, stop, event), strata = y.T, options["strata"]
    terms = [-(w * event) @ eta]
    for stratum, time in sorted(set(zip(strata[event > 0], stop[event > 0], strict=True))):
        rows = np.flatnonzero((strata == stratum) & (start < time) & (time <= stop))
        fails = (stop[rows] == time) & (event[rows] > 0)
        shares = np.arange(fails.sum()) / fails.sum() if options["ties"] == "efron" else [0]
        mass = w[rows][fails].sum() / len(shares)
        terms += [
            mass * cp.log_sum_exp(eta[rows] + np.log(w[rows] * (1 - f * fails))) for f in shares
        ]
    return sum(terms)
