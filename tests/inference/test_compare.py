import pickle
from dataclasses import replace

import informed
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold

from fwstats import CompetingRisks, InputError, MultiTaskFwelnet, compare, fwelnet
from fwstats._families import FAMILIES
from fwstats._inference import nested
from fwstats._selection import validation
from fwstats._selection.folds import make_folds

QUICK = {"inner_cv": 3, "method": "newton", "lambdas": [0.3, 0.1, 0.03]}


def test_scores_are_those_of_separate_fits_to_each_training_set():
    y, X, Z = informed.arrays()
    folds, weights = np.arange(90) % 3, np.random.default_rng(0).integers(1, 4, 90)
    result = compare(fwelnet(y, X, Z, weights=weights), cv=folds, inner_cv=4, l1_ratio=0.5, seed=3)
    for fold, row in enumerate(result.scores.itertuples()):
        train, test = folds != fold, folds == fold
        for side, score in ((Z, row.with_z), (None, row.without_z)):
            res = fwelnet(y[train], X[train], side, weights=weights[train]).fit(0.5, cv=4, seed=3)
            errors = (res.predict(X[test]) - y[test]) ** 2
            assert score == pytest.approx(np.average(errors, weights=weights[test]), rel=1e-4)
    scores = result.scores
    assert result.difference == pytest.approx(np.average(scores.difference, weights=scores.weight))


def test_the_error_is_nadeau_and_bengios():
    result = compare(informed.model(), cv=3, repeats=2, **QUICK)
    differences = result.scores["difference"]
    assert differences.nunique() == 6
    se = np.sqrt((1 / 6 + 30 / 60) * differences.var(ddof=1))
    assert result.se == pytest.approx(se)
    assert_allclose(result.conf_int(0.1), stats.t(5, differences.mean(), se).interval(0.9))
    assert result.pvalue == pytest.approx(2 * stats.t(5).sf(abs(differences.mean()) / se))
    assert result.table.loc["y", "upper"] == result.conf_int()[1]


def test_the_reading_follows_the_interval_and_the_direction_of_the_metric():
    same = compare(informed.model(), theta=[0, 0], **QUICK)
    assert same.reading.startswith("Z changed nothing")
    assert (same.difference, same.pvalue) == (0, 1)
    lower = replace(same, with_z=0.6, without_z=0.9, se=0.1)  # t = −3, and t₄'s limit is 2.78.
    assert lower.reading.startswith("Z helped: held-out MSE is 0.6 with Z and 0.9 without Z")
    assert replace(lower, metric="auc").reading.startswith("Z did harm")
    assert replace(lower, se=0.11).reading.startswith("Z made no clear difference")


@pytest.mark.parametrize(
    ("family", "metric"), [(f, m) for f in informed.FAMILIES for m in FAMILIES[f].metrics]
)
def test_a_wrong_z_is_found_worse_in_every_family_and_metric(family, metric):
    options = {"cv": 3, "inner_cv": 2, "lambdas": [0.1, 0.05], "metric": metric}
    result = compare(informed.model(family), theta=[-20, 0], **options)
    assert (result.difference < 0) == (metric in ("auc", "concordance"))
    assert result.se > 0


def test_small_folds_pool_their_predictions():
    y, X, Z = informed.arrays("binomial", n=40)
    options = {"theta": [2, 0], "lambdas": [0.05]}
    model = fwelnet(y, X, Z, family="binomial")
    result = compare(model, cv=KFold(8), inner_cv=2, metric="auc", **options)
    linear = []
    for a, b in KFold(8).split(X):
        path = fwelnet(y[a], X[a], Z, family="binomial").fit_path(**options)
        linear.append(path.predict(X[b], "linear")[:, 0] - path.predict(X[a], "linear").mean())
    assert result.pooled
    assert result.with_z == pytest.approx(roc_auc_score(y, np.concatenate(linear)))


def test_groups_stay_together_and_both_fits_share_their_inner_folds(monkeypatch):
    made = []
    for module in (nested, validation):
        monkeypatch.setattr(
            module, "make_folds", lambda *a: made.append(make_folds(*a)) or made[-1]
        )
    groups = np.arange(90) // 15
    compare(informed.model(), cv=3, groups=groups, n_jobs=1, **QUICK | {"inner_cv": 10})
    assert not any(set(groups[f.train > 0]) & set(groups[f.test]) for folds in made for f in folds)
    outer, *inner = ([list(fold.test) for fold in folds] for folds in made)
    assert inner[:3] == inner[3:]
    for held_out, tests in zip(outer, inner[:3], strict=True):
        assert len(tests) == 4  # One for each group that is left.
        assert sorted(np.concatenate([held_out, *tests])) == list(range(90))


def test_the_result_depends_on_the_seed_but_not_on_the_workers():
    one, two, other = (
        compare(informed.model(), cv=3, n_jobs=jobs, seed=seed, **QUICK).scores
        for jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_several_responses_are_each_compared_with_their_own_elastic_net():
    y, X, _ = informed.arrays()
    Y = np.column_stack([y, y + np.random.default_rng(1).normal(0, 2, 90)])
    Y[:10, 1] = np.nan
    folds, options = np.arange(90) % 3, {"method": "newton", "lambdas": QUICK["lambdas"]}
    result = compare(MultiTaskFwelnet(Y, X), cv=folds, n_rounds=1, **QUICK)
    assert list(result.table.index) == ["y1", "y2"]
    train, test = folds > 0, (folds == 0) & ~np.isnan(Y[:, 1])
    for rounds, column in ((1, "with_z"), (0, "without_z")):
        res = MultiTaskFwelnet(Y[train], X[train]).fit(n_rounds=rounds, cv=3, **options)
        error = ((res["y2"].predict(X[test]) - Y[test, 1]) ** 2).mean()
        assert result["y2"].scores[column].iloc[0] == pytest.approx(error, rel=1e-4)
    assert pickle.loads(pickle.dumps(result)).reading == result.reading


def test_competing_risks_are_compared_by_cause():
    y, X, Z = informed.arrays("cox", n=120)
    y[:, 1] *= np.random.default_rng(0).integers(1, 3, 120)
    result = compare(CompetingRisks(y, X, Z), cv=3, n_rounds=1, metric="concordance", **QUICK)
    assert len(result) == 2
    assert (result.table[["with_z", "without_z"]] > 0.6).all(axis=None)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"repeats": 0}, "repeats must be"),
        ({"cv": np.arange(90) % 3, "repeats": 2}, "cv must be a number"),
        ({"metric": "auc"}, "For the gaussian family"),
        ({"method": "evidence", "link": "softplus"}, "^method='evidence'"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        compare(informed.model(), **options)


def test_it_needs_a_model():
    with pytest.raises(InputError, match="before fit"):
        compare(informed.model().fit_path())
    with pytest.raises(TypeError, match="l1_ratio"):
        compare(informed.model(), alpha=0.5)
