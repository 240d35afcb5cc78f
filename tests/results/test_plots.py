"""What the plots draw, read back from their artists."""

import io
import itertools
import subprocess
import sys

import numpy as np
import pytest
from results import reported
from results.reported import EVERY_KIND, fitted

from fwstats import InputError, InputWarning, fwelnet

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

FIVE = ["plot_path", "plot_cv", "plot_penalty_factors", "plot_theta", "plot_coefficients"]
PLOTS = {
    "binomial": FIVE,
    "multinomial": ["plot_path", "plot_coefficients"],
    "cox": ["plot_survival"],
    "relaxed": ["plot_cv"],
    "wide": [name for name in FIVE if name != "plot_cv"],
    "nothing selected": ["plot_path", "plot_coefficients", "plot_survival"],
    "path": ["plot_path", "plot_penalty_factors", "plot_theta"],
    "per-lambda": ["plot_theta"],
    "multitask": ["plot_coefficients"],
    "risks": ["plot_incidence"],
    "comparison": ["plot"],
    "joint comparison": ["plot"],
    "stability": ["plot", "plot_theta"],
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def row_names(ax):
    return [text.get_text().replace(r"\$", "$") for text in ax.get_yticklabels()]


def short(name):
    return len(name) < 30


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(("kind", "plot"), [(k, p) for k, names in PLOTS.items() for p in names])
def test_every_plot_is_labelled_and_legible(kind, plot):
    settings = matplotlib.rcParams.copy()
    ax = getattr(EVERY_KIND[kind](), plot)()
    ax.figure.canvas.draw()
    assert ax.get_xlabel() and ax.get_ylabel()
    assert matplotlib.rcParams == settings
    assert ax.get_position().width > 0.33
    page, drawn = ax.figure.bbox.padded(1), ax.get_tightbbox()
    assert page.contains(*drawn.p0) and page.contains(*drawn.p1)
    for texts in ax.get_yticklabels(), ax.texts:
        boxes = [matplotlib.text.Text.get_window_extent(text) for text in texts]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("plot", [*FIVE, "plot_survival"])
def test_a_given_axes_is_used_and_no_figure_is_opened(plot):
    ax = matplotlib.figure.Figure().subplots()
    assert getattr(fitted("cox"), plot)(ax=ax) is ax
    assert ax.has_data() and not plt.get_fignums()


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize("plot", ["plot_coefficients", "plot_penalty_factors", "plot_path"])
def test_names_are_drawn_as_they_are(plot, parse_math):
    options = {"max_labels": 10} if plot == "plot_path" else {}
    with matplotlib.rc_context({"svg.fonttype": "none", "text.parse_math": parse_math}):
        getattr(fitted("gaussian"), plot)(**options).figure.savefig(
            svg := io.StringIO(), format="svg"
        )
    for name in "$x$", "&lt;b&gt;", "50%_x", "=A1", "_a[1]":
        assert f">{name}</text>" in svg.getvalue()


def test_bars_are_the_coefficients_per_sd():
    res = fitted("poisson")
    expected = res.params * reported.table()[0].std(ddof=0)
    ax = res.plot_coefficients(max_rows=8)
    widths = [bar.get_width() for bar in ax.patches]
    np.testing.assert_allclose(np.abs(widths), expected.abs().nlargest(8))
    for name, value in zip(row_names(ax), widths, strict=True):
        assert not short(name) or value == pytest.approx(expected[name])
    assert f"top 8 of {len(res.selected)}" in ax.get_ylabel()


def test_each_label_of_the_path_points_at_its_own_curve():
    res = fitted("gaussian")
    ends = res.path.coefs.iloc[:, -1] * reported.table()[0].std(ddof=0)
    labels = {text.get_text().replace(r"\$", "$"): text.xy[1] for text in res.plot_path().texts}
    assert len(labels) == 7
    for name in filter(short, labels):
        assert labels[name] == pytest.approx(ends[name])


def test_the_cv_plot_draws_the_curve_and_marks_the_chosen_lambda():
    res = fitted("binomial")
    curve, _plain, best, *_ = res.plot_cv().lines
    np.testing.assert_array_equal(curve.get_xydata(), np.c_[res.cv.lambdas, res.cv.mean])
    assert best.get_xdata() == res.lambda_


def test_every_one_of_20000_penalty_factors_is_drawn():
    res = reported.wide()
    points = np.vstack([line.get_xydata() for line in res.plot_penalty_factors().lines[1:]])
    np.testing.assert_allclose(points[points[:, 0].argsort(), 1], res.penalty_factors)


def test_theta_is_drawn_as_the_multiplier_of_each_set():
    res = reported.wide()
    drawn = res.plot_theta(max_rows=60).collections[-1].get_offsets()[:, 0]
    np.testing.assert_allclose(np.sort(drawn), np.sort(np.exp(-res.theta)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_theta_that_overflows_can_still_be_drawn():
    res = reported.model("gaussian").fit_path(theta=[0.0, 5000.0], lambdas=[0.1]).at(0.1)
    for ax in res.plot_theta(), res.plot_penalty_factors():
        ax.figure.canvas.draw()
        assert np.isfinite(ax.get_xlim()).all()
    assert "7 with 0 or ∞ not shown" in ax.get_ylabel()


def test_survival_curves_are_the_predictions_or_their_means_by_third():
    res, X, times = fitted("cox"), reported.table()[0], [0.1, 0.5, 2.0]
    curves = res.predict_survival(X, times).to_numpy()
    few = [line.get_ydata() for line in res.plot_survival(X[:2], times).lines]
    np.testing.assert_allclose(few, curves[:2])
    thirds = curves[np.argsort(res.predict(X).to_numpy())].reshape(3, 40, 3).mean(axis=1)
    np.testing.assert_allclose(
        [line.get_ydata() for line in res.plot_survival(X, times).lines], thirds
    )


def test_a_row_that_cannot_be_drawn_is_announced():
    X = reported.table()[0][:3].copy()
    X.iloc[0] = np.nan
    with pytest.warns(InputWarning, match="1 row with a missing value"):
        assert len(fitted("cox").plot_survival(X).lines) == 2


def test_incidence_is_the_mean_over_the_rows():
    res, times = reported.risks(), [0.1, 1.0]
    drawn = [line.get_ydata() for line in res.plot_incidence(times=times).lines]
    np.testing.assert_allclose(np.ravel(drawn), res.predict_incidence(None, times).mean())


def test_resampling_plots_draw_the_interval_and_the_frequencies():
    result = reported.comparison()
    _zero, folds, interval, _mean = result.plot().lines
    np.testing.assert_allclose(folds.get_xdata(), result.scores["difference"])
    np.testing.assert_allclose(interval.get_xdata(), result.conf_int())
    stability = reported.stability()
    widths = [bar.get_width() for bar in stability.plot().patches]
    np.testing.assert_allclose(sorted(widths), sorted(stability.frequency))


def test_a_plot_that_cannot_be_made_says_why_and_opens_no_figure():
    X, linear, _ = reported.table()
    plain = fwelnet(linear, X).fit_path(lambdas=[0.1]).at(0.1)
    for plot, words in [
        (plain.plot_cv, "no cross-validation"),
        (plain.plot_theta, "no Z"),
        (plain.plot_survival, "needs a Cox model"),
        (lambda: plain.plot_path(ax=[1, 2]), "one matplotlib Axes"),
        (EVERY_KIND["per-lambda"]().plot_penalty_factors, "path.at"),
    ]:
        with pytest.raises(InputError, match=words):
            plot()
    assert not plt.get_fignums()


def test_importing_fwstats_does_not_import_matplotlib():
    code = "import sys, fwstats; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def noisy_square():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 55))
    return fwelnet(2 * X[:, 0] + rng.normal(size=60), X, rng.normal(size=55))


def test_a_soaring_end_leaves_the_cv_plot_and_a_dropped_z_has_no_curve():
    res = noisy_square().fit(cv=5, lambdas=np.geomspace(3, 1e-5, 30))
    assert not res.theta.any() and res.cv.mean.max() > 1.5 * res.cv.mean[0]
    ax = res.plot_cv()
    low, high = ax.get_ylim()
    assert low < res.cv.mean.min() and res.cv.mean[0] < high < 1.3 * res.cv.mean[0]
    assert sum(len(line.get_xdata()) == 30 for line in ax.lines) == 1


def test_the_path_names_only_what_the_model_holds():
    res = noisy_square().fit_path(n_iter=0).at(1.0)
    assert [text.get_text() for text in res.plot_path().texts] == res.selected == ["x1"]
