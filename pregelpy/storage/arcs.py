"""Sorting arcs into rows.

An arc is one 64-bit key, with its row in the high half and its target's rank in the low half. So
NumPy's vectorised sort does the work, and loading a graph compiles nothing.
"""

import itertools
import threading
from collections.abc import Callable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Indices, Mask, Slots
from pregelpy.base.arrow import flat_array, is_flat, nulls_in, plain_values, to_arrow
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.columns import NO_COLUMNS, Columns, Schema, equals_previous
from pregelpy.storage.csr import BLOCK, Adjacency, blocks

_LOW_HALF = np.uint64(0xFFFFFFFF)
_ROW_SHIFT = np.uint64(32)

Keys = NDArray[np.uint64]
Permutation = NDArray[np.integer]


class ArcList:
    """Collects up to `capacity` arcs, from any thread. Memory that stays unused is not touched."""

    def __init__(self, capacity: int, schema: Schema) -> None:
        self._keys = np.empty(capacity, np.uint64)
        self._weights = np.empty(capacity) if schema.weighted else None
        self._pieces = {name: [pa.nulls(0, kind)] for name, kind in schema.types.items()}
        self._size = 0
        self._lock = threading.Lock()

    def extend(self, rows: Slots, ranks: Column, columns: Columns) -> None:
        """Add arcs. `ranks` are 32-bit numbers that rise with the ids of the arcs' targets."""
        with self._lock:
            at = slice(self._size, self._size + len(rows))
            self._size = at.stop
            for name, pieces in self._pieces.items():
                pieces.append(columns[name])
        keys = self._keys[at]
        keys[:] = rows
        keys <<= _ROW_SHIFT
        np.bitwise_or(keys, ranks, out=keys, dtype=np.uint64, casting="unsafe")
        if self._weights is not None:
            self._weights[at] = columns.weights

    def finish(self, num_rows: int, slot_of_rank: Slots, merge: bool) -> tuple[Adjacency, Columns]:
        """Sort the arcs into rows. With `merge`, keep one of those that agree in all columns."""
        keys, weights, size = self._keys[: self._size], self._weights, self._size
        del self._keys, self._weights
        if weights is None and not self._pieces:
            _sort(keys)
            firsts = (lambda at: _firsts(keys, at)) if merge else None
            return _rows(keys, firsts, num_rows, slot_of_rank), NO_COLUMNS
        arrays = {name: pa.concat_arrays(self._pieces.pop(name)) for name in list(self._pieces)}
        keys, order = _sorted(keys, Columns(arrays, weights), merge)
        firsts = (lambda at: order[at] < size) if merge else None
        adjacency = _rows(keys, firsts, num_rows, slot_of_rank)
        # The keys, and each column once it is copied, are freed to keep the peak low.
        keys = np.empty(0, np.uint64)
        if len(adjacency.targets) < size:
            order = order[order < size]
        weights = None if weights is None else permuted(weights, order)
        arrays = {name: permuted_array(arrays.pop(name), order) for name in list(arrays)}
        return adjacency, Columns(arrays, weights)


def _sort(keys: Keys) -> None:
    """Split at medians until each thread has a part to sort."""
    parts = [keys]
    while len(parts) < thread_count() and len(parts[0]) > BLOCK:
        map_threads(lambda part: part.partition(len(part) // 2), parts)
        parts = [half for part in parts for half in np.split(part, [len(part) // 2])]
    map_threads(np.ndarray.sort, parts)


def _sorted(keys: Keys, columns: Columns, merge: bool) -> tuple[Keys, Permutation]:
    """The keys in order, and the permutation that sorts the arcs by key and then by their columns.

    With `merge`, the permutation holds `len(keys)` for an arc that repeats the one before it.
    """
    if len(keys) <= BLOCK or len(keys) > _LOW_HALF:
        return _sorted_part(keys, np.arange(len(keys)), columns, merge)
    # An indirect sort is fast only within the cache, so a direct sort first groups the arcs by row.
    tagged = keys & ~_LOW_HALF
    for at in blocks(len(keys)):
        tagged[at] |= np.arange(at.start, at.stop, dtype=np.uint64)
    _sort(tagged)
    row_starts = np.unique(np.searchsorted(tagged, tagged[::BLOCK] & ~_LOW_HALF))
    order = np.empty(len(keys), np.uint32)

    def sort_rows(at: slice) -> None:
        arcs = (tagged[at] & _LOW_HALF).view(np.intp)
        tagged[at], order[at] = _sorted_part(keys, arcs, columns, merge)

    map_threads(sort_rows, itertools.starmap(slice, itertools.pairwise([*row_starts, len(keys)])))
    return tagged, order


def _sorted_part(keys: Keys, arcs: Indices, columns: Columns, merge: bool) -> tuple[Keys, Indices]:
    part = keys.take(arcs)
    order = np.argsort(part)
    part, arcs = part.take(order), arcs.take(order)
    ties = part[1:] == part[:-1]
    if ties.any():
        parallel = np.flatnonzero(np.append(ties, False) | np.append(False, ties))
        sort_keys = [part[parallel], *columns.take(arcs[parallel]).sort_keys()]
        order = np.lexsort(sort_keys[::-1])
        arcs[parallel] = arcs[parallel[order]]
        if merge:
            repeats = np.all([equals_previous(key[order]) for key in sort_keys], axis=0)
            arcs[parallel[1:][repeats]] = len(keys)
    return part, arcs


def permuted(column: Column, order: Permutation) -> Column:
    """It works in blocks because NumPy widens the indices that it is given to 64 bits."""
    result = np.empty(len(order), column.dtype)
    map_threads(lambda at: column.take(order[at], out=result[at], mode="clip"), blocks(len(order)))
    return result


def permuted_array(array: pa.Array, order: Permutation) -> pa.Array:
    if not is_flat(array.type):
        return array.take(to_arrow(order))
    missing = permuted(nulls_in(array), order) if array.null_count else None
    return flat_array(permuted(plain_values(array), order), array.type, missing)


def stable_order(slots: Slots, places: Permutation) -> Permutation:
    """`places` by rising `slots[places]`, and among equals in the order that they have."""
    if len(places) > _LOW_HALF:
        return places[np.argsort(slots[places], kind="stable")]
    keys, order = np.empty(len(places), np.uint64), np.empty_like(places)

    def tag(at: slice) -> None:
        np.left_shift(slots.take(places[at]), _ROW_SHIFT, out=keys[at], dtype=np.uint64)
        keys[at] |= np.arange(at.start, at.stop, dtype=np.uint64)

    def untag(at: slice) -> None:
        places.take((keys[at] & _LOW_HALF).view(np.intp), out=order[at], mode="clip")

    map_threads(tag, blocks(len(places)))
    _sort(keys)
    map_threads(untag, blocks(len(places)))
    return order


def _firsts(keys: Keys, at: slice) -> Mask:
    """Which keys of a block differ from the one before."""
    new = np.ones(at.stop - at.start, bool)
    start = max(at.start, 1)
    np.not_equal(keys[start : at.stop], keys[start - 1 : at.stop - 1], out=new[start - at.start :])
    return new


def _rows(
    keys: Keys, kept_in: Callable[[slice], Mask] | None, num_rows: int, slot_of_rank: Slots
) -> Adjacency:
    """From sorted keys. `kept_in` marks the arcs of a block to keep, if not all are kept."""
    parts = list(blocks(len(keys))) if len(keys) else []
    if kept_in:
        sizes = map_threads(lambda at: int(np.count_nonzero(kept_in(at))), parts)
    else:
        sizes = [at.stop - at.start for at in parts]
    starts = [0, *itertools.accumulate(sizes)]
    offsets = np.full(num_rows + 1, starts[-1])
    targets = np.empty(starts[-1], np.uint32)

    def fill(number: int) -> None:
        at, to = parts[number], slice(starts[number], starts[number + 1])
        kept = keys[at][kept_in(at)] if kept_in and sizes[number] < len(keys[at]) else keys[at]
        targets[to] = slot_of_rank.take((kept & _LOW_HALF).view(np.int64))
        first = int(keys[at.start - 1] >> _ROW_SHIFT) + 1 if at.start else 0
        rows = np.arange(first, int(keys[at.stop - 1] >> _ROW_SHIFT) + 1, dtype=np.uint64)
        offsets[first : first + len(rows)] = to.start + kept.searchsorted(rows << _ROW_SHIFT)

    map_threads(fill, range(len(parts)))
    offsets.flags.writeable = targets.flags.writeable = False
    return Adjacency(offsets, targets)
