"""SciPy's BLAS and LAPACK, for kernels. They are faster than our own loops, and need no compiling.

A kernel refers to a routine by name and not by address, so it can still be cached.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

#: The letters that choose a routine's variant.
L, N, R, T = map(ord, "LNRT")


def _routine(library: str, name: str, returns: bool = False) -> Callable[[tuple[Any, ...]], Any]:
    """Bind a routine, to be called with one tuple of its arguments, in a kernel or in Python.

    An array stands for the address of its first entry. Fortran reads every number by address too,
    and on the little-endian machines that numba supports, an int64 also reads as a letter or int32.
    """
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        function = ctypes.CFUNCTYPE(ctypes.c_double if returns else None)(address)

        def interpreted(arguments: tuple[Any, ...]) -> Any:
            arrays = [np.asarray(a, np.int64 if isinstance(a, int) else None) for a in arguments]
            return function(*(ctypes.c_void_p(array.ctypes.data) for array in arrays))

        return interpreted
    binding.add_symbol(f"fwstats_{name}", address)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0])):  # noqa: B905
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        result = ir.DoubleType() if returns else ir.VoidType()
        declared = ir.FunctionType(result, [cgutils.voidptr_t] * len(pointers))
        callee = cgutils.get_or_insert_function(builder.module, declared, f"fwstats_{name}")
        answer = builder.call(callee, pointers)
        return answer if returns else context.get_dummy_value()

    def typed(typing_context: Any, arguments: Any) -> Any:
        return (types.float64 if returns else types.none)(arguments), generate

    compiled: Any = intrinsic(typed)
    return compiled


daxpy = _routine("blas", "daxpy")
dcopy = _routine("blas", "dcopy")
ddot = _routine("blas", "ddot", returns=True)
dsyrk = _routine("blas", "dsyrk")
dtrsm = _routine("blas", "dtrsm")
dtrsv = _routine("blas", "dtrsv")
dpotrf = _routine("lapack", "dpotrf")
