"""The shortcuts that the marginal likelihood takes on large designs."""

import numpy as np
import pytest
from scipy.linalg import solve_triangular

from fwstats import fwelnet
from fwstats._theta import working_model
from fwstats._theta.whitener import Whitener


@pytest.mark.parametrize("order", [1, 63, 64, 200])
def test_whitener_is_a_triangular_solve(order):
    rng = np.random.default_rng(order)
    A, rows = rng.standard_normal((order, order)), rng.standard_normal((7, order))
    covariance = np.eye(order) + A @ A.T
    whiten = Whitener(covariance)
    expected = solve_triangular(np.linalg.cholesky(covariance), rows.T, lower=True).T
    np.testing.assert_allclose(whiten(rows), expected, atol=1e-11)
    assert whiten.log_det == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize("kept", [0, 2**26])
@pytest.mark.parametrize("noise", [3, 1e-3])
@pytest.mark.parametrize("shape", [(80, 1500), (400, 100)])
def test_float32_moves_theta_by_far_less_than_its_error(shape, noise, kept, monkeypatch):
    rng = np.random.default_rng(0)
    X, Z = rng.normal(50, 1, shape), rng.standard_normal((shape[1], 2))
    beta = rng.standard_normal(shape[1]) * np.exp(1.5 * Z[:, 0])
    y = X @ beta / np.linalg.norm(beta) * 5 + noise * rng.standard_normal(len(X))
    model = fwelnet(y, X, Z)
    expected = model.fit_path(method="evidence").theta
    monkeypatch.setattr(working_model, "SINGLE_FROM", 0)
    monkeypatch.setattr(working_model, "KEEP_LIMIT", kept)
    assert 0 < np.abs(model.fit_path(method="evidence").theta - expected).max() < 1e-3
