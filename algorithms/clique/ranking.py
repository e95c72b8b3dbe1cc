"""The vertices that can be in a larger clique than a greedy one, by falling core number.

The search names a vertex by its rank in this order. Ties follow the ids and not the storage
order, so a rank means the same on every worker and after a checkpoint. The input is undirected,
and may have self-loops and repeats: skipping them here is cheaper than a copy without them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from .bitsets import step

Numbers = NDArray[np.uint32]

# Each start costs a pass over its members' edges, and the first few find most of what is gained.
_GREEDY_STARTS = 4
_UNRANKED = 0xFFFFFFFF


class Ranking(NamedTuple):
    slots: Numbers  # of each rank
    cores: Numbers  # of each rank
    earlier: pp.Adjacency  # for each rank, its neighbours of lower rank, in rising order
    greedy: Numbers  # the slots of a clique


def rank_vertices(graph: pp.Adjacency, by_id: Numbers) -> Ranking:
    """Greedy cliques, by degree and then by core number, rule out most vertices early."""
    slots, ranks, degrees, adjoined = np.zeros((4, len(by_id)), np.uint32)
    highest = _rank_by_degree_alone(graph, by_id, slots, ranks)
    greedy = _greedy_clique(graph, slots[: min(1, len(slots))], ranks, adjoined, highest + 1)
    count = _keep_degrees_from(len(greedy), graph, by_id, slots, ranks, degrees)
    slots, ends = slots[:count], np.zeros(highest + 1, np.uint32)
    _peel(graph, slots.copy(), degrees, slots, ranks, ends)
    cores = degrees[slots]
    if count and cores[0] >= len(greedy):
        second = _greedy_clique(graph, slots[:_GREEDY_STARTS], ranks, adjoined, int(cores[0]) + 1)
        greedy = max(greedy, second, key=len)
    count = int(np.count_nonzero(cores >= len(greedy)))
    offsets = np.zeros(count + 2, np.int64)
    _count_earlier(graph, slots, ranks, offsets)
    targets = np.empty(offsets[-1], np.uint32)
    _list_earlier(graph, slots, ranks, offsets, targets)
    return Ranking(slots[:count], cores[:count], pp.Adjacency(offsets[:-1], targets), greedy)


def _greedy_clique(
    graph: pp.Adjacency, starts: Numbers, ranks: Numbers, adjoined: Numbers, at_most: int
) -> Numbers:
    clique = np.empty(at_most, np.uint32)
    best = clique[:0]
    for start in starts.tolist():
        if len(best) < at_most:
            best = max(best, clique[: _grow(graph, start, ranks, adjoined, clique)].copy(), key=len)
    return best


@step
def _row(graph: pp.Adjacency, v: int) -> range:
    """The arcs of `v`. They are unsigned, so that Numba does not test for a negative index."""
    return range(np.uint64(graph.offsets[v]), np.uint64(graph.offsets[v + 1]))


@kernel(allocates=False)
def _rank_by_degree_alone(
    graph: pp.Adjacency, by_id: Numbers, slots: Numbers, ranks: Numbers
) -> int:
    """Rank by falling degree, with ties, and set only `slots[0]`. Returns the highest degree."""
    highest = -1
    for v in by_id:
        degree = graph.offsets[v + 1] - graph.offsets[v]
        ranks[v] = max(_UNRANKED - 1 - degree, 0)
        if degree > highest:
            highest, slots[0] = degree, v
    return max(highest, 0)


@kernel(allocates=False)
def _grow(
    graph: pp.Adjacency, start: int, ranks: Numbers, adjoined: Numbers, clique: Numbers
) -> int:
    """Keep adding the lowest rank that fits. `adjoined` counts a vertex's adjacent members."""
    size, member = 0, start
    while member >= 0:
        clique[size] = member
        chosen, lowest = -1, _UNRANKED
        for arc in _row(graph, member):
            u = graph.targets[arc]
            if adjoined[u] == size and u != member:
                adjoined[u] += 1
                if ranks[u] < lowest:
                    chosen, lowest = u, ranks[u]
        size, member = size + 1, chosen
    for arc in _row(graph, start):
        adjoined[graph.targets[arc]] = 0
    return size


@kernel(allocates=False)
def _keep_degrees_from(
    least: int,
    graph: pp.Adjacency,
    by_id: Numbers,
    slots: Numbers,
    ranks: Numbers,
    degrees: Numbers,
) -> int:
    """List the vertices of degree `least` or more, and their degrees among each other."""
    count = 0
    for v in by_id:
        keep = graph.offsets[v + 1] - graph.offsets[v] >= least
        slots[count], ranks[v] = v, 0 if keep else _UNRANKED
        count += keep
    for at in range(count):
        v = slots[at]
        degree, previous = 0, v
        for arc in _row(graph, v):
            u = graph.targets[arc]
            degree += (ranks[u] == 0) & (u != v) & (u != previous)
            previous = u
        degrees[v] = degree
    return count


@kernel(allocates=False)
def _peel(
    graph: pp.Adjacency,
    kept: Numbers,
    degrees: Numbers,
    slots: Numbers,
    ranks: Numbers,
    ends: Numbers,
) -> None:
    """Batagelj and Zaversnik's bucket method, from the back. Degrees turn into core numbers."""
    for v in kept:
        ends[degrees[v]] += 1
    above = 0
    for degree in range(len(ends) - 1, -1, -1):
        ends[degree], above = above, above + ends[degree]
    for v in kept:
        ranks[v] = ends[degrees[v]]
        slots[ranks[v]] = v
        ends[degrees[v]] += 1
    for rank in range(len(slots) - 1, -1, -1):
        core, previous = degrees[slots[rank]], slots[rank]
        for arc in _row(graph, slots[rank]):
            u = graph.targets[arc]
            degree = degrees[u]
            if degree > core and u != previous:
                # Swap it to the end of its bucket, and give that place to the next bucket.
                ends[degree] -= 1
                last, other = ends[degree], slots[ends[degree]]
                slots[ranks[u]], ranks[other] = other, ranks[u]
                slots[last], ranks[u] = u, last
                degrees[u] = degree - 1
            previous = u


@kernel(allocates=False)
def _count_earlier(
    graph: pp.Adjacency, slots: Numbers, ranks: Numbers, offsets: NDArray[np.int64]
) -> None:
    """Store each row's start one place late, so that filling the row turns it into its end."""
    for rank in range(len(offsets) - 2):
        count, previous = 0, slots[rank]
        for arc in _row(graph, slots[rank]):
            u = graph.targets[arc]
            count += (ranks[u] < rank) & (u != previous)
            previous = u
        offsets[rank + 2] = offsets[rank + 1] + count


@kernel(allocates=False)
def _list_earlier(
    graph: pp.Adjacency,
    slots: Numbers,
    ranks: Numbers,
    offsets: NDArray[np.int64],
    targets: Numbers,
) -> None:
    count = len(offsets) - 2
    for rank in range(count):
        previous = slots[rank]
        for arc in _row(graph, slots[rank]):
            u = graph.targets[arc]
            if rank < ranks[u] < count and u != previous:
                targets[offsets[ranks[u] + 1]] = rank
                offsets[ranks[u] + 1] += 1
            previous = u


@kernel(allocates=False)
def colour_in_order(earlier: pp.Adjacency, colours: Numbers, seen_by: NDArray[np.int64]) -> None:
    """Give each rank the lowest colour, from 1, that no earlier neighbour has."""
    for rank in range(len(colours)):
        for arc in _row(earlier, rank):
            seen_by[colours[earlier.targets[arc]]] = rank + 1
        colour = 1
        while seen_by[colour] == rank + 1:
            colour += 1
        colours[rank] = colour
