"""The graph, renumbered by rising degree. Edges that lead upward make the degree-ordered DAG.

Below 2**31 edges, arcs fit in 32 bits. So do degrees and the triangles at a vertex, whose products
then fit in 64.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import atomic_load, kernel, prefetch

from ..arrays import signed, unsigned

Indices = NDArray[np.uint32]
Words = NDArray[np.uint64]

MOST_EDGES = 2**31 - 1
_ARCS_AHEAD = 3  # A row takes about this long to arrive from the last cache level.


class Ranked(NamedTuple):
    """Each edge is an arc in the sorted row of either end."""

    offsets: Indices
    upward: Indices  # of each vertex: its first arc to a higher one
    targets: Indices
    mirror: Indices  # of each arc: the one that leads back


@kernel(inline=True)
def span(first: int, end: int) -> range:
    """An unsigned range, whose items index arrays without a check for negative ones."""
    return range(unsigned(first), unsigned(end))


@kernel(inline=True)
def scalar_load(array: Indices, index: int) -> int:
    """`array[index]`, as a plain load that keeps its loop from being vectorised. On rows this
    short, gather instructions take twice as long."""
    return atomic_load(array, index)


@kernel(inline=True)
def row_end(graph: Ranked, v: int) -> int:
    return graph.offsets[unsigned(v) + unsigned(1)]


@kernel(inline=True)
def degree(graph: Ranked, v: int) -> int:
    return signed(row_end(graph, v)) - signed(graph.offsets[v])


@kernel(inline=True)
def arcs(graph: Ranked, v: int) -> range:
    return span(graph.offsets[v], row_end(graph, v))


@kernel(inline=True)
def arcs_up(graph: Ranked, v: int) -> range:
    return span(graph.upward[v], row_end(graph, v))


@kernel(inline=True)
def arcs_down(graph: Ranked, v: int) -> range:
    return span(graph.offsets[v], graph.upward[v])


@kernel(inline=True)
def onward_below(graph: Ranked, arc: int) -> range:
    """For an arc from v to k: the arcs from k to vertices below v."""
    return span(graph.offsets[graph.targets[arc]], graph.mirror[arc])


@kernel(inline=True)
def onward_above(graph: Ranked, arc: int) -> range:
    """For an arc from v to k: the arcs from k to vertices above v."""
    return span(graph.mirror[arc] + 1, row_end(graph, graph.targets[arc]))


@kernel(inline=True)
def prefetch_row(graph: Ranked, starts: Indices, arc: int) -> None:
    """Most rows are short, so waiting for their start takes longer than walking them."""
    later = min(arc + unsigned(_ARCS_AHEAD), unsigned(len(graph.targets) - 1))
    prefetch(graph.targets, starts[graph.targets[later]])


@kernel(allocates=False)
def fill_rows(
    out: pp.Adjacency, slots: Indices, rank: Indices, graph: Ranked, free: Indices
) -> None:
    """Each vertex in turn appends itself to its neighbours' rows, so they come out sorted."""
    for v in span(0, len(slots)):
        graph.upward[v] = free[v]
        for arc in arcs_down(graph, v):
            below = graph.targets[arc]
            back = free[below]
            free[below] = back + 1
            graph.targets[back] = v
            graph.mirror[arc], graph.mirror[back] = back, arc
        for at in span(out.offsets[slots[v]], out.offsets[slots[v] + 1]):
            above = rank[out.targets[at]]
            # A branch here is unpredictable, so lower ones go to a spare place after the last row.
            row = unsigned(above) if above > v else unsigned(len(slots))
            graph.targets[free[row]] = v
            free[row] += above > v


def rank_by_degree(shard: pp.Shard) -> tuple[Ranked, Indices]:
    """The ranked graph, and the slot of each of its vertices. Ties go by id, not by slot."""
    out = shard.out
    if len(out.targets) > 2 * MOST_EDGES:
        raise pp.PregelError(f"graphlets are counted in graphs of at most {MOST_EDGES:,} edges")
    degrees = np.diff(out.offsets)
    count = len(degrees)
    narrow = degrees.astype(np.min_scalar_type(degrees.max(initial=0)))  # NumPy radix-sorts these.
    slots = shard.by_id.take(np.argsort(narrow.take(shard.by_id), kind="stable"))
    rank = np.empty(count, np.uint32)
    rank[slots] = np.arange(count, dtype=np.uint32)
    offsets = np.zeros(count + 1, np.uint32)
    offsets[1:] = degrees.take(slots).cumsum()
    targets, mirror = (np.empty(len(out.targets) + 1, np.uint32) for _ in range(2))
    graph = Ranked(offsets, np.empty(count, np.uint32), targets, mirror)
    fill_rows(out, slots, rank, graph, offsets.copy())
    return graph._replace(targets=targets[:-1], mirror=mirror[:-1]), slots


def most_arcs_up(graph: Ranked) -> int:
    """The result is at most the square root of twice the number of edges."""
    return int((graph.offsets[1:] - graph.upward).max(initial=0))
