"""Triangles, 4-cliques and 5-cliques, each found at its lowest vertex.

A vertex has few neighbours above it, so the edges among them fit in a small matrix of bits.
"""

from typing import NamedTuple

import numpy as np

from pregelpy.kernels import kernel, popcount, trailing_zeros

from ..arrays import signed, unsigned
from .ranked import Indices, Ranked, Words, arcs_up, most_arcs_up, prefetch_row, scalar_load, span
from .totals import Total, Totals, add

ONE = unsigned(1)


class Above(NamedTuple):
    """The neighbours above one vertex, numbered from 0, and the edges that lead up among them."""

    place: Indices  # of each vertex: its number here plus one, or zero
    found: Indices
    matrix: Words  # [word, neighbour]

    @classmethod
    def scratch(cls, graph: Ranked) -> "Above":
        most = most_arcs_up(graph)
        return cls(
            np.zeros(len(graph.upward), np.uint32),
            np.empty(most + 1, np.uint32),
            np.empty((most // 64 + 1, most), np.uint64),
        )


@kernel(inline=True)
def bit(position: int) -> int:
    """The mask of `position` within its word."""
    return ONE << unsigned(position & 63)


@kernel(inline=True)
def lowest_bit(word: int, bits: int) -> int:
    """The position of the lowest of `bits`, which are word number `word` of a set."""
    return unsigned(signed(word) * 64 + trailing_zeros(bits))


@kernel(inline=True)
def set_places(graph: Ranked, place: Indices, u: int, on: int) -> None:
    for arc in arcs_up(graph, u):
        place[graph.targets[arc]] = (arc - graph.upward[u] + ONE) * unsigned(on)


@kernel(inline=True)
def fill_matrix(graph: Ranked, above: Above, u: int, size: int, words: int, halves: Indices) -> int:
    """Returns the triangles whose lowest vertex is `u`, and notes them on their lowest edges."""
    triangles = 0
    set_places(graph, above.place, u, 1)
    for v in span(0, size):
        count = unsigned(0)
        for arc in arcs_up(graph, graph.targets[graph.upward[u] + v]):
            place = above.place[graph.targets[arc]]
            above.found[count] = place  # Always writing avoids a mispredicted branch.
            count += unsigned(place != 0)
        for word in span(0, words):
            above.matrix[word, v] = 0
        for at in span(0, count):
            w = signed(above.found[at]) - 1
            above.matrix[unsigned(w >> 6), v] |= bit(w)
        halves[graph.upward[u] + v] = count
        triangles += signed(count)
    set_places(graph, above.place, u, 0)
    return triangles


@kernel(inline=True)
def fill_one_word(graph: Ranked, above: Above, u: int, size: int, halves: Indices) -> int:
    """`fill_matrix` for under 64 neighbours, the usual case: a row grows in a register."""
    triangles = 0
    set_places(graph, above.place, u, 1)
    for v in span(0, size - 1):
        prefetch_row(graph, graph.upward, graph.upward[u] + v)
        places = unsigned(0)
        for arc in arcs_up(graph, graph.targets[graph.upward[u] + v]):
            places |= bit(scalar_load(above.place, graph.targets[arc]))
        above.matrix[0, v] = row = places >> ONE
        halves[graph.upward[u] + v] = popcount(row)
        triangles += popcount(row)
    above.matrix[0, unsigned(size - 1)] = 0
    set_places(graph, above.place, u, 0)
    return triangles


@kernel(inline=True)
def edges_between(matrix: Words, word: int, bits: int, other_word: int, other_bits: int) -> int:
    edges = 0
    while bits:
        edges += popcount(matrix[other_word, lowest_bit(word, bits)] & other_bits)
        bits &= bits - ONE
    return edges


@kernel(inline=True)
def edges_above(matrix: Words, words: int, v: int) -> int:
    """The edges among the neighbours above `v`: each makes a 4-clique with `u` and `v`."""
    edges = 0
    for word in span(v >> unsigned(6), words):
        for other in span(word, words):
            edges += edges_between(matrix, word, matrix[word, v], other, matrix[other, v])
    return edges


@kernel(inline=True)
def edges_above_both(matrix: Words, words: int, v: int, w: int) -> int:
    """The edges among the common neighbours above `v` and `w`: each makes a 5-clique."""
    edges = 0
    for word in span(w >> unsigned(6), words):
        bits = matrix[word, v] & matrix[word, w]
        for other in span(word, words):
            edges += edges_between(matrix, word, bits, other, matrix[other, v] & matrix[other, w])
    return edges


@kernel(inline=True)
def triangles_above(matrix: Words, words: int, v: int) -> int:
    triangles = 0
    for word in span(v >> unsigned(6), words):
        bits = matrix[word, v]
        while bits:
            triangles += edges_above_both(matrix, words, v, lowest_bit(word, bits))
            bits &= bits - ONE
    return triangles


@kernel(inline=True)
def add_cliques(matrix: Words, size: int, words: int, largest: int, totals: Totals) -> None:
    fours = 0
    for v in span(0, size):
        at_v = edges_above(matrix, words, v)
        fours += at_v
        if largest >= 5 and at_v >= 3:
            add(totals, Total.CLIQUES_5, triangles_above(matrix, words, v), 1)
    add(totals, Total.CLIQUES_4, fours, 1)


@kernel(allocates=False)
def count_cliques(
    graph: Ranked, halves: Indices, largest: int, above: Above, totals: Totals, first: int, end: int
) -> None:
    """Cliques of up to `largest` vertices. `halves` gets, on each upward arc, the triangles whose
    third vertex is above both its ends."""
    for u in span(first, end):
        size = signed(len(arcs_up(graph, u)))
        if size < 2:
            continue
        words = (size + 63) >> 6
        if size < 64:
            triangles = fill_one_word(graph, above, u, size, halves)
        else:
            triangles = fill_matrix(graph, above, u, size, words, halves)
        add(totals, Total.TRIANGLES, triangles, 1)
        if largest < 4 or triangles < 3:
            continue
        if words == 1:  # As a constant, it removes the loops over words.
            add_cliques(above.matrix, size, 1, largest, totals)
        else:
            add_cliques(above.matrix, size, words, largest, totals)
