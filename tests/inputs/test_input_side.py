"""Z from another lab, in another order."""

import numpy as np
import pandas as pd
import pytest
from inputs.cases import NAMES, assert_same_fit, every_family, refused, study, warned
from scipy import sparse

from fwstats import fwelnet

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def s():
    s = study()
    s.Z["kind"] = ["u", "u", "v", "v", "w", "u"]
    return s


def expected_z(s):
    columns = {f"kind[{level}]": (s.Z.kind == level).astype(float) for level in "uvw"}
    return s.Z[["prior"]].assign(**columns)


def assert_z(model, expected):
    pd.testing.assert_frame_equal(
        model.Z, expected, check_index_type=False, check_column_type=False
    )


@every_family
def test_rows_are_matched_by_name_and_extra_ones_ignored(family):
    s = study(family)
    extra = pd.DataFrame({"prior": [np.inf, np.nan, 1, 2]}, index=["y", "time", "other", "other"])
    Z = pd.concat([extra, s.Z]).sample(frac=1, random_state=0)
    assert_same_fit(s.formula(Z=Z), s.arrays(Z=s.Z.to_numpy()))
    assert_same_fit(s.arrays(Z=Z.prior), s.arrays(Z=s.Z.to_numpy()))


def test_text_becomes_indicators_of_the_levels_that_features_have(s):
    Z = pd.concat([s.Z, pd.DataFrame({"prior": [1.0], "kind": ["x"]}, index=["other"])])
    assert_z(s.arrays(Z=Z), expected_z(s))
    assert_z(s.arrays(Z=Z.astype({"kind": "category", "prior": object})), expected_z(s))


@every_family
def test_unpenalised_columns_need_no_row(family):
    s = study(family)
    expected = s.arrays(unpenalized=["c"])
    for Z in [s.Z.drop("c"), s.Z.drop("c").to_numpy(), s.Z.replace(0.25, np.nan)]:
        assert_same_fit(s.formula(Z=Z, unpenalized=["c"]), expected)


@pytest.mark.parametrize("order", [["gene", "prior", "kind"], ["prior", "kind", "gene"]])
def test_names_in_a_column_are_found(s, order):
    Z = s.Z.rename_axis("gene").reset_index()[order]
    for table in [Z, Z[::-1]]:
        with warned("'gene'", "set_index"):
            assert_z(s.formula(Z=table), expected_z(s))


def test_a_transposed_z_is_understood(s):
    for Z in [s.Z.T, s.Z.T.reset_index()]:
        with warned("transposed"):
            model = s.formula(Z=Z)
        assert model.Z.to_numpy().tolist() == expected_z(s).to_numpy().tolist()
    with refused("Z.T"):
        s.arrays(Z=np.ones((2, 6)))


def test_names_in_two_places_are_refused(s):
    with refused("more than one place"):
        s.arrays(Z=pd.DataFrame({"gene": NAMES, "partner": NAMES[::-1], "prior": range(6)}))


def test_numeric_names_are_not_confused_with_row_numbers(s):
    ids = [3, 1, 2, 9, 10, 12]
    Z = pd.DataFrame({"entrez": ids, "prior": s.Z.prior.to_numpy()})
    for names in [ids, list(map(str, ids))]:
        X = s.X.set_axis(names, axis=1)
        assert s.arrays(X, Z=Z.set_index("entrez")[::-1]).Z.prior.tolist() == s.Z.prior.tolist()
        with warned("'entrez'"):
            assert s.arrays(X, Z=Z).Z.prior.tolist() == s.Z.prior.tolist()
        with refused("No name in Z matches"):
            s.arrays(X, Z=Z[["prior"]])


def test_an_array_has_positions_for_names(s):
    X, Z = s.X.to_numpy(), s.Z[["prior"]].reset_index(drop=True)
    for given in [
        Z,
        Z[::-1],
        Z.set_axis([f"x{j}" for j in range(1, 7)])[::-1],
        sparse.csr_array(Z),
    ]:
        assert s.arrays(X, Z=given).Z.iloc[:, 0].tolist() == Z.prior.tolist()
    with warned("by position"):
        s.arrays(X)
    with refused("5 rows", "6 features"):
        s.arrays(X, Z=np.ones(5))


def test_missing_rows_and_cells_get_the_mean(s):
    with warned("no row for 2 of 6 features", "'b'", "'e'"):
        model = s.arrays(Z=s.Z.drop(["b", "e"]))
    assert model.Z.loc["b"].tolist() == model.Z.loc["e"].tolist() == [1.0, 0.5, 0.5]
    Z = s.Z.copy()
    Z.loc["a", "prior"] = Z.loc["e", "kind"] = None
    with warned("2 missing values", "'prior'", "'kind'"):
        model = s.arrays(Z=Z)
    np.testing.assert_allclose(model.Z.loc["a"], [0.7, 1, 0])
    np.testing.assert_allclose(model.Z.loc["e"], [0, 0.6, 0.4])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("IL-6", "IL.6"),
        ("IL-6", "il6"),
        ("TP53", "TP 53"),
        ("1B", "X1B"),
        ("miR-1-2", "miR.1.2"),
        ("TGFβ", "TGFÎ²"),
    ],
)
def test_names_that_nearly_match_are_refused(s, ours, theirs):
    X = s.X.rename(columns={"a": ours})
    for Z in [s.Z.rename({"a": theirs}), {"set": [theirs, "b"]}]:
        with refused(repr(ours), repr(theirs), "case, spaces or punctuation"):
            s.arrays(X, Z=Z)


def test_different_names_with_the_same_digits_are_not_near(s):
    with warned("no row for 1 of 6"):
        s.arrays(s.X.rename(columns={"a": "miR-12"}), Z=s.Z.rename({"a": "miR-1-2"}))


def test_no_match_is_refused(s):
    with refused("No name in Z matches", "'gene_a'", "'a'"):
        s.arrays(Z=s.Z.rename("gene_{}".format))
    with refused("No name in Z matches", "to_numpy()"):
        s.arrays(Z=s.Z.reset_index(drop=True))
    with refused("No name in Z matches"):
        s.arrays(Z={"set": ["nothing"]})


def test_duplicate_rows_must_agree(s):
    assert_z(s.arrays(Z=pd.concat([s.Z, s.Z])), expected_z(s))
    with refused("disagree", "'b'"):
        s.arrays(Z=pd.concat([s.Z, s.Z.loc[["b"]].assign(prior=9)]))


def test_sets_may_overlap_and_name_other_features(s):
    model = s.formula(
        "a + b + c + g",
        s.data.assign(g=["u", "v", "w"] * 20),
        Z={"one": ["a", "b", "a", "other"], "two": {"b", "g"}, "three": pd.Index(["a"])},
    )
    assert model.Z.T.to_numpy().tolist() == [[1, 1, 0, 0, 0], [0, 1, 0, 1, 1], [1, 0, 0, 0, 0]]
    assert s.arrays(s.X.to_numpy(), Z={"set": [0, "x3"]}).Z["set"].tolist() == [1, 0, 1, 0, 0, 0]
    with warned("1 set", "'none'"):
        s.arrays(Z={"one": ["a"], "none": ["other"]})


def test_a_dict_of_scores_is_matched_by_name(s):
    assert s.arrays(Z=s.Z.prior[::-1].to_dict()).Z.z1.tolist() == s.Z.prior.tolist()
    assert_z(s.arrays(Z={"prior": s.Z.prior[::-1], "kind": s.Z.kind}), expected_z(s))


def test_a_dict_of_columns_is_not_taken_for_sets(s):
    for column in [[1, 1, 0, 0, 0, 0], [True, True, False, False, False, False]]:
        with refused("DataFrame"):
            s.arrays(s.X.to_numpy(), Z={"known": column})


def test_spoilt_columns_of_z_are_refused(s):
    with refused("'prior'", "decimal=','"):
        s.arrays(Z=s.Z.assign(prior=s.Z.prior.astype(str).str.replace(".", ",")))
    with refused("infinite", "'prior'", "'e'"):
        s.arrays(Z=s.Z.replace(0.0, np.inf))
    X = pd.DataFrame(np.eye(60, 30)).add_prefix("g")
    with refused("'description'", "Z.drop"):
        s.arrays(X, Z=pd.DataFrame({"description": "protein " + X.columns}, index=X.columns))


@every_family
@pytest.mark.parametrize("method", ["paper", "newton"])
def test_degenerate_z_gives_a_finite_theta(family, method):
    s = study(family)
    noise = np.random.default_rng(0).normal(size=(6, 9))
    prior = s.Z.prior.to_numpy()
    Z = np.column_stack([np.ones(6), prior, 2 * prior, 1e6 * prior, noise])
    res = fwelnet(s.y, s.X, Z, family=family).fit_path(method=method, lambdas=[0.1, 0.03])
    assert np.isfinite(res.theta).all()
    assert not res.penalty_factors.isna().any()
    assert np.isfinite(res.coefs.to_numpy()).all()


def test_row_numbers_against_numbered_features_are_not_blamed_on_a_separator(s):
    with refused("No name in Z matches", "Z.to_numpy()"):
        s.arrays(s.X.set_axis(range(1, 7), axis=1), Z=s.Z.prior.reset_index(drop=True))
