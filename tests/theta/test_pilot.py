"""θ from a pilot fit, and the tempered θ, with every kind of model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from benchmarks.calibration.designs import chain
from fwstats import fwelnet

FAMILIES = ["gaussian", "binomial", "poisson", "cox", "negative-binomial", "gamma", "tweedie"]


def theta(truth, l1_ratio=1.0, method="pilot", **keywords):
    model = fwelnet(truth.y, truth.X, truth.Z, **truth.keywords | keywords)
    return model.fit_path(l1_ratio, method=method).theta.to_numpy()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_mark_is_found_beside_two_columns_of_noise(family):
    mark, *noise = theta(chain(0, family=family, p=200))
    assert mark > 1 and np.abs(noise).max() < mark / 4


@pytest.mark.parametrize("l1_ratio", [0.0, 0.3])
def test_a_dense_pilot_finds_it_too(l1_ratio):
    assert theta(chain(1, p=400), l1_ratio)[0] > 1


def test_classes_and_blocks_find_it_too():
    truth = chain(2, p=200)
    classes = np.digitize(truth.y, np.quantile(truth.y, [0.33, 0.67]))
    assert theta(truth._replace(y=classes), family="multinomial")[0] > 1
    assert theta(truth, blocks={f"b{j}": [f"x{j}", f"x{j + 1}"] for j in range(1, 200, 2)})[0] > 1


def test_a_shuffled_z_is_usually_dropped():
    assert sum(theta(chain(seed, "shuffled", n=100, p=200)).any() for seed in range(20)) <= 5


def test_it_is_near_the_evidence():
    ratios = [theta(t)[0] / theta(t, method="evidence")[0] for t in map(chain, range(3))]
    assert 0.7 < np.mean(ratios) < 1.3


def test_units_storage_and_rows_of_no_weight_change_nothing():
    truth = chain(3, n=120, p=200)
    expected, units = theta(truth), np.geomspace(1e-3, 1e3, 200)
    assert expected[0] > 0
    other = truth._replace(y=1e4 * truth.y + 3, X=sparse.csr_array(truth.X * units))
    assert_allclose(theta(other), expected, atol=0.02)
    longer = truth._replace(y=np.r_[truth.y, 50, -50], X=np.vstack([truth.X, 9 * truth.X[:2]]))
    assert_allclose(theta(longer, weights=np.arange(122) < 120), expected, atol=0.02)


def test_the_tempered_theta_is_a_sixth():
    truth = chain(0, n=100, p=100)
    assert_allclose(6 * theta(truth, method="tempered"), theta(truth, method="evidence"))
