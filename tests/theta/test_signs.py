"""Which undeclared columns of Z are taken for signed effects."""

import numpy as np
import pytest

from fwstats import fwelnet
from fwstats._data import PathOptions
from fwstats._solver import training_set
from fwstats._theta import Task, signed_columns


def found(y, X, Z, **keywords):
    problem = training_set(fwelnet(y, X, Z, **keywords)._inputs.data, PathOptions())
    return signed_columns(problem, Task(problem, PathOptions(), 1.0).plain.path).tolist()


def draw(seed):
    rng = np.random.default_rng(seed)
    X, beta = rng.standard_normal((100, 300)), np.r_[np.tile([1.0, -1], 5), np.zeros(290)]
    return rng, X, beta, X @ beta + rng.normal(0, 2, 100)


@pytest.mark.parametrize("seed", range(5))
def test_signed_effects_are_found_and_sizes_and_noise_are_not(seed):
    rng, X, beta, y = draw(seed)
    noise = rng.normal(0, 0.3, (4, 300))
    Z = np.column_stack([noise[0], beta + noise[1], abs(beta) + noise[2], noise[3] - beta])
    assert found(y, X, Z) == [1, 3]


def test_effects_per_unit_are_found_whatever_the_units():
    rng, X, beta, y = draw(0)
    units = rng.permutation(np.geomspace(1e-3, 1e3, 300))
    assert found(y, X * units, (beta + rng.normal(0, 0.2, 300)) / units) == [0]


def test_a_declared_column_is_not_reported():
    _, X, beta, y = draw(0)
    name = fwelnet(y, X, beta)._inputs.labels.side[0]
    assert found(y, X, beta) == [0]
    assert found(y, X, beta, effects=name) == []


def test_heavy_tailed_noise_seldom_raises_an_alarm():
    alarms = 0
    for seed in range(20):
        rng, X, _, y = draw(seed)
        alarms += bool(found(y, X, rng.standard_t(3, (300, 5))))
    assert alarms <= 1
