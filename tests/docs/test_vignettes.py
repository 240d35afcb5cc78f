"""Every vignette's claims hold with few repeats, and its page shows the script as it is now."""

import re

import pytest
from PIL import Image

from vignettes import render

SCRIPT = '''"""A question?

An introduction.
"""

# %%
import sys
import warnings

import matplotlib.pyplot as plt

print(sys.argv[1:])
warnings.warn("Mind this.")

# %% [markdown]
# ## A heading
#
# Some prose.

# %%
plt.plot([1, 2])
plt.show()  # A line.
'''


@pytest.mark.filterwarnings("error::fwstats.ConvergenceWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", render.VIGNETTES)
def test_claims_hold(name, monkeypatch):
    def no_download(url, known_hash, file, folder):
        pytest.skip(f"{file} is neither in FWSTATS_DATA nor in the download cache")

    monkeypatch.setattr("pooch.retrieve", no_download)
    page = render.run(render.SCRIPTS / f"{name}.py", quick=True)
    assert set(page.figures) == {
        f"figures/{file.name}" for file in render.PAGES.glob(f"figures/{name}-*.png")
    }


@pytest.mark.parametrize("name", render.VIGNETTES)
def test_the_page_was_rendered_from_this_script(name):
    page = (render.PAGES / f"{name}.md").read_text(encoding="utf-8")
    for cell in render.cells(render.SCRIPTS / f"{name}.py"):
        assert cell.text.strip() in page, f'Run: make vignettes ARGS="{name}"'


def test_the_index_lists_every_vignette():
    index = (render.PAGES / "index.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\]\((\w+)\.md\)", index)) == render.VIGNETTES


@pytest.mark.filterwarnings("default")
def test_a_page_holds_prose_code_output_warnings_and_figures(tmp_path):
    (script := tmp_path / "toy.py").write_text(SCRIPT)
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "toy-2.png").touch()
    render.run(script, quick=True).write(tmp_path)
    page = (tmp_path / "toy.md").read_text(encoding="utf-8")
    assert page.startswith("# A question?\n\nAn introduction.\n\n```python\nimport sys\n")
    assert (
        "```text\n['--quick']\nUserWarning: Mind this.\n```\n\n## A heading\n\nSome prose." in page
    )
    assert "![A line.](figures/toy-1.png)" in page
    (figure,) = (tmp_path / "figures").iterdir()
    with Image.open(figure) as image:
        assert image.convert("L").getextrema()[0] < 100  # Something is drawn.


def test_a_false_claim_stops_the_run_at_its_own_line(tmp_path):
    (script := tmp_path / "toy.py").write_text('"""Is it?"""\n\n# %%\nx = 1\nassert x == 2\n')
    with pytest.raises(AssertionError) as failure:
        render.run(script)
    assert str(failure.traceback[-1].statement) == "assert x == 2"


def test_code_cannot_hide_in_prose(tmp_path):
    (script := tmp_path / "toy.py").write_text('"""Is it?"""\n# %% [markdown]\n# No.\nassert 0\n')
    with pytest.raises(ValueError, match="code in a cell of prose"):
        render.run(script)


def test_without_its_data_a_vignette_says_why_and_keeps_its_page(tmp_path, monkeypatch, capsys):
    def offline(*_):
        raise ConnectionError("No network.")

    monkeypatch.setattr("pooch.retrieve", offline)
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.delenv("FWSTATS_DATA", raising=False)
    render.main(["did_it_help", "--out", str(tmp_path)])
    assert "skipped, and its page left as it is. Could not get" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())
