"""Summaries, plots and files show the numbers of the tables."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from evaluation.cohorts import QUICK, fitted, model, table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.duration.survfunc import SurvfuncRight

from fwstats import InputError, load, validate

PLOTS = {
    "tweedie": ["plot_calibration"],
    "binomial": ["plot_calibration", "plot_roc", "plot_decision_curve"],
    "multinomial": ["plot_calibration", "plot_roc"],
    "cox": ["plot_calibration", "plot_roc", "plot_decision_curve", "plot_survival"],
}


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def curve(ax, label):
    return next(line.get_xydata() for line in ax.lines if line.get_label().startswith(label))


@pytest.mark.parametrize("family", PLOTS)
def test_a_saved_evaluation_keeps_its_tables_and_plots_but_no_rows(family, tmp_path):
    evaluation = validate(model(family), 2, inner_cv=2, **QUICK)
    evaluation.save(tmp_path / "file")
    again = load(tmp_path / "file")
    assert_frame_equal(again.to_frame(0.2), evaluation.to_frame(0.2))
    assert again.methods_text() == evaluation.methods_text()
    for form in ("as_text", "as_html", "as_latex", "as_csv"):
        text = getattr(evaluation.summary(), form)()
        assert "Calibration slope" in text
        assert getattr(again.summary(), form)() == text
    for name in PLOTS[family]:
        before, after = (getattr(one, name)().lines for one in (evaluation, again))
        assert len(before) >= 2
        for a, b in zip(before, after, strict=True):
            assert_allclose(a.get_xydata(), b.get_xydata())
    if "plot_decision_curve" in PLOTS[family]:
        assert_frame_equal(again.at_threshold(0.35), evaluation.at_threshold(0.35))
    with pytest.raises(InputError, match="a saved file does not hold them"):
        _ = again.predictions


@pytest.mark.parametrize("family", ["negative-binomial", "multinomial", "cox"])
def test_a_loaded_model_is_evaluated_as_before(family, tmp_path):
    res, new = fitted(family, weights="w"), table(family, seed=1)
    res.save(tmp_path / "file")
    assert_frame_equal(load(tmp_path / "file").evaluate(new).metrics, res.evaluate(new).metrics)


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_the_curves_agree_with_the_tables(family):
    evaluation = fitted(family).evaluate(table(family, seed=1, tied=True))
    x, y = curve(evaluation.plot_roc(label="Ours"), "Ours: AUC").T
    area = np.diff(x) @ (y[1:] + y[:-1]) / 2
    assert area == pytest.approx(evaluation.metrics.loc["auc", "estimate"])
    threshold, benefit = curve(evaluation.plot_decision_curve(), "Model")[29]
    assert benefit == pytest.approx(evaluation.at_threshold(threshold).iloc[-1, 0])


def test_calibration_points_are_the_means_of_equal_groups():
    res, new = fitted("binomial"), table("binomial", seed=1)
    order = np.argsort(res.predict(new).to_numpy())
    expected = [
        values.to_numpy()[order].reshape(5, -1).mean(1) for values in (res.predict(new), new.y)
    ]
    assert_allclose(curve(res.evaluate(new).plot_calibration(bins=5), "Equal").T, expected)


def test_risk_groups_have_kaplan_meier_curves_and_numbers_at_risk():
    res, new = fitted("cox"), table("cox", seed=1)
    ax = res.evaluate(new).plot_survival(n_groups=2)
    high = new[res.predict(new) > res.predict(new).median()]
    expected = SurvfuncRight(high.time, high.event)
    assert_allclose(ax.lines[1].get_xydata()[1:-1].T, [expected.surv_times, expected.surv_prob])
    ticks = ax.get_xticks()
    counts = [int(text.get_text()) for text in ax.texts[-len(ticks) :]]
    assert counts == [(high.time >= time).sum() for time in ticks]


def test_the_methods_are_those_of_this_evaluation():
    res, rows = fitted("cox"), table("cox")
    nested = validate(res.model, 3, 2, np.arange(90) // 2, time=0.5, inner_cv=2, **QUICK)
    facts = ["45 groups", "3 outer folds, repeated 2 times", "overlap", "by time 0.5"]
    assert all(fact in nested.methods_text() for fact in facts)
    external = res.evaluate(rows, time=0.7).methods_text()
    assert not any(fact in external for fact in facts)
    assert f"90 observations ({rows.event.sum()} events)" in external


def test_a_name_stays_text():
    rows = table("multinomial").replace({"y": {"x": "<b>$x_1%"}})
    evaluation = model("multinomial", rows).fit(cv=2, **QUICK).evaluate(rows)
    assert "<b>" not in evaluation.summary().as_html()
    assert r"\$x\_1\%" in evaluation.summary().as_latex()
    assert r"<b>\$x_1%" in evaluation.plot_roc().get_legend().get_texts()[0].get_text()
