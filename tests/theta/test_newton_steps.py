"""method="newton" against a direct transcription of its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from fwstats import datasets, fwelnet


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_each_iteration_minimises_the_ridged_log_penalty(l1_ratio):
    sim = datasets.simulate_setting2(0, groups=2)
    X, raw = np.asarray(sim.X), np.asarray(sim.Z)
    model, Z, (p, K) = fwelnet(sim.y, X, raw), stats.zscore(raw), raw.shape

    def shares(path):
        size = np.abs(path.coefs.to_numpy()) * X.std(axis=0)[:, None]
        spent = (l1_ratio * size + (1 - l1_ratio) / 2 * size**2) @ path.lambdas
        return spent / spent.sum()

    path = model.fit_path(l1_ratio, n_iter=0)
    m = (p - 1) / p / ((shares(path) - 1 / p) ** 2).sum()
    t2 = m * (shares(path) @ Z) ** 2
    excess = np.maximum(t2 - 2 * np.log(K), 0) + max(t2.mean() - 1 - np.sqrt(2 / K), 0)
    free = excess > 0

    def objective(theta, q):
        scores = Z[:, free] @ theta
        F = special.logsumexp(scores) + special.logsumexp(-scores, b=q)
        return m * F + np.maximum(m / excess[free], 1) @ theta**2

    for n_iter in (1, 2):
        expected = np.zeros(K)
        expected[free] = optimize.minimize(objective, expected[free], args=(shares(path),)).x
        path = model.fit_path(l1_ratio, method="newton", n_iter=n_iter)
        assert np.abs(expected).max() > 0.1
        assert_allclose(path.theta * raw.std(axis=0), expected, atol=1e-4)
