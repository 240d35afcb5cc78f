import informed
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwstats import InputError, fwelnet
from fwstats._selection import inner
from fwstats._theta.search import BOUND, compass

QUICK = {"method": "search", "cv": 3, "n_iter": 2}


def test_the_compass_finds_a_minimum_to_its_last_step_and_stays_in_the_box():
    *_, found = compass(lambda t: 1e-3 + ((t[:2] - [1.3, -0.7]) ** 2).sum() + np.exp(-t[2]), 3, 5)
    assert_allclose(found, [1.3, -0.7, BOUND], atol=1 / 32)


@pytest.mark.parametrize("family", informed.FAMILIES)
def test_search_favours_the_true_features_in_every_family(family):
    res = informed.model(family, p=30).fit(**QUICK, lambdas=[0.2, 0.1, 0.05])
    factors = res.penalty_factors.to_numpy()
    assert factors[: informed.N_TRUE].max() < np.median(factors[informed.N_TRUE :]) / 2


def test_search_does_not_depend_on_units():
    y, X, Z = informed.arrays()
    first = fwelnet(y, X, Z).fit(**QUICK)
    second = fwelnet(y / 1000, X * 7, Z * [1e4, -0.01] + 5).fit(**QUICK)
    assert first.theta.any()
    assert_allclose(second.theta * [1e4, -0.01], first.theta)
    assert_allclose(second.predict() * 1000, first.predict(), atol=1e-5)


def test_a_folds_predictions_come_from_a_search_that_never_saw_it():
    y, X, Z = informed.arrays(n=45)
    folds, lambdas = np.arange(45) % 3, [0.5, 0.2, 0.05]
    options = QUICK | {"cv": folds, "lambdas": lambdas}
    whole = fwelnet(y, X, Z).fit(**options)
    train = folds > 0
    alone = fwelnet(y[train], X[train], Z).fit(**options | {"cv": folds[train]})
    assert not np.allclose(alone.theta, whole.theta)
    assert_allclose(whole.cv.predictions[~train], alone.path.predict(X[~train]), atol=1e-3)


def test_the_inner_folds_keep_groups_together(monkeypatch):
    made, make_folds = [], inner.make_folds
    monkeypatch.setattr(inner, "make_folds", lambda *a: made.append(make_folds(*a)) or made[-1])
    groups = np.arange(90) // 3
    informed.model().fit(**QUICK, groups=groups, lambdas=[0.3], n_jobs=1)
    assert len(made) == 4
    assert not any(set(groups[f.train > 0]) & set(groups[f.test]) for folds in made for f in folds)


def test_many_columns_are_refused_but_constant_ones_do_not_count():
    y, X, Z = informed.arrays()
    with pytest.raises(InputError, match="at most 6 columns of Z that vary, and there are 8"):
        fwelnet(y, X, np.tile(Z, 4)).fit(**QUICK)
    res = fwelnet(y, X, np.column_stack([Z[:, 0], np.ones((16, 8))])).fit(**QUICK, lambdas=[0.2])
    assert list(res.theta > 0) == [True] + [False] * 8


def test_search_needs_folds():
    with pytest.raises(InputError, match="needs cross-validation"):
        informed.model().fit_path(method="search")
