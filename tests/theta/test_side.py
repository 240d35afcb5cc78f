"""Signed effects, a sparse Z and blocks, as every way to learn θ sees them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from benchmarks.quality import settings
from fwstats import fwelnet
from fwstats._data import PathOptions
from fwstats._solver import training_set
from fwstats._theta import Task, learn, side_of

LEARNERS = [(m, "exp") for m in ("paper", "newton", "evidence", "per-lambda")]
LEARNERS += [("paper", "softplus"), ("newton", "softplus")]


def learnt(data, method, link="exp"):
    options = PathOptions(method=method, link=link, lambdas=np.geomspace(1, 0.1, 4), tol=1e-9)
    return learn(Task(training_set(data, options), options, 1.0))[-1]


@pytest.mark.parametrize(("method", "link"), LEARNERS)
def test_a_sparse_z_gives_the_fit_of_the_same_z_as_an_array(method, link):
    sample = settings.pathways(0, useful=True)
    data = fwelnet(sample.y, sample.X, sample.Z, penalty_factor=np.arange(600) > 0)._inputs.data
    dense = learnt(replace(data, Z=sample.Z), method, link)
    stored = learnt(replace(data, Z=sparse.csc_array(sample.Z)), method, link)
    assert np.count_nonzero(dense.theta) > 100
    assert_allclose(stored.theta, dense.theta, atol=1e-5)
    assert_allclose(stored.scores, dense.scores, atol=1e-5)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_an_effect_counts_by_its_size_per_sd_and_an_unknown_one_as_the_mean(storage):
    rng = np.random.default_rng(0)
    X, Z = rng.normal(size=(30, 4)) * [1, 10, 100, 5], rng.normal(size=(4, 2))
    data = fwelnet(rng.normal(size=30), X, Z)._inputs.data
    data = replace(data, Z=storage(Z), effects=(0,), z_missing={0: np.arange(4) == 3})
    sizes = (np.abs(Z[:, 0]) * X.std(axis=0))[:3]
    expected = np.column_stack([np.append(sizes, sizes.mean()), Z[:, 1]])
    side = side_of(training_set(data, PathOptions()))
    assert_allclose(side.Z @ np.eye(2), expected)
    assert_allclose([side.mean, side.scale], [expected.mean(axis=0), expected.std(axis=0)])


def test_probes_count_the_independent_columns_of_a_wide_z():
    rng = np.random.default_rng(0)
    Z = np.tile(rng.random((900, 400)) < 0.02, 3) * 1.0
    data = fwelnet(rng.normal(size=5), rng.normal(size=(5, 900)))._inputs.data
    side = side_of(training_set(replace(data, Z=sparse.csc_array(Z)), PathOptions()))
    assert side.scaled().dof == pytest.approx(1200**2 / (np.corrcoef(Z.T) ** 2).sum(), rel=0.1)
