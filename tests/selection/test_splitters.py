"""Folds from scikit-learn mean what they do there."""

import numpy as np
import pytest
from inputs.cases import quietly, study
from numpy.testing import assert_allclose
from sklearn import model_selection

from fwstats import fwelnet


def scores(model, cv, **options):
    return model.fit(n_iter=0, cv=cv, lambdas=[0.3, 0.1], tol=1e-10, **options).cv.table["mean"]


def labels_of(splits):
    labels = np.zeros(60, int)
    for number, (_, test) in enumerate(splits):
        labels[test] = number
    return labels


def test_a_splitter_sees_the_users_groups():
    s, splitter = study(), model_selection.GroupKFold(3)
    groups = np.random.default_rng(0).permutation(np.repeat(list("zkqbwamcdx"), 6))
    expected = scores(s.arrays(), labels_of(splitter.split(s.X, groups=groups)))
    assert_allclose(scores(s.arrays(), splitter, groups=groups), expected)


def test_a_splitter_sees_rows_that_were_dropped_or_have_no_weight():
    s, splitter = study(), model_selection.KFold(4, shuffle=True, random_state=0)
    s.X.iloc[3, 0] = np.nan
    with quietly():
        model = s.arrays(weights=np.arange(60) % 5, missing="drop")
    assert_allclose(scores(model, splitter), scores(model, labels_of(splitter.split(s.X))))


class Fixed:
    def __init__(self, *splits):
        self.split = lambda *args, **keywords: iter(splits)


def test_a_row_counts_as_often_as_a_training_set_repeats_it():
    s, train = study(), np.r_[np.arange(40), [0, 0, 1, 2, 2, 2]]
    splitter = Fixed((train, np.arange(40, 50)), (train, np.arange(50, 60)))
    res = s.arrays().fit(n_iter=0, cv=splitter, lambdas=[0.1], tol=1e-10)
    repeated = fwelnet(s.y.to_numpy()[train], s.X.iloc[train].reset_index(drop=True))
    expected = repeated.fit_path(lambdas=[0.1], tol=1e-10).at(0.1).predict(s.X[40:])
    assert_allclose(np.ravel(res.cv.predictions[40:]), expected, atol=1e-8)


@pytest.mark.parametrize("method", ["newton", "search"])
def test_later_rows_never_reach_an_earlier_prediction(method):
    s, splitter = study(), model_selection.TimeSeriesSplit(2)
    first, second = (
        s.arrays(y=y).fit(method=method, cv=splitter, lambdas=[0.1]).cv.predictions[20:40]
        for y in (s.y, s.y.where(s.y.index < 40, -s.y))
    )
    assert np.isfinite(np.ravel(first)).all()
    assert_allclose(first, second, atol=1e-4)
