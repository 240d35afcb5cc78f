"""What a paper takes from a fit: terms, the model's arrays, the methods and a regression table."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from results.saved_kinds import DATA, GENES, QUICK, Z, fitted, plain
from sklearn.model_selection import KFold

import fwstats
from fwstats import InputError, fwelnet

CURVED = DATA.assign(y=DATA.y + ((DATA.age - 55) / 15) ** 2 + 2 * (DATA.site == "Oslo"))


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def at(formula, lam=0.001, data=CURVED, **keywords):
    return fwelnet.from_formula(formula, data, **keywords).fit_path(lambdas=[lam]).at(lam)


def drawn(ax):
    return [line.get_xydata() for line in ax.lines[1:]]


def test_the_table_of_terms_has_the_sd_of_each_terms_part():
    res = at("y ~ g0 + bs(age, df=4) + site + g9", penalty_factor={"g9": 1e6})
    table = res.to_frame("terms")
    assert table["n_columns"].to_dict() == {"g0": 1, "bs(age, df=4)": 4, "site": 2, "g9": 1}
    assert list(table.index[~table["selected"]]) == ["g9"]
    only_age = res.predict(CURVED.assign(g0=0, site="Lima"))
    assert table.loc["bs(age, df=4)", "effect_sd"] == pytest.approx(only_age.std(ddof=0))
    assert table["effect_sd"].is_monotonic_decreasing


def test_a_variable_is_drawn_as_the_sum_of_its_terms_about_their_mean():
    res = at("y ~ age + I(age**2) + g0", offset="exposure")
    ((x, y),) = (points.T for points in drawn(res.plot_term("age")))
    assert (x[0], x[-1]) == (CURVED.age.min(), CURVED.age.max())
    expected = res.predict({"age": x, "g0": 0 * x, "exposure": 0 * x})
    np.testing.assert_allclose(y, expected - res.predict(CURVED.assign(g0=0, exposure=0)).mean())


def test_a_factor_is_drawn_by_level_and_an_interaction_as_a_curve_a_level():
    res = at("y ~ site + site:g0 + g9", penalty_factor={"g9": 1e6})
    ax = res.plot_term("site")
    effects = dict(
        zip((t.get_text() for t in ax.get_yticklabels()), drawn(ax)[0][:, 0], strict=True)
    )
    assert effects["Oslo"] - effects["Lima"] == pytest.approx(res.params["site[T.Oslo]"])
    slopes = [np.polyfit(*points.T, 1)[0] for points in drawn(res.plot_term("site : g0"))]
    np.testing.assert_allclose(slopes, res.params.filter(like=":g0"))
    assert "not selected" in res.plot_term("g9").texts[0].get_text()


def test_a_term_that_cannot_be_drawn_is_refused_in_words():
    res = at("y ~ g0:g1:g2 + bs(age, df=4)")
    with pytest.raises(InputError, match="one or two columns"):
        res.plot_term("g0:g1:g2")
    with pytest.raises(InputError, match=r"no term 'weight'.*lists them"):
        res.plot_term("weight")


def test_a_loaded_model_has_the_same_terms(tmp_path):
    res = at("grade ~ cr(age, df=3) + site + g0", 0.01, family="multinomial")
    res.save(tmp_path / "model")
    loaded = fwstats.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.to_frame("terms"), res.to_frame("terms"))
    for name in ("age", "site", "g0"):
        np.testing.assert_array_equal(drawn(loaded.plot_term(name)), drawn(res.plot_term(name)))
    assert loaded.methods_text() == res.methods_text()
    with pytest.raises(InputError, match="training rows"):
        _ = loaded.model


def test_results_lead_back_to_the_model_and_its_arrays():
    model = plain("ill", family="binomial")
    res = model.fit(**QUICK)
    assert res.model is res.relax().model is res.path.at(0.2).model is model
    np.testing.assert_array_equal(model.endog, DATA.ill == "yes")
    np.testing.assert_array_equal(model.exog, DATA[model.exog_names])
    assert model.endog_names == "ill"
    assert not (model.endog.flags.writeable or model.exog.flags.writeable)
    cox = plain("Surv(time, event)", family="cox")
    np.testing.assert_array_equal(cox.endog, DATA[["time", "event"]].astype(float))


@pytest.mark.parametrize(
    ("kind", "said", "unsaid"),
    [
        ("default", ["3-fold", "seed 0", "marginal likelihood", "(prior)"], ["offset", "Missing"]),
        ("formula", ["42 groups", "weights", "3 unpenalised", "among 1 and 0.5"], ["relaxed"]),
        ("arrays", ["No side information"], ["heta"]),
        ("binomial", ["level yes", "one standard error of the best AUC", "balanced"], []),
        ("poisson", ["Poisson", "an offset"], ["events"]),
        ("cox", ["Efron", "3 strata", f"({DATA.event.sum()} events)"], ["intercept"]),
        ("at", ["set by the analyst", "fixed in advance"], ["cross-validation"]),
        ("relaxed", ["relaxed", "Newton"], []),
    ],
)
def test_the_methods_say_what_was_done_and_nothing_else(kind, said, unsaid):
    text = fitted(kind).methods_text()
    assert [words for words in [*said, "arXiv:2006.01395"] if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_the_methods_say_that_z_was_dropped_and_whose_the_folds_were():
    useless = pd.Series(np.arange(10) % 3, GENES, name="noise")
    with pytest.warns(fwstats.InputWarning, match="Dropped"):
        model = fwelnet(DATA.y.where(DATA.age < 78), DATA[GENES], useless, missing="drop")
    res = model.fit(cv=KFold(4))
    assert not res.theta.any()
    text = res.methods_text()
    assert "It had no effect" in text and "was weighted" not in text
    assert "scikit-learn's KFold" in text and "seed" not in text
    assert "excluded 1 further row with" in text


def test_maketables_sets_a_fit_beside_a_statsmodels_one():
    maketables = pytest.importorskip("maketables")
    ours = fwelnet.from_formula("y ~ g0 + g1 + g2", DATA, Z).fit(**QUICK)
    table = maketables.ETable([smf.ols("y ~ g0", DATA).fit(), ours], model_stats=["N", "aic"])
    cells = table.df.iloc[:, 1].droplevel(0)
    assert cells["g2"].split()[0] == f"{ours.params['g2']:.3f}"
    assert "*" not in cells["g2"] and "nan" not in cells["g2"]
    assert cells["Observations"] == str(len(DATA))
    assert f"{ours.params['g2']:.3f}" in table.make(type="tex")
