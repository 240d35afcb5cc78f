"""Every way of holding X gives the path of the plain float64 array."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from solver.problems import draw

from fwstats import fwelnet
from fwstats._solver.matrix import dense

LAMBDAS = np.geomspace(1, 0.02, 20)


def mapped(X, folder):
    np.save(folder / "X.npy", X.astype(np.float32))
    return np.load(folder / "X.npy", mmap_mode="r")


STORAGES = {
    "fortran": lambda X, _: np.asfortranarray(X),
    "strided": lambda X, _: np.repeat(X, 2, axis=1)[:, ::2],
    "float32": lambda X, _: X.astype(np.float32),
    "mapped": mapped,
    "sparse": lambda X, _: sparse.csr_array(X),
}


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("shape", [(50, 1100), (700, 30)])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_storage_does_not_change_the_path(family, shape, storage, tmp_path, monkeypatch):
    case = draw(6, family, *shape)
    X = case.X[:, :-1].astype(np.float32).astype(float)  # Without the duplicate, β is unique.
    case = case._replace(X=X, factors=case.factors[:-1])
    expected = case.fit_path(lambdas=LAMBDAS, tol=1e-11)
    for limit in (
        "TILE",
        "SLAB",
        "GRAM_SLAB",
        "COPY_LIMIT",
    ):  # So that small data takes the ways of large.
        monkeypatch.setattr(dense, limit, 1000)
    found = case.fit_path(STORAGES[storage](X, tmp_path), lambdas=LAMBDAS, tol=1e-11)
    np.testing.assert_allclose(found.coefs, expected.coefs, atol=1e-6)
    np.testing.assert_allclose(found.predict(), expected.predict(), atol=1e-7)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("shape", [(50, 600), (200, 10)])
def test_huge_means_cost_no_accuracy(shape, storage):
    rng = np.random.default_rng(0)
    X = np.round(rng.standard_normal(shape) * 1024) / 1024  # Adding 1e9 to these is exact.
    y = np.round((X[:, :3].sum(axis=1) + rng.standard_normal(len(X))) * 1024) / 1024
    expected = fwelnet(y, X).fit_path(lambdas=LAMBDAS, tol=1e-10)
    found = fwelnet(y + 1e9, storage(X + 1e9)).fit_path(lambdas=LAMBDAS, tol=1e-10)
    np.testing.assert_allclose(found.coefs, expected.coefs, atol=1e-8)


def peak_bytes(model, **options):
    model.fit_path(**options)  # Compiling allocates too.
    tracemalloc.start()
    try:
        model.fit_path(**options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_mapped_array_is_never_copied(tmp_path):
    rng = np.random.default_rng(0)
    X = mapped(rng.standard_normal((1000, 20_000), dtype=np.float32), tmp_path)
    model = fwelnet(X[:, :5].sum(axis=1) + rng.standard_normal(1000), X)
    assert peak_bytes(model, lambdas=np.geomspace(1, 0.4, 10)) < X.nbytes / 3


def test_sparse_design_is_never_made_dense():
    rng = np.random.default_rng(0)
    n, p, cells = 4000, 20_000, 200_000
    X = sparse.csc_array((np.ones(cells), rng.integers([[n], [p]], size=(2, cells))), (n, p))
    model = fwelnet(X[:, :20].sum(axis=1) + 0.2 * rng.standard_normal(n), X)
    assert peak_bytes(model, lambdas=np.geomspace(0.05, 0.005, 12)) < 8 * n * p / 10
