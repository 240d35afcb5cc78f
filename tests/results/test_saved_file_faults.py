"""Files that are damaged, foreign or altered get a clear error, and a failed save loses nothing."""

import io
import json
import os
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from results.saved_kinds import DATA, FUNCTIONS, QUICK, fitted, table

import fwstats
from fwstats import InputError, fwelnet
from fwstats._reports.storage import archive, schema

NEW = table(1, 5)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and signals")


@pytest.fixture
def file(tmp_path):
    fitted("formula").save(path := tmp_path / "results.fwstats")
    return path


def load(file):
    return fwstats.load(file, FUNCTIONS)


def rewrite(file, change=lambda document: None, members=None):
    """Alter a file as an editor would, so that its checksums are right."""
    with zipfile.ZipFile(file) as old:
        content = {name: old.read(name) for name in old.namelist()}
    document = json.loads(content["fwstats.json"])
    change(document)
    with zipfile.ZipFile(file, "w") as new:
        for name, data in (
            content | {"fwstats.json": json.dumps(document)} | (members or {})
        ).items():
            new.writestr(name, data)


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def test_a_truncated_file_is_called_so(file):
    whole = file.read_bytes()
    for length in [*range(1, 50), *range(50, len(whole), 97), len(whole) - 1]:
        file.write_bytes(whole[:length])
        with pytest.raises(InputError, match="is damaged: it is truncated"):
            load(file)
    file.write_bytes(b"")
    with pytest.raises(InputError, match="is empty"):
        load(file)


def test_a_flipped_bit_is_an_error_or_changes_nothing(tmp_path):
    res, file = fitted("cox"), tmp_path / "cox"
    res.save(file)
    whole, expected, refused = file.read_bytes(), res.predict_survival(NEW, [1.0]), 0
    rng = np.random.default_rng(0)
    for place in rng.integers(len(whole), size=300):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.integers(8)
        file.write_bytes(damaged)
        try:
            loaded = load(file)
        except InputError:
            refused += 1
        else:
            assert loaded.predict_survival(NEW, [1.0]).equals(expected)
    assert refused > 100


def test_foreign_files_are_called_so(file):
    np.savez(arrays := io.BytesIO(), x=np.ones(3))
    for content in (b"y,x\n1,2\n", arrays.getvalue(), pickle.dumps([1])):
        file.write_bytes(content)
        with pytest.raises(InputError, match="is not a file that the save method") as error:
            load(file)
    assert "pickle" in str(error.value)
    with pytest.raises(FileNotFoundError):
        load(file.with_name("absent"))


def test_a_newer_format_names_the_version_to_install(file):
    rewrite(file, lambda document: document.update(version=99, written_by="7.1", kind="unheard of"))
    with pytest.raises(InputError, match="newer format version 99.*Upgrade fwstats to 7.1"):
        load(file)


def test_fields_that_a_later_release_adds_are_ignored(file):
    rewrite(file, lambda document: document["results"].update(note=1), {"extra.npy": b""})
    assert load(file).params.equals(fitted("formula").params)


def test_a_missing_or_mistyped_field_is_named(tmp_path):
    fitted("cox").save(file := tmp_path / "cox")
    whole = file.read_bytes()
    with zipfile.ZipFile(file) as members:
        results = json.loads(members.read("fwstats.json"))["results"]
    added = {*schema.SETTING.defaults, *schema.FIT.defaults, *schema.CROSS_VALIDATION.defaults}
    for part, fields in results.items():
        for key in fields:
            changes = [lambda d: d.update({key: [[]]}), lambda d: d.pop(key)]  # noqa: B023
            for change in changes[: 1 if key in added else 2]:
                file.write_bytes(whole)
                rewrite(file, lambda document: change(document["results"][part]))  # noqa: B023
                with pytest.raises(InputError, match=f"is damaged: in results/{part}.*{key}"):
                    load(file)


@pytest.mark.parametrize(
    ("member", "alter"),
    [
        ("chosen/solutions/support", lambda values: values + 1000),
        ("chosen/solutions/support", lambda values: values[::-1]),
        ("chosen/solutions/coefs", lambda values: values[..., 1:]),
        ("chosen/solutions/coefs", lambda values: values.astype(object)),
        ("path/penalty_factors", lambda values: values[1:]),
    ],
)
def test_arrays_that_do_not_fit_or_hold_objects_are_refused(file, member, alter):
    with np.load(file) as arrays:
        values = arrays[f"results/{member}"]
    rewrite(file, members={f"results/{member}.npy": as_npy(alter(values))})
    with pytest.raises(InputError, match="is damaged"):
        load(file)


@pytest.mark.parametrize(
    "altered",
    [
        {"code": "open({marker!r}, 'w')"},
        {"code": "__import__('pathlib').Path({marker!r}).touch()"},
        {"code": "f({marker!r}, 1)", "values": [{"name": "f", "function": "np.savetxt"}]},
        {"code": "f({marker!r}, 'w')", "values": [{"name": "f", "function": "open"}]},
    ],
)
def test_code_written_into_a_file_is_never_run(file, altered):
    marker = file.with_name("ran")

    def change(document):
        for factor in document["results"]["setting"]["encoding"]["design"]["factors"]:
            if factor["expression"]:
                code = altered["code"].format(marker=str(marker))
                factor["expression"] |= altered | {"code": code}

    rewrite(file, change)
    with pytest.raises(InputError):
        load(file).predict(NEW)
    assert not marker.exists()


def test_a_term_that_cannot_be_saved_is_refused_before_anything_is_written(file):
    before = file.read_bytes()
    res = fwelnet.from_formula("y ~ g0 + I(age.clip(40, 60))", DATA).fit(**QUICK)
    with pytest.raises(InputError, match="cannot be saved"):
        res.save(file)
    assert file.read_bytes() == before


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("step", [(archive.np, "save"), (os, "fsync"), (os, "replace")])
def test_an_interrupted_save_leaves_the_earlier_file_and_nothing_else(
    file, monkeypatch, step, error
):
    def fail(*args, **kwargs):
        raise error

    before, res = file.read_bytes(), fitted("cox")
    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(*step, fail)
        res.save(file)
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


KILLED = """
import os, signal, sys
import fwstats
res = fwstats.load(sys.argv[1])
os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL)
res.save(sys.argv[2])
"""


@posix_only
def test_a_process_killed_while_saving_leaves_the_earlier_file(file):
    before = file.read_bytes()
    fitted("cox").save(other := file.with_name("other"))
    assert subprocess.run([sys.executable, "-c", KILLED, other, file], check=False).returncode == -9
    assert file.read_bytes() == before


@posix_only
def test_saving_over_a_file_keeps_its_mode_and_its_links(file):
    file.chmod(0o600)
    (link := file.with_name("latest")).symlink_to(file)
    fitted("stability").save(link)
    assert link.is_symlink()
    assert file.stat().st_mode & 0o777 == 0o600
    assert isinstance(load(file), fwstats.Stability)


def test_a_bad_path_is_named(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        fitted("stability").save(tmp_path)
    with pytest.raises(FileNotFoundError, match="results.fwstats"):
        fitted("stability").save(tmp_path / "absent" / "results.fwstats")
    with pytest.raises(InputError, match="name of a file"):
        fitted("stability").save(None)
