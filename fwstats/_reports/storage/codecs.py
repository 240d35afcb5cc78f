"""The kinds of value in a file. Each knows how to write itself, and checks what it reads."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fwstats._core.errors import InputError
from fwstats._core.packing import pack, unpack
from fwstats._inputs.tables.table import name_index
from fwstats._reports.storage.archive import DamagedError, as_array

_DTYPES = {float: "<f8", int: "<i8", bool: "|b1"}

Arrays = dict[str, NDArray[Any]]


@dataclass
class Source:
    """A file that is being read: its arrays, the user's functions, and the sizes seen so far."""

    members: Mapping[str, bytes]
    functions: Mapping[str, Any]
    sizes: dict[str, int] = field(default_factory=dict)

    def expect(self, axis: str, size: int) -> None:
        """Require an axis to have the size that it had before, or that its digits give."""
        wanted = int(axis) if axis.isdigit() else self.sizes.setdefault(axis, size)
        require(size == wanted, f"it has {size} along the axis {axis}, and should have {wanted}")


def require(condition: Any, fault: str) -> None:
    """Refuse the value that is being read, unless `condition` holds."""
    if not condition:
        raise ValueError(fault)


class Codec(ABC):
    """Turns one kind of value into JSON and arrays, and back. `where` is its place in the file."""

    @abstractmethod
    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        """Return the value as JSON, and add its arrays."""

    @abstractmethod
    def parse(self, entry: Any, where: str, source: Source) -> Any:
        """Undo `write`, or raise a built-in error."""

    def read(self, entry: Any, where: str, source: Source) -> Any:
        """Undo `write`, or say where the file is damaged."""
        try:
            return self.parse(entry, where, source)
        except InputError:
            raise
        except KeyError as error:
            raise DamagedError(f"in {where}, {error} is missing") from None
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise DamagedError(f"in {where}, {error}") from None


@dataclass(frozen=True)
class Scalar(Codec):
    """A number, flag or text, perhaps one of a few; with the kind `object`, any name."""

    kind: type
    choices: Collection[Any] | None = None

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return pack(value if self.kind is object else self.kind(value))

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        value = unpack(entry)
        if self.kind is float and type(value) is int:  # Other JSON writers drop the ".0".
            value = float(value)
        hash(value)
        require(self.kind in (object, type(value)), f"{value!r:.40} is no {self.kind.__name__}")
        require(self.choices is None or value in self.choices, f"{value!r:.40} is not known")
        return value


class Array(Codec):
    """A member of the archive. Each of `shapes`, such as ``"L C S"``, names its axes."""

    def __init__(self, kind: type, *shapes: str) -> None:
        self._kind = kind
        self._shapes = {len(axes): axes for axes in map(str.split, shapes)}

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        arrays[name := f"{where}.npy"] = np.asarray(value, _DTYPES[self._kind])
        return name

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        array = as_array(source.members[entry], _DTYPES[self._kind])
        require(array.ndim in self._shapes, f"the array has {array.ndim} axes")
        for axis, size in zip(self._shapes[array.ndim], array.shape, strict=True):
            source.expect(axis, size)
        return array.astype(np.intp if self._kind is int else self._kind, order="K")


@dataclass(frozen=True)
class Names(Codec):
    """The labels along one axis."""

    axis: str

    def write(self, value: pd.Index, where: str, arrays: Arrays) -> Any:
        return {"title": pack(value.name), "names": pack(value.tolist())}

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        require(isinstance(entry["names"], list), "the names are not a list")
        source.expect(self.axis, len(entry["names"]))
        return name_index(unpack(entry["names"])).rename(unpack(entry["title"]))


@dataclass(frozen=True)
class Maybe(Codec):
    """A value, or null."""

    item: Codec

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return None if value is None else self.item.write(value, where, arrays)

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        return None if entry is None else self.item.read(entry, where, source)


@dataclass(frozen=True)
class Several(Codec):
    """A list of at least `least` values, read as a tuple."""

    item: Codec
    least: int = 0

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return [self.item.write(one, f"{where}/{k}", arrays) for k, one in enumerate(value)]

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        require(isinstance(entry, list) and len(entry) >= self.least, "a list is missing or short")
        return tuple(self.item.read(one, f"{where}/{k}", source) for k, one in enumerate(entry))


@dataclass(frozen=True)
class ByName(Codec):
    """A mapping, as a list of objects with a "name" and a "value"."""

    item: Codec
    least: int = 1

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return [
            {"name": pack(name), "value": self.item.write(one, f"{where}/{k}", arrays)}
            for k, (name, one) in enumerate(value.items())
        ]

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        require(isinstance(entry, list) and len(entry) >= self.least, "a list is missing or empty")
        return {
            unpack(one["name"]): self.item.read(one["value"], f"{where}/{k}", source)
            for k, one in enumerate(entry)
        }


@dataclass(frozen=True)
class Record(Codec):
    """An object of one class, as named fields.

    Attributes
    ----------
    saved
        By the file's name for a field, which never changes: its attribute, and its kind.
    defaults
        By the name of a field that earlier releases did not write: its value in their files.
    unsaved
        The other attributes, and what they are after loading.
    axes
        The axes whose sizes may differ from one such record to the next.
    build
        Checks the attributes against each other and makes the object, if `kind` itself does not.
    """

    kind: type
    saved: Mapping[str, tuple[str, Codec]]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    unsaved: Mapping[str, Any] = field(default_factory=dict)
    axes: str = ""
    build: Callable[..., Any] | None = None

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return {
            key: codec.write(getattr(value, attribute), f"{where}/{key}", arrays)
            for key, (attribute, codec) in self.saved.items()
        }

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        for axis in self.axes.split():
            source.sizes.pop(axis, None)
        values = {
            attribute: self.defaults[key]
            if key in self.defaults and key not in entry
            else codec.read(entry[key], f"{where}/{key}", source)
            for key, (attribute, codec) in self.saved.items()
        }
        return (self.build or self.kind)(**values, **self.unsaved)
