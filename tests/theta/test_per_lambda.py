import informed
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwstats import fwelnet

LAMBDAS = [0.15, 0.08, 0.03]


def objective(path, l1_ratio):
    """Return J at each λ of a path fitted with standardize=False."""
    values = []
    for lam in path.lambdas:
        res = path.at(lam)
        beta = np.abs(res.params.drop("Intercept", errors="ignore").to_numpy()).reshape(16, -1)
        pen = (l1_ratio * beta + (1 - l1_ratio) / 2 * beta**2).sum(axis=1)
        penalty = res.penalty_factors[pen > 0] @ pen[pen > 0]
        values.append(res.deviance / (2 * res.nobs) + lam * penalty)
    return np.array(values)


@pytest.mark.parametrize("family", informed.FAMILIES)
@pytest.mark.parametrize(("l1_ratio", "link"), [(1.0, "exp"), (0.3, "softplus")])
def test_the_objective_never_rises(family, l1_ratio, link):
    model = informed.model(family)
    options = {"method": "per-lambda", "link": link, "lambdas": LAMBDAS, "standardize": False}
    paths = [model.fit_path(l1_ratio, n_iter=count, **options) for count in (0, 1, 2, 3, 20)]
    falls = -np.diff([objective(path, l1_ratio) for path in paths], axis=0)
    assert (falls >= 0).all()
    assert (falls[0, 1:] > 0).all()


def test_each_lambda_solves_the_problem_of_its_own_theta():
    model = informed.model()
    path = model.fit_path(method="per-lambda", lambdas=LAMBDAS, tol=1e-9)
    assert path.theta.shape == (2, 3)
    assert path.theta.T.drop_duplicates().shape == (3, 2)
    for lam in LAMBDAS:
        fixed = model.fit_path(theta=path.theta[lam], lambdas=[lam], tol=1e-9)
        assert_allclose(path.penalty_factors[lam], fixed.penalty_factors)
        assert_allclose(path.scores[lam], fixed.scores)
        assert_allclose(path.coefs[lam], fixed.coefs[lam], atol=1e-7)


def test_with_groups_theta_settles_at_the_closed_form():
    y, X, _ = informed.arrays()
    group = np.arange(16) // 4
    model = fwelnet(y, X, np.eye(4)[group])
    res = model.fit_path(0.0, method="per-lambda", lambdas=[0.1], n_iter=200, standardize=False)
    # For fixed β the best 1 / w is proportional to the root mean penalty of a feature's group.
    best = np.sqrt(np.bincount(group, res.coefs[0.1] ** 2))[group]
    assert_allclose(1 / res.penalty_factors[0.1], best / best.mean(), atol=0.1)


def test_it_does_not_depend_on_units():
    y, X, Z = informed.arrays()
    first = fwelnet(y, X, Z).fit_path(method="per-lambda", lambdas=LAMBDAS, tol=1e-10)
    scaled = fwelnet(y / 1000, X * 7, Z * 1e4 + 3)
    second = scaled.fit_path(method="per-lambda", lambdas=np.divide(LAMBDAS, 1000), tol=1e-10)
    assert_allclose(second.theta * 1e4, first.theta, atol=1e-5)


@pytest.mark.parametrize("family", informed.FAMILIES)
def test_a_cross_validated_fit_reports_the_theta_of_its_lambda(family):
    res = informed.model(family).fit(method="per-lambda", cv=3, n_iter=3, lambdas=[5, *LAMBDAS])
    assert not res.path.theta[5].any()
    assert res.theta.iloc[0] > 0
    assert_allclose(res.theta, res.path.theta[res.lambda_])
