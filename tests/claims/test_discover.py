"""discover(): its knockoffs, its filter, and its lists."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration.claims import measure, model_of, score_discover
from benchmarks.calibration.designs import chain, correlated
from fwstats import InputError, InputWarning, discover, fwelnet
from fwstats._inference.claims.knockoffs import filters
from fwstats._inference.claims.knockoffs.copies import Knockoffs


@pytest.mark.parametrize(("n", "p", "atol"), [(200, 30, 1e-6), (1500, 800, 0.08)])
def test_a_knockoff_has_its_features_correlations_with_the_others(n, p, atol):
    X = correlated(0, n, p, 0.7).T
    copies = Knockoffs(X, np.ones((1, n))).draw(np.random.default_rng(1))
    both = np.corrcoef(np.vstack([X[:30], copies[:30]]))
    real, crossed, fake = both[:30, :30], both[:30, 30:], both[30:, 30:]
    for part in crossed, fake:
        assert_allclose(part.diagonal(1), real.diagonal(1), atol=atol)
    assert crossed.diagonal().max() < 0.9


def test_the_filter_lists_what_the_knockoff_plus_threshold_does():
    statistics = np.random.default_rng(0).normal(np.repeat([3, 0], [40, 160]))
    for fdr in 0.05, 0.1, 0.3:
        passing = [
            t
            for t in np.abs(statistics)
            if 1 + (statistics <= -t).sum() <= fdr * (statistics >= t).sum()
        ]
        listed = filters.listed(filters.qvalues(statistics), fdr)
        assert listed.any()
        assert (listed == (statistics >= min(passing))).all()


def test_z_buys_discoveries_and_no_errors():
    informative, shuffled = (
        measure(partial(chain, side=side), score_discover, range(8)).mean()
        for side in ("informative", "shuffled")
    )
    assert max(informative["FDR"], shuffled["FDR"]) < 0.16
    assert informative["power"] > shuffled["power"] + 0.05 > 0.6


def test_a_seed_fixes_the_list_and_many_draws_hardly_need_one():
    model = model_of(chain(0, p=100, size=2))
    assert discover(model, seed=1).statistics.equals(discover(model, seed=1).statistics)
    first, second = (set(discover(model, 0.2, seed, draws=25).selected) for seed in (1, 2))
    assert "25 draws" in discover(model, 0.2, draws=25).methods_text()
    assert len(first & second) >= 0.9 * len(first | second) > 10


def test_near_duplicates_are_found_as_a_group():
    truth = chain(0, p=100, size=2)
    top = np.abs(truth.beta).argmax()
    twin = truth.X[:, top] + np.random.default_rng(0).normal(0, 0.01, 300)
    with pytest.warns(InputWarning, match="near-duplicates"):
        found = discover(fwelnet(truth.y, np.column_stack([truth.X, twin])))
    assert [sorted(names) for names in found.groups.values()] == [sorted([f"x{top + 1}", "x101"])]


def test_an_empty_list_does_not_read_as_no_signal():
    X = correlated(0, 100, 8)
    with pytest.warns(InputWarning, match="no evidence that there is no signal.*only 8 were"):
        assert not discover(fwelnet(5 * X[:, 0] + X[::-1, 1], X)).selected


def test_bad_arguments_are_refused():
    model = model_of(chain(0, p=40))
    with pytest.raises(InputError, match="fdr"):
        discover(model, fdr=10)
    with pytest.raises(InputError, match="before fit"):
        discover(model.fit_path(lambdas=[1.0]))
