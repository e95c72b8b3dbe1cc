"""Sorting arcs into rows.

An arc is one 64-bit key, with its row in the high half and its target's rank in the low half. So
NumPy's vectorised sort does the work, and loading a graph compiles nothing.
"""

import itertools
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Indices, Mask, Slots
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.columns import NO_COLUMNS, Columns, Schema, equals_previous
from pregelpy.storage.csr import BLOCK, Adjacency, blocks, inverse, rows_at

_LOW_HALF = np.uint64(0xFFFFFFFF)
_ROW_SHIFT = np.uint64(32)

Keys = NDArray[np.uint64]
Permutation = NDArray[np.integer]


class ArcList:
    """Collects up to `capacity` arcs, from any thread. Memory that stays unused is not touched."""

    def __init__(self, capacity: int, schema: Schema) -> None:
        self._keys = np.empty(capacity, np.uint64)
        self._columns = {name: np.empty(capacity, dtype) for name, dtype in schema.items()}
        self._size = 0
        self._lock = threading.Lock()

    def extend(self, rows: Slots, ranks: Column, columns: Columns) -> None:
        """Add arcs. `ranks` are 32-bit numbers that rise with the ids of the arcs' targets."""
        with self._lock:
            at = slice(self._size, self._size + len(rows))
            self._size = at.stop
        keys = self._keys[at]
        keys[:] = rows
        keys <<= _ROW_SHIFT
        np.bitwise_or(keys, ranks, out=keys, dtype=np.uint64, casting="unsafe")
        for name, column in self._columns.items():
            column[at] = columns[name]

    def finish(self, num_rows: int, slot_of_rank: Slots, merge: bool) -> tuple[Adjacency, Columns]:
        """Sort the arcs into rows. With `merge`, keep one of those that agree in all columns."""
        keys, columns, size = self._keys[: self._size], self._columns, self._size
        del self._keys
        if not columns:
            _sort(keys)
            firsts = (lambda at: _firsts(keys, at)) if merge else None
            return _rows(keys, firsts, num_rows, slot_of_rank), NO_COLUMNS
        keys, order = _sorted(keys, Columns(columns), merge)
        firsts = (lambda at: order[at] < size) if merge else None
        adjacency = _rows(keys, firsts, num_rows, slot_of_rank)
        # The keys, and each column once it is copied, are freed to keep the peak low.
        keys = np.empty(0, np.uint64)
        if len(adjacency.targets) < size:
            order = order[order < size]
        return adjacency, Columns({n: _permuted(columns.pop(n), order) for n in list(columns)})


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


def _permuted(column: Column, order: Permutation) -> Column:
    """It works in blocks because NumPy widens the indices that it is given to 64 bits."""
    result = np.empty(len(order), column.dtype)
    map_threads(lambda at: column.take(order[at], out=result[at], mode="clip"), blocks(len(order)))
    return result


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


def transpose(
    adjacency: Adjacency, columns: Columns, by_id: Slots, num_rows: int
) -> tuple[Adjacency, Columns]:
    """Reverse the arcs that end in the first `num_rows` slots."""
    arcs, rank = ArcList(len(adjacency.targets), columns.schema), inverse(by_id)

    def reverse(at: slice) -> None:
        targets = adjacency.targets[at]
        keep = slice(None) if num_rows == len(by_id) else targets < num_rows
        sources = rank.take(rows_at(adjacency, at)[keep])
        arcs.extend(targets[keep], sources, columns.take(at).take(keep))

    map_threads(reverse, blocks(len(adjacency.targets)))
    return arcs.finish(num_rows, by_id, merge=False)
