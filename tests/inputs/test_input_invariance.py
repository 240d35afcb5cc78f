"""The model does not depend on order, names or storage, and no input is modified."""

import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from inputs.cases import LAMBDAS, NAMES, assert_same_fit, every_family, path, study
from scipy import sparse

from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error")


def wide(family, seed):
    """Forty features, of which Z marks the two that matter well enough for θ to move."""
    s = study(family, seed)
    rng = np.random.default_rng(seed)
    noise = pd.DataFrame(rng.normal(size=(60, 34))).add_prefix("n")
    s.X = pd.concat([s.X, noise], axis=1).assign(g=rng.choice(list("uvw"), 60))
    prior = s.X.columns.isin(["a", "b"]) + rng.normal(size=41) / 10
    s.Z = pd.DataFrame({"prior": prior, "kind": rng.choice(list("st"), 41)}, index=s.X.columns)
    return s, rng


@every_family
@pytest.mark.parametrize("seed", range(2))
def test_order_and_names_do_not_change_the_cross_validated_model(family, seed):
    s, rng = wide(family, seed)
    data = s.data.assign(w=rng.uniform(1, 2, 60))
    folds = pd.Series(np.arange(60) % 3)
    settings = {"method": "newton", "lambdas": np.geomspace(0.5, 0.05, 6), "tol": 1e-10}
    want = s.formula(data=data, weights="w").fit(cv=folds, **settings)
    assert want.theta["prior"] > 0.1

    names = {name: f"{rng.integers(100)} {name}-é" for name in s.X.columns}
    rows = rng.permutation(60)
    mixed = data.iloc[rows, rng.permutation(data.shape[1])].reset_index(drop=True)
    Z = s.Z.iloc[rng.permutation(41), ::-1].rename(names)
    model = s.formula(data=mixed.rename(columns=names), Z=Z, weights="w")
    got = model.fit(cv=folds.to_numpy()[rows], **settings)

    params = got.params.rename(lambda name: name.split(" ")[-1].replace("-é", ""))
    np.testing.assert_allclose(params.loc[want.params.index], want.params, atol=1e-6)
    np.testing.assert_allclose(got.theta[want.theta.index], want.theta, atol=1e-6)
    np.testing.assert_allclose(got.cv.mean, want.cv.mean, rtol=1e-6)
    np.testing.assert_allclose(got.fittedvalues, want.fittedvalues.iloc[rows], rtol=1e-5, atol=1e-6)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def messy_coo(X):
    """Every entry in two halves, in a random order."""
    coo = sparse.coo_array(X)
    order = np.random.default_rng(0).permutation(2 * coo.nnz) % coo.nnz
    return sparse.coo_array((coo.data[order] / 2, (coo.row[order], coo.col[order])), X.shape)


def messy_csc(X):
    coo = messy_coo(X)
    order = np.argsort(coo.col, kind="stable")
    starts = np.searchsorted(coo.col[order], np.arange(X.shape[1] + 1))
    return sparse.csc_matrix((coo.data[order], coo.row[order], starts), X.shape)


ARRAYS = {
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(np.repeat(X, 2, axis=0), 3, axis=1)[::2, ::3],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "read-only": read_only,
    "big-endian": lambda X: X.astype(">f8"),
    **{kind: lambda X, kind=kind: X.astype(kind) for kind in ["f2", "f4", "g", "i1", "u2", "i8"]},
}
OTHERS = {
    "list": np.ndarray.tolist,
    "object": lambda X: X.astype(object),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "lil": sparse.lil_array,
    "integer csr": lambda X: sparse.csr_array(X.astype(np.int8)),
    "messy coo": messy_coo,
    "messy csc": messy_csc,
    "float32 frame": lambda X: pd.DataFrame(X, dtype=np.float32),
    "mixed frame": lambda X: pd.DataFrame(X).astype(
        {0: "i1", 1: "Int64", 2: "Sparse[int]", 3: str}
    ),
    "sparse frame": lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0.0)),
    "sparse frame filled with 1": lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 1.0)),
}


def counts(s):
    return np.clip(np.round(2 * s.X.to_numpy()), 0, None)


@every_family
def test_storage_does_not_change_the_model_and_is_left_untouched(family):
    s = study(family)
    X, Z, y = counts(s), read_only(s.Z.to_numpy()), read_only(s.y.to_numpy())
    weights = read_only(np.linspace(1, 2, 60))
    want = path(s.arrays(X, y, Z=Z, weights=weights))
    for name, store in (ARRAYS | OTHERS).items():
        stored = store(X)
        before = pickle.dumps(snapshot(stored))
        got = path(s.arrays(stored, y, Z=Z, weights=weights))
        np.testing.assert_allclose(got.coefs, want.coefs, atol=1e-6, err_msg=name)
        predictions = np.ravel(got.predict(stored)), np.ravel(want.predict(X))
        np.testing.assert_allclose(*predictions, rtol=1e-5, atol=1e-6, err_msg=name)
        assert pickle.dumps(snapshot(stored)) == before, name


def snapshot(stored):
    if sparse.issparse(stored):
        parts = ["data", "indices", "indptr", "row", "col"]
        return [getattr(stored, part).tolist() for part in parts if hasattr(stored, part)]
    return np.asarray(stored).tolist()


@pytest.mark.parametrize("name", ARRAYS)
def test_a_clean_array_is_not_copied(name):
    s = study()
    stored = ARRAYS[name](counts(s))
    assert np.shares_memory(s.arrays(stored, Z=None)._inputs.data.X, stored)


@pytest.mark.parametrize("name", ARRAYS)
def test_a_gap_is_found_in_any_layout(name):
    s = study()
    X = counts(s)
    if np.issubdtype(ARRAYS[name](X).dtype, np.floating):
        X[41, 4] = np.nan
        with pytest.raises(ValueError, match=r"'x5': 1 row in all \(41\)"):
            s.arrays(ARRAYS[name](X), Z=None)


def test_duplicate_entries_of_a_small_integer_type_do_not_overflow():
    X = sparse.coo_array((np.int8([100, 100, 1]), ([0, 0, 1], [0, 0, 0])), (3, 1))
    assert fwelnet([1.0, 2, 4], X)._inputs.data.X.toarray().ravel().tolist() == [200, 1, 0]


def test_sparse_columns_stay_sparse_beside_a_factor():
    s = study()
    X = pd.DataFrame(counts(s), columns=NAMES)
    dense = X.assign(y=s.y, g=["u", "v", "w"] * 20)
    stored = dense.astype(dict.fromkeys(NAMES, pd.SparseDtype(float, 0.0)))
    model = s.formula("a:b + g + .", stored, Z=None)
    assert sparse.issparse(model._inputs.data.X)
    assert_same_fit(model, s.formula("a:b + g + .", dense, Z=None))
    np.testing.assert_allclose(path(model).predict(stored), path(model).predict(dense))


@pytest.mark.parametrize("step", [1, 2])
def test_a_memory_map_is_checked_without_a_copy(tmp_path, step):
    X = np.lib.format.open_memmap(tmp_path / "X.npy", "w+", np.float32, (100, 400_000))[:, ::step]
    y = np.arange(100.0)
    fwelnet(y, X)
    tracemalloc.start()
    try:
        model = fwelnet(y, X)
        X[3, 7] = np.nan
        with pytest.raises(ValueError, match="memory-mapped.*weight of 0"):
            fwelnet(y, X, missing="drop")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.shares_memory(model._inputs.data.X, X)
    assert peak < X.nbytes / 3


@every_family
def test_a_formula_modifies_nothing(family):
    def careless(x):
        x[:] = x / 2
        return x

    s, _ = wide(family, 0)
    data = s.data.assign(w=1.0)
    data.loc[2, "a"] = np.nan
    given = {"data": data, "Z": s.Z.drop("c"), "penalty_factor": {"a": 2}, "unpenalized": ["g"]}
    before = copy.deepcopy(given)
    with pytest.warns(UserWarning, match="Dropped|no row"):
        model = fwelnet.from_formula(
            f"{s.left} ~ . + careless(b) + np.exp(d, d)", family=family, weights="w", **given
        )
    model.fit(cv=3, lambdas=LAMBDAS).predict(data)
    for name in ["data", "Z"]:
        pd.testing.assert_frame_equal(given.pop(name), before.pop(name))
    assert given == before
