"""How the annotations of a lane's groups become memory that Python and compiled code share."""

import ctypes
import inspect
import typing
import weakref
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Self, TypeVar

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler import fields

WORD_BYTES = 8
# Words that different threads write are this far apart, so that they share no cache line.
CACHE_LINE_BYTES = 128

#: The program's "value", "message" and "memo" types.
Kinds = Mapping[str, Kind]
G = TypeVar("G", bound="FieldGroup")

_realloc = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)(
    ("PyMem_RawRealloc", ctypes.pythonapi)
)
free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


class Log(ctypes.Structure):
    """A growing array of rows that compiled code appends to."""

    address: int
    length: int
    capacity: int
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("address", "length", "capacity")),
        ("padding", ctypes.c_char * CACHE_LINE_BYTES),
    )

    @classmethod
    def of(cls, dtype: np.dtype) -> Self:
        memory = (ctypes.c_int64 * (ctypes.sizeof(cls) // WORD_BYTES))()
        log = cls.from_buffer(memory)
        log.dtype = dtype
        weakref.finalize(log, lambda: free(memory[0])).atexit = False
        return log

    def rows(self) -> Column:
        """A view, which is valid until the log grows."""
        memory = ctypes.c_char * (self.length * self.dtype.itemsize)
        return np.frombuffer(memory.from_address(self.address) if self.length else b"", self.dtype)

    def grow(self, count: int) -> Column:
        """Add `count` rows, and return them to be filled."""
        if self.length + count > self.capacity:
            capacity = max(self.length + count, 2 * self.capacity)
            if not (address := _realloc(self.address, capacity * self.dtype.itemsize)):
                raise MemoryError("no room for more messages")
            self.address, self.capacity = address, capacity
        self.length += count
        return self.rows()[self.length - count :]


def address_of(array: Column) -> int:
    return int(array.__array_interface__["data"][0])


class FieldGroup(ctypes.Structure):
    """Each field takes one word: an `int` itself, an array or a `Log` its address."""

    schema: ClassVar[dict[str, object]]

    @classmethod
    def compiled_fields(cls, start: int, kinds: Kinds) -> dict[str, fields.Field]:
        """The fields as compiled code sees them, if the group lies at `start`."""
        return {
            name: _compiled_field(annotation, start + WORD_BYTES * at, kinds)
            for at, (name, annotation) in enumerate(cls.schema.items())
        }

    def make_logs(self, kinds: Kinds) -> None:
        for name, field in self.compiled_fields(0, kinds).items():
            if isinstance(field, fields.LogAddress):
                setattr(self, name, Log.of(field.row.dtype))

    def add_up(self, others: Sequence[Self]) -> None:
        """Move the counts of other threads' groups into this one."""
        for name in (name for name, annotation in self.schema.items() if annotation is int):
            for other in others:
                setattr(self, name, getattr(self, name) + getattr(other, name))
                setattr(other, name, 0)


class _Reference:
    """Stores the address of what is assigned, and keeps that alive and readable."""

    def __init__(self, name: str, dtype: np.dtype | None) -> None:
        self._name, self._dtype = name, dtype

    def __set__(self, owner: FieldGroup, target: Column | Log) -> None:
        if isinstance(target, Log):
            address = ctypes.addressof(target)
        elif self._dtype is None or target.dtype == self._dtype:
            target = np.ascontiguousarray(target)
            address = address_of(target)
        else:
            raise TypeError(f"{self._name} must hold {self._dtype}, not {target.dtype}")
        vars(owner)[self._name] = target
        setattr(owner, f"{self._name}_address", address)


def group(cls: type[G]) -> type[G]:
    """Lay out a `FieldGroup` from its annotations."""
    cls.schema = inspect.get_annotations(cls)
    words = []
    for name, annotation in cls.schema.items():
        words.append(name if annotation is int else f"{name}_address")
        if annotation is not int:
            setattr(cls, name, _Reference(name, _dtype_in(annotation)))
    cls._fields_ = [(word, ctypes.c_int64) for word in words]
    return cls


def offsets_of(lane: type) -> tuple[dict[str, tuple[type[FieldGroup], int]], int]:
    """The class and the offset of each of a lane's groups, and the bytes that all take."""
    placed, size = {}, 0
    for name, cls in inspect.get_annotations(lane).items():
        placed[name] = cls, size
        size += ctypes.sizeof(cls)
    return placed, size


def _dtype_in(annotation: object) -> np.dtype | None:
    """Of an `NDArray[...]`; None for an array of values, and for a log."""
    if typing.get_origin(annotation) is Annotated:
        return None
    element = typing.get_args(annotation)[-1]
    return np.dtype((typing.get_args(element) or [element])[0])


def _compiled_field(annotation: object, offset: int, kinds: Kinds) -> fields.Field:
    def resolved(kind: Kind | str) -> Kind:
        return kinds[kind] if isinstance(kind, str) else kind

    if annotation is int:
        return fields.Word(offset)
    if (dtype := _dtype_in(annotation)) is not None:
        return fields.Address(offset, dtype)
    cls, element = typing.get_args(annotation)
    if cls is not Log:
        return fields.Address(offset, resolved(element))
    row = Record(tuple, tuple(element), tuple(map(resolved, element.values())))
    return fields.LogAddress(offset, row)
