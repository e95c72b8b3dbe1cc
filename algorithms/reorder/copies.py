"""Copies of a graph, or of a part of it, for the greedy ordering to work on.

Vertices are numbered so that neighbours are near each other, which keeps the ordering itself in the
cache. Rows keep their order by id, so nothing depends on how the graph was stored.
"""

import numpy as np

import pregelpy as pp
from pregelpy.kernels import kernel, prefetch

from ..arrays import Integer, Slots

# So many rows ahead is far enough to hide a cache miss, and within a road network's short queue.
_AHEAD = 4


@kernel(inline=True, allocates=False)
def _row(graph: pp.Adjacency, slot: Integer) -> range:
    return range(np.uint64(graph.offsets[slot]), np.uint64(graph.offsets[slot + np.uint32(1)]))


@kernel(inline=True, allocates=False)
def _prefetch_rows(graph: pp.Adjacency, slots: Slots, at: int, end: int, position: Slots) -> None:
    """A row takes three dependent loads: start each for a row that is that much further on."""
    if at + 3 * _AHEAD < end:
        prefetch(graph.offsets, slots[at + 3 * _AHEAD])
        prefetch(graph.targets, graph.offsets[slots[at + 2 * _AHEAD]])
        soon = slots[at + _AHEAD]
        start = graph.offsets[soon]
        for arc in range(start, min(start + 8, graph.offsets[soon + 1])):
            prefetch(position, graph.targets[np.uint64(arc)])


@kernel(allocates=False)
def _copy_breadth_first(
    graph: pp.Adjacency, by_id: Slots, position: Slots, slots: Slots, copy: pp.Adjacency
) -> None:
    found = arcs = root = 0
    for at in range(len(slots)):
        if at == found:
            while position[by_id[root]]:
                root += 1
            slots[found] = by_id[root]
            found += 1
            position[by_id[root]] = found
        _prefetch_rows(graph, slots, at, found, position)
        for arc in _row(graph, slots[at]):
            neighbor = graph.targets[arc]
            if not position[neighbor]:
                slots[found] = neighbor
                found += 1
                position[neighbor] = found
            copy.targets[np.uint64(arcs)] = position[neighbor] - 1
            arcs += 1
        copy.offsets[at + 1] = arcs


def breadth_first_copy(shard: pp.Shard) -> tuple[pp.Adjacency, Slots]:
    """The whole graph, and the slot of each of the copy's vertices."""
    size = len(shard.ids)
    copy = pp.Adjacency(np.zeros(size + 1, np.int64), np.empty(len(shard.out.targets), np.uint32))
    slots = np.empty(size, np.uint32)
    _copy_breadth_first(shard.out, shard.by_id, np.zeros(size, np.uint32), slots, copy)
    return copy, slots


@kernel(allocates=False)
def _count_arcs(graph: pp.Adjacency, slots: Slots) -> int:
    arcs = 0
    for slot in slots:
        arcs += graph.offsets[slot + np.uint32(1)] - graph.offsets[slot]
    return arcs


@kernel(allocates=False)
def _copy_chunk(graph: pp.Adjacency, slots: Slots, position: Slots, copy: pp.Adjacency) -> None:
    first, arcs = position[slots[0]], 0
    for at in range(len(slots)):
        _prefetch_rows(graph, slots, at, len(slots), position)
        for arc in _row(graph, slots[at]):
            number = np.uint32(position[graph.targets[arc]] - first)  # An earlier one wraps.
            copy.targets[np.uint64(arcs)] = number
            arcs += int(number < len(slots))
        copy.offsets[at + 1] = arcs


def chunk_copy(graph: pp.Adjacency, slots: Slots, position: Slots) -> pp.Adjacency:
    """The subgraph that `slots` induce: they, and no others, hold one run of `position`s.

    The walk may write later positions meanwhile. Old or new, those are outside the run.
    """
    targets = np.empty(_count_arcs(graph, slots), np.uint32)
    offsets = np.zeros(len(slots) + 1, np.int64)
    _copy_chunk(graph, slots, position, pp.Adjacency(offsets, targets))
    return pp.Adjacency(offsets, targets[: offsets[-1]])
