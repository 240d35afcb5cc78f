"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reassociation lets sums use SIMD. The other fast-math flags assume that no value is infinite,
# which bounds are.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache the result where that is possible.

    Numba notices a change only in a kernel's own file. After editing a kernel that another file
    calls, delete the ``__pycache__`` folders.
    """
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that neither allocates nor returns an array.

    It is always inlined. Otherwise a process that compiles it would call one copy, and a process
    that loads the cache another, optimised twice, whose sums round differently. With no entry from
    Python and no reference counts, it compiles faster.
    """
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))
