"""The limits of size, checked before anything large is built."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path

from fwstats._core.errors import InputError

#: Terms in a formula, counting those made along the way. Each costs about a microsecond.
MAX_TERMS = 2_000_000
#: Characters in a formula: 200,000 long names written out.
MAX_FORMULA_LENGTH = 5_000_000
#: Brackets inside brackets, far below Python's own recursion limit.
MAX_NESTING = 50
#: Categorical factors in one interaction. Choosing their contrasts looks at every subset.
MAX_CROSSED_FACTORS = 8
#: Columns of a Z that is mostly 0. Time and memory grow in step with its entries.
MAX_SIDE = 100_000
#: Columns of any other Z. Time and memory grow with their square.
MAX_DENSE_SIDE = 5_000
#: Arrays smaller than this are built without asking the system how much memory is left.
SMALL_BYTES = 64 * 2**20
#: A fit needs working space of about the size of its inputs again.
MEMORY_SHARE = 0.5
#: Assumed where the system does not say how much memory it has.
ASSUMED_BYTES = 16 * 2**30


def available_memory() -> int:
    """Return the least of physical memory, the container's limit and the address space left."""
    if sys.platform == "win32":
        return ASSUMED_BYTES
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                cap -= page * int(Path("/proc/self/statm").read_text().split()[field])
            limits.append(cap)
    return max(min(limits), 0)


def check_size(rows: int, columns: int, what: str, cure: str) -> None:
    """Refuse a dense float64 array that would leave no room to fit the model."""
    size = 8 * rows * columns
    if size > SMALL_BYTES and size > (allowed := MEMORY_SHARE * available_memory()):
        raise InputError(
            f"{what} would have {rows:,} rows and {columns:,} columns and take "
            f"{size / 1e9:,.1f} GB of memory, over the limit of {allowed / 1e9:,.1f} GB "
            f"(half of what this process may use). {cure}"
        )
