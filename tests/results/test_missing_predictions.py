"""Predictions for new rows that lack a value."""

import numpy as np
import pytest
from scipy import sparse

from fwstats import fwelnet


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_a_missing_value_spoils_a_row_only_where_its_feature_is_selected(storage):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 3))
    path = fwelnet(X @ [3.0, 0.5, 0.0], X).fit_path(lambdas=[2.0, 0.1])
    assert list(path.coefs.iloc[1] != 0) == [False, True]
    new = X[:2].copy()
    expected = new @ path.coefs.to_numpy() + path.intercepts
    new[0, 1] = expected[0, 1] = np.nan
    np.testing.assert_allclose(path.predict(storage(new)), expected)
