"""Cases computed in R by the authors' fwelnet package, by glmnet and by survival."""

import json
from pathlib import Path

import numpy as np
import pytest

from fwstats import fwelnet

FOLDER = Path(__file__).parents[1] / "reference"


def cases(*patterns):
    return [path.stem for pattern in patterns for path in sorted(FOLDER.glob(f"{pattern}.json"))]


def load(name):
    case = json.loads((FOLDER / f"{name}.json").read_text())
    for part in ("model", "fit", "fit_path"):
        options = case.get(part, {})
        options.update({k: np.array(v) for k, v in options.items() if isinstance(v, list)})
    return fwelnet(np.array(case["endog"]), np.array(case["exog"]), **case["model"]), case


def assert_agrees(found, expected):
    expected = np.array(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("name", cases("paper-*", "glmnet-*", "survival-*"))
def test_path_agrees_with_r(name):
    model, case = load(name)
    path, expected = model.fit_path(**case["fit_path"], tol=1e-10), case["expected"]
    at = expected["at"]
    assert path.certificate.max() <= 1e-10
    coefs = path.coefs.to_numpy()
    if model.family == "multinomial":
        coefs = coefs.reshape(len(coefs), path.lambdas.size, -1)
        expected["intercepts"] -= np.mean(expected["intercepts"], axis=0)
    assert_agrees(coefs[:, at], expected["coefs"])
    if "intercepts" in expected:
        assert_agrees(path.intercepts[at].T, expected["intercepts"])
    if "theta" in expected:
        assert_agrees(path.theta, expected["theta"])


@pytest.mark.parametrize("name", cases("cv-*"))
def test_cross_validation_agrees_with_r(name):
    model, case = load(name)
    res, expected = model.fit(**case["fit"], tol=1e-10), case["expected"]
    assert_agrees(res.theta, expected["theta"])
    for key in ("mean", "se", "lambda_min", "lambda_1se"):
        assert_agrees(getattr(res.cv, key), expected[key])


@pytest.mark.parametrize("name", cases("paper-*"))
def test_default_grid_starts_and_ends_where_glmnets_does(name):
    model, case = load(name)
    lambdas = case["fit_path"].pop("lambdas")
    np.testing.assert_allclose(model.fit_path(**case["fit_path"]).lambdas, lambdas, rtol=1e-7)
