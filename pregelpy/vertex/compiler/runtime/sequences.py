"""What all sequences share, and ranges. Each sequence has a length and an `item_at(at)`."""

from collections.abc import Iterator
from operator import index
from typing import Any

from pregelpy.vertex.compiler.rules.members import in_registers
from pregelpy.vertex.compiler.rules.memory import record
from pregelpy.vertex.compiler.rules.relations import same
from pregelpy.vertex.library.marks import shared, unchecked
from pregelpy.vertex.library.registry import replaces


@unchecked
def place_in(length: int, given: int) -> int:
    at = index(given)
    if at < 0:
        at += length
    if at < 0 or at >= length:
        raise IndexError("an index is out of range")
    return at


@unchecked
def clipped(length: int, given: int, lowest: int, highest: int) -> int:
    at = index(given)
    return max(at + length, lowest) if at < 0 else min(at, highest)


def places_of(length: int, part: slice) -> range:
    step = 1 if part.step is None else index(part.step)
    lowest, highest = (0, length) if step > 0 else (-1, length - 1)
    first, last = (lowest, highest) if step > 0 else (highest, lowest)
    start = first if part.start is None else clipped(length, part.start, lowest, highest)
    stop = last if part.stop is None else clipped(length, part.stop, lowest, highest)
    return range(start, stop, step)


@shared
def first_difference(a: Any, b: Any) -> int:
    """The first place where they differ, or at which one ends."""
    at, shorter = 0, min(len(a), len(b))
    while at < shorter and same(a.unit_at(at), b.unit_at(at)):
        at += 1
    return at


class Sequence:
    def __len__(self) -> int:
        raise NotImplementedError("each class has its own")

    def item_at(self, at: int) -> Any:
        raise NotImplementedError("each class has its own")

    def unit_at(self, at: int) -> Any:
        """What is compared. For a text that is a number, not a text of one character."""
        return self.item_at(at)

    def has_item_at(self, at: int) -> bool:
        return at < len(self)

    def __contains__(self: Any, wanted: object) -> bool:
        for item in self:  # noqa: SIM110
            if same(item, wanted):
                return True
        return False

    def count(self: Any, wanted: object, /) -> int:
        found = 0
        for item in self:
            found += same(item, wanted)
        return found

    def index(self, wanted: object, start: int = 0, stop: int | None = None, /) -> int:
        for at in places_of(len(self), slice(start, stop)):
            if same(self.item_at(at), wanted):
                return at
        raise ValueError("a sequence lacks the item")

    def __reversed__(self) -> Iterator[Any]:
        return _backwards(self, len(self))


def _backwards(items: Any, count: int) -> Iterator[Any]:
    while 0 < count <= len(items):
        count -= 1
        yield items.item_at(count)


class Ordered(Sequence):
    """A sequence that compares with others of its class, item by item."""

    def is_like(self, other: object) -> bool:
        return type(self) is type(other)

    def __eq__(self, other: Any) -> bool:
        if not self.is_like(other):
            return NotImplemented
        return len(self) == len(other) and first_difference(self, other) == len(self)

    def __lt__(self, other: Any) -> bool:
        return _decides(self, other, lambda a, b: a < b)

    def __le__(self, other: Any) -> bool:
        return _decides(self, other, lambda a, b: a <= b)

    def __gt__(self, other: Any) -> bool:
        return _decides(self, other, lambda a, b: a > b)

    def __ge__(self, other: Any) -> bool:
        return _decides(self, other, lambda a, b: a >= b)


def _decides(a: Any, b: Any, relation: Any) -> Any:
    if not a.is_like(b):
        return NotImplemented
    at = first_difference(a, b)
    if at == len(a) or at == len(b):
        return relation(len(a), len(b))
    return relation(a.unit_at(at), b.unit_at(at))


@in_registers(range)
class Range(Sequence):
    start: int
    stop: int
    step: int
    _length: int

    def __len__(self) -> int:
        return self._length

    @unchecked
    def item_at(self, at: int) -> int:
        return self.start + at * self.step

    def __getitem__(self, at: int | slice) -> Any:
        if not isinstance(at, slice):
            return self.item_at(place_in(len(self), at))
        part = places_of(len(self), at)
        start, stop = self.start + part.start * self.step, self.start + part.stop * self.step
        return range(start, stop, self.step * part.step)

    def __contains__(self, wanted: Any) -> bool:
        if not isinstance(wanted, int):
            return Sequence.__contains__(self, wanted)
        is_within = self.start <= wanted < self.stop or self.stop < wanted <= self.start
        return self._length > 0 and is_within and (wanted - self.start) % self.step == 0

    def __eq__(self, other: Any) -> bool:
        return list(self) == list(other) if isinstance(other, range) else NotImplemented

    def __reversed__(self) -> Iterator[int]:
        return iter(self[::-1])


@replaces(range)
def new_range(first: int, stop: int | None = None, step: int = 1, /) -> range:
    start, stop, step = (
        (0, index(first), 1) if stop is None else (index(first), index(stop), index(step))
    )
    if step == 0:
        raise ValueError("the step of a range is zero")
    if step == 1:
        length = stop - start if start < stop else 0
    else:
        length = max(-((start - stop) // step), 0)
    return record(range, start, stop, step, length)
