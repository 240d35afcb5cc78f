"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reassociation lets sums use SIMD. The other fast-math flags assume that no value is infinite,
# which bounds are.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _Cache(FunctionCache):
    """Numba's cache, but a damaged file or a full disk costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a cut file can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache the result where that is possible.

    Numba notices a change only in a kernel's own file. After editing a kernel that another file
    calls, delete the ``__pycache__`` folders.
    """
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that neither allocates nor returns an array.

    It is always inlined. Otherwise a process that compiles it would call one copy, and a process
    that loads the cache another, optimised twice, whose sums round differently. With no entry from
    Python and no reference counts, it compiles faster.
    """
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))


def subroutine(function: _Function) -> _Function:
    """Compile a long `subkernel`, which is called and not inlined, as that compiles far faster.

    Its arithmetic is strict, so that every copy rounds alike. It leaves long sums to BLAS.
    """
    options = {**_OPTIONS, "fastmath": False, "no_cpython_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))
