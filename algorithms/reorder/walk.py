"""A Metropolis-Hastings random walk (Gjoka and others, 2010) that collects distinct vertices.

From u it proposes a neighbour v at random, and goes there with chance min(1, deg u / deg v), so in
the long run it spends the same time at every vertex. It passes through visited vertices freely.

Each new vertex adds a few moves to the walk's budget. When that runs out, the walk jumps to an
unvisited neighbour of the latest vertex that has one. If there is none, the component is used up,
and it jumps to any unvisited vertex, each as likely. So the work is linear in what it finds.

Choices are made among ids, never among slots: the seed alone decides the walk.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel, prefetch

from ..arrays import Counts, Ids, Integer, Slots, signed

# A free walk needs 2 to 4 moves for a new vertex in a social graph, and about 5 in a grid.
_MOVES_PER_VERTEX = 8
# The budget starts at this cap, which is enough to cross a small graph without a jump.
_MOST_MOVES = 4096
_FOUND, _HERE, _MOVES, _RANDOM, _SEED, _OPEN, _DRAWN = range(7)
_NOWHERE = 2**32 - 1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)

# The visited ids and then the current one, and `open`, `scanned`, `shuffled` and `counters`.
SavedWalk = tuple[Ids, np.ndarray, np.ndarray, np.ndarray, Counts] | None


class Walk(NamedTuple):
    """A visit is an index into `visited`."""

    visited: Slots  # in the order of their first visits
    position: NDArray[np.uint32]  # of each slot: its visit + 1, or 0
    open: NDArray[np.uint32]  # a stack of the visits that may have unvisited neighbours
    scanned: NDArray[np.uint32]  # of each visit: the neighbours that jumps have looked at
    shuffled: NDArray[np.uint32]  # the ranks of all ids, shuffled as far as they are drawn
    counters: NDArray[np.int64]

    @property
    def found(self) -> int:
        return int(self.counters[_FOUND])

    @property
    def done(self) -> bool:
        return self.found == len(self.visited)


def sample_size(fraction: float, num_vertices: int) -> int:
    """Rounded up, from the fraction as it was written: 0.07 of 100 is 7."""
    return math.ceil(Fraction(repr(float(fraction))) * num_vertices)


def start_walk(shard: pp.Shard, size: int, seed: int) -> Walk:
    """A walk that stands on the vertex of highest degree, and of those the lowest id."""
    slots = len(shard.ids)
    visited, stack, scanned = np.zeros((3, size), np.uint32)
    position, shuffled = np.zeros(slots, np.uint32), np.arange(slots, dtype=np.uint32)
    walk = Walk(visited, position, stack, scanned, shuffled, np.zeros(7, np.int64))
    if size:
        _begin(shard.out.offsets, shard.ids, walk, seed)
    return walk


def saved_walk(shard: pp.Shard, walk: Walk) -> SavedWalk:
    if not len(walk.visited):
        return None
    ids = shard.ids[np.append(walk.visited[: walk.found], walk.counters[_HERE : _HERE + 1])]
    return ids, walk.open, walk.scanned, walk.shuffled, walk.counters


def restore_walk(shard: pp.Shard, walk: Walk, saved: SavedWalk) -> None:
    """Only worker 0 walks, so the other workers save nothing and restore nothing."""
    if saved is None or not len(walk.visited):
        return
    ids, walk.open[:], walk.scanned[:], walk.shuffled[:], walk.counters[:] = saved
    slots = shard.slots_of(ids)
    walk.visited[: walk.found], walk.counters[_HERE] = slots[:-1], slots[-1]
    walk.position[slots[:-1]] = np.arange(1, walk.found + 1)


@kernel(inline=True, allocates=False)
def _mixed(word: np.uint64) -> np.uint64:
    """SplitMix64's finaliser."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel(inline=True, allocates=False)
def _random(walk: Walk) -> np.uint64:
    state = np.uint64(walk.counters[_RANDOM]) + _GOLDEN
    walk.counters[_RANDOM] = state
    return _mixed(state)


@kernel(inline=True, allocates=False)
def _below(word: np.uint64, bound: int) -> int:
    """A number in `range(bound)`, from the upper half of a random word."""
    return signed(((word >> _HALF) * np.uint64(bound)) >> _HALF)


@kernel(inline=True, allocates=False)
def _degree(graph: pp.Adjacency, slot: Integer) -> int:
    return graph.offsets[slot + np.uint32(1)] - graph.offsets[slot]


@kernel(inline=True, allocates=False)
def _record(walk: Walk, slot: Integer) -> None:
    counters = walk.counters
    visit = counters[_FOUND]
    walk.visited[visit], walk.position[slot] = slot, visit + 1
    walk.open[counters[_OPEN]] = visit
    counters[_FOUND] += 1
    counters[_OPEN] += 1


@kernel(allocates=False)
def _begin(offsets: NDArray[np.int64], ids: Ids, walk: Walk, seed: int) -> None:
    first, highest = 0, -1
    for slot in range(len(ids)):
        degree = offsets[slot + 1] - offsets[slot]
        if degree > highest or (degree == highest and ids[slot] < ids[first]):
            first, highest = slot, degree
    _record(walk, first)
    walk.counters[_HERE], walk.counters[_MOVES] = first, _MOST_MOVES
    walk.counters[_SEED] = walk.counters[_RANDOM] = _mixed(np.uint64(seed) + _GOLDEN)


@kernel(inline=True, allocates=False)
def _accepted_neighbor(graph: pp.Adjacency, walk: Walk, here: Integer) -> np.uint32:
    """Where a proposal leads, given that it is accepted."""
    start, degree = graph.offsets[here], _degree(graph, here)
    total = 0.0
    for arc in range(start, start + degree):
        total += 1 / max(degree, _degree(graph, graph.targets[arc]))
    total *= (_random(walk) >> np.uint64(11)) / 2.0**53
    for arc in range(start, start + degree - 1):
        total -= 1 / max(degree, _degree(graph, graph.targets[arc]))
        if total < 0:
            return graph.targets[arc]
    return graph.targets[start + degree - 1]


@kernel(inline=True, allocates=False)
def move(graph: pp.Adjacency, walk: Walk, here: Integer) -> np.uint32:
    """The next vertex other than `here`, which must have a neighbour.

    A hub's leaf would refuse as many proposals as the hub has edges. Refusals change nothing, so
    after a few the outcome is drawn directly, with the same chances.
    """
    start, degree = graph.offsets[here], _degree(graph, here)
    for _ in range(2 * degree):
        word = _random(walk)
        there = graph.targets[np.uint64(start + _below(word, degree))]
        prefetch(walk.position, there)
        if _below(word << _HALF, _degree(graph, there)) < degree:
            return there
    return _accepted_neighbor(graph, walk, here)


@kernel(inline=True, allocates=False)
def _unvisited_neighbor(graph: pp.Adjacency, walk: Walk) -> np.uint32:
    """An unvisited neighbour of the latest vertex that has one. Each arc is looked at once."""
    while walk.counters[_OPEN]:
        visit = walk.open[walk.counters[_OPEN] - 1]
        start, degree = graph.offsets[walk.visited[visit]], _degree(graph, walk.visited[visit])
        # The scan goes round from a random arc, so that it favours no ids.
        first = _below(_mixed(np.uint64(walk.counters[_SEED] - visit)), degree)
        while walk.scanned[visit] < degree:
            arc = first + walk.scanned[visit]
            walk.scanned[visit] += 1
            there = graph.targets[start + (arc if arc < degree else arc - degree)]
            if not walk.position[there]:
                return there
        walk.counters[_OPEN] -= 1
    return np.uint32(_NOWHERE)


@kernel(inline=True, allocates=False)
def _any_unvisited(by_id: Slots, walk: Walk) -> np.uint32:
    shuffled = walk.shuffled
    while True:
        drawn = walk.counters[_DRAWN]
        walk.counters[_DRAWN] += 1
        pick = drawn + _below(_random(walk), len(shuffled) - drawn)
        slot, shuffled[pick] = by_id[shuffled[pick]], shuffled[drawn]
        if not walk.position[slot]:
            return slot


@kernel(allocates=False)
def walk_on(graph: pp.Adjacency, by_id: Slots, walk: Walk, goal: int) -> None:
    """Walk until `goal` vertices are found. Where the walk pauses does not change it."""
    here, moves = np.uint32(walk.counters[_HERE]), walk.counters[_MOVES]
    while walk.counters[_FOUND] < goal:
        if moves and _degree(graph, here):
            here = move(graph, walk, here)
            moves -= 1
        else:
            here = _unvisited_neighbor(graph, walk)
            if here == _NOWHERE:
                here = _any_unvisited(by_id, walk)
        if not walk.position[here]:
            _record(walk, here)
            moves = min(moves + _MOVES_PER_VERTEX, _MOST_MOVES)
    walk.counters[_HERE], walk.counters[_MOVES] = here, moves
