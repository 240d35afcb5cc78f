"""A family is one object: this file defines one, and the rest of the package takes it as it is."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import fwstats
from fwstats._families import FAMILIES, Curvature, Family, Likelihood


class ProbitLikelihood(Likelihood):
    def _parts(self, eta):
        sign = 2 * self.y - 1
        margin = sign * (eta + self.shift)
        return sign, margin, np.exp(norm.logpdf(margin) - norm.logcdf(margin))

    def first_intercept(self):
        return norm.ppf(self.y @ self.weights)

    def evaluate(self, eta):
        sign, margin, ratio = self._parts(eta)
        return -norm.logcdf(margin)[:, 0] @ self.weights, -sign * ratio * self.weights

    def curvature(self, eta):
        _, margin, ratio = self._parts(eta)
        return Curvature(self.weights * ratio * (margin + ratio))

    def log_likelihood(self, deviance, scale=1.0):
        return -deviance / 2


class Probit(Family):
    name = "probit"
    metrics = ("mse", "deviance")
    deviance_name = "log loss"

    def likelihood(self, data, weights):
        return ProbitLikelihood(data, weights)

    def mean(self, linear):
        return norm.cdf(linear)

    def row_deviances(self, y, linear):
        return -2 * norm.logcdf((2 * y - 1) * linear)[:, 0]

    def impossible(self, y):
        return ~np.isin(y, (0, 1)), "values other than 0 and 1"


@pytest.fixture
def probit(monkeypatch):
    monkeypatch.setitem(FAMILIES, "probit", Probit())
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 8))
    y = (0.3 + X[:, 0] - X[:, 1] > rng.standard_normal(300)).astype(float)
    return y, X, fwstats.fwelnet(y, X, np.arange(8) < 2, family="probit")


def test_with_no_penalty_it_is_the_glm(probit):
    y, X, model = probit
    ours = model.fit_path(n_iter=0, lambdas=[0], tol=1e-10).at(0)
    theirs = sm.Probit(y, sm.add_constant(X)).fit(disp=0)
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-6)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(), atol=1e-6)
    assert ours.llf == pytest.approx(theirs.llf)


def test_it_goes_through_cross_validation_the_summary_and_a_file(probit, tmp_path):
    _, X, model = probit
    res = model.fit(cv=3)
    assert res.cv.metric == "mse"
    assert {"x1", "x2"} <= set(res.selected)
    assert "Probit" in str(res.summary())
    assert "CV log loss" in str(model.fit(cv=3, metric="deviance").summary())
    res.save(tmp_path / "probit.fwstats")
    np.testing.assert_array_equal(
        fwstats.load(tmp_path / "probit.fwstats").predict(X), res.predict(X)
    )


def test_it_checks_its_own_response(probit):
    y, X, _ = probit
    with pytest.raises(fwstats.InputError, match="values other than 0 and 1 at rows 0"):
        fwstats.fwelnet(np.r_[2, y[1:]], X, family="probit")
