"""Lists and deques. Their items may be borrowed from a stored row, and are copied on write."""

from collections import deque
from collections.abc import Iterable
from operator import index
from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.members import implements
from pregelpy.vertex.compiler.rules.memory import buffer_like, copy_items, moved, new, new_buffer
from pregelpy.vertex.compiler.runtime.buffers import (
    OWNED,
    packed_items,
    require_changeable,
    unpacked_items,
)
from pregelpy.vertex.compiler.runtime.sequences import Ordered, clipped, place_in, places_of
from pregelpy.vertex.library.marks import outlined, shared, unchecked
from pregelpy.vertex.library.registry import replaces

_LEAST_CAPACITY = 4
_UNBOUNDED = -1


def _empty(cls: type) -> Any:
    made = new(cls)
    made.buffer, made.origin = new_buffer(), OWNED
    made._length = made.capacity = 0
    if cls is deque:
        made._front = made.changes = 0
        made._most = _UNBOUNDED
    return made


@replaces(list)
def new_list(iterable: Iterable[Any] = (), /) -> Any:
    made = _empty(list)
    made.extend(iterable)
    return made


@replaces(deque)
def new_deque(iterable: Iterable[Any] = (), maxlen: int | None = None) -> Any:
    made = _empty(deque)
    if maxlen is not None:
        if maxlen < 0:
            raise ValueError("maxlen is negative")
        made._most = index(maxlen)
    made.extend(iterable)
    return made


@outlined
@shared
def _copy_with_room(items: Any, length: int, capacity: int) -> Any:
    """It takes no list, so that the list's own fields can stay in registers."""
    copy = buffer_like(items, capacity)
    copy_items(copy, items, length)
    return copy


class Changeable(Ordered):
    buffer: Any
    _length: int
    capacity: int  # 0 for items that were read from a row
    origin: int  # `OWNED`, or the arena of the row that it was read from

    def __len__(self) -> int:
        return self._length

    def item_at(self, at: int) -> Any:
        return self.buffer[at]

    def _move_to(self, capacity: int) -> None:
        require_changeable(self.origin)
        self.buffer = _copy_with_room(self.buffer, self._length, capacity)
        self.capacity, self.origin = capacity, OWNED

    def own_items(self) -> None:
        if self.origin != OWNED:
            self._move_to(self._length)

    def _make_room(self, more: int) -> None:
        """Afterwards it owns its items, unless `more` is 0."""
        if self.capacity - self._length < more:
            self._move_to(max(self._length + more, 2 * self._length, _LEAST_CAPACITY))

    @unchecked
    def _put_last(self, item: Any) -> None:
        self.buffer[self._length] = item
        self._length += 1

    def _replace_range(self, start: int, removed: int, added: int) -> None:
        """Move the later items, to leave room for `added` in the place of `removed`."""
        self.own_items()
        self._make_room(added - removed)
        later = self._length - start - removed
        copy_items(moved(self.buffer, start + added), moved(self.buffer, start + removed), later)
        self._length += added - removed

    def __setitem__(self, at: int, item: Any) -> None:
        at = place_in(self._length, at)
        self.own_items()
        self.buffer[at] = item

    def insert(self, at: int, item: Any, /) -> None:
        at = clipped(self._length, at, 0, self._length)
        self._replace_range(at, 0, 1)
        self.buffer[at] = item

    def remove(self, item: object, /) -> None:
        self._replace_range(self.index(item), 1, 0)

    def clear(self) -> None:
        self._replace_range(0, self._length, 0)

    def reverse(self) -> None:
        self.own_items()
        items, last = self.buffer, self._length - 1
        for at in range(self._length // 2):
            items[at], items[last - at] = items[last - at], items[at]

    def __iadd__(self: Any, more: Iterable[Any]) -> Any:
        self.extend(more)
        return self

    def __add__(self: Any, other: Any) -> Any:
        if not self.is_like(other):
            return NotImplemented
        total = self._like(len(self) + len(other))
        total.extend(self)
        total.extend(other)
        return total

    def copy(self: Any) -> Any:
        copy = self._like(len(self))
        copy.extend(self)
        return copy

    def to_row(self, kind: Kind, arena: Arena) -> tuple[int, int]:
        return packed_items(kind, self.buffer, self._length, self.origin, arena), self._length

    @classmethod
    def from_row(cls, kind: Kind, address: int, length: int, arena: Arena) -> Any:
        made = _empty(cls)
        made.buffer, made.origin = unpacked_items(kind, made.buffer, address, length, arena)
        made._length = length
        return made


@implements(list)
class List(Changeable):
    def _like(self, capacity: int) -> Any:
        made = _empty(list)
        made._make_room(capacity)
        return made

    def append(self, item: Any, /) -> None:
        if self._length >= self.capacity:
            self._move_to(max(2 * self._length, _LEAST_CAPACITY))
        self._put_last(item)

    def extend(self, more: Any, /) -> None:
        if isinstance(more, (list, tuple, range)):
            if count := len(more):  # It is taken first, since `more` may be this list.
                self._make_room(count)
                for at in range(count):
                    self._put_last(more.item_at(at))
            return
        if isinstance(more, (set, frozenset, dict)) and more:
            self._make_room(len(more))
        for item in more:
            self.append(item)

    def pop(self, at: int = -1, /) -> Any:
        place = place_in(self._length, at)
        item = self.buffer[place]
        if at == -1:
            self.own_items()
            self._length = place
        else:
            self._replace_range(place, 1, 0)
        return item

    def __getitem__(self, at: int | slice) -> Any:
        if not isinstance(at, slice):
            return self.buffer[place_in(self._length, at)]
        places = places_of(self._length, at)
        part = self._like(len(places))
        for place in places:
            part._put_last(self.buffer[place])
        return part

    def __setitem__(self, at: int | slice, given: Any) -> None:
        if not isinstance(at, slice):
            return Changeable.__setitem__(self, at, given)
        items, places = list(given), places_of(self._length, at)
        if places.step == 1:
            self._replace_range(places.start, len(places), len(items))
        elif len(items) != len(places):
            raise ValueError("a slice is assigned too few or too many items")
        self.own_items()
        for at in range(len(items)):
            self.buffer[places.start + at * places.step] = items[at]

    def __delitem__(self, at: int | slice) -> None:
        if not isinstance(at, slice):
            return self._replace_range(place_in(self._length, at), 1, 0)
        places = places_of(self._length, at)
        if places.step == 1:
            return self._replace_range(places.start, len(places), 0)
        self[:] = [self.buffer[place] for place in range(self._length) if place not in places]

    def __mul__(self, times: int) -> Any:
        if not isinstance(times, int) and not hasattr(times, "__index__"):
            return NotImplemented
        times = max(index(times), 0) if self._length else 0
        repeated = self._like(self._length * times)
        for _ in range(times):
            for at in range(self._length):
                repeated._put_last(self.buffer[at])
        return repeated

    __rmul__ = __mul__

    def __imul__(self, times: int) -> Any:
        self[:] = self * times
        return self


@implements(deque)
class Deque(Changeable):
    _front: int  # the room before the first item
    _most: int
    changes: int

    def count_changes(self) -> int:
        return self.changes

    def _like(self, capacity: int) -> Any:
        return deque(maxlen=self.maxlen)

    @property
    def maxlen(self) -> int | None:
        return None if self._most == _UNBOUNDED else self._most

    def _move_to(self, capacity: int) -> None:
        Changeable._move_to(self, capacity)
        self._front = 0

    def _replace_range(self, start: int, removed: int, added: int) -> None:
        if added and self._length == self._most:
            raise IndexError("a deque is full")
        self.changes += 1
        Changeable._replace_range(self, start, removed, added)

    def __getitem__(self, at: int) -> Any:
        return self.buffer[place_in(self._length, at)]

    def __delitem__(self, at: int) -> None:
        self._replace_range(place_in(self._length, at), 1, 0)

    @shared
    def append(self, item: Any, /) -> None:
        self._make_room(1)
        self._put_last(item)
        self.changes += 1
        if self._length - 1 == self._most:
            self.popleft()

    @shared
    def appendleft(self, item: Any, /) -> None:
        if self.origin != OWNED or not self._front:
            self._make_front_room()
        self._start_later(-1)
        self.buffer[0] = item
        if self._length - 1 == self._most:
            self.pop()

    @outlined
    @shared
    def _make_front_room(self) -> None:
        room = max(self._length, _LEAST_CAPACITY)
        self._move_to(self._length + 2 * room)
        copy_items(moved(self.buffer, room), self.buffer, self._length)
        self._length += room
        self._start_later(room)

    def _start_later(self, count: int) -> None:
        self.buffer = moved(self.buffer, count)
        self._front += count
        self._length -= count
        self.capacity -= count
        self.changes += 1

    def pop(self) -> Any:
        item = self[-1]
        self._replace_range(self._length - 1, 1, 0)
        return item

    def popleft(self) -> Any:
        item = self[0]
        self.own_items()
        self._start_later(1)
        return item

    def extend(self, more: Iterable[Any], /) -> None:
        for item in list(more) if isinstance(more, deque) else more:
            self.append(item)

    def extendleft(self, more: Iterable[Any], /) -> None:
        for item in list(more) if isinstance(more, deque) else more:
            self.appendleft(item)

    def rotate(self, count: int = 1, /) -> None:
        for _ in range(count % self._length if self._length > 1 else 0):
            self.appendleft(self.pop())

    def reverse(self) -> None:
        self.changes += 1
        Changeable.reverse(self)

    def __reversed__(self) -> Any:
        return _backwards(self, self.changes)

    def to_row(self, kind: Kind, arena: Arena) -> tuple[int, int]:
        if self._most != _UNBOUNDED:
            raise ValueError("a deque with a maxlen is stored or sent; instead, slice a list")
        return Changeable.to_row(self, kind, arena)


def _backwards(items: Any, changes: int) -> Iterable[Any]:
    for at in range(len(items) - 1, -2, -1):
        if items.changes != changes:
            raise RuntimeError("a container changed while it was iterated")
        if at >= 0:
            yield items.item_at(at)
