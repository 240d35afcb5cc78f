"""Names for the kinds of array that pass between layers."""

from __future__ import annotations

import mmap
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Storage: TypeAlias = "NDArray[Any] | sparse.csc_array"


def is_mapped(X: Storage) -> bool:
    """Say whether X is a memory-mapped array, or a view of one."""
    owner: Any = X
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return isinstance(owner, mmap.mmap)
