"""The container: a ZIP file of one JSON document and NumPy arrays, written atomically."""

from __future__ import annotations

import errno
import io
import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fwstats._core.errors import InputError
from fwstats._core.limits import check_size

DOCUMENT = "fwstats.json"
# The document is the first member, so its name is at this offset even in a file that is cut short.
_NAME_OFFSET = 30
# What zipfile, zlib, json and NumPy raise for bytes that are not what they should be.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class DamagedError(Exception):
    """A file is ours, but something in it is missing or does not fit."""


def write(path: str, document: Any, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write the document, then each array under its name."""
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    with _replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        _add(archive, DOCUMENT, text.encode())
        for name, array in arrays.items():
            np.save(buffer := io.BytesIO(), array, allow_pickle=False)
            _add(archive, name, buffer.getvalue())


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    member = zipfile.ZipInfo(name)  # It has a fixed date, so the same results give the same bytes.
    member.external_attr = 0o644 << 16
    # Level 1 removes the zeros of a path. Higher ones gain little on floats, and are slow.
    archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)


@contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """Yield a new file that takes the place of `path` once it is whole and on the disk."""
    target = os.path.realpath(path)  # A link keeps pointing at the results.
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path!r} is a folder or a device. Give the name of a file to write.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    draft = os.path.join(os.path.dirname(target), f".fwstats-{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # There may be no earlier file, or no modes on this disk.
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError) and error.filename == draft:
            raise type(error)(error.errno, error.strerror, path) from None
        raise


def read(path: str) -> tuple[Any, dict[str, bytes]]:
    """Return the document and the other members, all checked against their checksums."""
    with open(path, "rb") as file:
        head = file.read(_NAME_OFFSET + len(DOCUMENT))
        try:
            archive = zipfile.ZipFile(file)
        except _UNREADABLE:
            ours = head[_NAME_OFFSET:] == DOCUMENT.encode()[: max(len(head) - _NAME_OFFSET, 0)]
            if ours and b"PK\x03\x04".startswith(head[:4]):
                raise DamagedError("it is truncated" if head else "it is empty") from None
            raise foreign(path, head) from None
        if DOCUMENT not in archive.namelist() and not head.endswith(DOCUMENT.encode()):
            raise foreign(path, head)
        size = sum(member.file_size for member in archive.infolist())
        check_size(size // 8, 1, f"The content of {path!r}", "The file may be damaged.")
        if any(member.compress_type not in (0, 8) for member in archive.infolist()):
            raise DamagedError("it uses an unknown compression")
        try:
            members = {name: archive.read(name) for name in archive.namelist()}
            return json.loads(members.pop(DOCUMENT)), members
        except (*_UNREADABLE, KeyError) as error:
            raise DamagedError(error) from None


def foreign(path: str, head: bytes = b"") -> InputError:
    """Word the error for a file that `save` did not write."""
    pickled = head[:1] == b"\x80" and head[1:2] in b"\x02\x03\x04\x05"
    hint = " It looks like a pickle: if you trust it, open it with pickle.load." * pickled
    return InputError(f"{path!r} is not a file that the save method of fwstats wrote.{hint}")


def as_array(content: bytes, dtype: str) -> NDArray[Any]:
    """Read a member in NumPy's format. Only numbers of this type are ever taken from it."""
    stream = io.BytesIO(content)
    try:
        np.lib.format.read_magic(stream)
        shape, fortran, found = np.lib.format.read_array_header_1_0(stream)
    except Exception as error:  # NumPy's parser of headers raises many kinds.
        raise ValueError(f"the array's header cannot be read ({error})") from None
    if found != np.dtype(dtype):
        raise ValueError(f"the array has type {found.str}, not {dtype}")
    values = np.frombuffer(content, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran else "C")
