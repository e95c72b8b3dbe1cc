"""Tuples, `str` and `bytes`. A slice shares the items of what it was cut from."""

from collections.abc import Iterable
from operator import index
from typing import Any

import numpy as np

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.items import (
    item_of_tuple,
    joined_in_registers,
    plain_tuple,
    repeated_in_registers,
)
from pregelpy.vertex.compiler.rules.members import implements
from pregelpy.vertex.compiler.rules.memory import (
    buffer_like,
    buffer_of_run,
    length_of_run,
    moved,
    new_buffer,
    run_of,
)
from pregelpy.vertex.compiler.runtime import hashes
from pregelpy.vertex.compiler.runtime.buffers import OWNED, packed_items, unpacked_items
from pregelpy.vertex.compiler.runtime.sequences import Ordered, place_in, places_of
from pregelpy.vertex.library import texts
from pregelpy.vertex.library.marks import shared
from pregelpy.vertex.library.registry import replaces

_LAST_CODE_POINT, _LAST_BYTE = 0x10FFFF, 0xFF


class Run(Ordered):
    def __len__(self) -> int:
        return length_of_run(self)

    def _class(self) -> type:
        return tuple if isinstance(self, tuple) else type(self)

    def is_like(self, other: object) -> bool:
        return isinstance(other, self._class())

    def unit_at(self, at: int) -> Any:
        return buffer_of_run(self)[at]

    def _part(self, start: int, length: int) -> Any:
        return run_of(self._class(), moved(buffer_of_run(self), start), length)

    def __getitem__(self, at: int | slice) -> Any:
        if not isinstance(at, slice):
            return self.item_at(place_in(len(self), at))
        places = places_of(len(self), at)
        if at.step is None:
            return self._part(places.start, len(places))
        return self._picked(places)

    @shared
    def _picked(self, places: range) -> Any:
        units = buffer_like(new_buffer(), len(places))
        for at in range(len(places)):
            units[at] = self.unit_at(places[at])
        return run_of(self._class(), units, len(places))

    def _copy_to(self, units: Any, start: int) -> int:
        for at in range(len(self)):
            units[start + at] = self.unit_at(at)
        return start + len(self)

    def __add__(self, other: Any) -> Any:
        if not self.is_like(other):
            return NotImplemented
        if (total := joined_in_registers(self, other)) is not None:
            return total
        return self._followed_by(other)

    @shared
    def _followed_by(self, other: Any) -> Any:
        units = buffer_like(new_buffer(), len(self) + len(other))
        return run_of(self._class(), units, other._copy_to(units, self._copy_to(units, 0)))

    def __mul__(self, times: int) -> Any:
        if not hasattr(times, "__index__"):
            return NotImplemented
        if (repeated := repeated_in_registers(self, times)) is not None:
            return repeated
        return self._repeated(times)

    @shared
    def _repeated(self, times: int) -> Any:
        length = len(self) * max(index(times), 0)
        units, filled = buffer_like(new_buffer(), length), 0
        while filled < length:
            filled = self._copy_to(units, filled)
        return run_of(self._class(), units, length)

    __rmul__ = __mul__

    def __hash__(self) -> int:
        mixed = hashes.TUPLE_SEED
        for at in range(len(self)):
            mixed = hashes.with_item(mixed, hash(self.unit_at(at)))
        return hashes.of_tuple(mixed, len(self))

    def to_row(self, kind: Kind, arena: Arena) -> tuple[int, int]:
        return packed_items(kind, buffer_of_run(self), len(self), OWNED, arena), len(self)

    @classmethod
    def from_row(cls, kind: Kind, address: int, length: int, arena: Arena) -> Any:
        return run_of(cls, unpacked_items(kind, new_buffer(), address, length, arena)[0], length)


@implements(tuple)
class Tuple(Run):
    def item_at(self, at: int) -> Any:
        return item_of_tuple(self, at)

    unit_at = item_at


@replaces(tuple)
def new_tuple(iterable: Iterable[Any] = (), /) -> Any:
    if isinstance(iterable, tuple):
        return plain_tuple(iterable)
    items: Any = list(iterable)
    return run_of(tuple, items.buffer, len(items))


class Text(Run):
    def __contains__(self, part: Any) -> bool:
        if isinstance(self, bytes) and isinstance(part, int):
            return Run.__contains__(self, _byte(part))
        return texts.has_substring(self, part)

    def join(self, iterable: Iterable[Any], /) -> Any:
        return self._between(iterable if isinstance(iterable, list) else list(iterable))

    @shared
    def _between(self, pieces: list[Any]) -> Any:
        length = len(self) * max(len(pieces) - 1, 0)
        for piece in pieces:
            if not self.is_like(piece):
                raise TypeError("what is joined is no text")
            length += len(piece)
        units, filled = buffer_like(new_buffer(), length), 0
        for at in range(len(pieces)):
            filled = self._copy_to(units, filled) if at else 0
            if self.is_like(piece := pieces[at]):
                filled = piece._copy_to(units, filled)
        return run_of(self._class(), units, length)


@implements(str)
class Str(Text):
    def item_at(self, at: int) -> Any:
        return self._part(at, 1)


@implements(bytes)
class Bytes(Text):
    def item_at(self, at: int) -> int:
        return int(self.unit_at(at))


def _byte(number: int) -> Any:
    if not 0 <= index(number) <= _LAST_BYTE:
        raise ValueError("a byte is out of range")
    return np.uint8(number)


@replaces(bytes)
def new_bytes(source: Any = b"", encoding: str | None = None) -> Any:
    if isinstance(source, str) and encoding is not None:
        return source.encode(encoding)
    if isinstance(source, int):
        if source < 0:
            raise ValueError("the length of bytes is negative")
        return b"\0" * source
    units: Any = [_byte(number) for number in source]
    return run_of(bytes, units.buffer, len(units))


@replaces(chr)
@shared
def character(code: int, /) -> Any:
    if not 0 <= index(code) <= _LAST_CODE_POINT:
        raise ValueError("a code point is out of range")
    units = buffer_like(new_buffer(), 1)
    units[0] = np.uint32(code)
    return run_of(str, units, 1)


@replaces(ord)
def code_point(text: Any, /) -> int:
    if not isinstance(text, (str, bytes)) or len(text) != 1:
        raise TypeError("ord() takes one character")
    return int(text.unit_at(0))
