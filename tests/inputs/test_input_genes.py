"""Gene tables and gene sets, as people have them."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from inputs.cases import quietly, refused, study, warned
from scipy import sparse

from fwstats import InputError, InputWarning, fwelnet, read_gmt

pytestmark = pytest.mark.filterwarnings("error::fwstats.InputWarning")

GENES = ["TP53", "BAX", "SEPT2", "MARCH1", "BRCA1", "EGFR"]
ENSEMBL = [f"ENSG0000014151{k}" for k in range(6)]
SETS = {"death": ["TP53", "BAX"], "repair": ["BRCA1", "TP53"]}
MARKS = [[1, 1], [1, 0], [0, 0], [0, 0], [0, 1], [0, 0]]
GMT = "death\tabout\tTP53\tBAX\nrepair\t\tBRCA1\tTP53\n"


def side(Z, names=GENES, **keywords):
    s = study()
    return fwelnet(s.y, s.X.set_axis(names, axis=1), Z, **keywords).Z


@pytest.mark.parametrize(
    "content",
    [
        GMT.replace("\n", "\t\t\r\n\r\n").encode(),
        GMT.replace("\n", " \r").encode("utf-8-sig"),
        GMT.rstrip().encode("utf-16"),
        gzip.compress(GMT.replace("BAX", '"BAX"').encode(), mtime=0),
    ],
    ids=["windows", "old mac", "utf-16", "gzip"],
)
def test_a_gmt_file_gives_every_member(content, tmp_path):
    (file := tmp_path / "sets.gmt").write_bytes(content)
    assert read_gmt(file) == SETS


@pytest.mark.parametrize(
    ("text", "words"),
    [(GMT.replace("\t", ","), "commas"), (GMT + "death\t\tEGFR\n", "again"), ("", "no set")],
)
def test_a_file_that_is_no_gmt_is_refused(text, words, tmp_path):
    (file := tmp_path / "sets.gmt").write_text(text)
    with refused("sets.gmt", words):
        read_gmt(file)


@pytest.mark.parametrize(
    "Z",
    [
        {"death": ["TP53\r", " BAX"], "repair": (b"BRCA1", "TP53 ")},
        [{"death": SETS["death"]}, {"repair": SETS["repair"]}],
        pd.DataFrame([(k, x) for k in SETS for x in SETS[k]], columns=["pathway", "gene"]),
    ],
    ids=["spaces", "list", "long table"],
)
def test_sets_in_any_form_mark_the_same_genes(Z):
    assert side(Z).to_numpy().tolist() == MARKS


def test_a_bare_name_is_a_set_of_one_and_none_is_empty():
    with quietly():
        Z = side({"death": SETS["death"], "growth": "EGFR", "unknown": None})
    assert Z.sum().reindex(["death", "growth", "unknown"], fill_value=0).tolist() == [2, 1, 0]


def test_a_list_is_joined_by_name():
    score = pd.Series(np.arange(6.0), GENES, name="score")
    Z = side(
        [score[::-1], SETS, pd.DataFrame({"length": 2 * score}).sample(frac=1, random_state=0)]
    )
    assert list(Z) == ["score", "death", "repair", "length"]
    assert Z["score"].equals(score) and Z["length"].equals(2 * score)


@pytest.mark.parametrize("versioned", ["features", "Z", "some members"])
def test_ensembl_versions_are_matched_with_a_warning(versioned):
    dotted = [f"{name}.{k + 1}" for k, name in enumerate(ENSEMBL)]
    Z = pd.Series(np.arange(6.0), dotted if versioned == "Z" else ENSEMBL)[::-1]
    expected = list(range(6))
    if versioned == "some members":
        Z, expected = {"set": [ENSEMBL[0], dotted[2]]}, [1, 0, 1, 0, 0, 0]
    with warned("version"):
        found = side(Z, dotted if versioned == "features" else ENSEMBL)
    assert found.iloc[:, 0].tolist() == expected


def test_versions_that_disagree_are_refused():
    names = [f"{name}.1" for name in ENSEMBL] + [f"{ENSEMBL[0]}.2"]
    with refused("version"):
        side(pd.Series(np.arange(7.0), names), ENSEMBL)


def test_entrez_ids_that_became_floats_match():
    ids = ["7157", "581", "4735", "55016", "672", "1956"]
    assert side({"death": [7157.0, 581.0]}, ids)["death"].tolist() == [1, 1, 0, 0, 0, 0]
    table = pd.DataFrame({"entrez": [*map(float, ids), np.nan], "score": np.arange(7.0)})
    with quietly():
        assert side(table[::-1], ids)["score"].tolist() == list(range(6))


def test_a_column_of_descriptions_is_left_out():
    rng, names = np.random.default_rng(0), [f"gene{k}" for k in range(40)]
    Z = pd.DataFrame({"about": [f"kinase {k % 39}" for k in range(40)], "score": range(40)}, names)
    with warned("about"):
        model = fwelnet(rng.normal(size=30), pd.DataFrame(rng.random((30, 40)), columns=names), Z)
    assert list(model.Z) == ["score"]


def test_symbols_that_a_spreadsheet_made_dates_are_named():
    with quietly(), pytest.warns(InputWarning, match="2-Sep.*spreadsheet.*dates"):
        side(pd.Series(np.arange(6.0), ["TP53", "BAX", "2-Sep", "1-Mar", "BRCA1", "EGFR"]))


def test_genes_that_differ_in_case_are_two_genes():
    Z = pd.Series(np.arange(7.0), [*GENES, "Bax"], name="score")
    assert side(Z)["score"].tolist() == list(range(6))


@pytest.mark.parametrize(
    ("keywords", "misleading"),
    [({"unpenalized": ["BRCA2"]}, "BRCA1"), ({"family": "lognormal"}, "multinomial")],
)
def test_a_hint_never_leads_to_another_gene_or_model(keywords, misleading):
    with pytest.raises(InputError) as caught:
        side(None, **keywords)
    assert f"mean {misleading!r}" not in str(caught.value)


def test_thousands_of_sets_stay_sparse_and_the_true_one_is_found():
    rng, p, K = np.random.default_rng(0), 4_000, 5_000
    members = np.column_stack([np.arange(15), rng.integers(p, size=(15, K - 1))])
    places = members.ravel(), np.tile(np.arange(K), 15)
    Z = sparse.csc_array((np.ones(members.size), places), shape=(p, K)).sign()
    X = rng.normal(size=(150, p))
    y = X[:, :15].sum(axis=1) + rng.normal(size=150)
    fwelnet(y, X[:, :50]).fit(cv=2)  # Compiling is not what is measured.
    tracemalloc.start()
    try:
        res = fwelnet(y, X, Z).fit(cv=3, n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert res.theta.argmax() == 0 and res.theta.iloc[0] > 0
    assert peak < 8 * p * K / 2


def test_too_many_sets_are_refused_with_the_limit():
    with refused("100,000"):
        side(sparse.eye(6, 100_001, format="csc"))
