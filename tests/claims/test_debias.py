"""debias(): against statsmodels where that applies, and by its error rates where it does not."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from families.family_cases import simulate
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from benchmarks.calibration.claims import measure, score_debias
from benchmarks.calibration.designs import chain, treated
from fwstats import InputError, fwelnet


def debiased(y, X, Z=None, features=None, **keywords):
    return fwelnet(y, X, Z, **keywords).fit_path(lambdas=[0.1]).at(0.1).debias(features)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_with_rows_enough_it_is_the_ordinary_fit(family):
    y, X, _ = simulate(family, 600, 4, size=0.4)
    if family == "cox":
        theirs = sm.PHReg(y[:, 0], X, y[:, 1], ties="efron").fit()
    else:
        theirs = sm.GLM(y, sm.add_constant(X), getattr(sm.families, family.title())()).fit()
    ours = debiased(y, X, family=family)
    assert ours.method == "unpenalized"
    assert_allclose(ours.params, theirs.params, atol=1e-5)
    assert_allclose(ours.bse, theirs.bse, rtol=5e-3)


@pytest.mark.parametrize("side", ["informative", "misleading"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_intervals_cover_with_more_features_than_rows(family, side):
    design = partial(chain, side=side, family=family, n=150, p=200)
    found = measure(design, score_debias, range(6)).mean()
    assert 0.93 < found["zeros covered"] < 0.99
    assert found["others covered"] > 0.82


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_a_confounded_treatment_is_covered(family):
    runs = measure(partial(treated, family=family), score_debias, range(12))
    assert runs["others covered"].sum() >= (10 if family == "gaussian" else 9)


def test_a_few_features_get_the_same_answers_and_units_change_no_p_value():
    y, X, _ = simulate("gaussian", 60, 90)
    whole, few = debiased(y, X), debiased(y, X, features=["x7", "x1"])
    assert_allclose(few.conf_int(), whole.conf_int().loc[["x7", "x1"]], rtol=1e-6)
    rescaled = debiased(1e4 * y, X * np.geomspace(1e-3, 1e3, 90))
    assert_allclose(rescaled.pvalues, whole.pvalues, atol=1e-3)


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_by", "holm", "bonferroni"])
def test_adjusted_p_values_are_statsmodels(method):
    res = debiased(*simulate("gaussian", 60, 20)[:2])
    assert_allclose(res.adjust(method)[1:], multipletests(res.pvalues[1:], method=method)[1])


def test_it_has_a_methods_paragraph_and_a_place_in_maketables():
    maketables = pytest.importorskip("maketables")
    y, X, _ = simulate("gaussian", 60, 90)
    res = debiased(y, X, features=["x1", "x2"])
    assert "Benjamini" in res.methods_text() and "2 coefficients" in res.methods_text()
    table = maketables.ETable([res, sm.OLS(y, pd.DataFrame({"x1": X[:, 0]})).fit()]).df.to_string()
    assert f"{res.bse['x1']:.3f}" in table


def test_what_cannot_be_calibrated_is_refused():
    y, X, _ = simulate("multinomial", 60, 8)
    with pytest.raises(InputError, match="multinomial"):
        debiased(y, X, family="multinomial")
    with pytest.raises(InputError, match="10 events"):
        debiased(np.arange(60) < 5, X, family="binomial")
    with pytest.raises(InputError, match="'age'"):
        debiased(y, X, features=["age"])
    X[0, 2] = np.nan
    with pytest.raises(InputError, match="imputed cells, as in 'x3'"):
        debiased(y, X, missing="impute")
