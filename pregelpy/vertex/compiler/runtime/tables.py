"""The hash table under sets and dicts. Entries lie in their order of insertion.

A small table is searched from end to end. A larger one builds an index when it is searched more
than a few times, so a stored table is used where it lies, and a row holds no index.
"""

from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.conversions import wrapping
from pregelpy.vertex.compiler.rules.memory import address_of, buffer_like, new, new_buffer
from pregelpy.vertex.compiler.rules.relations import same
from pregelpy.vertex.compiler.runtime.buffers import (
    OWNED,
    packed_items,
    require_changeable,
    unpacked_items,
)
from pregelpy.vertex.compiler.runtime.hashes import GOLDEN
from pregelpy.vertex.library.marks import outlined, shared, unchecked

ABSENT = -1
# Up to this many entries, a search of all is faster than hashing.
_SMALL = 8
# Building the index costs about as much as this many searches of all entries.
_SEARCHES_BEFORE_INDEX = 4
# With a quarter of the slots filled at first, most searches end at the first slot.
_SLOTS_PER_ENTRY = 4


def empty_table(cls: type) -> Any:
    table = new(cls)
    table._keys, table._values = new_buffer(), new_buffer()
    table._is_removed, table._slots = new_buffer(), new_buffer()
    table._length = table._used = table._capacity = table._changes = 0
    table._slot_bits = table._free_slots = table._searches_left = 0
    table._origin = OWNED
    return table


class Table:
    _keys: Any
    _values: Any  # A set's are None, which takes no room.
    _is_removed: Any  # valid only while `_used` exceeds `_length`
    _length: int
    _used: int  # the entries, removed ones included
    _capacity: int  # 0 for entries that were read from a row
    _changes: int
    _origin: int
    _slots: Any  # The index: in each slot the place of an entry, or `ABSENT`.
    _slot_bits: int  # 0 without an index
    _free_slots: int  # those that may still be filled
    _searches_left: int

    def __len__(self) -> int:
        return self._length

    def __contains__(self, key: object) -> bool:
        return self._find(key) != ABSENT

    def _count_changes(self) -> int:
        return self._changes

    def _is_live(self, at: int) -> bool:
        return self._used == self._length or not self._is_removed[at]

    @unchecked
    def _skip(self, at: int) -> int:
        while self._used != self._length and at < self._used and self._is_removed[at]:
            at += 1
        return at

    def _has_item(self, at: int) -> bool:
        return at < self._used

    def _item(self, at: int) -> Any:
        return self._keys[at]

    @unchecked
    def _first_slot(self, key: object) -> int:
        return wrapping("lshr", wrapping("mul", hash(key), GOLDEN), 64 - self._slot_bits)

    @unchecked
    def _next_slot(self, slot: int) -> int:
        return (slot + 1) & (wrapping("shl", 1, self._slot_bits) - 1)

    @shared
    def _find(self, key: object) -> int:
        if not self._slot_bits:
            if self._used <= _SMALL or self._searches_left > 0:
                return self._search_all(key)
            self._build_index(self._used)
        slot = self._first_slot(key)
        while (at := self._slots[slot]) != ABSENT:
            # A slot outlasts the removal of its entry.
            if at < self._used and same(self._keys[at], key) and self._is_live(at):
                return at
            slot = self._next_slot(slot)
        return ABSENT

    @unchecked
    def _search_all(self, key: object) -> int:
        self._searches_left -= 1
        for at in range(self._used):
            if same(self._keys[at], key) and self._is_live(at):
                return at
        return ABSENT

    @outlined
    @shared
    @unchecked
    def _build_index(self, entries: int) -> None:
        self._slot_bits = 1
        while 1 << self._slot_bits < _SLOTS_PER_ENTRY * entries:
            self._slot_bits += 1
        count = 1 << self._slot_bits
        slots = self._slots = buffer_like(self._slots, count)
        for slot in range(count):
            slots[slot] = ABSENT
        self._free_slots = count // 2
        for at in range(self._used):
            if self._is_live(at):
                self._enter(at)

    @unchecked
    def _enter(self, at: int) -> None:
        slot = self._first_slot(self._keys[at])
        while self._slots[slot] != ABSENT:
            slot = self._next_slot(slot)
        self._slots[slot] = at
        self._free_slots -= 1

    @outlined
    @shared
    @unchecked
    def _move_to(self, capacity: int) -> None:
        """It closes the gaps of removed entries. Without any, each entry keeps its place."""
        require_changeable(self._origin)
        keys, values, kept = (
            buffer_like(self._keys, capacity),
            buffer_like(self._values, capacity),
            0,
        )
        for at in range(self._used):
            if self._is_live(at):
                keys[kept], values[kept] = self._keys[at], self._values[at]
                kept += 1
        if kept != self._used:
            self._slot_bits = 0
        self._keys, self._values, self._used = keys, values, kept
        self._capacity, self._origin = capacity, OWNED
        self._is_removed = new_buffer()

    def _own(self) -> None:
        if self._origin != OWNED:
            self._move_to(self._length)

    def _expect(self, entries: int) -> None:
        """For a new table that will get at most so many."""
        self._keys, self._values = (
            buffer_like(self._keys, entries),
            buffer_like(self._values, entries),
        )
        self._capacity = entries

    @shared
    @unchecked
    def _append(self, key: Any, value: Any) -> None:
        """For a key that it lacks."""
        if self._used >= self._capacity:
            self._move_to(max(2 * self._length, _SMALL))
        at = self._used
        self._keys[at], self._values[at] = key, value
        if at != self._length:
            self._is_removed[at] = False
        self._used += 1
        self._length += 1
        self._changes += 1
        if self._free_slots <= 0:
            self._slot_bits = 0
        if self._slot_bits:
            self._enter(at)

    @shared
    def _remove_at(self, at: int) -> None:
        self._own()
        if self._used == self._length and at != self._used - 1:
            self._mark_all_live()
        if self._used == self._length and at == self._used - 1:
            self._used -= 1
        else:
            self._is_removed[at] = True
        self._length -= 1
        self._changes += 1
        while self._used != self._length and self._is_removed[self._used - 1]:
            self._used -= 1

    def _mark_all_live(self) -> None:
        if not address_of(self._is_removed):
            self._is_removed = buffer_like(self._is_removed, max(self._capacity, self._used))
        for at in range(self._used):
            self._is_removed[at] = False

    def _last_place(self) -> int:
        if not self._length:
            raise KeyError("an empty set or dict is popped")
        return self._used - 1

    def clear(self) -> None:
        require_changeable(self._origin)
        self._changes += self._length
        self._length = self._used = self._slot_bits = 0

    def _without_gaps(self, column: Any) -> Any:
        """The keys or the values of the live entries. The table stays, as a loop may be in it."""
        if self._used == self._length:
            return column
        kept, filled = buffer_like(column, self._length), 0
        for at in range(self._used):
            if not self._is_removed[at]:
                kept[filled] = column[at]
                filled += 1
        return kept

    def _packed(self, kind: Kind, column: Any, arena: Arena) -> int:
        return packed_items(kind, self._without_gaps(column), self._length, self._origin, arena)

    def _unpack_keys(self, kind: Kind, address: int, length: int, arena: Arena) -> None:
        self._keys, self._origin = unpacked_items(kind, self._keys, address, length, arena)
        self._length = self._used = length
        self._searches_left = _SEARCHES_BEFORE_INDEX
        if arena is Arena.ATTRIBUTES and length > _SMALL:  # A later index would not last as long.
            self._build_index(length)
