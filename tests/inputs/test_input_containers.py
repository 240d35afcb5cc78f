"""A table means the same in pandas, Polars, Arrow and AnnData."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from inputs.cases import assert_same_fit, every_family, path, refused, study, warned
from numpy.testing import assert_allclose
from scipy import sparse

from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error::fwstats.InputWarning")

LIBRARIES = {"polars": pl.DataFrame, "arrow": pa.table}
# From a list of labels to each library's columns whose levels have no order of their own.
UNORDERED = {
    "polars text": pl.Series,
    "polars categorical": lambda labels: pl.Series(labels, dtype=pl.Categorical),
    "arrow dictionary": lambda labels: pa.array(labels).dictionary_encode(),
    "arrow chunks": lambda labels: pa.chunked_array(
        [pa.array(part).dictionary_encode() for part in (labels[:7], labels[7:])]
    ),
}
ORDERED = {
    "polars": lambda labels, order: pl.Series(labels, dtype=pl.Enum(order)),
    "arrow": lambda labels, order: pa.DictionaryArray.from_arrays(
        [order.index(label) for label in labels], order, ordered=True
    ),
}


@every_family
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_table_gives_one_fit_in_every_library(family, library, seed):
    s, rng, convert = study(family, seed), np.random.default_rng(seed), LIBRARIES[library]
    data = s.data.assign(
        site=rng.choice(["west", "east", "north"], 60),
        flag=rng.random(60) < 0.4,
        visits=rng.integers(0, 9, 60),
    )
    columns = {name: data[name].tolist() for name in rng.permutation(data.columns).tolist()}
    columns["c"][rng.integers(60)] = columns["site"][rng.integers(60)] = None
    side = {"feature": [*s.Z.index, "site", "flag", "visits"], "prior": rng.random(9).tolist()}
    with warned("Dropped"):
        expected = s.formula(data=pd.DataFrame(columns), Z=pd.DataFrame(side).set_index("feature"))
    with warned("Dropped"):
        model = s.formula(data=convert(columns), Z=convert(side))
    assert_same_fit(model, expected)
    new = data.head(5).to_dict("list")
    assert_allclose(
        path(model).at(0.03).predict(convert(new)),
        path(expected).at(0.03).predict(pd.DataFrame(new)),
        atol=1e-6,
    )


@pytest.mark.parametrize("kind", UNORDERED)
@pytest.mark.parametrize("first", [0, 1])
def test_the_order_of_the_rows_never_chooses_the_event(kind, first):
    s = study("binomial")
    rows = np.argsort(s.y.to_numpy() != first, kind="stable")
    labels = np.array(["no", "yes"])[s.y.to_numpy()[rows]].tolist()
    assert_same_fit(s.arrays(s.X.iloc[rows], UNORDERED[kind](labels)), s.arrays())


@pytest.mark.parametrize("kind", ORDERED)
def test_ordered_levels_keep_their_order(kind):
    s = study("binomial")
    labels = np.array(["low", "high"])[s.y].tolist()
    assert_same_fit(s.arrays(y=ORDERED[kind](labels, ["low", "high"])), s.arrays())


@pytest.mark.parametrize(("event", "other"), [("case", "control"), ("Dead", "Survived")])
def test_labels_that_would_model_the_controls_name_the_keyword(event, other):
    s = study("binomial")
    y = s.y.map({1: event, 0: other})
    with warned("event="):
        doubtful = s.arrays(y=y)
    assert_same_fit(doubtful, s.arrays(y=1 - s.y))
    assert_same_fit(s.arrays(y=y, event=event), s.arrays())
    with refused("ill", event):
        s.arrays(y=y, event="ill")


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix])
def test_anndata_gives_its_genes_by_name_and_keeps_its_storage(store):
    import anndata

    s = study()
    cells = anndata.AnnData(store(s.X.to_numpy()))
    cells.var_names = list(s.X)
    model = s.arrays(cells, s.y.to_numpy(), Z=s.Z[::-1])
    assert_same_fit(model, s.arrays())
    assert sparse.issparse(model.exog) == sparse.issparse(cells.X)
    res = path(model).at(0.03)
    assert_allclose(res.predict(cells[:5, ::-1]), res.predict(s.X[:5]))


def test_rarer_containers_fit_as_the_common_ones_do():
    s = study("cox")
    times = pl.Series(s.y["time"].tolist()), pl.Series(s.y["event"].tolist())
    assert_same_fit(s.arrays(y=times, Z=pl.Series("prior", s.Z["prior"].tolist())), s.arrays())
    assert_same_fit(s.arrays(s.X.rename(columns=str.encode)), s.arrays())
    by_key = fwelnet(s.y, sparse.dok_matrix(s.X.to_numpy()), s.Z.to_numpy(), family="cox")
    assert_same_fit(by_key, s.arrays(), by_name=False)
