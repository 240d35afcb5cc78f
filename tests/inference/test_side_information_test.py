import itertools
from functools import partial

import informed
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.stats import binom

from benchmarks.calibration import side as calibration
from fwstats import InputError, fwelnet
from fwstats._inference.side.permutation import _judge
from fwstats._inference.side.shuffles import Null, null_distribution

SMALL = partial(calibration.blocked, n=60, sizes=(6,) * 12)


def fitted(y, X, Z, **keywords):
    return fwelnet(y, X, Z, **keywords).fit_path(n_iter=0, lambdas=[1e6]).at(1e6)


def scaled(z):
    return ((z - z.mean()) / z.std())[:, None]


@pytest.mark.parametrize("size", [1, 3])
def test_the_draws_follow_the_exact_distribution_over_all_orders_of_the_blocks(size):
    rng = np.random.default_rng(0)
    block = np.repeat(np.arange(6), size)
    values, q = scaled(rng.lognormal(size=6)), rng.dirichlet(np.ones(block.size))
    q[: 2 * size] += 1
    q /= q.sum()
    exact = np.array(list(itertools.permutations(values[:, 0])))[:, block] @ q
    partitions = [block] if size > 1 else []
    null = null_distribution(
        values[block], np.zeros(1), q, np.arange(q.size), partitions, 20_000, rng
    )
    assert_allclose([null.variance[0], null.cumulant[0]], [exact.var(), (exact**3).mean()], 1e-6)
    assert np.abs(null.draws[:500] - exact).min(axis=1).max() < 1e-6
    cuts = np.quantile(exact, [0.1, 0.5, 0.9]) + 1e-6
    assert_allclose(
        (null.draws < cuts).mean(axis=0), (exact[:, None] < cuts).mean(axis=0), atol=0.015
    )


def test_the_adjustment_is_holm_sidak_for_independent_columns_and_nothing_for_copies():
    draws, observed = np.random.default_rng(0).standard_normal((100_000, 3)), np.r_[2.0, -2.6, 0.5]
    test = _judge(observed, Null(draws, np.ones(3), np.zeros(3)))
    assert_allclose(test.pvalue, [0.0455, 0.0093, 0.617], atol=0.004)
    assert_allclose(test.pvalue_adjusted, 1 - (1 - test.pvalue) ** [2, 3, 1], atol=0.003)
    copies = _judge(np.full(3, 2.0), Null(draws[:, [0, 0, 0]], np.ones(3), np.zeros(3)))
    assert_allclose(copies.pvalue_adjusted, copies.pvalue)


@pytest.mark.parametrize(
    "design", [SMALL, partial(SMALL, noise=0.5, flip=True), partial(SMALL, rho=0.2)]
)
def test_blocks_that_share_their_z_keep_the_level(design):
    rejected = calibration.rejections(design, range(80))[:, 0, 0].sum()
    assert rejected <= binom.ppf(0.99, 80, 0.05)


def test_the_same_blocks_fool_a_shuffle_of_single_features():
    assert calibration.rejections(SMALL, range(40), naive=True)[:, 0, 0].mean() > 0.2


@pytest.mark.parametrize("name", ["Setting 1", "Setting 2"])
def test_it_has_power_in_the_published_settings(name):
    assert calibration.rejections(calibration.ALTERNATIVES[name], range(30))[:, 0, 1].mean() >= 0.9


@pytest.mark.parametrize("family", informed.FAMILIES)
def test_it_finds_the_informative_column_and_its_direction_in_every_family(family):
    y, X, Z = informed.arrays(family, p=40)
    table = fitted(y, X, np.column_stack([Z, -Z[:, 0], np.ones(40)]), family=family)
    table = table.test_side_information()
    assert list(table["pvalue_adjusted"] < 0.05) == [True, False, True, False]
    assert table["statistic"].iloc[0] == pytest.approx(-table["statistic"].iloc[2])
    assert table["statistic"].iloc[0] > 0
    assert list(table.iloc[3]) == [0, 1, 1]
    assert (table["pvalue_adjusted"] >= table["pvalue"]).all()


@pytest.mark.parametrize("sizes", [(6,) * 12, (10,) * 70])
def test_order_units_and_storage_change_nothing(sizes):
    X, y, Z, *_ = SMALL(0, sizes=sizes, noise=0.3, columns=2)
    order = np.random.default_rng(0).permutation(len(Z))
    first = fitted(y, X, Z).test_side_information()
    second = fitted(y * 50, sparse.csr_array(X[:, order] / 3), Z[order] * 1e5 + 1)
    assert_allclose(second.test_side_information(), first, atol=2e-3)


def test_the_seed_fixes_the_shuffles_and_the_way_theta_was_learnt_does_not_matter():
    model = informed.model()
    first = model.fit(cv=3).test_side_information()
    other = model.fit(method="paper", cv=3)
    pd.testing.assert_frame_equal(other.test_side_information(), first)
    assert not other.test_side_information(seed=1).equals(first)


def test_blocks_may_be_given_by_position_by_name_or_as_sets():
    X, y, Z, _, block = SMALL(3, rho=0, noise=0.2, declared=True)
    X = pd.DataFrame(X).add_prefix("g")
    test = fitted(y, X, Z).test_side_information
    named = pd.Series(block, X.columns).sample(frac=1, random_state=0)
    sets = {label: list(part.index) for label, part in named.groupby(named)}
    for blocks in (named, named.to_dict(), sets, [f"b{label}" for label in block]):
        pd.testing.assert_frame_equal(test(blocks), test(block))
    # With no correlation to go by, only the user can tell that these features belong together.
    assert abs(test(block)["statistic"].iloc[0]) < abs(test()["statistic"].iloc[0]) / 1.2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"blocks": [1, 2]}, "one label for each of the 16 features"),
        ({"blocks": [1] * 16}, "every feature in one block"),
        ({"blocks": {"a": ["x1", "x2"], "b": ["x2"]}}, "'x2' in several blocks"),
        ({"blocks": {"a": ["x1", "X2"]}}, "names 'X2', which the model lacks"),
        ({"n_resamples": 5}, "at least 19"),
        ({"seed": np.arange(2)}, "seed must be a whole number"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        fitted(*informed.arrays()).test_side_information(**options)


@pytest.mark.filterwarnings("error")
def test_with_nothing_to_shuffle_nothing_is_rejected():
    y, X, Z = informed.arrays()
    assert fitted(y, X, None).test_side_information().shape == (0, 3)
    assert (fitted(y, X[:, :1], Z[:1]).test_side_information()["pvalue"] == 1).all()
    assert (fitted(y, X[:, :2], Z[:2]).test_side_information()["pvalue"] == 1).all()
