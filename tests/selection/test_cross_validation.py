import numpy as np
import pytest
from sklearn import metrics
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

from fwstats import InputError, datasets, fwelnet
from fwstats._selection.folds import make_folds

FOLDS = np.arange(100) % 5


@pytest.fixture(scope="module")
def sim():
    return datasets.simulate_setting1(3)


@pytest.fixture(scope="module")
def binary():
    return datasets.simulate_setting1(3, family="binomial")


def folds_of(model, cv, groups=None, seed=0):
    return make_folds(model._inputs.data, cv, groups, seed)


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_default_fit_does_not_depend_on_units(sim, scale):
    rng = np.random.default_rng(0)
    x_units, z_units = 10 ** rng.uniform(-4, 4, 50), np.array([1 / scale, 7.0])
    res = fwelnet(sim.y, sim.X, sim.Z).fit()
    other = fwelnet((sim.y + 40) * scale, (sim.X + 3) * x_units, (sim.Z - 9) * z_units).fit()
    assert res.theta.iloc[0] > 0
    np.testing.assert_allclose(other.penalty_factors, res.penalty_factors, rtol=1e-6)
    np.testing.assert_allclose(other.theta * z_units, res.theta, rtol=1e-6)
    np.testing.assert_allclose(other.params[1:] * x_units / scale, res.params[1:], rtol=1e-6)


@pytest.mark.parametrize("method", ["paper", "newton"])
def test_held_out_response_cannot_change_its_own_prediction(sim, method):
    options = {"method": method, "cv": FOLDS, "lambdas": np.geomspace(2, 0.05, 20)}
    y = sim.y.copy()
    y[7] += 50
    before = fwelnet(sim.y, sim.X, sim.Z).fit(**options).cv.predictions
    after = fwelnet(y, sim.X, sim.Z).fit(**options).cv.predictions
    same_fold = FOLDS[7] == FOLDS
    np.testing.assert_array_equal(after[same_fold], before[same_fold])
    assert np.abs(after - before)[~same_fold].max() > 0.1


def test_fold_is_a_fit_to_its_training_rows_on_the_full_datas_ratios(sim):
    X, y = np.column_stack([sim.X, sim.X[:, ::-1] ** 2])[:, :90], sim.y
    Z = np.vstack([sim.Z, np.zeros((40, 2))])
    res = fwelnet(y, X, Z).fit(method="newton", cv=FOLDS)
    plain = fwelnet(y, X).fit_path().lambdas
    assert plain[-1] / plain[0] < 0.01  # The full data is long, and its folds are wide.
    train, test = FOLDS != 0, FOLDS == 0
    fold = fwelnet(y[train], X[train], Z)
    start = fold.fit_path(n_iter=0).lambdas[0]
    theta = fold.fit_path(lambdas=start * plain / plain[0]).theta
    start = fold.fit_path(theta=theta).lambdas[0]
    path = fold.fit_path(theta=theta, lambdas=start * res.cv.lambdas / res.cv.lambdas[0])
    np.testing.assert_allclose(res.cv.predictions[test], path.predict(X[test]), atol=1e-6)


def test_model_does_not_depend_on_n_jobs_but_folds_do_on_the_seed(binary):
    model = fwelnet(binary.y, binary.X, binary.Z, family="binomial")
    one, two, other = model.fit(cv=4, n_jobs=1), model.fit(cv=4, n_jobs=2), model.fit(cv=4, seed=1)
    assert one.params.equals(two.params)
    assert one.cv.table.equals(two.cv.table)
    assert not one.cv.table.equals(other.cv.table)


@pytest.mark.parametrize(
    ("metric", "score"),
    [
        ("deviance", lambda y, p, **w: 2 * metrics.log_loss(y, p.clip(1e-5, 1 - 1e-5), **w)),
        ("mse", metrics.mean_squared_error),
        ("mae", metrics.mean_absolute_error),
        ("error", lambda y, p, **w: metrics.zero_one_loss(y, p > 0.5, **w)),
        ("auc", metrics.roc_auc_score),
    ],
)
def test_curve_is_the_weighted_mean_of_scikit_learns_scores(binary, metric, score):
    weights, labels = np.random.default_rng(0).uniform(0.5, 2, 200), np.arange(200) % 7 % 4
    model = fwelnet(binary.y, np.round(binary.X), family="binomial", weights=weights)
    cv = model.fit(metric=metric, cv=labels, lambdas=[1, 0.15, 0.02]).cv
    folds = [labels == label for label in range(4)]
    scores = np.array(
        [
            [score(binary.y[f], p[f], sample_weight=weights[f]) for p in cv.predictions.T]
            for f in folds
        ]
    )
    shares = np.array([weights[f].sum() for f in folds]) / weights.sum()
    np.testing.assert_allclose(cv.mean, shares @ scores)
    np.testing.assert_allclose(cv.se, np.sqrt(shares @ (scores - cv.mean) ** 2 / 3), atol=1e-12)


def test_small_folds_pool_their_auc(binary):
    y = binary.y[:45]
    cv = fwelnet(y, binary.X[:45], family="binomial").fit(metric="auc", lambdas=[0.1, 0.03]).cv
    np.testing.assert_allclose(cv.mean, [metrics.roc_auc_score(y, p) for p in cv.predictions.T])
    assert (cv.se > 0).all()


def test_lists_choose_the_best_of_the_separate_fits(sim):
    model, options = fwelnet(sim.y, sim.X, sim.Z), {"method": "paper", "cv": FOLDS}
    res = model.fit([0.3, 1.0], n_iter=[0, 2], **options)
    separate = [model.fit(a, n_iter=k, **options) for a in (0.3, 1.0) for k in (0, 2)]
    best = min(separate, key=lambda fit: fit.cv.mean.min())
    assert (res.l1_ratio, res.n_iter) == (best.l1_ratio, best.n_iter)
    np.testing.assert_allclose(res.params, best.params)
    assert res.cv.table.groupby(["l1_ratio", "n_iter"]).ngroups == 4


def test_one_se_rule_takes_the_largest_lambda_within_one_se(sim):
    res = fwelnet(sim.y, sim.X).fit(rule="1se")
    cv = res.cv
    limit = cv.mean.min() + cv.se[cv.mean.argmin()]
    assert res.lambda_ == cv.lambda_1se == cv.lambdas[cv.mean <= limit].max() > cv.lambda_min


def test_chosen_model_is_solved_closely_and_lies_on_its_path(binary):
    model = fwelnet(binary.y, binary.X, binary.Z, family="binomial")
    res = model.fit(cv=3)
    exact = model.fit_path(theta=res.theta, lambdas=[res.lambda_], tol=1e-12)
    np.testing.assert_allclose(res.params[1:], exact.coefs.iloc[:, 0], atol=1e-7)
    np.testing.assert_array_equal(res.params[1:], res.path.coefs[res.lambda_])


@pytest.mark.parametrize("seed", range(5))
def test_folds_keep_groups_whole_and_balance_classes(seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(40), rng.integers(1, 4, 40))
    y = groups < 15
    model = fwelnet(y, rng.standard_normal((y.size, 3)), family="binomial")
    for by, slack in ((None, 1), (groups, 3)):
        tests = [fold.test for fold in folds_of(model, 5, by, seed)]
        assert sorted(np.concatenate(tests)) == list(range(y.size))
        assert np.ptp([y[test].sum() for test in tests]) <= slack
        assert np.ptp([(~y[test]).sum() for test in tests]) <= slack
    assert sum(np.unique(groups[test]).size for test in tests) == 40


def test_splitter_gives_the_model_of_its_labels(sim):
    model = fwelnet(sim.y, sim.X, sim.Z)
    by_labels = model.fit(cv=np.arange(100) // 20)
    np.testing.assert_allclose(model.fit(cv=KFold(5)).cv.mean, by_labels.cv.mean)
    grouped = model.fit(cv=GroupKFold(5), groups=np.arange(100) // 20)
    np.testing.assert_allclose(grouped.cv.mean, by_labels.cv.mean)


def test_rows_that_no_fold_holds_out_have_no_prediction(sim):
    predictions = fwelnet(sim.y, sim.X).fit(cv=TimeSeriesSplit(3)).cv.predictions
    assert np.isnan(predictions[:25]).all()
    assert np.isfinite(predictions[25:]).all()


def test_folds_that_split_a_group_are_refused(sim):
    with pytest.raises(InputError, match="one group on both sides"):
        fwelnet(sim.y, sim.X).fit(cv=FOLDS, groups=np.arange(100) // 2)


def test_splitter_that_names_rows_beyond_the_data_is_refused(sim):
    class Beyond:
        def split(self, *_):
            return [(np.arange(50), np.arange(50, 120))] * 2

    with pytest.raises(InputError, match="could not split"):
        fwelnet(sim.y, sim.X).fit(cv=Beyond())
