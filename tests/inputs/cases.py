"""One small clean study for each family, which the tests then spoil."""

import contextlib
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from fwstats import InputError, InputWarning, fwelnet

FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]
NAMES = ["a", "b", "c", "d", "e", "f"]
LAMBDAS = [0.1, 0.03]

every_family = pytest.mark.parametrize("family", FAMILIES)


@dataclass
class Study:
    family: str
    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    Z: pd.DataFrame

    @property
    def data(self):
        return pd.concat([self.y, self.X], axis=1)

    @property
    def left(self):
        return "Surv(time, event)" if self.family == "cox" else "y"

    def formula(self, right=".", data=None, **keywords):
        data = self.data if data is None else data
        keywords = {"Z": self.Z, "family": self.family, **keywords}
        return fwelnet.from_formula(f"{self.left} ~ {right}", data, **keywords)

    def arrays(self, X=None, y=None, **keywords):
        keywords = {"Z": self.Z, "family": self.family, **keywords}
        return fwelnet(self.y if y is None else y, self.X if X is None else X, **keywords)


def study(family="gaussian", seed=0, n=60):
    """Values are multiples of 1/8, so that float32 and text hold them exactly."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(np.round(8 * rng.normal(size=(n, 6))) / 8, columns=NAMES)
    signal = X["a"] - 0.8 * X["b"]
    noisy = signal + 0.7 * rng.normal(size=n)
    if family == "cox":
        time = np.ceil(64 * np.exp(-noisy)) / 8
        y = pd.DataFrame({"time": time, "event": (rng.random(n) < 0.8).astype(int)})
    else:
        values = {
            "gaussian": np.round(8 * noisy) / 8,
            "binomial": (noisy > 0).astype(int),
            "poisson": rng.poisson(np.exp(0.6 * signal)),
            "multinomial": np.array(["high", "low", "mid"])[np.digitize(noisy, [-0.5, 0.5])],
        }
        y = pd.Series(values[family], name="y")
    Z = pd.DataFrame({"prior": [2.5, 2.0, 0.25, 0.5, 0.0, 0.75]}, index=NAMES)
    return Study(family, X, y, Z)


def path(model, **options):
    """A tight fit in which Z matters whatever the evidence for it."""
    theta = np.linspace(0.5, 0.2, model.Z.shape[1]) if model.Z.shape[1] else None
    return model.fit_path(**{"theta": theta, "lambdas": LAMBDAS, "tol": 1e-10, **options})


def assert_same_fit(model, expected, by_name=True, **options):
    got, want = path(model, **options), path(expected, **options)
    assert np.abs(want.coefs.to_numpy()).max() > 0.05
    if by_name:
        assert set(got.coefs.index) == set(want.coefs.index)
    coefs = got.coefs.loc[want.coefs.index] if by_name else got.coefs
    np.testing.assert_allclose(coefs, want.coefs, atol=1e-6)
    np.testing.assert_allclose(got.intercepts, want.intercepts, atol=1e-6)


def design(model):
    """The model's X, by name."""
    X = model._inputs.data.X
    return pd.DataFrame(X.toarray() if hasattr(X, "toarray") else X, columns=model.exog_names)


@contextlib.contextmanager
def refused(*words):
    with pytest.raises(InputError) as caught:
        yield
    for word in words:
        assert word in str(caught.value)


@contextlib.contextmanager
def warned(*words):
    """Expect exactly one InputWarning, which points at the test's own code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert [warning.category for warning in caught] == [InputWarning], list(map(str, caught))
    assert "tests" in caught[0].filename
    for word in words:
        assert word in str(caught[0].message)


@contextlib.contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield
