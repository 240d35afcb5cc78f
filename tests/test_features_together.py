"""Each family, with each of the options that change how it is fitted, through to its reports."""

import numpy as np
import pandas as pd
import pytest
from families.family_cases import FAMILIES, SKEWED, extras, simulate
from numpy.testing import assert_allclose
from scipy import sparse

import fwstats
from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::fwstats.InputWarning")

MARK = pd.DataFrame({"mark": np.arange(24) < 4, "earlier": np.r_[1, -1, 1, -1, [0.1, -0.2] * 10]})
PAIRS = {f"pair{j}": [f"x{j + 1}", f"x{j + 2}"] for j in range(2, 24, 2)}
WAYS = {
    "default": ({}, {}),
    "blend": ({}, {"method": "blend"}),
    "small blend": ({}, {"method": "blend", "max_features": 3}),
    "small": ({}, {"max_features": 3}),
    "blocks": ({"blocks": PAIRS}, {"l1_ratio": 0.8}),
}


def study(family, storage):
    y, X, rng = simulate(family, 110, 24, size=0.9)
    y, rows = extras(family, y, rng)
    X[np.abs(X) < 0.5] = 0
    if storage == "blanks":
        X[rng.random(X.shape) < 0.02] = np.nan
    X = sparse.csr_array(X) if storage == "sparse" else X
    return y, X, rows


@pytest.mark.parametrize("storage", ["sparse", "blanks"])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("family", [*FAMILIES, *SKEWED])
def test_a_fit_predicts_reports_and_comes_back_from_its_file(family, way, storage, tmp_path):
    (y, X, rows), (keywords, options) = study(family, storage), WAYS[way]
    keywords = {**keywords, "effects": "earlier", "unpenalized": ["x1"], "missing": "impute"}
    model = fwelnet(y, X, MARK, family=family, **rows, **keywords)
    res = model.fit(cv=3, groups=np.arange(110) // 2, n_jobs=1, **options)
    assert res.converged
    assert {"x2", "x3", "x4"} & set(res.selected)
    assert len(set(res.selected) - {"x1"}) <= options.get("max_features", 24)
    judged = res.evaluate(X, y, **rows)
    assert np.isfinite(judged.metrics.loc["deviance"]).all()
    res.save(tmp_path / "model")
    again = fwstats.load(tmp_path / "model")
    offset = rows["offset"]
    assert_allclose(again.predict(X, offset=offset), res.predict(X, offset=offset))
    assert again.methods_text() == res.methods_text()
    for form in ("as_text", "as_html", "as_latex", "as_csv"):
        assert getattr(again.summary(), form)() == getattr(res.summary(), form)()


@pytest.mark.parametrize("family", [*FAMILIES, *SKEWED])
def test_the_blend_is_validated_and_compared(family):
    y, X, rows = study(family, "blanks")
    model = fwelnet(y, X, MARK, family=family, missing="impute", effects="earlier", **rows)
    options = {"cv": 2, "inner_cv": 2, "method": "blend", "n_jobs": 1}
    nested = fwstats.validate(model, **options)
    assert np.isfinite(nested.metrics.loc["deviance"]).all()
    comparison = fwstats.compare(model, baseline="unpenalized", **options)
    assert comparison.with_z < comparison.without_z
