"""Neighbour lists in compressed sparse row form, walked in blocks to keep temporaries small."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pregelpy.base.arrays import Column, Offsets, Slots

# A block's temporaries stay in the cache, yet the cost of each call to NumPy hardly counts.
BLOCK = 1 << 17


class Adjacency(NamedTuple):
    """Row `u` is `targets[offsets[u]:offsets[u + 1]]`."""

    offsets: Offsets
    targets: Slots


class RowRanges(NamedTuple):
    """Row `u` is `targets[starts[u]:ends[u]]`. There may be gaps between rows."""

    starts: Offsets
    ends: Offsets
    targets: Slots

    @classmethod
    def of(cls, adjacency: Adjacency) -> "RowRanges":
        return cls(adjacency.offsets[:-1], adjacency.offsets[1:], adjacency.targets)

    def count_arcs(self, rows: Column) -> int:
        return int((self.ends.take(rows) - self.starts.take(rows)).sum())


def blocks(length: int) -> Iterator[slice]:
    """Slices that cover `range(length)`. There is always at least one."""
    return (slice(at, min(at + BLOCK, length)) for at in range(0, max(length, 1), BLOCK))


def rows_at(adjacency: Adjacency, at: slice) -> Slots:
    """The row of each arc in `targets[at]`."""
    offsets = adjacency.offsets
    first = int(np.searchsorted(offsets, at.start, side="right")) - 1
    last = max(first, int(np.searchsorted(offsets, at.stop)))
    lengths = np.diff(offsets[first : last + 1].clip(at.start, at.stop))
    return np.repeat(np.arange(first, last, dtype=np.uint32), lengths)


def rows_of(adjacency: Adjacency, num_rows: int) -> Iterator[tuple[Slots, slice]]:
    """Walk the first rows in blocks: the row of each arc, and the arcs' place in `targets`."""
    return ((rows_at(adjacency, at), at) for at in blocks(int(adjacency.offsets[num_rows])))


def places_in(starts: Offsets, ends: Offsets) -> Column:
    """The numbers in these ranges, one range after another, in 32 bits if they fit."""
    dtype, lengths = np.uint32 if ends.max(initial=0) < 2**32 else np.int64, ends - starts
    # A negative shift wraps round in 32 bits, and adding to it wraps back.
    places = np.repeat((ends - np.cumsum(lengths)).astype(dtype), lengths)
    places += np.arange(len(places), dtype=dtype)
    return places


def arcs_of_rows(offsets: Offsets, rows: Slots) -> Column:
    """The places of the arcs of these rows, row after row."""
    return places_in(offsets[rows], offsets[1:][rows])


def inverse(permutation: Column, length: int = 0) -> Slots:
    """`length` is that of the result, if some of its places are not in the permutation."""
    undone = np.empty(length or len(permutation), np.uint32)
    undone[permutation] = np.arange(len(permutation), dtype=np.uint32)
    return undone
