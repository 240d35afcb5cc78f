"""Imports run one way: down the layers, and never in a circle. Type-only and late ones count."""

import ast
import graphlib
import re
from pathlib import Path

import fwstats
from fwstats._families import FAMILIES

ROOT = Path(fwstats.__file__).parent
# From the bottom up, as docs/architecture.md lists them.
LAYERS = [
    "_core",
    "_runtime",
    "_typeset",
    "_families",
    "_data",
    "_solver",
    "_theta",
    "_selection",
    "_blend",
    "_inputs",
    "_inference",
    "_results",
    "_reports",
    "_models",
    "datasets",
    "theory",
    "sklearn",
]
SEAM = "fwstats._results.seam"
TREES = {
    ".".join(("fwstats", *file.relative_to(ROOT).with_suffix("").parts)).removesuffix(
        ".__init__"
    ): ast.parse(file.read_text(encoding="utf-8"))
    for file in ROOT.rglob("*.py")
}


def imported_by(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Use absolute imports."
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                if node.module in TREES:
                    yield whole if whole in TREES else node.module


IMPORTS = {
    name: set(imported_by(tree)) for name, tree in TREES.items() if name not in (SEAM, "fwstats")
}


def height(module):
    return LAYERS.index(module.split(".")[1]) if "." in module else LAYERS.index("_models") + 0.5


def test_no_module_imports_from_a_layer_above_its_own():
    assert len(IMPORTS) > 100
    upward = [(a, b) for a, wanted in IMPORTS.items() for b in wanted if height(b) > height(a)]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter(IMPORTS).static_order()  # CycleError names the circle.
    assert set(order) >= set(IMPORTS)


def test_only_results_use_the_seam():
    users = {name.split(".")[1] for name, wanted in IMPORTS.items() if SEAM in wanted}
    assert users == {"_results"}


def test_reports_never_fit():
    fitting = {"solve_path", "training_set", "select", "solve_again", "side_test", "learn"}
    for name, tree in TREES.items():
        if name.startswith("fwstats._reports"):
            names = {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
            assert not names & fitting, name


def test_no_code_outside_the_families_compares_a_family_name():
    names = re.compile("|".join(f"'{name}'" for name in FAMILIES))
    found = [
        f"{module}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        if not module.startswith("fwstats._families")
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare) and names.search(ast.unparse(node))
    ]
    assert found == []
