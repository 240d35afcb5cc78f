"""The formula expander, against patsy and against noise."""

import os
import random

import numpy as np
import pandas as pd
import patsy
import pytest
from inputs.cases import design, quietly

from fwstats import InputError, fwelnet

ROUNDS = int(os.environ.get("FWSTATS_FUZZ_ROUNDS", "100"))

_rng = np.random.default_rng(0)
DATA = pd.DataFrame(_rng.normal(size=(48, 4)), columns=list("yabc")).assign(
    g=pd.Series(_rng.permutation(list("uvw") * 16), dtype=object),
    h=pd.Categorical(_rng.permutation(list("ts") * 24), categories=list("ts")),
    k=_rng.permutation([1, 2, 5] * 16),
    flag=_rng.random(48) < 0.5,
)
ATOMS = [
    *"aabbccgghhk01",
    "flag",
    "np.exp( a )",
    "I(a-b)",
    "I(b**2/3e-1)",
    "I(c>0)",
    "C(k)",
    "C(g,Sum)",
    'C(g, Treatment("v"))',
    "C(k, Poly)",
    "C(k, Helmert, levels=[5,1,2])",
    "C(h, [[1], [-2]])",
    "center(a)",
    "scale(center(b), ddof=1)",
    "bs(c, df=3)",
    "cr(a, df=3, constraints='center')",
    "te(cc(a, df=2), cr(b, df=2))",
]
PIECES = [
    *ATOMS,
    *"+++---**/:~()()..`'\"[]{},=<>^|%#@!\\ \n\t\0é2",
    *["**", "1e5", "9**9**9", "1<<99", "Q(", "C(", "I(", "Surv(", "bs(a,", "np.", "np", "y"],
    *["lambda", " if ", " in ", "None", "df=", "99999999", "'u'", "[0]", "levels=", ".T", "..."],
]


def grown(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(ATOMS)
    left, right = grown(rng, depth - 1), grown(rng, depth - 1)
    if rng.random() < 0.12:
        return rng.choice([f"({left})**{rng.randint(0, 3)}", f"+{left}", f"-{rng.randint(0, 1)}"])
    text = f"{left} {rng.choice('+++-*/::')} {right}"
    return f"({text})" if rng.random() < 0.4 else text


@pytest.mark.parametrize("seed", range(3))
def test_designs_equal_patsys(seed):
    rng = random.Random(seed)
    compared = 0
    for _ in range(ROUNDS):
        right = grown(rng, 3)
        try:
            expected = patsy.dmatrix(right, DATA, return_type="dataframe")
        except patsy.PatsyError:
            expected = pd.DataFrame()
        has_intercept = "Intercept" in expected
        expected = expected.drop(columns="Intercept", errors="ignore")
        if not expected.shape[1]:
            with pytest.raises(InputError):
                fwelnet.from_formula(f"y ~ {right}", DATA)
            continue
        with quietly():
            model = fwelnet.from_formula(f"y ~ {right}", DATA)
        got = design(model)
        assert sorted(got) == sorted(expected), right
        assert model._inputs.data.intercept == has_intercept, right
        np.testing.assert_allclose(got[expected.columns], expected, atol=1e-10, err_msg=right)
        needed = sorted(rng.sample(range(got.shape[1]), (got.shape[1] + 1) // 2))
        again = model._inputs.encoder.encode(DATA[5:9], needed).X
        np.testing.assert_allclose(again, got.iloc[5:9, needed], atol=1e-10, err_msg=right)
        compared += 1
    assert compared > ROUNDS / 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_a_design_or_an_input_error(seed):
    rng = random.Random(seed)
    built = 0
    for _ in range(5 * ROUNDS):
        text = list(f"y ~ {grown(rng, rng.randint(0, 2))}")
        for _ in range(rng.choice([1, 1, 2, 6])):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.randint(0, 2)] = [rng.choice(PIECES)]
        formula = "".join(text)
        try:
            with quietly():
                model = fwelnet.from_formula(formula, DATA)
        except InputError:
            continue
        except Exception as error:
            pytest.fail(f"{formula!r} raised {error!r}")
        assert np.isfinite(design(model)).all(axis=None), formula
        built += 1
    assert built > ROUNDS / 10


@pytest.mark.parametrize(
    "right",
    [
        "(" * 5000 + "a" + ")" * 5000,
        "I(" * 5000 + "a" + ")" * 5000,
        "+" * 5000 + "a",
        "I(" + "-" * 5000 + "a)",
        "I(" + "+".join("a" * 5000) + ")",
        "a" + ".T" * 5000,
        "I(9**9**9**9 * a)",
        "I(a * (1 << 99999999999))",
        "I([0] * 99999999999)",
        "bs(a, df=99999999999)",
        "bs(a, knots=[0], degree=99999999999)",
        "cr(a, 99999999)",
        "a ** " + "9" * 5000 + ".5",
        "exit()",
        "'" * 5001,
    ],
    ids=lambda right: right[:20],
)
def test_extreme_formulas_are_refused(right):
    with pytest.raises(InputError):
        fwelnet.from_formula(f"y ~ {right}", DATA)
