"""The threads that share one large product."""

import importlib
import threading

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from fwstats import fwelnet
from fwstats._runtime import blas as _blas
from fwstats._runtime import products as _products
from fwstats._runtime import team as _team
from fwstats._runtime.interrupt import checkpoint
from fwstats._runtime.team import alone, each, split, team
from fwstats._solver.matrix.design import as_matrix


@pytest.fixture(autouse=True)
def three_threads_for_any_work(monkeypatch):
    monkeypatch.setattr(_team, "MIN_WORK", 1)
    monkeypatch.setattr(_products, "UNPACKED", 4_000)
    with threadpool_limits(3, "blas"):
        if blas_threads() != 3:
            pytest.skip("this BLAS cannot be given three threads")
        yield


def blas_threads():
    pools = [found for found in threadpool_info() if found["user_api"] == "blas"]
    return max((pool["num_threads"] for pool in pools), default=1)


def test_team_takes_over_the_threads_of_blas_and_gives_them_back():
    meeting, before = threading.Barrier(3, timeout=30), threading.active_count()
    with team():
        parts = split(10, 1e9)
        assert blas_threads() == 1
        assert each(lambda part: (meeting.wait(), part)[1], parts) == parts
    assert [i for part in parts for i in range(10)[part]] == list(range(10))
    assert blas_threads() == 3
    assert threading.active_count() <= before


def test_serial_blas_of_another_package_does_not_shrink_the_team():
    importlib.import_module("scs")
    _blas._find.cache_clear()
    with team():
        assert len(split(10, 1e9)) == 3


def test_folds_and_parts_do_not_divide_further():
    with team():
        assert each(lambda _: len(split(10, 1e9)), range(3)) == [1, 1, 1]
        with alone(), team():
            assert len(split(10, 1e9)) == 1


def test_interrupt_stops_the_helpers():
    meeting, caller, ended = threading.Barrier(3, timeout=30), threading.current_thread(), []

    def work(_):
        meeting.wait()
        if threading.current_thread() is caller:
            raise KeyboardInterrupt
        for _ in range(3000):
            checkpoint()
            threading.Event().wait(0.01)
        ended.append(True)

    with team(), pytest.raises(KeyboardInterrupt):
        each(work, range(3))
    assert not ended


def test_error_of_a_helper_reaches_the_caller():
    meeting, caller = threading.Barrier(3, timeout=30), threading.current_thread()
    with team(), pytest.raises(ZeroDivisionError):
        each(lambda _: (meeting.wait(), 1 / (threading.current_thread() is caller)), range(3))


@pytest.mark.parametrize("small_kernels", [True, False])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(1, 20, 700), (5, 20, 700), (5, 700, 20), (9, 700, 200)])
def test_products_are_numpys(shape, order, small_kernels, monkeypatch):
    monkeypatch.setattr(_blas, "has_small_kernels", lambda: small_kernels)
    rng = np.random.default_rng(0)
    left, right = rng.random(shape[:2]), np.array(rng.random(shape[1:]), order=order)
    with team():
        np.testing.assert_allclose(_products.thin_product(left, right), left @ right)
        np.testing.assert_allclose(_products.inner_products(right), right @ right.T)


@pytest.mark.parametrize("storage", [np.asarray, np.asfortranarray, np.float32, sparse.csc_array])
@pytest.mark.parametrize("shape", [(30, 400), (400, 30)])
def test_matrix_operations_are_numpys(shape, storage):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.5, shape).astype(float)
    weights = rng.random(len(X)) * (rng.random(len(X)) < 0.8)
    weights /= weights.sum()
    mean, residuals, coefs = weights @ X, rng.random((3, shape[0])), rng.random((3, shape[1]))
    A, matrix = np.column_stack([X - mean, np.ones(len(X))]), as_matrix(storage(X))
    with team():
        np.testing.assert_allclose(matrix.correlate(residuals), residuals @ X)
        np.testing.assert_allclose(matrix.combine(coefs), coefs @ X.T)
        np.testing.assert_allclose(matrix.moments(weights), [mean, weights @ (X - mean) ** 2])
        np.testing.assert_allclose(matrix.gram(weights, mean), A.T * weights @ A, atol=1e-12)


@pytest.mark.parametrize("shape", [(40, 500), (300, 40)])
def test_fit_does_not_depend_on_the_number_of_threads(shape):
    rng = np.random.default_rng(0)
    X, Z = rng.standard_normal(shape), rng.standard_normal((shape[1], 2))
    Z[:5, 0] += 4
    model = fwelnet(X[:, :5].sum(axis=1) + rng.standard_normal(len(X)), X, Z)
    shared = model.fit(cv=3)
    with threadpool_limits(1, "blas"):
        single = model.fit(cv=3)
    assert shared.theta.any()
    np.testing.assert_allclose(shared.theta, single.theta, atol=1e-9)
    np.testing.assert_allclose(shared.params, single.params, atol=1e-7)
