"""The manual is complete, its links lead somewhere, and the guide's code runs."""

import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fwstats

DOCS = Path(__file__).parents[2] / "docs"
MODULES = [fwstats, fwstats.datasets, fwstats.sklearn, fwstats.theory]


def public_objects():
    for module in MODULES:
        for name in module.__all__:
            yield f"{module.__name__}.{name}", (found := getattr(module, name))
            for owner in getattr(found, "__mro__", ()):
                if owner.__module__.startswith("fwstats"):
                    for member in vars(owner):
                        value = getattr(found, member, None)
                        ours = isinstance(value, property) or inspect.isroutine(value)
                        if ours and not re.match(r"_|set_\w+_request", member):
                            yield f"{name}.{member}", value


def test_every_public_name_has_a_docstring_that_names_its_arguments():
    gaps = []
    for name, found in public_objects():
        text = inspect.getdoc(found) or ""
        if not text:
            gaps.append(name)
        elif inspect.isroutine(found):
            arguments = set(inspect.signature(found).parameters) - {"self"}
            gaps += [
                f"{name}({word})" for word in sorted(arguments - set(re.findall(r"\w+", text)))
            ]
    assert not gaps


def test_the_reference_lists_every_top_level_name():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)$", (DOCS / "api.md").read_text("utf-8"), re.M)
    assert {*listed, "fwelnet"} == set(fwstats.__all__)


@pytest.mark.parametrize("page", sorted(DOCS.rglob("*.md")), ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


@pytest.mark.filterwarnings("error::fwstats.InputWarning", "error::fwstats.ConvergenceWarning")
def test_the_guide_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / "guide.md").read_text("utf-8"), re.S):
        exec(block, names)
    plt.close("all")
    assert names["again"].params.equals(names["res"].params)
    assert names["same"].exog_names == names["model"].exog_names
