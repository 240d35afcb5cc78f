"""Conformal intervals hold their share of new responses, whatever the errors are like."""

import numpy as np
import pytest
from evaluation.cohorts import FEATURES, NUMBERS, QUICK, fitted, model, table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from fwstats import InputError, InputWarning, load


def covered(res, new, alpha=0.1):
    frame = res.get_prediction(new).summary_frame(alpha)
    assert_allclose(frame["mean"], res.predict(new))
    assert frame["mean"].between(frame.obs_ci_lower, frame.obs_ci_upper).all()
    return new.y.between(frame.obs_ci_lower, frame.obs_ci_upper)


@pytest.mark.parametrize(
    ("drawn", "family"), [*zip(NUMBERS, NUMBERS, strict=True), ("negative-binomial", "poisson")]
)
def test_intervals_cover_rows_of_low_and_of_high_mean(drawn, family):
    res, new = model(family, table(drawn, 2000)).fit(cv=3, **QUICK), table(drawn, 6000, seed=1)
    inside = covered(res, new)
    assert inside.mean() == pytest.approx(0.9, abs=0.025)  # Three standard errors.
    assert inside.groupby(new.a > 0).mean().between(0.85, 0.95).all()


def test_a_blend_covers_under_heavy_tails():
    rows, new = table("gaussian", 1000), table("gaussian", 6000, seed=1)
    for seed, own in enumerate((rows, new)):
        own["y"] += np.random.default_rng(seed + 2).standard_t(2, len(own))
    res = model("gaussian", rows).fit(method="blend", cv=3, n_jobs=1)
    assert covered(res, new, 0.2).mean() == pytest.approx(0.8, abs=0.04)


def test_the_margin_is_the_conformal_rank_of_the_held_out_errors():
    rows, folds = table("gaussian", 99), np.arange(99) % 3
    errors = []
    for k in range(3):
        res = model("gaussian", rows[folds != k]).fit_path(lambdas=[0.05]).at(0.05)
        errors += list(abs(res.predict(rows[folds == k]) - rows.y[folds == k]))
    frame = (
        model("gaussian", rows)
        .fit(cv=folds, lambdas=[0.05])
        .get_prediction(rows)
        .summary_frame(0.1)
    )
    margins, (rank_90, rank_91) = frame.obs_ci_upper - frame["mean"], np.sort(errors)[89:91]
    assert_allclose(margins, (rank_90 + rank_91) / 2, rtol=1e-4)


def test_counts_have_whole_ends_that_follow_the_exposure(tmp_path):
    res, new = fitted("poisson", offset="o"), table("poisson", seed=1)
    frame = res.get_prediction(new).summary_frame()
    ends = frame[["obs_ci_lower", "obs_ci_upper"]]
    whole = (ends % 1 == 0) | ends.eq(frame["mean"], axis=0)  # An interval always holds the mean.
    assert (whole & (ends >= 0)).all(axis=None)
    longer = res.get_prediction(new[FEATURES], offset=new.o + 2).summary_frame()
    assert (longer.obs_ci_upper > 2 * frame.obs_ci_upper).all()
    res.save(tmp_path / "file")
    assert_frame_equal(load(tmp_path / "file").get_prediction(new).summary_frame(), frame)


def test_too_few_rows_give_no_bound():
    prediction = fitted("gaussian").get_prediction(table("gaussian", 3))
    with pytest.warns(InputWarning, match="too few for alpha=0.001"):
        assert np.isinf(prediction.summary_frame(0.001).iloc[:, 1:]).all(axis=None)


def test_models_without_intervals_say_why():
    with pytest.raises(InputError, match="continuous and count"):
        fitted("binomial").get_prediction(table("binomial"))
    with pytest.raises(InputError, match="Fit it again"):
        fitted("gaussian").path.at(0.05).get_prediction(table("gaussian"))
