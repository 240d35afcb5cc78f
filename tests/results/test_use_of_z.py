"""A fit says when it dropped Z and why, when the blend may do better, and when Z looks signed."""

import numpy as np
import pandas as pd
import pytest

import fwstats
from fwstats import InputWarning, fwelnet

RNG = np.random.default_rng(0)
X, NOISE = RNG.normal(size=(100, 120)), RNG.normal(size=100)
FEW, FAINT = np.r_[[2.0, -2.0] * 5, np.zeros(110)], RNG.choice([-0.3, 0.3], 120)
SIGNED = pd.DataFrame({"earlier": FEW + RNG.normal(0, 0.2, 120), "noise": RNG.normal(size=120)})
QUICK = {"cv": 4, "n_jobs": 1}


def words(res):
    return " ".join(res.summary().as_text().split())


@pytest.mark.parametrize(
    ("Z", "reason"),
    [
        (SIGNED[["noise"]].to_numpy(), "no more than chance"),
        (np.ones((120, 1)), "the same for all"),
    ],
)
@pytest.mark.filterwarnings("ignore::fwstats.InputWarning")
def test_the_reason_for_dropping_z_is_reported_and_saved(Z, reason, tmp_path):
    res = fwelnet(X @ FEW + NOISE, X, Z).fit(**QUICK)
    res.save(tmp_path / "fit")
    for one in (res, fwstats.load(tmp_path / "fit")):
        assert "Z was dropped" in words(one) and reason in words(one)
        assert reason in one.methods_text()


def test_only_a_dense_signal_points_to_the_blend():
    assert "blend" in words(fwelnet(X @ FAINT + NOISE / 2, X).fit(**QUICK))
    assert "blend" not in words(fwelnet(X @ FEW + NOISE, X).fit(**QUICK))


@pytest.mark.parametrize("method", ["auto", "blend"])
def test_an_undeclared_signed_column_is_named(method):
    with pytest.warns(InputWarning, match="signs of 'earlier' follow.*effects='earlier'"):
        fwelnet(X @ FEW + NOISE, pd.DataFrame(X), SIGNED).fit(method=method, **QUICK)


@pytest.mark.filterwarnings("error")
def test_a_declared_one_counts_by_size_with_no_warning():
    res = fwelnet(X @ FEW + NOISE, pd.DataFrame(X), SIGNED, effects="earlier").fit(**QUICK)
    assert res.theta["earlier"] > 0
    assert "Effects (earlier) count by size" in words(res) and "was dropped" not in words(res)
