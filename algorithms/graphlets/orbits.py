"""For each vertex, the subgraphs on up to four vertices that it lies in, by its orbit in them.

Three orbits need a walk, and gather in `Tallies`. The others follow from degrees and triangles.
"""

from typing import NamedTuple

from pregelpy.kernels import kernel, popcount

from ..arrays import Counts, signed, unsigned
from .cliques import ONE, Above, bit, lowest_bit, set_places
from .cycles import Wedges, clear_wedges, gather_wedges
from .ranked import (
    Indices,
    Ranked,
    arcs,
    arcs_down,
    arcs_up,
    degree,
    onward_below,
    scalar_load,
    span,
)
from .sums import closing_arcs
from .totals import pairs_of


class Tallies(NamedTuple):
    """Counts for each vertex. A walk can add to any vertex, so each thread has its own."""

    cycles: Counts
    tips: Counts  # diamonds in which it has two edges
    cliques_x6: Counts


class VertexSums(NamedTuple):
    wedges: Counts  # that start at each vertex
    triangles: Counts


@kernel(allocates=False)
def tally_cycles(
    graph: Ranked, halves: Indices, wedges: Wedges, tallies: Tallies, first: int, end: int
) -> None:
    """Also fills `halves` as `count_4_cycles` does."""
    for v in span(first, end):
        ends = gather_wedges(graph, wedges, v)
        for arc in arcs_down(graph, v):
            halves[arc] = wedges.to[graph.targets[arc]]
            cycles = 0
            for onward in onward_below(graph, arc):
                cycles += signed(scalar_load(wedges.to, graph.targets[onward])) - 1
            tallies.cycles[graph.targets[arc]] += cycles
        for at in span(0, ends):
            tallies.cycles[wedges.ends[at]] += pairs_of(signed(wedges.to[wedges.ends[at]]))
        tallies.cycles[v] += clear_wedges(wedges, ends)


@kernel(inline=True)
def tally_triangles_on(
    graph: Ranked, triangles: Indices, above: Above, u: int, v: int, tallies: Tallies
) -> None:
    """Visit the triangles of u, its neighbour number v and a higher w; enter vw both ways."""
    first = unsigned(graph.upward[u])
    vertex, uv = graph.targets[first + v], signed(triangles[first + v])
    for at in span(0, closing_arcs(graph, above, vertex)):
        top = graph.targets[above.found[at]]
        w = unsigned(signed(above.place[top]) - 1)
        tallies.tips[u] += signed(triangles[above.found[at]]) - 1
        tallies.tips[vertex] += signed(triangles[first + w]) - 1
        tallies.tips[top] += uv - 1
        above.matrix[v >> unsigned(6), w] |= bit(signed(v))
        above.matrix[w >> unsigned(6), v] |= bit(signed(w))


@kernel(inline=True)
def tally_cliques_on(
    graph: Ranked, above: Above, u: int, v: int, words: int, tallies: Tallies
) -> None:
    """A 4-clique whose lowest vertex is u is a triangle in the matrix, met at each of its edges."""
    first, cliques = unsigned(graph.upward[u]), 0
    for word in span(0, (v >> unsigned(6)) + ONE):
        bits = above.matrix[word, v]
        if word == v >> unsigned(6):
            bits &= bit(signed(v)) - ONE
        while bits:
            w, common = lowest_bit(word, bits), 0
            for other in span(0, words):
                common += popcount(above.matrix[other, v] & above.matrix[other, w])
            tallies.cliques_x6[graph.targets[first + w]] += 3 * common
            cliques += common
            bits &= bits - ONE
    tallies.cliques_x6[graph.targets[first + v]] += 3 * cliques
    tallies.cliques_x6[u] += 2 * cliques


@kernel(allocates=False)
def tally_tips_and_cliques(
    graph: Ranked, triangles: Indices, above: Above, tallies: Tallies, first: int, end: int
) -> None:
    for u in span(first, end):
        size = len(arcs_up(graph, u))
        words = (signed(size) + 63) >> 6
        for word in span(0, words):
            for v in span(0, size):
                above.matrix[word, v] = 0
        set_places(graph, above.place, u, 1)
        for v in span(0, size):
            tally_triangles_on(graph, triangles, above, u, v, tallies)
        set_places(graph, above.place, u, 0)
        for v in span(0, size):
            tally_cliques_on(graph, above, u, v, words, tallies)


@kernel(allocates=False)
def sum_at_vertices(
    graph: Ranked, triangles: Indices, sums: VertexSums, first: int, end: int
) -> None:
    for v in span(first, end):
        wedges = corners = 0
        for arc in arcs(graph, v):
            wedges += degree(graph, graph.targets[arc]) - 1
            corners += triangles[arc]
        sums.wedges[v], sums.triangles[v] = wedges, corners >> 1


@kernel(inline=True)
def triples_of(count: int) -> int:
    """Divides first, so that it overflows no sooner than its result."""
    pairs = pairs_of(count)
    return pairs // 3 * (count - 2) if pairs % 3 == 0 else pairs * ((count - 2) // 3)


@kernel(inline=True)
def subgraphs_at(
    graph: Ranked, triangles: Indices, sums: VertexSums, tallies: Tallies, v: int
) -> tuple[int, ...]:
    """The non-induced count of each orbit."""
    d, s, t = degree(graph, v), sums.wedges[v], sums.triangles[v]
    walks = leaves = tails = sides = hinges = 0
    for arc in arcs(graph, v):
        u, shared = graph.targets[arc], signed(triangles[arc])
        walks += sums.wedges[u]
        leaves += pairs_of(degree(graph, u) - 1)
        tails += sums.triangles[u] - shared
        sides += shared * (degree(graph, u) - 2)
        hinges += pairs_of(shared)
    return (
        d,
        s,  # the end of a wedge
        pairs_of(d),  # its middle
        t,
        walks - d * (d - 1) - 2 * t,  # the end of a 4-path: walks that never come back
        (d - 1) * s - 2 * t,  # inside one: an edge and a wedge that do not meet
        leaves,  # a leaf of a 4-star
        triples_of(d),  # its centre
        tallies.cycles[v],
        tails,  # the tail's end in a tailed triangle: a neighbour's triangle without v
        sides,  # a free corner: a triangle, and a further edge at another corner
        t * (d - 2),  # the corner with the tail
        tallies.tips[v],
        hinges,  # on a diamond's middle edge: two triangles of one edge
        tallies.cliques_x6[v] // 6,
    )


@kernel(allocates=False)
def fill_orbits(
    graph: Ranked,
    triangles: Indices,
    sums: VertexSums,
    tallies: Tallies,
    inside: Counts,
    table: Counts,
    first: int,
    end: int,
) -> None:
    """Induced counts. Each row of `inside` is an orbit, a sparser one, and how often the first
    holds the second; the densest come first."""
    for v in span(first, end):
        subgraphs = subgraphs_at(graph, triangles, sums, tallies, v)
        for orbit in span(0, table.shape[1]):
            table[v, orbit] = subgraphs[orbit]
        for row in span(0, len(inside)):
            dense, sparse = unsigned(inside[row, 0]), unsigned(inside[row, 1])
            table[v, sparse] -= inside[row, 2] * table[v, dense]
