"""Degrees of freedom and information criteria, against statsmodels and finite differences."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse

import fwstats
from fwstats import fwelnet


def draw(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) * rng.uniform(0.5, 3, p) + 1
    eta = X[:, :3] @ [0.5, -0.4, 0.3]
    return rng, X, eta - eta.mean()


def at(model, lam, l1_ratio=1.0, **options):
    return model.fit_path(l1_ratio, lambdas=[lam], tol=1e-12, n_iter=0, **options).at(lam)


def divergence(y, fit, step=1e-5):
    """Stein's Σ ∂ŷ_i / ∂y_i, less the intercept's 1."""
    start = fit(y).fittedvalues.to_numpy()
    moved = [fit(y + step * row).fittedvalues.iloc[i] for i, row in enumerate(np.eye(y.size))]
    return (moved - start).sum() / step - 1


@pytest.mark.parametrize(
    ("p", "l1_ratio", "keywords", "options"),
    [
        (8, 1.0, {}, {}),
        (40, 0.3, {"unpenalized": ["x1"]}, {}),
        (40, 0.0, {"weights": np.linspace(0.5, 2, 20)}, {"standardize": False}),
        (8, 0.5, {"upper": 0.1, "penalty_factor": np.arange(1, 9) / 4}, {}),
    ],
)
def test_df_model_is_the_divergence_of_the_fitted_values(p, l1_ratio, keywords, options):
    rng, X, eta = draw(20, p)
    y = eta + rng.normal(size=20)

    def fit(y):
        return at(fwelnet(y, X, **keywords), 0.08, l1_ratio, **options)

    assert fit(y).df_model == pytest.approx(divergence(y, fit), abs=2e-3)


def test_a_lasso_counts_its_features_and_a_copy_of_one_once():
    rng, X, eta = draw(50, 10)
    y = eta + rng.normal(size=50)
    res = at(fwelnet(y, sparse.csc_array(X)), 0.1)
    assert res.df_model == len(res.selected) > 2
    assert at(fwelnet(y, np.c_[X, X]), 0.1, 1 - 1e-9).df_model == pytest.approx(res.df_model, 1e-2)
    assert at(fwelnet(y, X), 100).df_model == 0


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial", "cox"])
def test_with_no_penalty_the_criteria_are_those_of_statsmodels(family):
    rng, X, eta = draw(120, 4)
    A, noisy = sm.add_constant(X), eta + rng.logistic(size=120)
    if family == "cox":
        y = np.c_[np.exp(-noisy), rng.random(120) < 0.7]
        llf = sm.PHReg(y[:, 0], X, y[:, 1]).fit().llf
        expected = 4, 8 - 2 * llf, 4 * np.log(y[:, 1].sum()) - 2 * llf
    else:
        y, kind = {
            "gaussian": (noisy, sm.OLS),
            "binomial": (1 * (noisy > 0), sm.Logit),
            "poisson": (rng.poisson(np.exp(eta)), sm.Poisson),
            "multinomial": (np.digitize(noisy, [-1, 1]), sm.MNLogit),
        }[family]
        theirs = kind(y, A).fit(disp=0)
        expected = theirs.df_model, theirs.aic, theirs.bic
    res = at(fwelnet(y, X, family=family, unpenalized=["x1", "x2", "x3", "x4"]), 0.0)
    np.testing.assert_allclose([res.df_model, res.aic, res.bic], expected, rtol=1e-5)


def test_a_file_keeps_them_for_the_saved_model_alone(tmp_path):
    rng, X, eta = draw(40, 6)
    res = fwelnet(eta + rng.normal(size=40), X).fit(0.5, cv=3, lambdas=[1.0, 0.1, 0.01])
    res.save(tmp_path / "model")
    loaded = fwstats.load(tmp_path / "model")
    assert (loaded.df_model, loaded.aic, loaded.bic) == (res.df_model, res.aic, res.bic)
    with pytest.raises(fwstats.InputError, match="df_model needs the training rows"):
        _ = loaded.path.at(1.0).aic


@pytest.mark.parametrize(
    "family",
    [
        sm.families.Gamma(sm.families.links.Log()),
        sm.families.NegativeBinomial(alpha=0.7),
        sm.families.Tweedie(var_power=1.4),
    ],
    ids=lambda family: type(family).__name__,
)
def test_the_scale_and_the_likelihood_are_those_of_a_glm_and_are_saved(family, tmp_path):
    rng, X, eta = draw(120, 4)
    y = 1 + rng.poisson(rng.gamma(2, np.exp(eta / 2)))
    theirs = sm.GLM(y, sm.add_constant(X), family).fit(tol=1e-12)
    res = at(fwelnet(y, X, family=family, unpenalized=["x1", "x2", "x3", "x4"]), 0.0)
    assert res.scale == pytest.approx(theirs.pearson_chi2 / theirs.df_resid, 1e-5)
    assert res.dispersion == pytest.approx(getattr(family, "alpha", res.scale))
    assert res.aic == pytest.approx(theirs.aic, 1e-5)
    res.save(tmp_path / "model")
    assert str(fwstats.load(tmp_path / "model").summary()) == str(res.summary())
    assert "Dispersion" in str(res.summary())
