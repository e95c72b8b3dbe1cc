"""Sorting arcs into rows.

An arc is one 64-bit key: its row, and below that its target's rank. So NumPy's vectorised sort does
the work, and loading a graph compiles nothing. If arcs have weights or columns, each key ends in
the arc's index, and the sort yields the permutation for those too.
"""

import itertools
import threading
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Indices, Mask, Slots
from pregelpy.base.arrow import flat_array, is_flat, nulls_in, plain_values
from pregelpy.base.threads import map_threads
from pregelpy.storage.columns import NO_COLUMNS, Columns, Schema, equals_previous
from pregelpy.storage.csr import BLOCK, Adjacency, blocks
from pregelpy.storage.permutations import (
    Keys,
    Permutation,
    permuted,
    permuted_array,
    sort_in_place,
    stable_order,
)

_KEY_BITS = 64


class ArcList:
    """Collects up to `capacity` arcs, from any thread. Memory that stays unused is not touched."""

    def __init__(self, capacity: int, schema: Schema, num_rows: int, slot_of_rank: Slots) -> None:
        self._num_rows, self._slot_of_rank, self._has_data = num_rows, slot_of_rank, bool(schema)
        self._rank_bits = _bits_for(len(slot_of_rank))
        self._index_bits = _bits_for(capacity) if schema else 0
        # Where the index leaves no room for them, the lowest bits of the ranks wait in `_spare`.
        self._spare_bits = max(
            0, _bits_for(num_rows) + self._rank_bits + self._index_bits - _KEY_BITS
        )
        self._spare = np.empty(
            capacity * bool(self._spare_bits), np.min_scalar_type(2**self._spare_bits - 1)
        )
        self._keys = np.empty(capacity, np.uint64)
        self._weights = np.empty(capacity) if schema.weighted else None
        self._pieces = {name: [pa.nulls(0, kind)] for name, kind in schema.types.items()}
        self._size = 0
        self._lock = threading.Lock()

    def extend(self, rows: Slots, ranks: Column, columns: Columns) -> None:
        """Add arcs. `ranks` rise with the ids of the arcs' targets."""
        with self._lock:
            at = slice(self._size, self._size + len(rows))
            self._size = at.stop
            for name, pieces in self._pieces.items():
                pieces.append(columns[name])
        keys = self._keys[at]
        keys[:] = rows
        keys <<= self._rank_bits
        np.bitwise_or(keys, ranks, out=keys, dtype=np.uint64, casting="unsafe")
        if self._spare_bits:
            self._spare[at] = keys & (2**self._spare_bits - 1)
            keys >>= self._spare_bits
        if self._has_data:
            keys <<= self._index_bits
            keys |= np.arange(at.start, at.stop, dtype=np.uint64)
        if self._weights is not None:
            self._weights[at] = columns.weights

    def finish(self, merge: bool) -> tuple[Adjacency, Columns]:
        """Sort the arcs into rows. With `merge`, keep one of those that agree in all their data."""
        keys, weights, size = self._keys[: self._size], self._weights, self._size
        del self._keys, self._weights
        sort_in_place(keys)
        if not self._has_data:
            return self._rows(keys, (lambda at: _firsts(keys, at)) if merge else None), NO_COLUMNS
        names = list(self._pieces)
        arrays = dict(zip(names, map_threads(_joined, map(self._pieces.pop, names)), strict=True))
        order, repeats = self._untagged(keys, Columns(arrays, weights))
        is_kept = np.ones(size, bool) if merge and len(repeats) else None
        if is_kept is not None:
            is_kept[repeats] = False
            order = order[is_kept]
        adjacency = self._rows(keys, None if is_kept is None else is_kept.__getitem__)
        # Each array that has been read gives its memory to the next result, or is freed.
        spent: Column | None = keys if is_kept is None else None
        keys = np.empty(0, np.uint64)
        if weights is not None:
            spent, weights = weights if is_kept is None else None, permuted(weights, order, spent)
        for name in names:
            given, arrays[name] = arrays[name], permuted_array(arrays[name], order, spent)
            spent = plain_values(given) if is_kept is None and is_flat(given.type) else None
            del given
        return adjacency, Columns(arrays, weights)

    def _untagged(self, keys: Keys, columns: Columns) -> tuple[Permutation, Indices]:
        """Take the indices out of the sorted keys, and order parallel arcs by their data.

        Also returns the places of the arcs that repeat the one before.
        """
        order: Permutation = np.empty(len(keys), np.uint32 if len(keys) < 2**32 else np.int64)
        index_mask = np.uint64(2**self._index_bits - 1)

        def untag(at: slice) -> Indices:
            part, arcs = keys[at], (keys[at] & index_mask).view(np.intp)
            part >>= self._index_bits
            if self._spare_bits:
                part <<= self._spare_bits
                part |= self._spare.take(arcs)
                by_key = np.argsort(
                    part, kind="stable"
                )  # It is fast on keys that are nearly sorted.
                part[:], arcs = part.take(by_key), arcs.take(by_key)
            repeats = sort_parallel_arcs(arcs, part, columns)
            order[at] = arcs
            return at.start + repeats

        starts = np.unique(keys.searchsorted(keys[::BLOCK] & ~index_mask)).tolist()
        parts = itertools.starmap(slice, itertools.pairwise([*starts, len(keys)]))
        return order, np.concatenate([np.empty(0, np.intp), *map_threads(untag, parts)])

    def _rows(self, keys: Keys, kept_in: Callable[[slice], Mask] | None) -> Adjacency:
        """From sorted keys. `kept_in` marks the arcs of a block to keep, if not all are kept."""
        parts, shift = list(blocks(len(keys))) if len(keys) else [], self._rank_bits
        if kept_in:
            sizes = map_threads(lambda at: int(np.count_nonzero(kept_in(at))), parts)
        else:
            sizes = [at.stop - at.start for at in parts]
        starts = [0, *itertools.accumulate(sizes)]
        offsets = np.full(self._num_rows + 1, starts[-1])
        targets = np.empty(starts[-1], np.uint32)

        def fill(number: int) -> None:
            at, to = parts[number], slice(starts[number], starts[number + 1])
            kept = keys[at][kept_in(at)] if kept_in and sizes[number] < len(keys[at]) else keys[at]
            ranks = (kept & (2**shift - 1)).view(np.int64)
            self._slot_of_rank.take(ranks, out=targets[to], mode="wrap")
            first = int(keys[at.start - 1] >> shift) + 1 if at.start else 0
            rows = np.arange(first, int(keys[at.stop - 1] >> shift) + 1, dtype=np.uint64)
            offsets[first : first + len(rows)] = to.start + kept.searchsorted(rows << shift)

        map_threads(fill, range(len(parts)))
        offsets.flags.writeable = targets.flags.writeable = False
        return Adjacency(offsets, targets)


def _bits_for(count: int) -> int:
    return max(count - 1, 0).bit_length()


def _joined(pieces: list[pa.Array]) -> pa.Array:
    """Numbers go into a new array of NumPy's, whose huge pages halve the time of permuting them."""
    if not is_flat(pieces[0].type):
        return pa.concat_arrays(pieces)
    has_nulls = any(piece.null_count for piece in pieces)
    missing = np.concatenate([*map(nulls_in, pieces)]) if has_nulls else None
    return flat_array(np.concatenate([*map(plain_values, pieces)]), pieces[0].type, missing)


def sort_parallel_arcs(arcs: Indices, keys: Column, columns: Columns) -> Indices:
    """Order in place the arcs whose keys are equal. Returns those that repeat the one before.

    Each column is read only for the arcs that the columns before it left tied.
    """
    places, follows = _tied(keys[1:] == keys[:-1])
    for column in columns.one_by_one():
        if not len(places):
            break
        tied = arcs[places]
        order = np.arange(len(tied))
        for key in column.take(tied).sort_keys():
            groups = np.cumsum(~follows, dtype=np.uint32)
            order = order[stable_order(groups, np.argsort(key[order]))]
            follows[1:] &= equals_previous(key[order])
        arcs[places] = tied[order]
        still, follows = _tied(follows[1:])
        places = places[still]
    return places[follows]


def _tied(same: Mask) -> tuple[Indices, Mask]:
    """From whether each item equals the next: those that have an equal, and which follow one."""
    follows = np.append(False, same)
    places = np.flatnonzero(follows | np.append(same, False))
    return places, follows[places]


def _firsts(keys: Keys, at: slice) -> Mask:
    """Which keys of a block differ from the one before."""
    new = np.ones(at.stop - at.start, bool)
    start = max(at.start, 1)
    np.not_equal(keys[start : at.stop], keys[start - 1 : at.stop - 1], out=new[start - at.start :])
    return new
