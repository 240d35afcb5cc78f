import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import ElasticNet
from solver.problems import draw, solutions

import fwstats
from fwstats import fwelnet
from fwstats._solver import newton, problem, working_set
from fwstats._solver.kernels import dual_model

FAMILIES = ["gaussian", "binomial"]
# CVXPY 1.5 fails to build these objectives as quadratic forms, so they go to the solver as cones.
CLOSELY = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10, "use_quad_obj": False}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("shape", [(30, 60), (80, 12)])
@pytest.mark.parametrize("family", FAMILIES)
def test_objective_matches_cvxpy(family, shape, seed):
    case = draw(seed, family, *shape)
    path = case.fit_path(lambdas=[0.3, 0.05, 0.01], tol=1e-10)
    for lam, intercept, beta in solutions(path):
        # CVXPY needs the help: its variables are scaled so that no penalty is huge.
        b = cp.multiply(1 / (case.sd * np.maximum(case.factors, 1)), cp.Variable(beta.size))
        b0 = cp.Variable() if case.intercept else 0
        reference = cp.Problem(cp.Minimize(case.objective(lam, b0, b)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It doubts its last digits, which the test checks.
            reference.solve(cp.CLARABEL, **CLOSELY)
        ours = case.objective(lam, intercept, beta).value
        assert ours == pytest.approx(reference.objective.value, abs=1e-7)
        assert case.violation(lam, intercept, beta) < 1e-9


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", [(40, 900), (300, 450)])
@pytest.mark.parametrize("family", FAMILIES)
def test_screened_paths_meet_the_optimality_conditions(family, shape, seed):
    case = draw(seed, family, *shape)
    path = case.fit_path(lambdas=np.geomspace(2, 0.01, 30), tol=1e-10)
    assert path.converged.all()
    assert max(case.violation(*solution) for solution in solutions(path)) < 1e-9


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("family", FAMILIES)
def test_descent_on_columns_meets_the_optimality_conditions(family, storage, seed, monkeypatch):
    monkeypatch.setattr(working_set, "MAX_GRAM", 5)
    monkeypatch.setattr(working_set, "MAX_DUAL", 0)
    monkeypatch.setattr(problem, "SMALL_GRAM", 0)
    case = draw(seed, family, 60, 250)
    case = case._replace(X=case.X * (np.random.default_rng(seed).random(case.X.shape) < 0.3))
    path = case.fit_path(storage(case.X), lambdas=np.geomspace(1, 0.03, 15), tol=1e-10)
    assert path.converged.all()
    assert max(case.violation(*solution) for solution in solutions(path)) < 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_wide_ridge_meets_the_optimality_conditions(family, seed):
    case = draw(seed, family, 25, 700)._replace(l1_ratio=0.0)
    path = case.fit_path(lambdas=[100, 1, 0.01, 0], tol=1e-10)
    assert path.converged.all()
    assert max(case.violation(*solution) for solution in solutions(path)) < 1e-9


@pytest.mark.parametrize("family", [*FAMILIES, "poisson", "multinomial", "cox"])
def test_ridge_steps_from_a_shared_factor_are_those_from_separate_ones(family, monkeypatch):
    # Later Newton steps would repair a wrong one, so the steps themselves are compared.
    solve_band, shared = dual_model.DualModel._solve_band, []

    def compared(model, lambdas, sides):
        together = solve_band(model, lambdas, sides)
        apart = [solve_band(model, lambdas[[i]], sides[:, [i]]) for i in range(lambdas.size)]
        size, gap = len(model._kernel), together - np.hstack(apart)
        # A constant added to every class is not identified, so free columns count by their effect.
        effect = model._border[:size, size:] @ gap[size:]
        assert np.abs([gap[:size], effect]).max() < 1e-9 * np.abs(together[:size]).max()
        shared.append(lambdas.size)
        return together

    monkeypatch.setattr(dual_model, "SHARED_FROM", 0)
    monkeypatch.setattr(dual_model.DualModel, "_solve_band", compared)
    rng = np.random.default_rng(0)
    X, classes = rng.normal(size=(30, 500)), np.arange(30) % 3
    responses = {"binomial": classes % 2, "cox": np.c_[rng.random(30), classes > 0]}
    factors = np.r_[0, 0, rng.uniform(0.5, 2, 498)]
    model = fwelnet(responses.get(family, classes), X, family=family, penalty_factor=factors)
    assert model.fit_path(l1_ratio=0, lambdas=np.geomspace(100, 0.01, 80)).converged.all()
    assert max(shared) >= dual_model.MIN_BAND


@pytest.mark.parametrize("family", FAMILIES)
def test_certificate_is_the_violation_over_the_null_residuals(family):
    case = draw(5, family, 50, 700)._replace(offset=np.zeros(50))
    path = case.fit_path(lambdas=np.geomspace(1, 0.01, 30), tol=0.02)
    unit = np.sqrt(case.shares @ (case.y - case.shares @ case.y) ** 2)
    found = np.array([case.violation(*solution) for solution in solutions(path)]) / unit
    assert found.max() > 1e-5
    np.testing.assert_allclose(path.certificate, found, atol=1e-12)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
def test_zero_theta_is_scikit_learns_elastic_net(l1_ratio):
    sim = fwstats.datasets.simulate_setting2(0)
    X, y, Z = sim.X, sim.y, sim.Z
    path = fwelnet(y, X, Z).fit_path(l1_ratio, theta=np.zeros(15), standardize=False, tol=1e-10)
    for lam, intercept, beta in solutions(path)[5::15]:
        peer = ElasticNet(alpha=lam, l1_ratio=l1_ratio, tol=1e-13, max_iter=10**6).fit(X, y)
        np.testing.assert_allclose(beta, peer.coef_, atol=1e-7)
        assert intercept == pytest.approx(peer.intercept_, abs=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_first_lambda_is_the_smallest_that_selects_nothing(family):
    case = draw(0, family, 80, 12)
    path = case.fit_path()
    assert path.n_selected[0] == 1  # The unpenalised column.
    assert len(path.at(0.999 * path.lambdas[0]).selected) == 2


def test_infinite_factor_is_a_dropped_column():
    case = draw(1, "gaussian", 80, 12)
    without = case._replace(X=case.X[:, 1:], factors=case.factors[1:])
    case.factors[0] = np.inf
    lambdas = [0.1, 0.0]
    coefs = case.fit_path(lambdas=lambdas, tol=1e-10).coefs.to_numpy()
    assert not coefs[0].any()
    np.testing.assert_allclose(coefs[1:], without.fit_path(lambdas=lambdas, tol=1e-10).coefs)


def test_fit_short_of_tol_warns_once_and_says_so(monkeypatch):
    monkeypatch.setattr(newton, "SHARED_STEPS", 1)
    monkeypatch.setattr(newton, "MAX_STEPS", 0)
    sim = fwstats.datasets.simulate_setting1(0, family="binomial")
    X, y, Z = sim.X, sim.y, sim.Z
    with pytest.warns(fwstats.ConvergenceWarning, match="of the folds") as caught:
        res = fwelnet(y, X, Z, family="binomial").fit()
    assert len(caught) == 1
    assert not res.converged
    assert not res.path.converged.all()


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_separation_by_an_unpenalised_column_is_finite_and_named(family):
    X = np.random.default_rng(0).standard_normal((30, 5))
    y = np.digitize(X[:, 0], [0] if family == "binomial" else [-0.5, 0.5])
    with pytest.warns(fwstats.InputWarning, match="x1.*perfectly"):
        path = fwelnet(y, X, family=family, unpenalized=["x1"]).fit_path()
    assert path.converged.all()
    assert (path.predict(X, "class") == y[:, None]).all()


@pytest.mark.filterwarnings("error")
def test_rare_level_of_one_class_is_named_but_a_far_outlier_is_not():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 5))
    y = X[:, 0] + rng.standard_normal(60) > 0
    X[y.argmax(), 0] = 40
    fwelnet(y, X, family="binomial", unpenalized=["x1", "x2"]).fit_path()
    X[:, 1] = np.arange(60) == y.argmin()
    with pytest.warns(fwstats.InputWarning, match=r"\['x2'\] predict some rows"):
        fwelnet(y, X, family="binomial", unpenalized=["x1", "x2"]).fit_path()
