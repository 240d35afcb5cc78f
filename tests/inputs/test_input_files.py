"""Tables saved as people save them, and read with pandas in a hurry."""

import io

import numpy as np
import pandas as pd
import pytest
from inputs.cases import assert_same_fit, quietly, refused, study

from fwstats import fwelnet

RENAMED = {"a": "IL-6", "b": "µg", "c": "Größe"}
SAME = None


def tables():
    s = study("binomial")
    data = s.data.assign(y=s.y.map({0: "control", 1: "tumour"}), sex=["f", "m"] * 30)
    Z = s.Z.assign(kind=["u", "u", "v", "v", "u", "v"])
    Z.loc["sex"] = [1.0, "u"]
    return data.rename(columns=RENAMED), Z.rename(RENAMED).rename_axis("gene").reset_index()


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def commas(frame):
    return "," * (frame.shape[1] - 1)


def with_unit_row(frame):
    header, body = csv(frame).split("\n", 1)
    return f"{header}\n{','.join(['unit'] * frame.shape[1])}\n{body}"


def excel(frame, **options):
    pytest.importorskip("openpyxl")
    file = io.BytesIO()
    frame.to_excel(file, **{"index": False, **options})
    return file.getvalue()


def titled_excel(frame):
    blank = [None] * frame.shape[1]
    rows = [["Study 7", *blank[1:]], blank, frame.columns.tolist(), *frame.to_numpy().tolist()]
    return excel(pd.DataFrame(rows), header=False)


# How it was saved, how it was read, and SAME or the words of the error for data and for Z.
WAYS = {
    "plain": (csv, {}, SAME, SAME),
    "windows lines": (lambda f: csv(f, lineterminator="\r\n"), {}, SAME, SAME),
    "quoted": (lambda f: csv(f, quoting=1), {}, SAME, SAME),
    "all as text": (csv, {"dtype": str}, SAME, SAME),
    "byte-order mark": (lambda f: csv(f).encode("utf-8-sig"), {}, SAME, SAME),
    "byte-order mark as latin-1": (
        lambda f: csv(f).encode("utf-8-sig"),
        {"encoding": "latin-1"},
        "encoding",
        "encoding",
    ),
    "utf-16": (lambda f: csv(f).encode("utf-16"), {"encoding": "utf-16"}, SAME, SAME),
    "utf-16 as latin-1": (
        lambda f: csv(f).encode("utf-16"),
        {"encoding": "latin-1"},
        "utf-16",
        "utf-16",
    ),
    "latin-1": (lambda f: csv(f).encode("latin-1"), {"encoding": "latin-1"}, SAME, SAME),
    "latin-1 replaced": (
        lambda f: csv(f).encode("latin-1"),
        {"encoding_errors": "replace"},
        "encoding",
        "encoding",
    ),
    "utf-8 as latin-1": (csv, {"encoding": "latin-1"}, "encoding", "encoding"),
    "semicolons": (lambda f: csv(f, sep=";"), {}, "sep=';'", "sep=';'"),
    "tabs": (lambda f: csv(f, sep="\t"), {}, "sep='\\t'", "sep='\\t'"),
    "spaces": (lambda f: csv(f, sep=" "), {}, "wrong separator", "wrong separator"),
    "separator line": (lambda f: "sep=;\n" + csv(f, sep=";"), {}, "skiprows=1", "skiprows=1"),
    "european": (lambda f: csv(f, sep=";", decimal=","), {}, "sep=';'", "sep=';'"),
    "decimal commas": (
        lambda f: csv(f, sep=";", decimal=","),
        {"sep": ";"},
        "decimal=','",
        "decimal=','",
    ),
    "title": (lambda f: "Study 7\n" + csv(f), {}, "title", "title"),
    "title with commas": (lambda f: f"Study 7{commas(f)}\n" + csv(f), {}, "title", "title"),
    "empty first row": (lambda f: f"{commas(f)}\n" + csv(f), {}, "above its", "above its"),
    "no header read": (csv, {"header": None}, "header", SAME),
    "row of units": (with_unit_row, {}, "'unit'", SAME),
    "empty rows": (lambda f: csv(f) + f"{commas(f)}\n\n" * 3, {}, SAME, SAME),
    "empty columns": (lambda f: csv(f).replace("\n", ",,\n"), {}, SAME, SAME),
    "saved index": (lambda f: csv(f, index=True), {}, SAME, SAME),
    "spaces after commas": (lambda f: csv(f).replace(",", ", "), {}, "spaces", SAME),
    "spaces before commas": (lambda f: csv(f).replace(",", " ,"), {}, "str.strip", "spaces"),
    "upper case": (lambda f: csv(f).upper(), {}, "'Y'", "case"),
    "excel": (excel, None, SAME, SAME),
    "excel with index": (lambda f: excel(f, index=True), None, SAME, SAME),
    "excel with empty columns first": (lambda f: excel(f, startcol=2), None, SAME, SAME),
    "excel with empty rows first": (lambda f: excel(f, startrow=2), None, "above its", "above its"),
    "excel with title": (titled_excel, None, "title", "title"),
}


def through_file(frame, save, options, **more):
    content = save(frame)
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return pd.read_excel(file, **more) if options is None else pd.read_csv(file, **options, **more)


def check(data, Z, outcome):
    clean_data, clean_z = tables()
    with quietly():
        if outcome is not SAME:
            with refused(outcome):
                fwelnet.from_formula("y ~ .", data, Z, family="binomial")
            return
        model = fwelnet.from_formula("y ~ .", data, Z, family="binomial")
    clean = fwelnet.from_formula("y ~ .", clean_data, clean_z.set_index("gene"), family="binomial")
    assert_same_fit(model, clean)
    np.testing.assert_array_equal(model.Z, clean.Z)


@pytest.mark.parametrize("way", WAYS)
def test_a_data_file_gives_the_clean_model_or_names_the_cause(way):
    save, options, outcome, _ = WAYS[way]
    data, Z = tables()
    check(through_file(data, save, options), Z.set_index("gene"), outcome)


@pytest.mark.parametrize("way", WAYS)
def test_a_z_file_gives_the_clean_model_or_names_the_cause(way):
    save, options, _, outcome = WAYS[way]
    data, Z = tables()
    check(data, through_file(Z, save, options), outcome)


@pytest.mark.parametrize(
    "way", ["plain", "semicolons", "european", "title with commas", "saved index"]
)
def test_a_z_file_read_with_its_first_column_as_index(way):
    save, options, _, outcome = WAYS[way]
    data, Z = tables()
    check(data, through_file(Z, save, options, index_col=0), outcome)
