"""Neighbour lists that can change in place, at the cost of the rows that change.

A row that shrinks leaves a gap behind it. One that outgrows its place moves to the end of the
arrays, with room to double.
"""

from typing import NamedTuple

import numpy as np

from pregelpy.base.arrays import Column, Floats, Ids, Indices, Offsets, Slots
from pregelpy.base.kernel import kernel
from pregelpy.storage.csr import Adjacency, RowRanges, places_in

#: The origin of an arc that was added.
NEW = -1


class Groups(NamedTuple):
    """Runs of parallel arcs, by rising row and place. An empty one says where its arcs would be."""

    rows: Indices
    starts: Offsets
    ends: Offsets

    def take(self, chosen: Column) -> "Groups":
        return Groups(self.rows[chosen], self.starts[chosen], self.ends[chosen])


class EditableRows:
    def __init__(self, adjacency: Adjacency, weights: Floats | None, has_columns: bool) -> None:
        offsets, count = adjacency.offsets, len(adjacency.targets)
        self.starts, self.ends = offsets[:-1].copy(), offsets[1:].copy()
        self._limits = offsets[1:].copy()
        self.targets = adjacency.targets.copy()
        self.weights = None if weights is None else weights.copy()
        #: The place that each arc had at first, which is that of its entries in the columns.
        self.origins = np.arange(count) if has_columns else None
        self.num_arcs = self._used = count

    @property
    def ranges(self) -> RowRanges:
        return RowRanges(self.starts, self.ends, self.targets)

    def writable_weights(self) -> Floats:
        if self.weights is None:
            self.weights = np.ones(len(self.targets))
        return self.weights

    def find(self, rows: Indices, target_ids: Ids, ids: Ids) -> Groups:
        """The arcs from each row to a target. `ids` has the id of each slot."""
        groups = Groups(rows, self.starts[rows], self.ends[rows])
        _narrow(groups.starts, groups.ends, self.targets, ids, target_ids)
        return groups

    def replace(
        self, groups: Groups, targets: Indices, counts: Indices, weights: Floats, origins: Indices
    ) -> None:
        """Give each group so many arcs to its target. The last two have an entry for each arc."""
        growth = counts - (groups.ends - groups.starts)
        firsts = np.flatnonzero(np.diff(groups.rows, prepend=-1))
        rows = groups.rows[firsts]
        old = self.starts[rows], self.ends[rows]
        lengths = old[1] - old[0] + np.add.reduceat(growth, firsts)
        self._make_room(rows, lengths)
        edit = _Edit(*old, self.starts[rows], np.append(firsts, len(counts)), *groups[1:], counts)
        scratch = np.empty(lengths.max(), np.uint64)
        pairs = (
            (self.targets, np.repeat(targets, counts)),
            (self.weights, weights),
            (self.origins, origins),
        )
        for array, entries in pairs:
            if array is not None:
                word = f"u{array.itemsize}"  # so that the kernel is compiled for two types only
                given = entries.astype(array.dtype).view(word)
                _splice(array.view(word), edit, given, scratch.view(word))
        self.ends[rows] = self.starts[rows] + lengths
        self.num_arcs += int(growth.sum())

    def _make_room(self, rows: Indices, lengths: Indices) -> None:
        moves = self.starts[rows] + lengths > self._limits[rows]
        if not moves.any():
            return
        rooms = 2 * lengths[moves]
        limits = self._used + np.cumsum(rooms)
        self.starts[rows[moves]], self._limits[rows[moves]] = limits - rooms, limits
        self._used = int(limits[-1])
        if self._used > len(self.targets):
            size = self._used + self._used // 4
            self.targets = _grown(self.targets, size)
            self.weights = None if self.weights is None else _grown(self.weights, size)
            self.origins = None if self.origins is None else _grown(self.origins, size)

    def packed(self, rows: Column | slice) -> tuple[Offsets, Column]:
        """The offsets that these rows would have end to end, and the places of their arcs."""
        starts, ends = self.starts[rows], self.ends[rows]
        return np.append(0, np.cumsum(ends - starts)), places_in(starts, ends)


def _grown(array: Column, size: int) -> Column:
    """The rest is zeros, since a loop may prefetch the slot of an arc beyond its row."""
    grown = np.zeros(size, array.dtype)
    grown[: len(array)] = array
    return grown


class _Edit(NamedTuple):
    """The first four are of the rows that change, and the others of their groups."""

    old_starts: Offsets
    old_ends: Offsets
    new_starts: Offsets
    first_groups: Indices
    starts: Offsets
    ends: Offsets
    counts: Indices


@kernel(allocates=False)
def _narrow(starts: Offsets, ends: Offsets, targets: Slots, ids: Ids, wanted: Ids) -> None:
    """Shrink each range of arcs, which is sorted by id, to those whose target has the wanted id."""
    for at in range(len(wanted)):
        low, high = starts[at], ends[at]
        while low < high:
            middle = (low + high) >> 1
            if ids[targets[middle]] < wanted[at]:
                low = middle + 1
            else:
                high = middle
        while high < ends[at] and ids[targets[high]] == wanted[at]:
            high += 1
        starts[at], ends[at] = low, high


@kernel(inline=True, allocates=False)
def _copy(source: Column, start: int, end: int, target: Column, to: int) -> int:
    for step in range(end - start):
        target[np.uint64(to + step)] = source[np.uint64(start + step)]
    return to + end - start


@kernel(allocates=False)
def _splice(array: Column, edit: _Edit, entries: Column, scratch: Column) -> None:
    """Of a row that stays in its place, only what lies between and behind the changes is copied."""
    taken = 0
    for row in range(len(edit.old_starts)):
        first, end = edit.first_groups[row], edit.first_groups[row + 1]
        shift = edit.new_starts[row] - edit.old_starts[row]
        start = edit.old_starts[row] if shift else edit.starts[first]
        at, filled = start, 0
        for group in range(first, end):
            filled = _copy(array, at, edit.starts[group], scratch, filled)
            filled = _copy(entries, taken, taken + edit.counts[group], scratch, filled)
            at, taken = edit.ends[group], taken + edit.counts[group]
        if shift or start + filled != at:
            filled = _copy(array, at, edit.old_ends[row], scratch, filled)
        _copy(scratch, 0, filled, array, start + shift)
