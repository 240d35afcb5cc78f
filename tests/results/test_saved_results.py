"""Results are the same after saving, pickling and copying, and a file holds no training rows."""

import copy
import dataclasses
import importlib
import json
import os
import pickle
import pkgutil
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from results.saved_kinds import (
    DATA,
    FILES,
    FUNCTIONS,
    GENES,
    N_ROWS,
    QUICK,
    RECIPES,
    TIMES,
    Z,
    answers,
    as_lists,
    fitted,
    joint,
    plain,
    table,
)

import fwstats
from fwstats import CompetingRisks, InputError, fwelnet
from fwstats._reports import storage
from fwstats._reports.storage import files
from fwstats._reports.storage.codecs import Record
from fwstats._reports.storage.files import VERSION

NEW = table(1, 20)
ROOT = Path(__file__).parents[2]
RECORDS = {
    f"{module.name}.{name}": value
    for module in pkgutil.iter_modules(storage.__path__)
    for name, value in vars(importlib.import_module(f"{storage.__name__}.{module.name}")).items()
    if isinstance(value, Record)
}
every_kind = pytest.mark.parametrize("kind", RECIPES)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "results.fwstats"


def reloaded(res, file, functions=FUNCTIONS):
    res.save(file)
    return fwstats.load(file, functions)


def assert_same(kind, got, original):
    assert type(got) is type(original)
    assert repr(got) == repr(original)
    assert got.summary(None).as_html() == original.summary(None).as_html()
    found = answers(kind, got, NEW)
    for name, expected in answers(kind, original, NEW).items():
        if isinstance(expected, pd.DataFrame | pd.Series):
            options = {"check_exact": True, "check_index_type": False, "check_column_type": False}
            pd.testing.assert_frame_equal(*map(pd.DataFrame, (found[name], expected)), **options)
        else:
            np.testing.assert_array_equal(found[name], expected)


@every_kind
def test_loaded_results_are_the_same_and_save_to_the_same_bytes(kind, file):
    loaded = reloaded(fitted(kind), file)
    assert_same(kind, loaded, fitted(kind))
    first = file.read_bytes()
    pickle.loads(pickle.dumps(loaded)).save(file)
    assert file.read_bytes() == first


IN_A_NEW_PROCESS = """
import json, pathlib, sys
import fwstats
from results.saved_kinds import FUNCTIONS, answers, as_lists, table

found = {}
for file in pathlib.Path(sys.argv[1]).iterdir():
    res = fwstats.load(file, FUNCTIONS)
    found[file.name] = [str(res.summary()), as_lists(answers(file.name, res, table(1, 20)))]
print(json.dumps(found))
"""


def test_a_new_process_predicts_and_prints_the_same(tmp_path):
    for kind in RECIPES:
        fitted(kind).save(tmp_path / kind)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))}
    command = [sys.executable, "-c", IN_A_NEW_PROCESS, tmp_path]
    found = json.loads(subprocess.check_output(command, env=environment))
    for kind in RECIPES:
        res = fitted(kind)
        np.testing.assert_equal(
            found[kind], [str(res.summary()), as_lists(answers(kind, res, NEW))]
        )


def by_pickle(value):
    return pickle.loads(pickle.dumps(value))


@every_kind
@pytest.mark.parametrize("duplicate", [by_pickle, copy.deepcopy])
def test_results_survive_pickle_and_deepcopy(kind, duplicate):
    assert_same(kind, duplicate(fitted(kind)), fitted(kind))


@pytest.mark.parametrize("duplicate", [by_pickle, copy.deepcopy])
def test_models_and_their_rows_survive_pickle_and_deepcopy(duplicate):
    curved = fwelnet.from_formula("y ~ bs(age, df=4) + site + np.log(dose) + center(g0)", DATA)
    causes = CompetingRisks.from_formula("Surv(time, cause) ~ g0 + g1", DATA)
    for model in (curved, fwelnet(DATA.y, DATA[GENES], Z), joint(), causes):
        assert duplicate(model).fit(**QUICK).params.equals(model.fit(**QUICK).params)
    res = fitted("formula")
    assert duplicate(res).resid.equals(res.resid)
    np.testing.assert_array_equal(duplicate(res.cv).predictions, res.cv.predictions)
    assert str(duplicate(res.summary())) == str(res.summary())


@every_kind
def test_a_file_holds_no_training_rows(kind, file):
    fitted(kind).save(file)
    check_has_no_rows(file)


def test_leaving_one_out_puts_no_rows_in_the_file(file):
    plain(weights="weight").fit(**QUICK | {"cv": np.arange(N_ROWS)}).save(file)
    check_has_no_rows(file)


def check_has_no_rows(file):
    private = DATA[[*GENES, "y", "exposure", "weight"]].to_numpy().ravel()

    def lists(entry):
        parts = entry.values() if isinstance(entry, dict) else entry
        nested = [found for part in parts if isinstance(part, dict | list) for found in lists(part)]
        return [entry, *nested]

    with np.load(file, allow_pickle=False) as members:
        text = members["fwstats.json"].decode()
        arrays = [members[name] for name in members if name != "fwstats.json"]
    assert not re.search("patient-|family-", text)
    assert N_ROWS not in map(len, lists(json.loads(text)))
    assert not any(N_ROWS in array.shape or np.isin(array, private).any() for array in arrays)


@pytest.mark.parametrize(
    "ask",
    [
        lambda res: res.predict(),
        lambda res: res.resid,
        lambda res: res.fittedvalues,
        lambda res: res.cv.predictions,
        lambda res: res.relax(),
        lambda res: res.stability(),
        lambda res: res.test_side_information(seed=1),
        lambda res: res.path.at(0.123),
        lambda res: res.path.at(0.3).predict_survival(NEW, TIMES),
    ],
)
def test_what_needs_the_training_rows_says_so(ask, file):
    with pytest.raises(InputError, match="needs the training rows"):
        ask(reloaded(fitted("cox"), file))


def test_a_loaded_path_gives_the_model_at_each_of_its_lambdas(file):
    original = fitted("per_lambda_path").at(0.03)
    model = reloaded(reloaded(fitted("per_lambda_path"), file).at(0.03), file)
    assert model.llf == original.llf
    assert model.predict(NEW).equals(original.predict(NEW))


@pytest.mark.parametrize("kind", ["cox", "multinomial", "path", "competing_risks", "stability"])
def test_loaded_results_can_be_plotted(kind, file):
    figures = pytest.importorskip("matplotlib.figure")
    res = reloaded(fitted(kind), file)
    for name in [name for name in dir(res) if name.startswith("plot")]:
        curves = name in ("plot_survival", "plot_incidence")
        if not (curves and kind == "multinomial"):
            given = [NEW] * curves + ["g0"] * (name == "plot_term")
            axes = getattr(res, name)(*given, ax=figures.Figure().subplots())
            assert axes.has_data()


def test_a_function_of_the_users_must_be_passed_to_load(file):
    with pytest.raises(InputError, match=r"functions=\{'squash'"):
        reloaded(fitted("formula"), file, None)


def test_a_link_of_the_users_is_needed_only_to_explain_theta(file):
    def softplus(scores):  # It is not the built-in link of that name.
        return 2 / (1 + np.exp(-scores))

    res = plain().fit(**QUICK | {"method": "paper"}, link=softplus)
    assert str(reloaded(res, file, {"softplus": softplus}).summary()) == str(res.summary())
    without = reloaded(res, file, None)
    assert without.predict(NEW).equals(res.predict(NEW))
    blank = without.to_frame("theta").isna() & res.to_frame("theta").notna()
    assert blank.any(axis=None)


@pytest.mark.parametrize(
    "names",
    [range(3), [7, 2.5, "7 x"], ["<b>", "名前", 'a"\\\n'], pd.date_range("2020", periods=3)],
    ids=["positions", "mixed", "odd text", "dates"],
)
@pytest.mark.parametrize("levels", [[False, True], [0, 1], [-1.5, 2.5], ["no", "yes"]])
def test_names_and_classes_keep_their_types(names, levels, file):
    X = DATA[GENES[:3]].set_axis(names, axis=1)
    y = np.array(levels)[(DATA.ill == "yes").astype(int)]
    res = fwelnet(y, X, family="binomial").fit_path(lambdas=[0.01]).at(0.01)
    loaded = reloaded(res, file)
    assert repr(loaded.selected) == repr(res.selected)
    pd.testing.assert_series_equal(loaded.predict(X, "class"), res.predict(X, "class"))


@pytest.mark.parametrize("name", RECORDS)
def test_every_field_is_saved_or_declared_unsaved(name):
    record = RECORDS[name]
    if dataclasses.is_dataclass(record.kind):
        fields = {field.name for field in dataclasses.fields(record.kind)}
    else:
        slots = (vars(parent).get("__slots__", ()) for parent in record.kind.__mro__)
        fields = set(getattr(record.kind, "_fields", ())).union(*slots)
    fields -= {"_freedom", "_solution", "_tested"}  # These follow from the others.
    assert fields == {attribute for attribute, _ in record.saved.values()} | set(record.unsaved)


def test_every_kind_of_record_is_tried_and_documented():
    assert {type(fitted(kind)) for kind in RECIPES} == {r.kind for r in files.KINDS.values()}
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/file-format.md").read_text("utf-8")))
    assert {key for record in RECORDS.values() for key in record.saved} <= documented


@every_kind
def test_no_private_name_reaches_a_file(kind, file):
    fitted(kind).save(file)
    with zipfile.ZipFile(file) as archive:
        assert not re.findall(r'"_\w+"(?<!"_[cv]\d")', archive.read("fwstats.json").decode())


def test_every_version_has_files():
    assert all((FILES / f"format-{version}").is_dir() for version in range(1, VERSION + 1))


@pytest.mark.parametrize("facts", sorted(FILES.glob("*/facts.json")), ids=lambda f: f.parent.name)
def test_released_files_keep_every_fact_of_their_summaries(facts, file):
    for kind, expected in json.loads(facts.read_text()).items():
        res = fwstats.load(facts.parent / f"{kind}.fwstats", FUNCTIONS)
        for one in (res, reloaded(res, file)):
            assert expected.items() <= dict(one.summary().tables[0]["value"]).items(), kind


@pytest.mark.parametrize("folder", sorted(FILES.iterdir()), ids=lambda folder: folder.name)
def test_files_of_every_version_give_the_answers_that_they_gave_when_written(folder):
    content = json.loads((folder / "expected.json").read_text())
    for kind, expected in content["expected"].items():
        res = fwstats.load(folder / f"{kind}.fwstats", FUNCTIONS)
        found = as_lists(answers(kind, res, pd.DataFrame(content["new"])))
        assert str(res.summary())
        for name, values in expected.items():
            np.testing.assert_allclose(found[name], values, 1e-11, 1e-13, err_msg=f"{kind}: {name}")
