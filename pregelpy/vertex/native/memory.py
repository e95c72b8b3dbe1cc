"""The arenas from which compiled code allocates. `compiler/heap.py` has their layout."""

import ctypes
import weakref

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.memory import available_bytes
from pregelpy.model.rows import Rows
from pregelpy.vertex.compiler import heap
from pregelpy.vertex.compiler.groups import CACHE_LINE_BYTES, WORD_BYTES, address_of, free
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.schema import Batch
from pregelpy.vertex.native.lanes import Lanes

_FIRST_CHUNK_BYTES = 1 << 16
# The rest of the free memory is for copying the live values, and for the result.
_USABLE_SHARE = 0.5
# Looking up the free memory takes longer than many a superstep, so it waits until this is left.
_REGRANTED_BELOW = 0.9
# A value that doubles takes a few times its size in scratch, so the share must be more than that.
_MOSTLY = 8
# Values are not compacted for less garbage than this.
_LEAST_GARBAGE = 1 << 20
# The words of the arena of the messages that are being read follow those of `heap`.
_PARKED = -heap.ARENA_WORDS - CACHE_LINE_BYTES // WORD_BYTES


def _chunks_of(arena: Column) -> list[tuple[int, int]]:
    """The address and the size of each, the newest first."""
    chunks, address = [], int(arena[heap.CHUNK])
    while address:
        previous, size = (ctypes.c_int64 * 2).from_address(address)
        chunks.append((address, size))
        address = previous
    return chunks


def _release(arena: Column) -> None:
    for address, _ in _chunks_of(arena):
        free(address)
    arena[:] = 0
    arena[heap.NEXT_CHUNK_BYTES] = _FIRST_CHUNK_BYTES


def _bytes_used(arena: Column) -> int:
    return sum(size for _, size in _chunks_of(arena)) - int(arena[heap.END] - arena[heap.NEXT])


def _rewind(arena: Column) -> None:
    """Its memory is used again, unless most of it was idle or it lies in several chunks."""
    chunks, used = _chunks_of(arena), _bytes_used(arena)
    if len(chunks) == 1 and chunks[0][1] <= max(4 * used, _LEAST_GARBAGE):
        arena[heap.NEXT] = chunks[0][0] + heap.CHUNK_HEADER_BYTES
    elif chunks:
        _release(arena)
        arena[heap.NEXT_CHUNK_BYTES] = max(used + used // 4, _FIRST_CHUNK_BYTES)


def _release_all(arenas: list[Column]) -> None:
    for arena in arenas:
        _release(arena)


class Memory:
    """Rows that point into it must hold it as an owner."""

    def __init__(self, lanes: Lanes, num_unpacked: int, allocates: bool) -> None:
        self._heaps = np.zeros((len(lanes.all), heap.UNPACKED + num_unpacked - _PARKED), np.int64)
        self._budget = np.zeros(CACHE_LINE_BYTES // WORD_BYTES, np.int64)
        self._heaps[:, heap.BUDGET] = address_of(self._budget)
        self._arenas = {
            start: list(self._heaps[:, start : start + heap.ARENA_WORDS])
            for start in (*Arena, _PARKED)
        }
        everything = [arena for arenas in self._arenas.values() for arena in arenas]
        _release_all(everything)
        weakref.finalize(self, _release_all, everything).atexit = False
        for lane, words in zip(lanes.all, self._heaps, strict=True):
            lane.memory.heap = words
        # What the waiting messages point to, and those that are being read, besides the arenas.
        self._sent: list[object] = []
        self._read: list[object] = []
        self._live_bytes = 0
        if allocates:
            self._grant()

    def _grant(self) -> None:
        self._granted = self._left = self._budget[0] = int(available_bytes() * _USABLE_SHARE)

    def failed_at(self, thread: int) -> int:
        place, self._heaps[thread, heap.FAILED_AT] = int(self._heaps[thread, heap.FAILED_AT]), 0
        return place

    def drop_scratch(self) -> bool:
        """After memory ran out: whether it was the calls' own variables that took nearly all."""
        used = {start: sum(map(_bytes_used, arenas)) for start, arenas in self._arenas.items()}
        _release_all(self._arenas[Arena.SCRATCH] + self._arenas[Arena.ATTRIBUTES])
        return used.pop(Arena.SCRATCH) > _MOSTLY * (self._live_bytes + sum(used.values()))

    def hold_messages(self, rows: Rows) -> Column:
        if not any(owner is self for owner in rows.owners):  # Its own are in the arena already.
            self._sent += rows.owners
        return rows.array

    def message_owners(self) -> list[object]:
        return [self, *self._sent, *self._read]

    def turn_messages(self) -> None:
        """Before a superstep: what the last one read is dead, and what it sent is read next."""
        self._read, self._sent = self._sent, []
        for sent, read in zip(self._arenas[Arena.MESSAGES], self._arenas[_PARKED], strict=True):
            if sent[heap.CHUNK] or read[heap.CHUNK]:
                _rewind(read)
                sent[:], read[:] = read.copy(), sent.copy()

    def prepare_batch(self, batch: Batch, turns_messages: bool) -> list[int]:
        """Returns the addresses of the words that change when `after_superstep` has work."""
        if turns_messages:
            arenas = self._arenas[Arena.MESSAGES][0], self._arenas[_PARKED][0]
            batch.sent_arena, batch.read_arena = map(address_of, arenas)
        return [address_of(self._budget)]

    def forget_attributes(self) -> None:
        self._heaps[:, heap.UNPACKED : _PARKED] = 0
        for arena in self._arenas[Arena.ATTRIBUTES]:
            _rewind(arena)

    def after_superstep(self) -> None:
        if self._budget[0] == self._left:  # No chunk was added.
            return
        self._left = int(self._budget[0])
        for arena in self._arenas[Arena.SCRATCH]:
            if len(_chunks_of(arena)) > 1:
                _rewind(arena)
        if self._left < self._granted * _REGRANTED_BELOW:
            self._grant()

    def compacted(self, columns: list[Rows]) -> list[Rows]:
        """The values and the memos, copied out of the arena if most of it may be garbage."""
        arenas, rows_bytes = self._arenas[Arena.VALUES], sum(x.array.nbytes for x in columns)
        if sum(map(_bytes_used, arenas)) <= max(2 * self._live_bytes, rows_bytes + _LEAST_GARBAGE):
            return columns
        copies = [rows.compacted() for rows in columns]
        self._live_bytes = sum(rows.nbytes for rows in copies)
        for arena in arenas:
            _rewind(arena)
        return copies
