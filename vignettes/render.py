"""Run the vignettes, and write each as a Markdown page with its real output and figures.

A vignette is a plain script. Its docstring opens the page, a line ``# %% [markdown]`` starts a
comment block of prose, and a line ``# %%`` starts code. A figure ends with ``plt.show()`` and a
comment that describes it for those who cannot see it. ``--quick`` asks for fewer repeats.
"""

from __future__ import annotations

import argparse
import ast
import contextlib
import io
import re
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import matplotlib.pyplot as plt
import pandas as pd
from PIL import Image

SCRIPTS = Path(__file__).parent
PAGES = SCRIPTS.parent / "docs" / "vignettes"

VIGNETTES = sorted({script.stem for script in SCRIPTS.glob("[!_]*.py")} - {"demo", "render"})

STYLE: dict[Any, Any] = {
    # Okabe and Ito's colours, which colour-blind readers can tell apart.
    "axes.prop_cycle": plt.cycler(
        color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
    ),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
}
DPI = 110
# A palette of this many colours keeps a figure to about 20 kB, with no visible loss.
COLOURS = 128


class Cell(NamedTuple):
    """A stretch of prose or of code, and the line of the script before it."""

    is_code: bool
    text: str
    line: int


@dataclass
class Page:
    """A rendered vignette: blocks of Markdown, and PNG files by name."""

    name: str
    blocks: list[str] = field(default_factory=list)
    figures: dict[str, bytes] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        """Replace this vignette's page and figures in `folder`."""
        (folder / "figures").mkdir(parents=True, exist_ok=True)
        for old in folder.glob(f"figures/{self.name}-*.png"):
            old.unlink()
        for name, content in self.figures.items():
            (folder / name).write_bytes(content)
        (folder / f"{self.name}.md").write_text("\n\n".join(self.blocks) + "\n", encoding="utf-8")


def cells(script: Path) -> Iterator[Cell]:
    """Split a script into its title and introduction, then its cells."""
    source = script.read_text(encoding="utf-8")
    yield Cell(False, f"# {ast.get_docstring(ast.parse(source))}", 0)
    marks = list(re.finditer(r"^# %%( \[markdown\])?\n", source, flags=re.MULTILINE))
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), None], strict=True):
        text, is_code = source[mark.end() : end].rstrip(), not mark[1]
        if not is_code:
            if re.search(r"^[^#\n]", text, flags=re.MULTILINE):
                raise ValueError(f"{script.name} has code in a cell of prose:\n{text}")
            text = re.sub(r"^# ?", "", text, flags=re.MULTILINE)
        yield Cell(is_code, text, source.count("\n", 0, mark.end()))


def run(script: Path, quick: bool = False) -> Page:
    """Run a script and return its page. A claim that does not hold raises its AssertionError."""
    page, names = Page(script.stem), {"__name__": "__main__"}
    plt.close("all")
    plt.switch_backend("agg")
    with (
        mock.patch.object(sys, "argv", [str(script), *["--quick"] * quick]),
        mock.patch.object(plt, "show"),
        plt.rc_context(STYLE),
        pd.option_context("display.width", 100, "display.max_columns", 20),
    ):
        try:
            for cell in cells(script):
                if cell.is_code:
                    _run_cell(cell, script, names, page)
                else:
                    page.blocks.append(cell.text)
        finally:
            plt.close("all")
    page.blocks.append(
        f"*`make vignettes` wrote this page from `vignettes/{script.name}`, "
        "which also runs by itself.*"
    )
    return page


def _run_cell(cell: Cell, script: Path, names: dict[str, Any], page: Page) -> None:
    # The blank lines make a traceback point into the script.
    code = compile("\n" * cell.line + cell.text, script, "exec", dont_inherit=True, optimize=0)
    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        exec(code, names)
    page.blocks.append(f"```python\n{cell.text.lstrip()}\n```")
    if printed := re.sub(r" +$", "", output.getvalue(), flags=re.MULTILINE).strip("\n"):
        page.blocks.append(f"```text\n{printed}\n```")
    descriptions = re.findall(r"^plt\.show\(\)  # (.+)", cell.text, flags=re.MULTILINE)
    if len(descriptions) != len(plt.get_fignums()):
        raise ValueError(f"{script.name}:{cell.line}: end each figure with plt.show()  # Words.")
    for number, description in zip(plt.get_fignums(), descriptions, strict=True):
        name = f"figures/{page.name}-{len(page.figures) + 1}.png"
        page.figures[name] = _small_png(plt.figure(number))
        page.blocks.append(f"![{description}]({name})")
    plt.close("all")


def _small_png(figure: Any) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=DPI, bbox_inches="tight")
    image = Image.open(full).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    image.save(small, format="png", optimize=True)
    return small.getvalue()


def main(arguments: list[str] | None = None) -> None:
    """Render the vignettes named on the command line, or all of them."""
    parser = argparse.ArgumentParser("python -m vignettes.render", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(VIGNETTES))
    parser.add_argument(
        "--quick", action="store_true", help="check with few repeats; write nothing"
    )
    parser.add_argument("--out", type=Path, default=PAGES, help="the folder for the pages")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(VIGNETTES):
        parser.error(f"no vignette {min(unknown)!r}: choose from {', '.join(VIGNETTES)}")
    for name in options.names or VIGNETTES:
        start = time.perf_counter()
        try:
            page = run(SCRIPTS / f"{name}.py", options.quick)
        except OSError as error:
            if "FWSTATS_DATA" not in str(error):  # Only a download that failed names it.
                raise
            print(f"{name}: skipped, and its page left as it is. {error}", flush=True)
            continue
        if not options.quick:
            page.write(options.out)
        print(f"{name}: every claim holds ({time.perf_counter() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
