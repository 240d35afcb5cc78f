"""Each format of a summary, read back by a parser or a compiler."""

import csv
import io
import pickle
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from results import reported
from results.reported import AWKWARD, EVERY_KIND, NAMES, fitted

from fwstats import load
from fwstats._typeset.names import shorten, width
from fwstats._typeset.tex import escape


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.open, self.cells = set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.open.append(tag)
        if tag == "td":
            self.cells.append("")

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, text):
        if "td" in self.open:
            self.cells[-1] += text


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_summary_fits_a_screen_and_is_well_formed_html(kind):
    summary = EVERY_KIND[kind]().summary()
    lines = summary.as_text().splitlines()
    assert max(map(width, lines)) == 80
    assert len(lines) <= (70 if kind == "multitask" else 50)  # It has four responses.
    assert "nan" not in summary.as_text() + summary.as_csv()
    assert not set(summary.as_csv()) & set("θλγα×−")
    page = Page(summary._repr_html_())
    assert not page.open
    assert page.tags <= {
        "div",
        "p",
        "sup",
        "table",
        "caption",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }


@pytest.mark.parametrize("kind", ["binomial", "path", "multitask", "comparison", "stability"])
def test_a_summary_survives_pickle(kind):
    summary = EVERY_KIND[kind]().summary()
    assert pickle.loads(pickle.dumps(summary)).as_text() == summary.as_text()


def test_rows_left_out_are_counted_and_can_be_shown():
    summary = reported.wide().summary()
    assert "19,990 of 20,000 coefficients not shown" in summary.as_text()
    assert "50 of 60 columns of Z not shown" in summary.as_latex()
    assert [len(table) for table in summary.tables[1:]] == [60, 20_001]
    more = reported.wide().summary(max_rows=60).as_text()
    assert all(f" {number}, " in more for number in range(60))
    assert "not shown" not in fitted("multinomial").summary(max_rows=None).as_text()


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_saved_results_print_the_same_summary(kind, tmp_path):
    results = EVERY_KIND[kind]()
    results.save(tmp_path / "saved")
    assert load(tmp_path / "saved").summary().as_csv() == results.summary().as_csv()


@pytest.mark.parametrize("seed", range(20))
def test_shortened_names_fit_and_stay_distinct(seed):
    rng = np.random.default_rng(seed)
    stem, limit = rng.choice(list("ab_遺 "), 70), rng.integers(12, 40)
    names = {
        "".join(np.where(rng.random(70) < 0.02, "X", stem)[: rng.choice([9, 69, 70])])
        for _ in range(30)
    }
    short = shorten(names, limit)
    assert len(set(short)) == len(names)
    assert max(map(width, short)) <= limit


@pytest.mark.parametrize(("encoding", "beta"), [("ascii", r"IL-1\u03b2"), ("cp1253", "IL-1β")])
def test_printing_suits_the_encoding_of_stdout(monkeypatch, encoding, beta):
    res, stream = fitted("gaussian"), io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    print(res.summary(), res, res.path, res.cv, sep="\n")
    text = stream.buffer.getvalue().decode(encoding)
    assert beta in text
    assert max(map(len, text.splitlines()[:-3])) == 80


def test_names_stay_text_in_html():
    source = fitted("gaussian").summary().as_html()
    assert {*NAMES, "<y> $"} <= set(Page(source).cells)
    assert source.startswith('<div class="tex2jax_ignore mathjax_ignore"')  # Or $x$ is typeset.


def test_csv_has_every_digit_and_no_formula():
    res = fitted("gaussian")
    rows = [row for row in csv.reader(io.StringIO(res.summary(max_rows=1).as_csv())) if row]
    values = {row[0]: row[1] for row in rows if len(row) > 1}
    for name, coef in res.params.items():
        assert float(values["'=A1" if name == "=A1" else name]) == coef
    assert "'@set" in values
    assert not any(cell.startswith(("=", "@", "+")) for row in rows for cell in row)


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX and poppler"
)
def test_latex_compiles_within_the_page_and_prints_names_as_they_are(tmp_path):
    parts = [make().summary().as_latex() for make in EVERY_KIND.values()]
    parts.append(reported.wide().summary(max_rows=60).as_latex())
    parts.append(" ".join(escape(chr(code)) for code in [*range(0x530), *range(0x1E00, 0x2200)]))
    body = "\n\\clearpage\\raggedright\n".join(parts)
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}"
    (tmp_path / "all.tex").write_text(source + r"\end{document}", "ascii")
    options = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "errors": "replace"}
    log = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], check=False, **options)
    assert log.returncode == 0, log.stdout[-1000:]
    assert "Overfull" not in log.stdout
    text = subprocess.run(["pdftotext", "all.pdf", "-"], check=True, **options).stdout
    for name in AWKWARD[0], "50%", "$x$", "=A1", "IL-1β", "θ", "λ":
        assert name in text.replace(" ", "")
