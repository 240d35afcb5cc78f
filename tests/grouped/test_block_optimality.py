"""The block solver against CVXPY, the optimality conditions written out, and the lasso's solver."""

import numpy as np
import pytest
from families.family_cases import FAMILIES, SKEWED, cvxpy_loss, extras, fixed, simulate
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit, softmax

from fwstats import fwelnet
from fwstats._solver import grouped
from fwstats._solver.grouped import model as block_model
from fwstats._solver.grouped import working_set


def named(codes):
    """Return `blocks=` for an array's features. A negative code is in no block."""
    return {
        f"b{k}": [f"x{j + 1}" for j in np.flatnonzero(codes == k)] for k in set(codes) if k >= 0
    }


@pytest.mark.parametrize("family", FAMILIES + SKEWED)
@pytest.mark.parametrize(("n", "p", "l1_ratio", "standardize"), [(50, 12, 1, 1), (24, 30, 0.6, 0)])
def test_the_objective_is_cvxpys_minimum(family, n, p, l1_ratio, standardize):
    cp = pytest.importorskip("cvxpy")
    y, X, rng = simulate(family, n, p)
    y, options = extras(family, y, rng)
    options |= {"ties": "breslow", "family": fixed(family)}
    # Scattered blocks of unequal size, a feature on its own, and an unpenalised one.
    codes = np.r_[-1, rng.permutation(np.r_[0:4, 0:4, rng.integers(4, size=p - 10)]), -1]
    members = [np.array([0])] + [np.flatnonzero(codes == k) for k in range(4)]
    own, Z = np.zeros(p), rng.normal(size=(p, 2))
    for block in members:
        own[block] = rng.uniform(0.5, 2)
    bounds = {} if family == "multinomial" else {"upper": np.r_[0.02, np.full(p - 1, np.inf)]}
    model = fwelnet(y, X, Z, blocks=named(codes), penalty_factor=own, **bounds, **options)
    theta, settings = np.array([0.5, -0.3]), {"standardize": bool(standardize), "tol": 1e-10}
    lam = 0.4 * model.fit_path(l1_ratio, theta=theta, **settings).lambdas[0]
    fit = model.fit_path(l1_ratio, theta=theta, lambdas=[lam], **settings).at(lam)
    ours = fit.params.to_numpy().reshape(len(fit.params), -1)

    scores = np.exp([Z[block].mean(axis=0) @ theta for block in members])
    factors = scores.mean() / scores
    sd = np.sqrt(np.cov(X.T, aweights=options["weights"], ddof=0).diagonal()) ** standardize
    design = X if family == "cox" else np.column_stack([np.ones(n), X])
    params = cp.Variable(ours.shape)
    scaled = np.diag(sd) @ params[-p:]
    penalty = 0
    for block, factor in zip(members, factors, strict=True):
        norm, square = cp.norm(scaled[block], "fro"), cp.sum_squares(scaled[block])
        lasso, ridge = l1_ratio * np.sqrt(block.size) * norm, (1 - l1_ratio) / 2 * square
        penalty += own[block[0]] * factor * (lasso + ridge)
    eta = design @ params + options["offset"].reshape(n, -1)
    objective = cvxpy_loss(cp, family, y, eta, options) + lam * penalty
    limits = [params[-p] <= 0.02] if bounds else []
    minimum = cp.Problem(cp.Minimize(objective), limits).solve(cp.CLARABEL, canon_backend="SCIPY")

    params.value = ours
    assert objective.value == pytest.approx(minimum, abs=1e-7)
    assert all(limit.violation().max() < 1e-12 for limit in limits)
    assert all(ours[-p:][block].all() or not ours[-p:][block].any() for block in members)
    assert ours[-p:-1].any()


def worst_violation(path, family, y, X, codes, l1_ratio=1.0):
    """Return the largest violation along a path, over λmax, from the textbook's conditions."""
    X = X.toarray() if sparse.issparse(X) else X.astype(float)
    sd, sizes = X.std(axis=0), np.bincount(codes)
    coefs = path.coefs.to_numpy().reshape(len(sd), path.lambdas.size, -1)
    eta = np.einsum("np,plc->nlc", X, coefs) + np.reshape(path.intercepts, coefs.shape[1:])
    if family == "multinomial":
        errors = softmax(eta, axis=2) - np.eye(3)[y][:, None]
    else:
        mean = {"gaussian": np.array, "binomial": expit, "poisson": np.exp}[family]
        errors = mean(eta) - y[:, None, None]
    g = np.einsum("np,nlc->plc", (X - X.mean(axis=0)) / sd, errors) / len(y)
    b, lam, worst = coefs * sd[:, None, None], path.lambdas, np.abs(errors.mean(axis=0)).max()
    for k, size in enumerate(sizes):
        own, slope = b[codes == k], g[codes == k] + (1 - l1_ratio) * lam[:, None] * b[codes == k]
        norm, limit = np.linalg.norm(own, axis=(0, 2)), l1_ratio * lam * np.sqrt(size)
        slope += (limit / np.where(norm > 0, norm, 1))[:, None] * own
        worst = max(worst, (np.linalg.norm(slope, axis=(0, 2)) - limit * (norm == 0)).max())
    return worst / lam[0]


STORAGE = {"dense": np.array, "float32": np.float32, "sparse": sparse.csr_array}


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial"])
def test_a_screened_path_meets_the_optimality_conditions(family, storage):
    y, X, rng = simulate(family, 50, 900)
    X = STORAGE[storage](X * (rng.random(X.shape) < 0.3) if storage == "sparse" else X)
    codes = np.unique(rng.integers(150, size=900), return_inverse=True)[1]
    path = fwelnet(y, X, family=family, blocks=named(codes)).fit_path(0.9, tol=1e-8)
    assert path.converged.all()
    assert worst_violation(path, family, y, X, codes, 0.9) < 1e-6
    entered = (path.coefs.to_numpy().reshape(900, path.lambdas.size, -1) != 0).sum(axis=(0, 2))
    assert entered[0] == 0 < entered[1] and entered[-1] > 50


def test_the_float32_check_misses_no_block():
    y, X, _ = simulate("gaussian", 60, 9_000)
    codes = np.arange(9_000) // 3
    path = fwelnet(y, X, blocks=named(codes)).fit_path(tol=1e-8)
    assert worst_violation(path, "gaussian", y, X, codes) < 1e-6


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_blocks_may_have_more_columns_than_there_are_rows(family):
    y, X, _ = simulate(family, 30, 600)
    codes = np.arange(600) // 200
    path = fwelnet(y, X, family=family, blocks=named(codes)).fit_path(tol=1e-9)
    assert worst_violation(path, family, y, X, codes) < 1e-7


def test_classes_too_many_for_a_gram_matrix_reach_the_same_minimum(monkeypatch):
    monkeypatch.setattr(working_set, "MAX_GRAM", 5)
    y, X, _ = simulate("multinomial", 60, 12)
    model = fwelnet(y, X, family="multinomial", blocks="classes")
    path = model.fit_path(lambdas=[0.2, 0.1, 0.05], tol=1e-8)
    assert worst_violation(path, "multinomial", y, X, np.arange(12)) < 1e-6


def test_nearly_equal_blocks_converge_in_few_sweeps(monkeypatch):
    monkeypatch.setattr(block_model, "MAX_SWEEPS", 1_000)
    rng = np.random.default_rng(0)
    X = np.tile(rng.normal(size=(80, 4)), 10) + 1e-3 * rng.normal(size=(80, 40))
    y, codes = X[:, 0] + rng.normal(size=80), np.arange(40) // 4
    path = fwelnet(y, X, blocks=named(codes)).fit_path(lambdas=np.geomspace(1, 1e-6, 20), tol=1e-10)
    assert path.converged.all()
    assert worst_violation(path, "gaussian", y, X, codes) < 1e-9


@pytest.mark.parametrize("family", [f for f in FAMILIES + SKEWED if f != "multinomial"])
def test_blocks_of_one_column_give_the_elastic_nets_path(family, monkeypatch):
    y, X, rng = simulate(family, 60, 20)
    y, options = extras(family, y, rng)
    options |= {"family": family, "lower": np.r_[-np.inf, -0.05, 0, np.full(17, -np.inf)]}
    plain = fwelnet(y, X, **options).fit_path(0.7, tol=1e-10)
    model = fwelnet(y, X, blocks=named(np.arange(20)), **options)
    routed = model.fit_path(0.7, tol=1e-10)
    # Such blocks are sent to the elastic net's solver. The block solver must agree with it too.
    monkeypatch.setattr(grouped, "applies", lambda problem, _: problem.data.blocks is not None)
    for path in (routed, model.fit_path(0.7, tol=1e-10)):
        assert_allclose(path.lambdas, plain.lambdas)
        assert_allclose(path.coefs, plain.coefs, atol=1e-6)


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_rows_of_zero_weight_and_columns_that_cannot_enter_change_nothing(storage):
    y, X, rng = simulate("poisson", 50, 400)
    X *= rng.random(X.shape) < 0.6
    codes, weights, factors = np.arange(400) // 8, np.arange(50) >= 10, np.ones(400)
    X[10:, 0], factors[1] = 3, np.inf
    options = {"family": "poisson", "weights": weights, "penalty_factor": factors}
    whole = fwelnet(y, STORAGE[storage](X), blocks=named(codes), **options).fit_path(tol=1e-9)
    part = fwelnet(y[10:], X[10:, 2:], family="poisson", blocks=named(codes[2:])).fit_path(tol=1e-9)
    assert_allclose(whole.coefs.to_numpy()[2:], part.coefs, atol=1e-5)
    assert not whole.coefs.to_numpy()[:2].any()
