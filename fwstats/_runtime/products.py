"""The two kinds of dense product that the solver spends its time on, shared among threads."""

from __future__ import annotations

from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwstats._runtime import blas
from fwstats._runtime.team import each, split

# BLAS repacks the operands of a larger product, which for a thin one costs as much as the sums.
UNPACKED = 900_000
# Stacks of products that small pay only with this many columns in each, and this few rows.
MIN_STRIP, MAX_THIN = 24, 32
# np.matmul keeps the GIL for a result up to this size. np.dot never does, but it copies views.
HOLDS_GIL = 500


def thin_product(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Return left @ right, for a `left` with few rows."""
    inner, length = right.shape
    work = right.size * max(len(left), 4)  # With fewer rows, the time is that of reading `right`.
    if work <= UNPACKED:
        return left @ right
    summed = inner > length and (len(left) * length > HOLDS_GIL or right.flags.c_contiguous)
    parts = split(inner, work, min_length=4 * len(left)) if summed else []
    if len(parts) > 1:
        terms = np.empty((len(parts), len(left), length), right.dtype)
        each(lambda i: _multiply(left[:, parts[i]], right[parts[i]], terms[i]), range(len(parts)))
        return terms.sum(axis=0)
    product = np.empty((len(left), length), right.dtype)
    each(lambda part: _multiply(left, right[:, part], product[:, part]), split(length, work))
    return product


def _multiply(left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> None:
    """Set `out` to left @ right."""
    width = UNPACKED // max(left.size, 1) // 8 * 8
    by_column = right.strides[0] == right.itemsize
    thin = by_column and 1 < len(left) <= MAX_THIN and MIN_STRIP <= width < right.shape[1]
    if thin and blas.has_small_kernels():
        whole = right.shape[1] // width * width
        strips = right.T[:whole].reshape(-1, width, len(right))
        out[:, :whole] = (strips @ np.ascontiguousarray(left.T)).reshape(whole, -1).T
        right, out = right[:, whole:], out[:, whole:]
    if out.size <= HOLDS_GIL and right.flags.forc:
        out[:] = np.dot(left, right)
    else:
        np.matmul(left, right, out=out)


def inner_products(rows: NDArray[Any]) -> NDArray[Any]:
    """Return rows @ rows.T, at half the arithmetic of a general product."""
    count, length = rows.shape
    work = rows.size * count / 4
    # Each part has a whole matrix for its result, so together they stay smaller than `rows`.
    parts = split(length, work, min_length=2 * count)
    bands = split(count, work, min_length=64)
    if len(parts) >= len(bands):
        return reduce(iadd, each(lambda part: rows[:, part] @ rows[:, part].T, parts))
    product = np.empty((count, count), rows.dtype)

    def fill(block: tuple[slice, slice]) -> None:
        down, across = block
        np.matmul(rows[down], rows[across].T, out=product[down, across])
        if down != across:
            product[across, down] = product[down, across].T

    below = [(band, other) for number, band in enumerate(bands) for other in bands[:number]]
    each(fill, below + [(band, band) for band in bands])
    return product
