import informed
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fwstats import InputError, fwelnet
from fwstats._inference.resampling import subsamples


def masks(model, count, groups=None, fraction=0.5):
    data = model._inputs.data
    return np.array(subsamples(data, groups, count, fraction, np.random.default_rng(0)))


@pytest.mark.parametrize("retune", [False, True])
def test_it_counts_what_separate_fits_to_the_subsamples_select(retune):
    y, X, Z = informed.arrays()
    options = {"method": "newton", "lambdas": [0.3, 0.1, 0.03], "tol": 1e-9}
    model = fwelnet(y, X, Z)
    res = model.fit(cv=3, **options)
    parts = [fwelnet(y[kept], X[kept], Z) for kept in masks(model, 6)]
    fits = [
        m.fit(cv=3, **options) if retune else m.fit_path(**options).at(res.lambda_) for m in parts
    ]
    coefs = np.array([fit.params.iloc[1:] for fit in fits])
    stability = res.stability(6, retune=retune)
    assert_allclose(stability.frequency, (coefs != 0).mean(axis=0))
    assert_allclose(stability.table["negative"][model.exog_names], (coefs < 0).mean(axis=0))
    thetas = np.array([fit.theta for fit in fits])
    assert_allclose(stability.thetas, thetas, atol=1e-5)
    assert_allclose(stability.theta["sd"], thetas.std(axis=0, ddof=1), atol=1e-5)
    assert stability.theta["sd"].iloc[0] > 0


@pytest.mark.parametrize("family", informed.FAMILIES)
def test_true_features_are_the_stable_ones_in_every_family(family):
    stability = informed.model(family, n=160).fit(cv=3, rule="1se").stability(6)
    assert set(stability.table.index[: informed.N_TRUE]) == {"x1", "x2", "x3", "x4"}
    assert stability.frequency.iloc[informed.N_TRUE :].mean() < 0.3
    assert stability.theta["mean"].iloc[0] > 0


def test_subsamples_keep_groups_whole_classes_in_proportion_and_zero_weights_out():
    _, X, Z = informed.arrays(n=100)
    groups, weights = np.arange(100) // 2, np.arange(100) < 96
    model = fwelnet(groups < 3, X, Z, family="binomial", weights=weights.astype(float))
    drawn = masks(model, 20, groups)
    assert (drawn[:, ::2] == drawn[:, 1::2]).all()
    assert (drawn[:, :6].sum(axis=1) == 4).all()
    assert (drawn[:, 6:].sum(axis=1) == 46).all()
    assert list(drawn.any(axis=0)) == list(weights)
    assert len(np.unique(drawn, axis=0)) == 20


def test_the_groups_of_the_fit_are_the_default():
    groups = np.arange(90) // 3
    model, options = informed.model(), {"method": "newton", "lambdas": [0.1], "cv": 3}
    grouped, plain = model.fit(groups=groups, **options), model.fit(**options)
    assert grouped.stability(4).frequency.equals(plain.stability(4, groups=groups).frequency)
    assert not grouped.stability(4).frequency.equals(plain.stability(4).frequency)


def test_a_default_fit_that_ignored_z_is_tuned_again():
    y, X, Z = informed.arrays()
    ignoring = fwelnet(y, X, Z[:, 1:]).fit(cv=3)
    assert ignoring.n_iter == 0
    assert ignoring.stability(2).retuned
    assert not fwelnet(y, X).fit(cv=3).stability(2).retuned


def test_it_works_off_the_grid_and_does_not_depend_on_the_workers():
    path = informed.model().fit_path()
    large, small = (path.at(path.lambdas[0] * share) for share in (0.5, 0.003))
    assert large.stability(4, n_jobs=1).thetas.equals(large.stability(4, n_jobs=2).thetas)
    assert large.stability(4).n_selected.max() < small.stability(4).n_selected.min()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_resamples": 1}, "at least 2"),
        ({"fraction": 1}, "keeps 90 of the 90 rows"),
        ({"fraction": 50}, "from 0 to 1"),
        ({"retune": True}, "had none"),
        ({"groups": [1, 2]}, "groups"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        informed.model().fit_path(lambdas=[0.1]).at(0.1).stability(**options)


def test_theta_is_learnt_again_at_a_given_lambda_of_a_fit_that_dropped_z():
    def fits():
        for seed in range(50):
            rng = np.random.default_rng(seed)
            X, z = rng.normal(size=(80, 30)), (np.arange(30) < 5) + rng.normal(size=30)
            yield fwelnet(X[:, :5].sum(axis=1) + 2 * rng.normal(size=80), X, z).fit(cv=3)

    dropped = (res for res in fits() if not res.theta.any())
    res = next(res for res in dropped if res.stability(6).thetas.to_numpy().any())
    given = res.path.at(res.path.lambdas[3]).stability(6)
    assert_allclose(given.thetas, res.stability(6).thetas)
    assert given.n_selected.mean() < res.stability(6).n_selected.mean()
