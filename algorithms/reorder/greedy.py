"""Gorder's greedy ordering (Wei, Yu, Lu and Lin, 2016) of a simple undirected graph.

Two vertices score 1 if they are neighbours, and 1 for each common neighbour that is no hub. The
next vertex is always one with the highest total against the last `window` placed. As Tsuchida and
Kaneko note, without directions one list of neighbours serves for both parts of the score.

Two things save work. A vertex that is placed leaves the live part of its neighbours' rows, so later
scans pass it by. A neighbour of both the vertex that enters the window and the one that leaves it
changes no score, so its row is not scanned at all.
"""

import math
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel, prefetch

from ..arrays import Ids, Integer
from . import buckets

# A graph whose squared degrees add up to no more than this has no hubs: it takes milliseconds.
_ALWAYS_AFFORDABLE = 1 << 22
# What a neighbour adds to a vertex's preference. Meshes are then ordered in bands of even width,
# which raises their total score by a tenth.
_NEIGHBOR_IN_WINDOW, _NEIGHBOR_PAST_WINDOW = 2, -1
_PLACED, _TOP = range(2)
_APART, _ENTERING, _SHARED = range(3)


class Ordering(NamedTuple):
    """All the state, so that the work can stop and go on. Vertices are numbered from 0."""

    queue: buckets.Buckets
    offsets: NDArray[np.int64]
    targets: NDArray[np.uint32]  # each row has its live part first
    live: NDArray[np.uint32]  # the length of that part; 0 for a hub
    mark: NDArray[np.uint8]  # within a step: whose neighbour a vertex is
    preference: NDArray[np.int32]  # settles ties
    order: NDArray[np.uint32]
    counters: NDArray[np.int64]

    @property
    def placed(self) -> int:
        return int(self.counters[_PLACED])

    @property
    def done(self) -> bool:
        return self.placed == len(self.order)


def start_ordering(graph: pp.Adjacency, ids: Ids, window: int) -> Ordering:
    """Start at the lowest id of highest degree. `graph` must have a vertex, and gets changed."""
    size = len(ids)
    live = np.empty(size, np.uint32)
    first, squares = _measure_degrees(graph.offsets, ids, live)
    highest_score = min(window * (int(live[first]) + 1), len(graph.targets) + size)
    if max(size, highest_score) >= buckets.TAKEN // 2:
        raise pp.PregelError(
            f"Gorder cannot order {size:,} vertices at once with window={window}: "
            "use WalkOrder with more chunks, or a smaller window"
        )
    hub_degree = size if squares <= _ALWAYS_AFFORDABLE else math.isqrt(size)
    queue, order = buckets.empty_buckets(size, highest_score), np.empty(size, np.uint32)
    order[0] = first
    mark, preference = np.zeros(size, np.uint8), np.zeros(size, np.int32)
    ordering = Ordering(queue, *graph, live, mark, preference, order, np.zeros(2, np.int64))
    _set_up(ordering, hub_degree)
    return ordering


@kernel(allocates=False)
def _measure_degrees(
    offsets: NDArray[np.int64], ids: Ids, degrees: NDArray[np.uint32]
) -> tuple[int, float]:
    """Fill `degrees`. Returns the first vertex, and the sum of the squared degrees."""
    first, squares = 0, 0.0
    for vertex in range(len(ids)):
        degree = degrees[vertex] = offsets[vertex + 1] - offsets[vertex]
        squares += degree * degree
        if degree > degrees[first] or (degree == degrees[first] and ids[vertex] < ids[first]):
            first = vertex
    return first, squares


@kernel(allocates=False)
def _set_up(ordering: Ordering, hub_degree: int) -> None:
    buckets.fill(ordering.queue)
    for vertex in range(len(ordering.live)):
        if ordering.live[vertex] > hub_degree:
            ordering.live[vertex] = 0


@kernel(inline=True, allocates=False)
def _row(ordering: Ordering, vertex: Integer) -> range:
    offsets = ordering.offsets
    return range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint32(1)]))


@kernel(inline=True, allocates=False)
def _mark_neighbors(ordering: Ordering, vertex: Integer) -> int:
    """Mark the neighbours of the entering `vertex`. Returns the effort that it will take."""
    effort = 1
    for at in _row(ordering, vertex):
        neighbor = ordering.targets[at]
        ordering.mark[neighbor] = _ENTERING
        prefetch(ordering.targets, ordering.offsets[neighbor])
        effort += 1 + ordering.live[neighbor]
    return effort


@kernel(inline=True, allocates=False)
def _leave(ordering: Ordering, vertex: Integer) -> None:
    """Take back what `vertex` added to the scores, but for what the entering one adds again."""
    for at in _row(ordering, vertex):
        neighbor = ordering.targets[at]
        ordering.preference[neighbor] += _NEIGHBOR_PAST_WINDOW - _NEIGHBOR_IN_WINDOW
        if ordering.mark[neighbor] == _ENTERING:
            ordering.mark[neighbor] = _SHARED
            continue
        buckets.lower_score(ordering.queue, neighbor)
        start = np.uint64(ordering.offsets[neighbor])
        for second in range(start, start + ordering.live[neighbor]):
            buckets.lower_score(ordering.queue, ordering.targets[second])


@kernel(inline=True, allocates=False)
def _raise_siblings(ordering: Ordering, vertex: Integer, neighbor: Integer, risen: int) -> int:
    """Raise the scores in the live part of `neighbor`'s row, and move `vertex` out of it."""
    targets, live = ordering.targets, ordering.live[neighbor]
    if not live:
        return risen
    start = np.uint64(ordering.offsets[neighbor])
    found: SupportsIndex = start
    for at in range(start, start + live):
        sibling = targets[at]
        risen = buckets.raise_score(ordering.queue, sibling, risen)
        found = at if sibling == vertex else found
    last = start + live - np.uint64(1)
    targets[found], targets[last] = targets[last], vertex
    ordering.live[neighbor] = live - 1
    return risen


@kernel(inline=True, allocates=False)
def _enter(ordering: Ordering, vertex: Integer) -> int:
    """Add `vertex`'s part of the scores. Returns how many vertices have risen."""
    risen = 0
    for at in _row(ordering, vertex):
        neighbor = ordering.targets[at]
        ordering.preference[neighbor] += _NEIGHBOR_IN_WINDOW
        if ordering.mark[neighbor] == _ENTERING:
            risen = buckets.raise_score(ordering.queue, neighbor, risen)
            risen = _raise_siblings(ordering, vertex, neighbor, risen)
        ordering.mark[neighbor] = _APART
    return risen


@kernel(allocates=False)
def advance(ordering: Ordering, window: int, effort: int) -> None:
    """Place vertices until all are placed, or about `effort` scores have been raised."""
    queue, order = ordering.queue, ordering.order
    placed, top = ordering.counters[_PLACED], ordering.counters[_TOP]
    while placed < len(order) and effort > 0:
        vertex = buckets.best(queue, top, ordering.preference) if placed else order[0]
        order[placed] = vertex
        buckets.take(queue, vertex)
        effort -= _mark_neighbors(ordering, vertex)
        if placed >= window:
            _leave(ordering, order[placed - window])
        top = buckets.move_risen(queue, _enter(ordering, vertex), queue.key[vertex])
        placed += 1
    ordering.counters[_PLACED], ordering.counters[_TOP] = placed, top
