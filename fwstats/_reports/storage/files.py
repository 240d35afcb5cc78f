"""`save` and `load`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from fwstats._core.errors import InputError
from fwstats._core.version import __version__
from fwstats._reports.storage import (
    archive,
    blend,
    comparison,
    debias,
    discover,
    evaluation,
    schema,
)
from fwstats._reports.storage.archive import DamagedError
from fwstats._reports.storage.codecs import Arrays, Source

# Raised whenever an older fwstats would misread a new file. Every earlier one must still load.
VERSION = 2

#: What a file may hold, by its "kind".
KINDS = {
    "model": schema.MODEL,
    "blend": blend.BLEND,
    "path": schema.PATH,
    "multi_task": schema.MULTI_TASK,
    "competing_risks": schema.COMPETING_RISKS,
    "comparison": comparison.COMPARISON,
    "multi_comparison": comparison.MULTI_COMPARISON,
    "stability": schema.STABILITY,
    "evaluation": evaluation.EVALUATION,
    "debiased": debias.DEBIASED,
    "discoveries": discover.DISCOVERIES,
}


def save(results: Any, path: str | os.PathLike[str]) -> None:
    """Write any kind of results that hold no training rows."""
    name = _file_name(path)
    kinds = {record.kind: kind for kind, record in KINDS.items()}
    kind = next(kinds[parent] for parent in type(results).__mro__ if parent in kinds)
    arrays: Arrays = {}
    document = {
        "format": "fwstats",
        "version": VERSION,
        "written_by": __version__,
        "kind": kind,
        "results": KINDS[kind].write(results, "results", arrays),
    }
    archive.write(name, document, arrays)


def load(path: str | os.PathLike[str], functions: Mapping[str, Any] | None = None) -> Any:
    """Read the results that ``save`` wrote. No code from the file is ever run.

    Parameters
    ----------
    path : str or Path
    functions : dict, optional
        Your own functions that the formula calls, by the names that it calls them. NumPy's
        element-wise functions and patsy's, such as ``np.log`` and ``bs``, need no entry.

    Returns
    -------
    results
        Of the class that was saved. They predict and print as before, but whatever needs the
        training rows, such as ``resid`` or ``stability()``, raises `InputError`.

    Raises
    ------
    InputError
        If the file is damaged, of a newer format or not from fwstats, or a function is missing.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from fwstats import datasets, fwelnet, load
    >>> sim = datasets.simulate_setting1(0)
    >>> res = fwelnet(sim.y, sim.X, sim.Z).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     res.save(path := pathlib.Path(folder, "model.fwstats"))
    ...     load(path).params.equals(res.params)
    True
    """
    name = _file_name(path)
    if not isinstance(functions, Mapping | None):
        raise InputError("functions must be a dict from each name in the formula to its function.")
    try:
        document, members = archive.read(name)
        record = KINDS[_kind(name, document)]
        return record.read(document.get("results"), "results", Source(members, functions or {}))
    except (DamagedError, RecursionError) as error:
        raise InputError(
            f"{name!r} is damaged: {error}. Copy it again from its source, or save it anew."
        ) from None


def _kind(name: str, document: Any) -> str:
    """Check the head of the document, and return what it holds."""
    if not isinstance(document, dict) or document.get("format") != "fwstats":
        raise archive.foreign(name)
    version, kind = document.get("version"), document.get("kind")
    if type(version) is not int or version < 1:
        raise DamagedError(f"its version is {version!r:.40}")
    if version > VERSION:
        raise InputError(
            f"{name!r} has the newer format version {version}, and this fwstats reads up to "
            f"{VERSION}. Upgrade fwstats to {document.get('written_by')!s:.40} or later."
        )
    if not isinstance(kind, str) or kind not in KINDS:
        raise DamagedError(f"it holds an unknown kind of results, {kind!r:.40}")
    return kind


def _file_name(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    return os.path.expanduser(os.fsdecode(path))
