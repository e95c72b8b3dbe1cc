"""Copying some rows of an adjacency in another order, with their targets renumbered."""

import numpy as np

from pregelpy.base.arrays import Indices, Offsets, Slots
from pregelpy.base.intrinsics import prefetch
from pregelpy.base.kernel import kernel
from pregelpy.base.threads import map_threads
from pregelpy.storage.columns import Columns, stacked
from pregelpy.storage.csr import Adjacency

DROPPED = 2**32 - 1
# Prefetching this many rows ahead hides a cache miss.
_AHEAD = 8
# So many rows of a sparse graph stay in the cache from one pass to the next.
_BLOCK_ROWS = 1 << 14


def copy_rows(
    old: Adjacency, columns: Columns, slots: Slots, new_slot: Slots
) -> tuple[Adjacency, Columns]:
    """Row i is the old row `slots[i]`, less the targets whose `new_slot` is DROPPED."""

    def copy_block(first: int) -> tuple[Offsets, Slots, Columns]:
        block = slots[first : first + _BLOCK_ROWS]
        room = _count_arcs(old.offsets, block)
        new = Adjacency(np.zeros(len(block) + 1, np.int64), np.empty(room, np.uint32))
        origins = np.empty(room if columns.schema else 0, np.intp)
        _gather(old, block, new, origins)
        kept = _renumber(new, origins, new_slot)
        return np.diff(new.offsets), new.targets[:kept], columns.take(origins[:kept])

    copies = map_threads(copy_block, range(0, max(len(slots), 1), _BLOCK_ROWS))
    degrees, targets, parts = zip(*copies, strict=True)
    offsets = np.zeros(len(slots) + 1, np.int64)
    np.cumsum(np.concatenate(degrees), out=offsets[1:])
    return Adjacency(offsets, np.concatenate(targets)), stacked(parts)


@kernel(allocates=False)
def _count_arcs(offsets: Offsets, slots: Slots) -> int:
    arcs = 0
    for slot in slots:
        arcs += offsets[slot + 1] - offsets[slot]
    return arcs


@kernel(allocates=False)
def _gather(old: Adjacency, slots: Slots, new: Adjacency, origins: Indices) -> None:
    """`origins`, unless it is empty, gets the place that each arc has in `old`."""
    arcs = 0
    for row in range(len(slots)):
        if row + 2 * _AHEAD < len(slots):
            prefetch(old.offsets, slots[row + 2 * _AHEAD])
            prefetch(old.targets, old.offsets[slots[row + _AHEAD]])
        for at in range(old.offsets[slots[row]], old.offsets[slots[row] + 1]):
            new.targets[np.uint64(arcs)] = old.targets[np.uint64(at)]
            if len(origins):
                origins[arcs] = at
            arcs += 1
        new.offsets[row + 1] = arcs


@kernel(allocates=False)
def _renumber(rows: Adjacency, origins: Indices, new_slot: Slots) -> int:
    """Closes the gaps in place. Returns the number of arcs that are left."""
    kept = start = 0
    last = rows.offsets[-1] - 1
    for row in range(1, len(rows.offsets)):
        for at in range(start, rows.offsets[row]):
            prefetch(new_slot, rows.targets[np.uint64(min(at + 4 * _AHEAD, last))])
            target = rows.targets[np.uint64(kept)] = new_slot[rows.targets[np.uint64(at)]]
            if len(origins):
                origins[kept] = origins[at]
            kept += target != DROPPED
        start, rows.offsets[row] = rows.offsets[row], kept
    return kept
