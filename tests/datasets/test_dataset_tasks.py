"""The prediction tasks are what their table says, and are scored as it says."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn import metrics
from sksurv.metrics import concordance_index_censored

from fwstats import InputError, datasets
from fwstats.datasets import _files
from fwstats.datasets._tasks import priors
from fwstats.datasets._tasks.sources import FILES

TABLE = re.findall(r"(\w+) +(\w+) +([\d,]+), ([\d,]+) ", datasets.load_task.__doc__)


@pytest.mark.parametrize(("name", "family", "rows", "features"), TABLE)
def test_a_task_has_its_documented_shape_and_a_row_of_z_for_each_feature(
    name, family, rows, features
):
    if not all(map(_files.find, FILES.values())):
        pytest.skip("the tasks' files are neither in FWSTATS_DATA nor in the download cache")
    task = datasets.load_task(name)
    assert (task.family, *(f"{size:,}" for size in task.matrix.shape)) == (family, rows, features)
    assert task.Z.index.equals(task.X.columns)
    assert task.y.index.equals(task.X.index)
    assert task.data.columns.is_unique
    train, test = task.split(3)
    assert len(train) == task.n_train and not set(train) & set(test)


def test_the_colorectal_study_keeps_its_blanks_and_its_other_cohorts():
    if not _files.find(FILES["CRC_abd.RData"]):
        pytest.skip("CRC_abd.RData is neither in FWSTATS_DATA nor in the download cache")
    study = datasets.load_colorectal()
    assert dict(study.samples["study"].value_counts()) == {
        "Zeller": 157,
        "Yu": 128,
        "Vogtmann": 104,
    }
    assert dict(study.data.isna().sum().loc[lambda blanks: blanks > 0]) == {"bmi": 4, "fobt": 44}
    assert list(study.data.columns[1:]) == [*study.unpenalized, *study.Z.index]
    assert len(study.model().endog) == len(study.model(Z=None).endog) == 157


def test_every_task_is_documented_and_another_name_is_refused():
    assert tuple(row[0] for row in TABLE) == datasets.TASKS
    with pytest.raises(InputError, match="usps_4v9"):
        datasets.load_task("usps")


def test_losses_agree_with_scikit_learn_and_scikit_survival():
    rng = np.random.default_rng(0)
    eta, counts, times = rng.normal(size=50), rng.poisson(1, 50), rng.exponential(size=50)
    events = counts > 0
    cases = {
        "gaussian": (pd.Series(counts), metrics.mean_squared_error(counts, eta)),
        "binomial": (pd.Series(events * 1), metrics.log_loss(events, 1 / (1 + np.exp(-eta)))),
        "poisson": (pd.Series(counts), metrics.mean_poisson_deviance(counts, np.exp(eta)) / 2),
        "cox": (
            pd.DataFrame({"time": times, "event": events * 1}),
            1 - concordance_index_censored(events, times, eta)[0],
        ),
    }
    for family, (y, expected) in cases.items():
        task = datasets.PredictionTask(pd.DataFrame(), y, pd.DataFrame(), family, 0, "", "")
        assert task.loss(eta, np.arange(50)) == pytest.approx(expected)
    with pytest.raises(InputError, match="one value for each"):
        task.loss(eta[:, None], np.arange(50))


def test_earlier_effects_agree_with_statsmodels():
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(60, 2)) * [1, 7])
    time, event = pd.Series(rng.exponential(np.exp(-X[0]))), pd.Series(rng.random(60) < 0.7)
    linear, cox = priors.linear_effects(X, time), priors.cox_effects(X, time, event)
    for j in X:
        ols = sm.OLS(time, sm.add_constant(X[j])).fit()
        np.testing.assert_allclose(linear.loc[j], [ols.params[j], ols.pvalues[j]])
        hazards = sm.PHReg(time, X[[j]], event).fit()
        np.testing.assert_allclose(cox.loc[j], [*hazards.params, *hazards.pvalues], rtol=1e-5)
