"""Options are checked before the work starts, and a misspelling gets the nearest valid value."""

import numpy as np
import pandas as pd
import pytest
from inputs.cases import assert_same_fit, refused, study, warned

from fwstats import InputError, fwelnet

pytestmark = pytest.mark.filterwarnings("error")

JUNK = [
    *["junk", "", b"x", -1, 2.5, np.nan, 1j, object(), len, np.datetime64("2020")],
    *[[], [[]], ["a", None], [[1, 2], [3]], {}, {"junk": "x"}, {1}, np.ones((2, 2, 2))],
    *[pd.DataFrame(), pd.Series([], dtype=float), [object()] * 60, np.ones((60, 0))],
]
# The values above that do mean something in one place.
EMPTY = ["[]", "{}", repr(pd.DataFrame()), repr(pd.Series([], dtype=float))]
ONE_LABEL = [repr(JUNK[-2])]
MEANINGFUL = {
    "offset": ["-1", "2.5"],
    "theta": ["-1", "2.5"],
    "lambdas": ["2.5"],
    "n_jobs": ["-1"],
    "unpenalized": EMPTY,
    "penalty_factor": ["2.5", *EMPTY],
    "lower": ["-1", *EMPTY],
    **dict.fromkeys(["cv", "groups", "strata"], ONE_LABEL),
}


@pytest.fixture
def no_work(monkeypatch):
    """Replace the fit by a stop, so that an error can only have come from the checks."""
    for name in ["fit", "fit_path"]:
        monkeypatch.setattr(f"fwstats._models.fitting.{name}", lambda *args, **kwargs: "started")


@pytest.mark.parametrize(
    ("option", "given", "nearest"),
    [
        ("family", "binomal", "binomial"),
        ("family", "logistic", "binomial"),
        ("missing", "Drop", "drop"),
        ("ties", "effron", "efron"),
        ("unpenalized", ["A"], "a"),
        ("penalty_factor", {"A": 2}, "a"),
        ("lower", {"b ": 0}, "b"),
        ("weights", "A", "a"),
        ("offset", "A", "a"),
    ],
)
def test_a_misspelt_model_option_gets_the_nearest(option, given, nearest):
    with refused(f"Did you mean {nearest!r}?"):
        study().formula(**{option: given})


@pytest.mark.parametrize(
    ("option", "given", "nearest"),
    [
        ("method", "newtn", "newton"),
        ("method", "per_lambda", "per-lambda"),
        ("aggregate", "medain", "median"),
        ("link", "softpuls", "softplus"),
        ("metric", "MSE", "mse"),
        ("rule", "1SE", "1se"),
        ("progress", "Auto", "auto"),
        ("groups", "A", "a"),
    ],
)
def test_a_misspelt_fit_option_gets_the_nearest(option, given, nearest):
    with refused(f"Did you mean {nearest!r}?"):
        study().formula().fit(**{option: given})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"l1_ratio": 1.5}, ["l1_ratio", "from 0 to 1"]),
        ({"lambdas": [0.1, -1]}, ["lambdas", "below 0"]),
        ({"cv": 1}, ["cv", "at least 2"]),
        ({"cv": np.arange(59)}, ["cv", "59 rows"]),
        ({"groups": [None] + [1] * 59}, ["groups", "rows 0"]),
        ({"metric": "auc"}, ["gaussian", "'auc'"]),
        ({"theta": [1, 2]}, ["2 values", "1 columns"]),
        ({"n_iter": -1}, ["n_iter"]),
        ({"tol": 0}, ["tol"]),
        ({"n_jobs": 0}, ["n_jobs"]),
    ],
)
def test_values_out_of_range_are_refused(no_work, options, words):
    with refused(*words):
        study().arrays().fit(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lower": 0.5}, ["lower is above 0"]),
        ({"upper": {"b": -1}}, ["upper is below 0", "'b'"]),
        ({"penalty_factor": [1, 1, -1, 1, 1, 1]}, ["negative", "'c'"]),
        ({"penalty_factor": [1, 2]}, ["2 rows", "6 features"]),
        ({"strata": [1, 2] * 30}, ["cox"]),
        ({"weights": "w"}, ["formula"]),
        ({"intercept": "no"}, ["True or False"]),
    ],
)
def test_model_options_out_of_range_are_refused(options, words):
    with refused(*words):
        study().arrays(**options)


def test_unknown_keywords_are_type_errors():
    s = study()
    with pytest.raises(TypeError, match="l1_ratio.*lambdas"):
        s.arrays().fit(alpha=0.5)
    with pytest.raises(TypeError, match="Did you mean 'unpenalized'"):
        s.formula(unpenalised=["a"])


@pytest.mark.parametrize("family", ["gaussian", "multinomial", "cox"])
def test_junk_in_any_place_is_an_input_error(no_work, family):
    s = study(family)
    model = s.formula()
    keywords = "Z family weights offset intercept unpenalized penalty_factor lower missing strata"
    options = "l1_ratio method n_iter theta aggregate link cv groups metric rule lambdas tol seed"
    places = [(build, name) for build in (s.arrays, s.formula) for name in keywords.split()]
    places += [(s.arrays, "X"), (s.arrays, "y"), (s.formula, "data")]
    places += [(model.fit, name) for name in [*options.split(), "n_jobs", "progress"]]
    places.append((lambda exog: model._inputs.encoder.encode(exog, [0, 1]), "exog"))
    faults = []
    for call, name in places:
        for junk in JUNK:
            try:
                call(**{name: junk})
                if repr(junk) not in MEANINGFUL.get(name, ()):
                    faults.append(f"{name}={junk!r:.30} was accepted")
            except InputError:
                pass
            except Exception as error:
                faults.append(f"{name}={junk!r:.30}: {error!r:.100}")
    assert not faults, "\n".join(faults)


def test_statsmodels_families_are_taken_with_their_canonical_link():
    families = pytest.importorskip("statsmodels.genmod.families")
    for name in ["Gaussian", "Binomial", "Poisson"]:
        s = study(name.lower())
        assert_same_fit(s.arrays(family=getattr(families, name)()), s.arrays())
    with refused("Gamma"):
        s.arrays(family=families.Gamma(families.links.Log()))
    with refused("Probit", "logit"):
        s.arrays(family=families.Binomial(families.links.Probit()))


def test_a_formula_in_the_place_of_endog_is_refused():
    with refused("from_formula"):
        fwelnet("y ~ .", study().data)


def test_a_predefined_split_loses_the_rows_that_the_model_does():
    selection = pytest.importorskip("sklearn.model_selection")
    s, labels = study(), np.arange(60) % 3
    X = s.X.copy()
    X.iloc[4, 0] = np.nan
    with warned("Dropped 1"):
        model = s.arrays(X, weights=np.arange(60) % 7, missing="drop")
    got, want = (model.fit(cv=cv) for cv in (selection.PredefinedSplit(labels), labels))
    np.testing.assert_array_equal(got.cv.mean, want.cv.mean)


@pytest.mark.parametrize("kind", [list, lambda pairs: (pair for pair in pairs)])
def test_pairs_of_training_and_test_rows_are_refused_by_name(kind):
    halves = np.arange(30), np.arange(30, 60)
    with refused("(train, test)", "fold label"):
        study().arrays().fit(cv=kind([halves, halves[::-1]]))


def test_a_count_given_as_lambdas_is_not_taken_for_a_size_in_silence():
    model = study().arrays()
    with warned("lambdas=100", "[100]"):
        assert model.fit_path(lambdas=100).lambdas.tolist() == [100]
    for meant in ([100], 100.0, 1):
        model.fit_path(lambdas=meant)
