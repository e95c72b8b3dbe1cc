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
_SMALL, _SMALL_FOR_INTS = 8, 24
# Building the index costs about as much as this many searches of all entries.
_SEARCHES_BEFORE_INDEX = 4
# With a quarter of the slots filled at first, most searches end at the first slot.
_SLOTS_PER_ENTRY = 4


def empty_table(cls: type) -> Any:
    table = new(cls)
    table.key_buffer, table.value_buffer = new_buffer(), new_buffer()
    table.is_removed, table._slots = new_buffer(), new_buffer()
    table._length = table.used = table.capacity = table.changes = 0
    table._slot_bits = table._free_slots = table._searches_left = 0
    table.origin = OWNED
    return table


class Table:
    key_buffer: Any
    value_buffer: Any  # A set's are None, which takes no room.
    is_removed: Any  # valid only while `used` exceeds `_length`
    _length: int
    used: int  # the entries, removed ones included
    capacity: int  # 0 for entries that were read from a row
    changes: int
    origin: int
    _slots: Any  # The index: in each slot the place of an entry, or `ABSENT`.
    _slot_bits: int  # 0 without an index
    _free_slots: int  # those that may still be filled
    _searches_left: int

    def __len__(self) -> int:
        return self._length

    def __contains__(self, key: object) -> bool:
        return self.place_of(key) != ABSENT

    def count_changes(self) -> int:
        return self.changes

    def is_live(self, at: int) -> bool:
        return self.used == self._length or not self.is_removed[at]

    @unchecked
    def skip_gaps(self, at: int) -> int:
        while self.used != self._length and at < self.used and self.is_removed[at]:
            at += 1
        return at

    def has_item_at(self, at: int) -> bool:
        return at < self.used

    def item_at(self, at: int) -> Any:
        return self.key_buffer[at]

    @unchecked
    def _first_slot(self, key: object) -> int:
        return wrapping("lshr", wrapping("mul", hash(key), GOLDEN), 64 - self._slot_bits)

    @unchecked
    def _next_slot(self, slot: int) -> int:
        return (slot + 1) & (wrapping("shl", 1, self._slot_bits) - 1)

    @shared
    def place_of(self, key: object) -> int:
        if not self._slot_bits:
            small = _SMALL_FOR_INTS if isinstance(key, int) else _SMALL
            if self.used <= small or self._searches_left > 0:
                return self._search_all(key)
            self._build_index(self.used)
        slot = self._first_slot(key)
        while (at := self._slots[slot]) != ABSENT:
            # A slot outlasts the removal of its entry.
            if at < self.used and same(self.key_buffer[at], key) and self.is_live(at):
                return at
            slot = self._next_slot(slot)
        return ABSENT

    @unchecked
    def _search_all(self, key: object) -> int:
        self._searches_left -= 1
        if isinstance(key, int) and self.used == self._length:
            return self._compare_all(key)
        for at in range(self.used):
            if same(self.key_buffer[at], key) and self.is_live(at):
                return at
        return ABSENT

    @unchecked
    def _compare_all(self, key: int) -> int:
        """For ints, a loop that stops at the match costs more in mispredicted branches."""
        found = ABSENT
        for at in range(self.used):
            found = at if same(self.key_buffer[at], key) else found
        return found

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
        for at in range(self.used):
            if self.is_live(at):
                self._enter(at)

    @unchecked
    def _enter(self, at: int) -> None:
        slot = self._first_slot(self.key_buffer[at])
        while self._slots[slot] != ABSENT:
            slot = self._next_slot(slot)
        self._slots[slot] = at
        self._free_slots -= 1

    @outlined
    @shared
    @unchecked
    def _move_to(self, capacity: int) -> None:
        """It closes the gaps of removed entries. Without any, each entry keeps its place."""
        require_changeable(self.origin)
        keys, values, kept = (
            buffer_like(self.key_buffer, capacity),
            buffer_like(self.value_buffer, capacity),
            0,
        )
        for at in range(self.used):
            if self.is_live(at):
                keys[kept], values[kept] = self.key_buffer[at], self.value_buffer[at]
                kept += 1
        if kept != self.used:
            self._slot_bits = 0
        self.key_buffer, self.value_buffer, self.used = keys, values, kept
        self.capacity, self.origin = capacity, OWNED
        self.is_removed = new_buffer()

    def own_items(self) -> None:
        if self.origin != OWNED:
            self._move_to(self._length)

    def expect(self, entries: int) -> None:
        """For a new table that will get at most so many."""
        self.key_buffer, self.value_buffer = (
            buffer_like(self.key_buffer, entries),
            buffer_like(self.value_buffer, entries),
        )
        self.capacity = entries

    @shared
    @unchecked
    def append_entry(self, key: Any, value: Any) -> None:
        """For a key that it lacks."""
        if self.used >= self.capacity:
            self._move_to(max(2 * self._length, _SMALL))
        at = self.used
        self.key_buffer[at], self.value_buffer[at] = key, value
        if at != self._length:
            self.is_removed[at] = False
        self.used += 1
        self._length += 1
        self.changes += 1
        if self._free_slots <= 0:
            self._slot_bits = 0
        if self._slot_bits:
            self._enter(at)

    @shared
    def _remove_at(self, at: int) -> None:
        self.own_items()
        if self.used == self._length and at != self.used - 1:
            self._mark_all_live()
        if self.used == self._length and at == self.used - 1:
            self.used -= 1
        else:
            self.is_removed[at] = True
        self._length -= 1
        self.changes += 1
        while self.used != self._length and self.is_removed[self.used - 1]:
            self.used -= 1

    def _mark_all_live(self) -> None:
        if not address_of(self.is_removed):
            self.is_removed = buffer_like(self.is_removed, max(self.capacity, self.used))
        for at in range(self.used):
            self.is_removed[at] = False

    def _last_place(self) -> int:
        if not self._length:
            raise KeyError("an empty set or dict is popped")
        return self.used - 1

    def clear(self) -> None:
        require_changeable(self.origin)
        self.changes += self._length
        self._length = self.used = self._slot_bits = 0

    def _without_gaps(self, column: Any) -> Any:
        """The keys or the values of the live entries. The table stays, as a loop may be in it."""
        if self.used == self._length:
            return column
        kept, filled = buffer_like(column, self._length), 0
        for at in range(self.used):
            if not self.is_removed[at]:
                kept[filled] = column[at]
                filled += 1
        return kept

    def _packed(self, kind: Kind, column: Any, arena: Arena) -> int:
        return packed_items(kind, self._without_gaps(column), self._length, self.origin, arena)

    def read_keys(self, kind: Kind, address: int, length: int, arena: Arena) -> None:
        self.key_buffer, self.origin = unpacked_items(kind, self.key_buffer, address, length, arena)
        self._length = self.used = length
        self._searches_left = _SEARCHES_BEFORE_INDEX
        if arena is Arena.ATTRIBUTES and length > _SMALL:  # A later index would not last as long.
            self._build_index(length)
