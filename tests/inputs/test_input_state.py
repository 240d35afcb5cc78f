"""Models and encoders across pickle, copies and saved files."""

import copy
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from inputs.cases import design, path, refused, study

import fwstats
from fwstats import fwelnet
from fwstats._core.packing import pack, unpack
from fwstats._inputs import Encoder

RIGHT = (
    "center(a) + bs(b, df=4) + C(g, Sum):scale(c) + te(cr(d, df=3), cc(e, df=3), "
    "constraints='center') + np.log1p(abs(f)) + I(f > cut) + band + `7`"
)


def build(right=RIGHT):
    s = study()
    jitter = np.random.default_rng(0).normal(size=(60, 6)) / 100
    data = (s.X + jitter).assign(y=s.y, g=["u", "v", "w"] * 20, band=pd.cut(s.X.a, [-9, 0, 9]))
    data[7] = data.a**2
    cut = 0.25  # noqa: F841 - The formula reads it.
    return fwelnet.from_formula(f"y ~ {right}", data), data


def double(x):
    return 2 * x


def saved(model):
    return json.loads(json.dumps(model._inputs.encoder.to_state(), allow_nan=False))


def test_a_saved_encoder_gives_the_training_design_exactly():
    model, data = build()
    encoder, X = Encoder.from_state(saved(model)), design(model)
    assert encoder.features.tolist() == model.exog_names
    np.testing.assert_array_equal(encoder.encode(data, np.arange(X.shape[1])).X, X)
    np.testing.assert_allclose(encoder.encode(data[3:4], np.arange(X.shape[1])).X, X[3:4])


def test_a_saved_encoder_holds_knots_but_no_rows():
    model, data = build()
    text = json.dumps(saved(model))
    for name in "abcdef":
        assert sum(repr(value) in text for value in data[name].tolist()) <= 3


def test_pickles_and_copies_predict_the_same_in_a_new_process(tmp_path):
    model, data = build()
    res = path(model).at(0.03)
    np.testing.assert_array_equal(path(copy.deepcopy(model)).at(0.03).params, res.params)
    (tmp_path / "res.pickle").write_bytes(pickle.dumps((res, data)))
    script = (
        "import pickle, sys; res, data = pickle.load(open(sys.argv[1], 'rb'));"
        "print(res.predict(data).tolist())"
    )
    command = [sys.executable, "-c", script, tmp_path / "res.pickle"]
    run = subprocess.run(
        command, capture_output=True, check=True, cwd=Path(fwstats.__path__[0]).parent
    )
    np.testing.assert_allclose(json.loads(run.stdout), res.fittedvalues, rtol=1e-12)


def test_the_users_function_must_be_passed_back():
    model, data = build("double(a) + pd.to_numeric(b)")
    with refused("'double'", "functions={'double': ...}", "fwstats.load"):
        Encoder.from_state(saved(model))
    functions = {"double": double, "pd.to_numeric": pd.to_numeric}
    encoder = Encoder.from_state(saved(model), functions)
    np.testing.assert_array_equal(encoder.encode(data, [0, 1]).X, design(model))


def test_what_cannot_be_loaded_is_refused_when_saving():
    with refused("a.clip(0, 1)", "function of your own"):
        saved(build("a.clip(0, 1)")[0])


@pytest.mark.parametrize(
    "change",
    [
        {"code": "_c0.to_csv(FILE)"},
        {"code": "open(FILE, 'w')"},
        {"code": "(lambda: open(FILE, 'w'))()"},
        {"code": "[open(FILE, 'w') for _ in _c0]"},
        {"code": "_v0.__class__"},
        {"code": "f'{_c0.to_csv(FILE)}'"},
        {"code": "_v0(FILE, _c0)", "values": [{"name": "np.exp", "function": "np.savetxt"}]},
        {"code": "_v0(FILE, 'w')", "values": [{"name": "open"}]},
        {"code": "_v0(FILE, 'w')", "values": [{"name": "f", "constant": {"import": "io.open"}}]},
    ],
)
def test_an_edited_file_runs_no_code(tmp_path, change):
    model, data = build("np.exp(a)")
    state, file = saved(model), tmp_path / "written"
    code = change["code"].replace("FILE", json.dumps(str(file)))
    state["design"]["factors"][0]["expression"] |= {**change, "code": code}
    with refused():
        Encoder.from_state(state).encode(data, [0])
    assert not file.exists()


def test_a_transforms_state_is_saved_under_our_own_names_and_no_others_are_read():
    model, data = build("center(a)")
    state = saved(model)
    expression = state["design"]["factors"][0]["expression"]
    (memory,) = unpack(expression["memory"])
    assert memory == {"sum": pytest.approx([data.a.sum()]), "count": 60}
    expression["memory"] = pack([{**memory, "transform": 1}])
    with refused("center(a)", "saved state"):
        Encoder.from_state(state).encode(data, [0])


def test_names_of_any_type_survive_json():
    names = [
        *[7, "7", 2.5, True, None, float("inf"), ("a", 1), b"x", np.int64(3)],
        *[pd.Timestamp("2020-01-01"), pd.Interval(0, 1.5), pd.Period("2020-03"), pd.Timedelta(5)],
    ]
    back = unpack(json.loads(json.dumps(pack(names), allow_nan=False)))
    assert back == names
    assert [type(name) for name in back[:8]] == [type(name) for name in names[:8]]
