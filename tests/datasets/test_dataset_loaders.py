"""The real data sets match their published descriptions, and fit as they come."""

import numpy as np
import pandas as pd
import pytest

from fwstats import datasets
from fwstats.datasets import _files


def test_breast_cancer_z_spells_each_feature_name():
    cancer = datasets.load_breast_cancer()
    assert cancer.data["malignant"].sum() == 212
    assert list(cancer.Z.index) == list(cancer.data.columns[1:])
    for name, measurement, form in cancer.Z.itertuples():
        assert name in (f"{form} {measurement}", f"{measurement} {form}")


def test_verlaat_has_one_row_of_mixed_z_for_each_probe(real_data):
    verlaat = real_data("verlaat")
    assert verlaat.data.shape == (44, 1 + 9491)
    assert set(verlaat.data["lesion"]) == {0, 1}
    assert list(verlaat.Z.index) == list(verlaat.data.columns[1:])
    assert verlaat.Z["region"].nunique() == 6
    assert verlaat.Z.notna().all(axis=None)


def test_mirna_z_agrees_with_the_published_groups(real_data):
    mirna = real_data("mirna")
    assert mirna.data["benefit"].value_counts().to_dict() == {1: 70, 0: 18}
    assert list(mirna.data.columns[1:]) == [*mirna.unpenalized, *mirna.Z.index]
    assert len(mirna.sets) == 24
    assert set(mirna.Z.index[mirna.Z["sd_group"] == 10]) == set(mirna.sets["sd group10"])
    assert set(mirna.Z.index[mirna.Z["tumour_specific"] != "no"]) == set(mirna.sets["TS VarIn"])
    X = mirna.data[mirna.Z.index]
    assert mirna.Z["abundance_group"][X.mean().sort_values().index].is_monotonic_decreasing
    assert mirna.Z["sd_group"][X.std().sort_values().index].is_monotonic_increasing


def test_mirna_labels_agree_with_the_table_of_tumour_specific_micrornas(real_data):
    Z = real_data("mirna").Z
    table = _files.read_r(_files.SOURCES["mirna"])["TumMirs"]
    named = Z.assign(miRNA=Z.index.str.split().str[0]).merge(table, on="miRNA")
    assert (named["tumour_specific"] != "no").mean() > 0.95
    fdr = named.groupby("tumour_specific", observed=True)["BFDR_PNminP"].median()
    assert fdr["strong"] < fdr["weak"]


@pytest.mark.parametrize("seed", [0, 1])
def test_preeclampsia_z_is_an_elastic_net_on_the_other_womens_late_samples(real_data, seed):
    import cvxpy as cp

    study = real_data("preeclampsia", seed=seed)
    samples = study.samples
    assert samples.loc[study.data.index, "ga"].max() <= 18
    assert study.groups.nunique() == 17
    late = samples[(samples["ga"] >= 23) & ~samples["individual"].isin(study.groups)]
    X, y = late[study.Z.index].to_numpy(), late["PE"].to_numpy()
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    lam = 0.1 * np.abs(X.T @ (y - y.mean())).max() / len(y) / 0.5
    beta = cp.Variable(X.shape[1])
    eta = X @ beta + cp.Variable()
    loss = cp.sum(cp.logistic(eta) - cp.multiply(y, eta)) / len(y)
    penalty = lam * (cp.norm1(beta) / 2 + cp.sum_squares(beta) / 4)
    cp.Problem(cp.Minimize(loss + penalty)).solve(cp.CLARABEL)
    np.testing.assert_allclose(study.Z["late_effect"], np.abs(beta.value), atol=0.01)


def test_preeclampsia_without_a_split_has_every_early_sample_and_says_what_that_costs(real_data):
    study = real_data("preeclampsia", split=False)
    assert study.data.shape == (57, 1 + 1305)
    assert study.groups.nunique() == 33
    assert "optimistic" in study.description
    raw = pd.read_csv(_files.find(_files.SOURCES["preeclampsia"]), index_col="SampleId")
    np.testing.assert_allclose(np.exp(study.data["ENO2"]), raw.loc[study.data.index, "ENO2"])


@pytest.mark.parametrize("name", ["verlaat", "mirna", "preeclampsia"])
def test_each_data_set_fits_as_it_comes(real_data, name):
    dataset = real_data(name)
    results = dataset.model().fit(cv=3, groups=dataset.groups)
    assert results.converged
    assert results.nobs == len(dataset.data)
    assert (results.penalty_factors[dataset.Z.index] > 0).all()
