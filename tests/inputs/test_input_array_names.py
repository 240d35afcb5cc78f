"""Tables that meet a model of an array, whose columns we call x1, x2 and so on."""

import numpy as np
import pandas as pd
import pytest
from inputs.cases import path, refused, study

pytestmark = pytest.mark.filterwarnings("error")

FROM_ZERO = [f"x{j}" for j in range(6)]


@pytest.fixture
def s():
    return study()


@pytest.fixture
def res(s):
    res = path(s.arrays(s.X.to_numpy(), Z=None), lambdas=[0.3]).at(0.3)
    assert res.selected == ["x1", "x2"]
    return res


@pytest.mark.parametrize("names", [FROM_ZERO, [f"x{j}" for j in range(1, 7)], list(range(6))])
def test_numbered_columns_predict_like_the_array_in_any_order(s, res, names):
    table = s.X.set_axis(names, axis=1).iloc[:, ::-1]
    np.testing.assert_allclose(res.predict(table), res.predict(s.X.to_numpy()))


def test_the_selected_columns_alone_are_enough(s, res):
    table = s.X[["b", "a"]].set_axis(["x2", "x1"], axis=1)
    np.testing.assert_allclose(res.predict(table), res.predict(s.X.to_numpy()))


def test_new_columns_that_share_some_names_by_accident_are_refused(s, res):
    with refused("x1 to x6", "'age'", "array"):
        res.predict(s.X.set_axis(["age", "x1", "x2", "x3", "x4", "x5"], axis=1))


def test_rows_of_z_numbered_from_zero_are_not_shifted(s):
    model = s.arrays(s.X.to_numpy(), Z=s.Z.set_axis(FROM_ZERO).iloc[::-1])
    np.testing.assert_array_equal(model.Z, s.Z)


@pytest.mark.parametrize("Z", [pd.Series([1.0, 2, 3], FROM_ZERO[:3]), {"set": ["x0", "x1"]}])
def test_a_part_of_z_numbered_from_zero_is_refused(s, Z):
    with refused("x1 to x6", "'x0'", "position"):
        s.arrays(s.X.to_numpy(), Z=Z)
