"""What the blend promises."""

import numpy as np
import pandas as pd
import pytest
from families.family_cases import simulate
from numpy.testing import assert_allclose
from scipy import sparse

from benchmarks.quality import settings
from fwstats import InputError, fwelnet
from fwstats._blend.free import null_model
from fwstats._blend.ridge import Ridge
from fwstats._data import PathOptions
from fwstats._solver import training_set
from fwstats.sklearn import FwelnetClassifier

BLEND = {"method": "blend", "cv": 4, "n_jobs": 1}


def sample(seed, n=80, p=200):
    """Every feature has an effect. Its SD follows Z's `size`, and `earlier` is a guess at it."""
    rng = np.random.default_rng(seed)
    size = rng.normal(size=p)
    beta = rng.normal(size=p) * np.exp(size)
    beta *= 2 / np.linalg.norm(beta)
    X = rng.normal(size=(n, p))
    Z = pd.DataFrame({"size": size, "earlier": beta + rng.normal(0, beta.std(), p)})
    return X @ beta + rng.normal(size=n), X, Z, beta


def error(res, beta):
    return ((res.params.to_numpy()[1:] - beta) ** 2).sum()


def test_a_survival_model_learns_from_z():
    learnt = []
    for draw in map(settings.SETTINGS["Cox, good Z"], range(5)):
        res = fwelnet(draw.y, draw.X, draw.Z, family="cox").fit(**BLEND)
        learnt.append(res.summary().tables[2].loc["z1", "variance_multiplier"])
    assert np.median(learnt) > 5, learnt


def test_sizes_and_signs_each_pay_and_a_shuffled_z_costs_little():
    errors = []
    for seed in range(5):
        y, X, Z, beta = sample(seed)
        shuffled = Z.sample(frac=1, random_state=seed).reset_index(drop=True)
        models = [fwelnet(y, X), fwelnet(y, X, Z[["size"]])]
        models += [fwelnet(y, X, side, effects="earlier") for side in (Z, shuffled)]
        errors.append([error(model.fit(**BLEND), beta) for model in models])
    plain, sized, signed, noise = np.mean(errors, axis=0)
    assert signed < 0.9 * sized < 0.9**2 * plain
    assert noise < 1.08 * plain


def test_a_sparse_signal_puts_the_weight_on_sparse_members():
    s = settings.sparse(0, "noise", p=600)
    members = fwelnet(s.y, s.X).fit(**BLEND).members
    assert members.weight.sum() == pytest.approx(1)
    assert members.weight["lasso"] > members.weight["ridge"]


@pytest.mark.parametrize("seed", range(3))
def test_units_change_no_prediction(seed):
    y, X, Z, _ = sample(seed, *[(60, 90), (90, 20)][seed % 2])
    rng = np.random.default_rng(seed)
    unit, units = 10.0 ** rng.choice([-5, 6]), 10 ** rng.uniform(-4, 4, X.shape[1])
    rescaled = Z.assign(size=3 + 1e3 * Z["size"], earlier=7 * Z["earlier"] / units)
    res = fwelnet(y, X, Z, effects="earlier").fit(**BLEND)
    other = fwelnet(unit * (y + 2), (X + 1) * units, rescaled, effects="earlier").fit(**BLEND)
    assert_allclose(other.fittedvalues / unit - 2, res.fittedvalues, atol=1e-3)
    assert_allclose(other.members.score / unit**2, res.members.score, rtol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_sparse_storage_and_rows_of_no_weight_change_nothing(family):
    y, X, rng = simulate(family, 70, 90)
    X[np.abs(X) < 1] = 0
    Z, folds, kept = rng.normal(size=(90, 1)), np.arange(70) % 3, np.arange(70) >= 6
    options = BLEND | {"cv": folds}
    whole = fwelnet(y, sparse.csc_array(X), Z, family=family, weights=kept).fit(**options)
    part = fwelnet(y[kept], X[kept], Z, family=family).fit(**options | {"cv": folds[kept]})
    assert_allclose(whole.params, part.params, atol=2e-3)


@pytest.mark.parametrize("shape", [(40, 70), (70, 12)])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial", "cox"])
def test_a_ridge_member_is_the_solvers_ridge(family, shape):
    y, X, rng = simulate(family, *shape)
    variances, free = rng.uniform(0.01, 0.1, shape[1] - 1), {"unpenalized": ["x1"]}
    problem = training_set(fwelnet(y, X, family=family, **free)._inputs.data, PathOptions())
    ridge = Ridge(problem, null_model(problem, 1e-10), shape[0], 1e-9)
    path, _ = ridge.path(variances, np.zeros((variances.size, 0)), np.array([2.0]))
    model = fwelnet(y, X, family=family, penalty_factor=np.r_[0, 1 / variances])
    expected = model.fit_path(0, lambdas=path.lambdas, tol=1e-9).at(path.lambdas[0])
    slopes = expected.params.to_numpy()[-shape[1] :].reshape(shape[1], -1).T
    assert_allclose(path.spread(np.arange(shape[1]))[0][:, 1:], slopes[:, 1:], atol=1e-4)


def test_noise_is_not_scored_as_signal():
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        y, X, Z = rng.normal(size=40), rng.normal(size=(40, 300)), rng.normal(size=(300, 3))
        scores.append(fwelnet(y, X, Z).fit(**BLEND).members.score.min() / y.var())
    assert np.mean(scores) > 0.95


def test_tall_data_need_no_matrix_of_the_rows():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100_000, 6))  # Such a matrix would take 80 GB.
    res = fwelnet(X[:, 0] + rng.normal(size=len(X)), X, np.arange(6.0)).fit(**BLEND | {"cv": 2})
    assert_allclose(res.params[1:], np.eye(6)[0], atol=0.02)


def test_a_small_blend_keeps_the_features_that_matter():
    y, X, _ = simulate("gaussian", 150, 60, size=1.5)
    res = fwelnet(y, X).fit(**BLEND, max_features=4)
    assert sorted(res.selected) == ["x1", "x2", "x3", "x4"]


def test_the_plot_rises_with_the_column_that_sets_the_variance():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    y, X, Z, _ = sample(0, 150)
    ax = fwelnet(y, X, Z[["size"]]).fit(**BLEND).plot_side_information(ax=figure.subplots())
    heights = max((line.get_ydata() for line in ax.lines), key=len)
    assert heights[-1] > 10 * heights[0]


def test_the_classifier_takes_it():
    y, X, _ = simulate("binomial", 80, 30)
    chances = FwelnetClassifier(method="blend", cv=4).fit(X, y).predict_proba(X)[:, 1]
    assert_allclose(chances, fwelnet(y, X, family="binomial").fit(**BLEND).fittedvalues, atol=1e-8)


@pytest.mark.parametrize(
    ("keywords", "options", "word"),
    [
        ({}, {"l1_ratio": 0.5}, "l1_ratio"),
        ({}, {"lambdas": [1.0]}, "lambdas"),
        ({"lower": 0}, {}, "bounds"),
        ({"blocks": {"a": ["x1", "x2"]}}, {}, "blocks"),
    ],
)
def test_what_it_cannot_honour_is_refused(keywords, options, word):
    y, X, _ = simulate("gaussian", 40, 6)
    with pytest.raises(InputError, match=f"takes no {word}"):
        fwelnet(y, X, **keywords).fit(**BLEND, **options)
